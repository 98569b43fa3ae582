"""The one reader of tables. It never guesses at a number, and never drops a value."""

import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse, suggest
from stockbook.inputs import cells, limits
from stockbook.inputs.frames import Folder
from stockbook.inputs.rows import Rows, read_rows
from stockbook.inputs.section import Source
from stockbook.inputs.text import plain_text

Kind = Literal["year", "date", "text", "label", "number", "non-negative", "positive"]
_NUMERIC = ("number", "non-negative", "positive")
_OTHER_NAMES = {"year": ("yr", "years")}
_TELLING_WORDS = {
    "error": ("se", "cv", "sd", "var", "variance", "error", "lower", "upper"),
    "index": ("cpue", "index", "effort"),
    "catch": ("catch", "landings", "effort"),
}
_LIKE_A_NUMBER = re.compile(r"[-+−.,]?\d[-+\d\s.,'’eE]*")
_UNNAMED = "(unnamed column"
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Column:
    """A `label` is text in which letter case does not matter, and NA is a blank."""

    name: str
    kind: Kind
    required: bool = True
    may_be_blank: bool = False


def bare(name: object) -> str:
    """A name without what typing it again might change: case, spacing, the form of an ʻokina."""
    text = unicodedata.normalize("NFKC", str(name)).casefold()
    return re.sub(r"[\s_-]+", "_", re.sub("[ʻʼ‘’`]", "'", text).strip())


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's cells as text, by line number, with columns under their headings as written."""

    path: Path
    source: Source
    text: pd.DataFrame
    delimiter: str
    notes: list[str] = field(default_factory=list)

    @cached_property
    def _headings(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for heading in self.text.columns:
            found.setdefault(bare(heading), []).append(heading)
        return found

    def heading(self, name: str) -> str | None:
        """The heading that holds one of our columns, through `columns` if that maps it."""
        matches = [
            h for other in _spellings(name, self.source) for h in self._headings.get(other, [])
        ]
        if len(matches) > 1:
            raise StockbookError(f"{self.path}: two '{name}' columns; keep one.")
        return matches[0] if matches else None

    def others(self, names: Iterable[str]) -> list[str]:
        """The headings besides those of the named columns."""
        taken = {self.heading(name) for name in names}
        return [heading for heading in self.text.columns if heading not in taken]

    def numeric_others(self, names: Iterable[str]) -> list[str]:
        """Those of the other headings that have a name, and a number somewhere beneath it."""
        headings = [name for name in self.others(names) if not name.startswith(_UNNAMED)]
        return [name for name in headings if self.holds_numbers(self.heading(name) or name)]

    def holds_numbers(self, heading: str) -> bool:
        return any(map(_LIKE_A_NUMBER.fullmatch, self.text[heading].unique()))

    @staticmethod
    def looks_like(heading: str, *kinds: str) -> bool:
        words = re.split(r"[^a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower())
        return any(word in _TELLING_WORDS[kind] for word in words for kind in kinds)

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
        decimal = self._decimal([h for column, h in present.items() if column.kind in _NUMERIC])
        problems: list[tuple[int, str]] = []
        table = pd.DataFrame(
            {
                c.name: self._convert(c, heading, decimal, problems)
                for c, heading in present.items()
            },
            index=self.text.index,
        )
        refuse([message for _, message in sorted(problems)])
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
        return [f"These columns are not used: {f.some(others)}."] * bool(others)

    def _decimal(self, headings: list[str]) -> str:
        if self.source.decimal:
            return self.source.decimal
        distinct = [self.text[heading].unique() for heading in headings]
        if self.delimiter and (mark := cells.decimal_mark(c for some in distinct for c in some)):
            return mark
        for heading, values in zip(headings, distinct, strict=True):
            for value in filter(cells.could_be_grouped, values):
                if "," in value or self.delimiter == ";":
                    raise StockbookError(
                        f"{self.path}, line {(self.text[heading] == value).idxmax()}: '{value}' "
                        'could hold a decimal or a thousands mark. Put decimal: "." or '
                        'decimal: "," beside `file` in stock.yml.'
                    )
        return "."

    def _convert(
        self, column: Column, heading: str, decimal: str, problems: list[tuple[int, str]]
    ) -> Any:
        """Each distinct cell is converted once, which is what makes long tables quick."""
        codes, distinct = pd.factorize(self.text[heading].to_numpy())
        lines = self.text.index[np.unique(codes, return_index=True)[1]]
        order = self.source.dates or (cells.date_order(distinct) if column.kind == "date" else None)
        values: list[Any] = []
        for code, cell in enumerate(distinct):
            try:
                is_code = column.kind in _NUMERIC and cell in self.source.missing
                values.append(_value("" if is_code else cell, column, decimal, order))
            except ValueError as error:
                values.append(math.nan)
                again = (codes == code).sum() - 1 if len(problems) < 100 else 0
                more = f" The same is on {f.count(again, 'more line')}." * bool(again)
                place = f"{self.path}, line {lines[code]}, column {heading}"
                problems.append((lines[code], f"{place}: {error}{more}"))
        if column.kind == "label":
            values = self._one_spelling(values, heading)
        if column.kind == "date":
            return pd.to_datetime(pd.Series(values, dtype=object)).to_numpy()[codes]
        return np.array(values, object if column.kind in ("text", "label") else None)[codes]

    def _one_spelling(self, labels: list[Any], heading: str) -> list[Any]:
        first: dict[str, str] = {}
        same = [first.setdefault(bare(x), x) if isinstance(x, str) else x for x in labels]
        pairs = zip(labels, same, strict=True)
        if merged := {f"{a} as {b}": None for a, b in pairs if isinstance(a, str) and a != b}:
            self.notes.append(f"In column {heading}, we read {f.some(list(merged))}.")
        return same


def open_sheet(
    folder: Folder, source: Source, names: Sequence[str], records: bool = False
) -> Sheet:
    """Read a file. Its header is the row that holds the most of these names."""
    path = folder / source.file
    wanted = {spelling for name in names for spelling in _spellings(name, source)}
    most_bytes, most_rows = (
        (limits.RECORDS_BYTES, limits.RECORDS_ROWS)
        if records
        else (limits.SERIES_BYTES, limits.SERIES_ROWS)
    )
    rows = read_rows(folder, source, lambda row: len(wanted & set(map(bare, row))), most_bytes)
    if not wanted & set(map(bare, rows.header[1])):
        begins = ", ".join(rows.header[1])[:80]
        raise StockbookError(
            f"{path}: no header row names the columns {f.some(names)} "
            + (f"(the file begins {begins!r})" if begins else "(the file is empty)")
            + ". Add or rename them, or map them with `columns` beside `file` in stock.yml."
        )
    return Sheet(path, source, _gather(rows, path, most_rows), rows.delimiter, rows.notes)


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


def _spellings(name: str, source: Source) -> tuple[str, ...]:
    if name in source.columns:
        return (bare(source.columns[name]),)
    return bare(name), *_OTHER_NAMES.get(name, ())


def _gather(rows: Rows, path: Path, most_rows: int) -> pd.DataFrame:
    line, header = rows.header
    if len(header) > limits.COLUMNS:
        raise StockbookError(f"{path}: over {limits.COLUMNS:,} columns. Keep those that are used.")
    while not header[-1]:
        header = header[:-1]
    width, most_rows = len(header), min(most_rows, limits.CELLS // len(header))
    lines: list[int] = []
    blocks, problems = [], []
    while block := list(islice(rows.body, _ROWS_AT_ONCE)):
        if len(lines) + len(block) > most_rows:
            raise StockbookError(
                f"{path}: over {most_rows:,} rows. Check that it is the right file."
            )
        lines += [at for at, _ in block]
        problems += [
            f"{path}, line {at}: more values than the header's {width} columns. Remove the extra "
            f"ones, or quote values that hold {rows.delimiter or ','!r}."
            for at, row in block
            if any(row[width:])
        ]
        padded = [[*map(sys.intern, row[:width]), *[""] * (width - len(row))] for _, row in block]
        blocks.append(np.array(padded, object))
    refuse(problems if lines else [f"{path}: no rows under the header. Add the data."])
    text = np.concatenate(blocks)
    try:
        names = [plain_text(name) or f"{_UNNAMED} {at})" for at, name in enumerate(header, start=1)]
    except ValueError as error:
        raise StockbookError(f"{path}, line {line}: {error}") from None
    used = [at for at, name in enumerate(header) if name or text[:, at].any()]
    return pd.DataFrame(text[:, used], lines, [names[at] for at in used], dtype=object)


def _value(cell: str, column: Column, decimal: str, date_order: str | None) -> Any:
    if cell.lower() in cells.BLANKS and not (column.kind == "text" and cell):
        if column.may_be_blank:
            return math.nan
        raise ValueError("a value is missing; fill it in.")
    match column.kind:
        case "text" | "label":
            return plain_text(cell)
        case "year":
            return cells.year(cell)
        case "date":
            return cells.date(cell, date_order)
    number = cells.number(cell, decimal)
    if number < 0 and column.kind != "number":
        raise ValueError(f"{cell} is negative; correct it, or leave it blank if it marks a gap.")
    if number == 0 and column.kind == "positive":
        raise ValueError("0 has no logarithm; correct it, or leave it blank if unobserved.")
    return number
