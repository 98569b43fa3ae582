"""The results and settings that an author's prose may quote or depend on, by name."""

import math
import re
from collections.abc import Mapping
from typing import get_args, get_origin

from pydantic import BaseModel

from stockbook import formats as f
from stockbook.advice.determination import Determination
from stockbook.errors import suggest
from stockbook.inputs.subject import Subject
from stockbook.quantities import QUANTITIES
from stockbook.report.overview.chapter import Assessment, Chapter
from stockbook.results import whole_stock
from stockbook.stocks.stock import Stock

NAME = r"[A-Za-z_][\w.-]*(?:\[[^\]\n]+\])?"
_OF_ANY_FIT = ("status", "overfished", "overfishing", *QUANTITIES)  # a zone's or a scenario's too
_OF_THE_STOCK = ("first_year", "last_year", "limit", "recent_catch", "as_published")
_WEIGHTS = ("limit", "recent_catch", *(x for x, known in QUANTITIES.items() if "{" in known.unit))


def _split(name: str) -> tuple[str, str]:
    base, _, part = name.partition("[")
    return base, " ".join(part[:-1].split())


def fault(subject: Subject, name: str) -> str:
    """Why a name can never have a value, or nothing."""
    base, part = _split(name)
    results = (*_OF_ANY_FIT, *_OF_THE_STOCK) if isinstance(subject, Stock) else ()
    if base == "verdict":
        return "" if part else "name a check, as in verdict[Convergence]"
    if base in results:
        return "" if not part or base in _OF_ANY_FIT else f"{base} is of the whole stock alone"
    block: type[BaseModel] | None = type(subject.settings)
    for depth, key in enumerate(base.split(".")):
        if block is None:  # beneath here the keys are the user's own, or vary with the prior
            break
        fields = {field.alias or own: field for own, field in block.model_fields.items()}
        if key not in fields:
            known = [*fields, *(() if depth else results)]
            return f"'{name}' is neither a result nor a setting. {suggest(key, known)}"
        kind = fields[key].annotation
        kinds = [x for x in (kind, *get_args(kind)) if isinstance(x, type)]
        sections = [x for x in kinds if issubclass(x, BaseModel)]
        block = sections[0] if len(sections) == 1 and get_origin(kind) is not dict else None
    return ""


def value(chapter: Chapter, name: str) -> object:
    """None where this run has no such value."""
    base, part = _split(name)
    if base == "verdict":
        return chapter.checks.set_index("check").verdict.get(part)
    if isinstance(chapter, Assessment) and base in (*_OF_ANY_FIT, *_OF_THE_STOCK):
        found = _results(chapter, part).get(base)
        return None if isinstance(found, float) and math.isnan(found) else found
    written = _within(chapter.stock.document, base)
    return _within(chapter.stock.settings.model_dump(), base) if written is None else written


def shown(chapter: Chapter, name: str) -> str | None:
    """As plain text, with its unit."""
    base, found = _split(name)[0], value(chapter, name)
    if found is None or isinstance(found, dict | list | tuple):
        return None
    if isinstance(found, bool):
        return "yes" if found else "no"
    if not isinstance(found, int | float):
        return str(found)
    if isinstance(chapter, Assessment) and base in _WEIGHTS:
        return f.weight(f.number(found), chapter.settings.units)
    if base.startswith("p_"):
        return f.probability(found)
    if isinstance(chapter, Assessment) and "_over_" in base:
        is_biomass = base == "B_over_B_MSY"
        return f.ratio(found, chapter.settings.status.overfished_below if is_biomass else 1)
    if base in QUANTITIES:
        return f.number(found)
    return str(found) if re.search(r"year|^format$|seed", base) else f.exact(found)


def _within(block: object, key: str) -> object:
    for part in key.split("."):
        if not isinstance(block, Mapping):
            return None
        block = {str(own): inner for own, inner in block.items()}.get(part)
    return block


def _results(chapter: Assessment, part: str) -> dict[str, object]:
    """Of the whole stock, or of the zone or scenario that `part` names."""
    if not part or part in chapter.zones:
        own = chapter.zones[part] if part else chapter.standing
        numbers = {name: float(estimate.median) for name, estimate in own.estimates.items()}
        numbers |= {"p_overfished": own.p_overfished, "p_overfishing": own.p_overfishing}
    elif part in set(chapter.scenarios.scenario):
        table = whole_stock(chapter.results.read("sensitivities"))
        numbers = table[table.scenario == part].set_index("quantity").value.to_dict()
    else:
        return {}
    found = Determination.of(numbers)
    return {
        **numbers,
        **vars(found),
        "status": chapter.words.verdict(found),
        "first_year": chapter.years[0],
        "last_year": chapter.years[-1],
        "limit": float(chapter.limits.lead),
        "recent_catch": chapter.counted.recent(),
        "as_published": chapter.is_as_published,
    }
