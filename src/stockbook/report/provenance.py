"""The appendices that say exactly what the results were made from."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from stockbook import formats as f
from stockbook.report import myst
from stockbook.report.myst import Block, Table, escape
from stockbook.report.overview import Chapter
from stockbook.report.table_cells import shown_setting, without_folders

_HASH_SHOWN = 16
_PROSE = {"name", "description", "note", "report", "format", "labels"}
_KEY_PACKAGES = (
    "nutpie",
    "pymc",
    "pytensor",
    "numba",
    "numpy",
    "scipy",
    "pandas",
    "xarray",
    "arviz",
    "papermill",
    "jupyter-book",
    "altair",
    "typst",
)


def of_chapter(chapter: Chapter, manifest: Mapping[str, Any]) -> list[Block]:
    inputs, settings = (f"tab-{name}-of-{chapter.slug}" for name in ("inputs", "settings"))
    files = [
        (
            escape(without_folders(name)),
            found["sha256"][:_HASH_SHOWN],
            escape(found["source"] or "") or f.MISSING,
        )
        for name, found in manifest["inputs"].items()
    ]
    rows = [
        (
            escape(key).replace("\\.", "\\.\u200b"),
            escape(shown_setting(value)),
            _origin(key, is_written, manifest["overrides"]),
        )
        for key, value, is_written in _flattened(manifest["settings"], manifest["written"])
    ]
    return [
        "## Provenance",
        (
            f"{myst.numref(inputs)} identifies the files read, and {myst.numref(settings)} gives"
            " every setting, with the seed and the defaults. `manifest.json`, beside the results,"
            " holds the same in full, and `stockbook verify` reruns from it."
        ),
        Table(
            inputs,
            myst.caption(
                f"{chapter.name}: input files", f"The first {_HASH_SHOWN} digits of each hash."
            ),
            pd.DataFrame(files, columns=["File", "SHA-256", "Source"]),
        ),
        Table(
            settings,
            myst.caption(f"{chapter.name}: settings", ""),
            pd.DataFrame(rows, columns=["Key", "Value", "From"]),
        ),
    ]


def _flattened(
    settings: Mapping[str, object], written: object, prefix: str = ""
) -> Iterator[tuple[str, object, bool]]:
    """Dotted keys, their values, and whether each was given. A prior or variant is one value."""
    block = written if isinstance(written, dict) else {"file": written}
    given = {str(key): value for key, value in block.items()}
    for key, value in settings.items():
        is_whole = (
            not isinstance(value, dict)
            or "dist" in value
            or isinstance(given.get(key), list | int | float)
            or prefix in ("sensitivities.", "models.")
            or prefix.count(".") >= 2
        )
        if key in _PROSE or (value in ({}, []) and prefix != "models."):
            continue
        if is_whole or not isinstance(value, dict):
            own = given.get(key)
            is_plain = isinstance(own, dict | list) or (
                isinstance(value, dict | list) and own is not None
            )
            yield prefix + key, own if is_plain else value, own is not None
        else:
            yield from _flattened(value, given.get(key), f"{prefix}{key}.")


def _origin(key: str, is_written: bool, overrides: Mapping[str, object]) -> str:
    if any(f"{key}.".startswith(f"{other}.") or other.startswith(f"{key}.") for other in overrides):
        return "**Override**"
    return "File" if is_written else "*Default*"


def software(manifest: Mapping[str, Any]) -> list[Block]:
    used = manifest["software"]
    packages = {name.lower().replace("_", "-"): number for name, number in used["packages"].items()}
    versions = {"stockbook": used["stockbook"], "Python": used["python"]} | {
        name: packages[name] for name in _KEY_PACKAGES if name in packages
    }
    return [
        (
            f"The results were computed on {escape(used['platform'])} with the software in"
            f" {myst.numref('tab-software')}. The hash of stockbook’s own code begins"
            f" {used['code'][:_HASH_SHOWN]}. Each manifest lists every package installed."
        ),
        Table(
            "tab-software",
            myst.caption("Software versions", ""),
            pd.DataFrame(versions.items(), columns=["Software", "Version"]).map(escape),
            2,
        ),
    ]
