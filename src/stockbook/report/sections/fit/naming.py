"""Parameters of one zone or series, named as the reader knows it."""

import pandas as pd

from stockbook.inputs.settings import Settings


def for_reader(table: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    names = table.quantity.str.replace(
        r"\[(.*)\]$", lambda found: f"[{settings.label(found[1])}]", regex=True
    )
    return table.assign(quantity=names)
