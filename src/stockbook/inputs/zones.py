"""Matching the zones of a table to those of `stock.yml`."""

from collections.abc import Iterable

import pandas as pd

from stockbook.inputs.text import bare


def with_zones(table: pd.DataFrame, zones: Iterable[str]) -> pd.DataFrame:
    """With zones spelt as in `stock.yml`. A series with no zone of its own is named for one."""
    if not zones:
        return table
    spelling = {bare(zone): zone for zone in zones}
    named = table.get("zone", pd.Series(index=table.index, dtype=object))
    if "series" in table:
        named = named.fillna(table.series)
    return table.assign(zone=named.map(lambda name: spelling.get(bare(name), name)))
