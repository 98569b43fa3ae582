"""The one reader of tables. It never guesses at a number, and never drops a value."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse, suggest
from stockbook.inputs import cell_values, limits
from stockbook.inputs.columns import NUMERIC, Column, Conversion
from stockbook.inputs.frames import Folder
from stockbook.inputs.grid import UNNAMED, gather, no_header
from stockbook.inputs.rows import read_rows
from stockbook.inputs.section import Source
from stockbook.inputs.text import bare

_OTHER_NAMES = {"year": ("yr", "years")}


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's cells as text, by line number, with columns under their headings as written."""

    path: Path
    source: Source
    text: pd.DataFrame
    delimiter: str
    notes: list[str] = field(default_factory=list)
    captions: dict[str, list[str]] = field(default_factory=dict)  # from each row of the header
    titles: list[str] = field(default_factory=list)  # the lines above the header
    footnotes: list[str] = field(default_factory=list)
    whole: pd.DataFrame | None = None  # where rows were left out, the text with them

    @cached_property
    def _headings(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for heading in self.text.columns:
            found.setdefault(bare(heading), []).append(heading)
        return found

    def heading(self, name: str) -> str | None:
        """The heading that holds one of our columns, through `columns` if that maps it."""
        matches = [
            h for other in spellings(name, self.source) for h in self._headings.get(other, [])
        ]
        if len(matches) > 1:
            raise StockbookError(
                f"{self.path}: two '{name}' columns; keep one, and move into it any values that "
                "only the other has."
            )
        return matches[0] if matches else None

    def others(self, names: Iterable[str]) -> list[str]:
        """The headings besides those of the named columns."""
        taken = {self.heading(name) for name in names}
        return [heading for heading in self.text.columns if heading not in taken]

    def numeric_others(self, names: Iterable[str]) -> list[str]:
        """Those of the other headings that have a name, and a number somewhere beneath it."""
        headings = [name for name in self.others(names) if not name.startswith(UNNAMED)]
        headings = list(filter(self.holds_numbers, headings))
        if repeated := [name for name in headings if len(self._headings[bare(name)]) > 1]:
            raise StockbookError(
                f"{self.path}: two '{repeated[0]}' columns; keep one, or rename it."
            )
        return headings

    def holds_numbers(self, heading: str) -> bool:
        return any(map(cell_values.is_numeric, pd.unique(self.text[[heading]].to_numpy().ravel())))

    def caption(self, heading: str) -> str:
        """All that the header says of a column."""
        others = [text for text in self.captions.get(heading, []) if text not in heading]
        return " ".join([heading, *(f"({text})" for text in others)])

    def place(self, line: int, heading: str) -> str:
        return f"{self.path}, line {line}, column {heading}"

    def numbers(self, headings: Sequence[str]) -> pd.DataFrame:
        """For judging what columns are, so whatever is no number is NaN and nothing is refused."""
        cells = (cell for heading in headings for cell in self.text[heading].unique())
        decimal = self.source.decimal or cell_values.decimal_mark(cells) or "."

        def read(cell: str) -> float | None:
            is_code = cell_values.is_code(cell, self.source.missing, decimal)
            return None if is_code else cell_values.number_if_any(cell.rstrip("% "), decimal)

        return self.text[list(headings)].map(read).astype(float)

    def blanks(self, headings: Sequence[str]) -> pd.DataFrame:
        def is_blank(cell: str) -> bool:
            return cell.lower() in cell_values.BLANKS or cell_values.is_code(
                cell, self.source.missing, "."
            )

        return self.text[list(headings)].map(is_blank)

    def take(self, columns: Sequence[Column]) -> pd.DataFrame:
        """The columns that are there, converted, under our names for them."""
        headings = {column: self.heading(column.name) for column in columns}
        refuse(
            [
                self.missing(column.name)
                for column, heading in headings.items()
                if not heading and (column.required or column.name in self.source.columns)
            ]
        )
        present = {column: heading for column, heading in headings.items() if heading}
        decimal = self._decimal([h for column, h in present.items() if column.kind in NUMERIC])
        reading = Conversion(self.source, decimal, self.place, self.notes)
        table = pd.DataFrame(
            {c.name: reading.values(c, self.text[heading]) for c, heading in present.items()},
            index=self.text.index,
        )
        refuse([message for _, message in sorted(reading.problems)])
        return table

    def missing(self, name: str) -> str:
        wanted = self.source.columns.get(name, name)
        return (
            f"{self.path}: no column is called '{wanted}'. {suggest(wanted, self.text.columns)} "
            f"Rename it, or put columns: {{{name}: HEADING}} beside `file` in stock.yml."
        )

    def unused(self, names: Iterable[str]) -> list[str]:
        """A note of the columns besides these, if there are any."""
        others = self.others(names)
        return [f"These columns are not used: {f.some(others)}."] if others else []

    def _decimal(self, headings: list[str]) -> str:
        if self.source.decimal:
            return self.source.decimal
        text = self.text if self.whole is None else self.whole
        cells = (
            cell_values.unmarked(cell.rstrip("% ")) for h in headings for cell in text[h].unique()
        )
        if self.delimiter and (mark := cell_values.decimal_mark(cells)):
            return mark
        for heading in headings:
            for line, cell in self.text[heading].drop_duplicates().items():
                is_open = "," in cell or self.delimiter == ";"
                if is_open and cell_values.could_be_grouped(cell_values.unmarked(cell)):
                    question = cell_values.either_mark(cell)
                    raise StockbookError(f"{self.place(line, heading)}: {question}")
        return "."


def open_sheet(
    folder: Folder, source: Source, names: Sequence[str], records: bool = False
) -> Sheet:
    """Read a file. Its header is the row that holds the most of these names."""
    path = folder / source.file
    wanted = {spelling for name in names for spelling in spellings(name, source)}
    most_bytes, most_rows = (
        (limits.RECORDS_BYTES, limits.RECORDS_ROWS)
        if records
        else (limits.SERIES_BYTES, limits.SERIES_ROWS)
    )
    rows = read_rows(folder, source, lambda row: len(wanted & set(map(bare, row))), most_bytes)
    if not wanted & set(map(bare, rows.header[1])):
        raise no_header(path, names, rows.header[1])
    text = gather(rows.header, rows.body, rows.delimiter, path, most_rows)
    return Sheet(path, source, text, rows.delimiter, rows.notes)


def read_table(folder: Folder, source: Source, columns: Sequence[Column]) -> pd.DataFrame:
    """The named columns, indexed by line number. `attrs["notes"]` says what was not used."""
    names = [column.name for column in columns]
    sheet = open_sheet(folder, source, names)
    table = sheet.take(columns)
    table.attrs["notes"] = sheet.notes + sheet.unused(names)
    return table


def repeats(table: pd.DataFrame, keys: list[str], path: Path) -> list[str]:
    """A problem for each set of rows that should have been one."""
    repeated = table[table.duplicated(keys, keep=False)].head(1000)
    return [
        f"{path}, lines {f.some(rows.index)}: "
        f"{' '.join(map(str, key))} is given more than once. Keep one row."
        for key, rows in repeated.groupby(keys)
    ]


def spellings(name: str, source: Source) -> tuple[str, ...]:
    if name in source.columns:
        return (bare(source.columns[name]),)
    return bare(name), *_OTHER_NAMES.get(name, ())
