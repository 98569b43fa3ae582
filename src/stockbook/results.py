"""A stock's results folder. `docs/results.md` describes each file."""

import json
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from stockbook.errors import StockbookError
from stockbook.files import write_text

FORMAT = 1
_LABELS = ("series", "scenario")  # the columns that hold users' own text
# A spreadsheet would run such text as a formula. An apostrophe before it keeps it text.
_NEEDS_GUARD = r"^(?=[=+\-@'])"


@dataclass(frozen=True)
class Results:
    folder: Path

    def write_format(self) -> None:
        record = {"format": FORMAT, "stockbook": version("stockbook")}
        write_text(self.folder / "format.json", json.dumps(record) + "\n")

    def write(self, name: str, table: pd.DataFrame) -> None:
        guarded = {
            column: table[column].astype(object).replace(_NEEDS_GUARD, "'", regex=True)
            for column in table.select_dtypes(exclude=["number", "bool"])
        }
        text = table.assign(**guarded).to_csv(index=False, lineterminator="\n")
        write_text(self.folder / f"{name}.csv", text)

    def read(self, name: str) -> pd.DataFrame:
        path = self.folder / f"{name}.csv"
        if not path.is_file():
            raise StockbookError(f"{path}: no such result. Run `stockbook build` to make it.")
        table = pd.read_csv(
            path,
            dtype=dict.fromkeys((*_LABELS, "finding", "advice"), str),
            keep_default_na=False,
            na_values=[""],
        )
        for column in table.select_dtypes(exclude=["number", "bool"]):
            table[column] = table[column].str.removeprefix("'")
        return table
