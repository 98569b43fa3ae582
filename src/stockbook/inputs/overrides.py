"""Changes to `stock.yml` by dotted key, shared by `--set` and the sensitivities."""

import copy
import re
from collections.abc import Iterable, Mapping
from typing import Any

from stockbook.errors import StockbookError, suggest
from stockbook.inputs.text import parse_yaml

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_PERCENT = re.compile(rf"([+-])\s*{_NUMBER}\s*%")
_TABLE = re.compile(r"\.(csv|tsv|txt|dat|xlsx)$", re.IGNORECASE)
_FACTOR = re.compile(rf"[x×]\s*{_NUMBER}")


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Overrides from `KEY=VALUE` strings, each value read as YAML."""
    overrides: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not (key.strip() and equals and value.strip()):
            raise StockbookError(
                f"--set {assignment}: write KEY=VALUE, such as model.priors.r.median=0.23"
            )
        overrides.pop(key.strip(), None)  # a repeated key takes effect where it was last given
        overrides[key.strip()] = parse_yaml(value, f"--set {key}")
    return overrides


def apply_overrides(
    document: Mapping[str, Any], overrides: Mapping[str, Any], place: str
) -> dict[str, Any]:
    """A copy of the document with each dotted key replaced, scaled, or removed by `None`."""
    changed = copy.deepcopy(dict(document))
    for key, value in overrides.items():
        *parents, last = _split(key, value, changed, place)
        block: Any = changed
        for depth, parent in enumerate(parents, start=1):
            slot = _slot(block, parent, f"{place}: {key}")
            inner = block.get(slot) if isinstance(block, dict) else block[slot]
            if isinstance(inner, str) and _TABLE.search(inner):
                inner = {"file": inner}  # which is what a table's bare name stands for
            if not isinstance(inner, dict | list | None):
                holder = ".".join(parents[:depth])
                raise StockbookError(f"{place}: {key}: {holder} has no keys; set it as a whole.")
            block[slot] = copy.copy(inner) or {}  # a YAML alias may share it with another key
            block = block[slot]
        slot = _slot(block, last, f"{place}: {key}")
        current = block.get(slot) if isinstance(block, dict) else block[slot]
        factor = None if isinstance(current, str) else _relative_factor(value)
        if value is None and isinstance(block, list):
            del block[slot]
        elif factor is None:
            block[slot] = copy.deepcopy(value)
        elif isinstance(current, int | float):
            block[slot] = current * factor
        else:
            raise StockbookError(
                f"{place}: {key}: '{value}' is a relative change, but stock.yml has no number "
                "at that key. Check the key, or give the value itself."
            )
    return changed


def _slot(block: dict[Any, Any] | list[Any], part: str, place: str) -> Any:
    """The key that a part names, which may be a number; or in a list, its position from 1."""
    if isinstance(block, dict):
        return next((key for key in block if str(key) == part), part)
    if not (part.isdecimal() and 1 <= int(part) <= len(block)):
        raise StockbookError(
            f"{place}: '{part}' is not a position from 1 to {len(block)} in a list."
        )
    return int(part) - 1


def _split(key: str, value: Any, document: dict[str, Any], place: str) -> list[str]:
    """A scenario's name is the user's own, and may hold dots."""
    section, _, name = key.partition(".")
    if section != "sensitivities" or not name:
        return key.split(".")
    known = document.get(section)
    if value is None and isinstance(known, dict) and name not in known:
        raise StockbookError(
            f"{place}: no sensitivity is called '{name}'. {suggest(name, map(str, known))}"
        )
    return [section, name]


def _relative_factor(value: Any) -> float | None:
    if not isinstance(value, str):
        return None
    if percent := _PERCENT.fullmatch(value.strip()):
        return 1 + float(percent[1] + percent[2]) / 100
    factor = _FACTOR.fullmatch(value.strip())
    return float(factor[1]) if factor else None
