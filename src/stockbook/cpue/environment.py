"""An environmental series to set against the indices."""

import pandas as pd

from stockbook.errors import StockbookError, refuse
from stockbook.inputs.columns import Column
from stockbook.inputs.frames import Folder
from stockbook.inputs.settings import Environment
from stockbook.inputs.settings.records import FishingYear
from stockbook.inputs.tables import repeats
from stockbook.inputs.text import bare
from stockbook.inputs.yearly import open_yearly


def read_environment(
    folder: Folder, source: Environment, index: pd.DataFrame, calendar: FishingYear | None = None
) -> pd.DataFrame:
    """Year, series and value: for each series of the index, the rows that apply to it."""
    labels = [Column(name, "label", required=False) for name in ("series", "zone")]
    sheet = open_yearly(folder, source, ["series", "zone", "value"], calendar or FishingYear())
    table, path = sheet.dated([*labels, Column("value", "number", may_be_blank=True)]), sheet.path
    key = next((name for name in ("series", "zone") if name in table), None)
    refuse(repeats(table, ["year", key] if key else ["year"], path))
    parts = []
    for series, first in index.groupby("series").first().iterrows():
        owner = (
            first.get("zone") if key == "zone" and isinstance(first.get("zone"), str) else series
        )
        parts.append(
            (table[table[key].map(bare) == bare(owner)] if key else table).assign(series=series)
        )
    matched = pd.concat(parts).dropna(subset="value")[["year", "series", "value"]]
    if matched.empty:
        raise StockbookError(
            f"{path}: no value belongs to a series of the index. Check its {key or 'values'}."
        )
    return matched
