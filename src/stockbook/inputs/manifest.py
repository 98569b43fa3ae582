"""Reading the manifest of an earlier build."""

import json
from pathlib import Path
from typing import Any

from stockbook.errors import StockbookError
from stockbook.inputs import limits
from stockbook.inputs.text import read_bytes

MANIFEST = "manifest.json"
_KEYS = {
    "format": int,
    "stock": str,
    "bundled": bool,
    "stages": list,
    **dict.fromkeys(
        ("overrides", "written", "settings", "inputs", "results", "notebooks", "software"), dict
    ),
}


def built_folders(folder: Path) -> list[Path]:
    """Those with a manifest: this one, its parent if it is `results`, or those within it."""
    for own in (folder, *[folder.parent] * (folder.name == "results")):
        if (own / MANIFEST).is_file():
            return [own]
    return sorted(path.parent for path in folder.glob(f"*/{MANIFEST}"))


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        record = json.loads(read_bytes(path, limits.SERIES_BYTES))
    except (ValueError, RecursionError):
        record = None
    if isinstance(record, dict) and record.get("format", 1) != 1:
        raise StockbookError(f"{path}: a later stockbook wrote it. Upgrade.")
    if not (
        isinstance(record, dict)
        and all(isinstance(record.get(key), kind) for key, kind in _KEYS.items())
    ):
        raise StockbookError(f"{path}: not a whole manifest. Build again to write it.")
    return record
