"""The one reader of tables. It never guesses at a number, and never drops a value."""

import datetime
import math
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse, suggest
from stockbook.inputs import cell_values, limits
from stockbook.inputs.frames import Folder
from stockbook.inputs.remedies import beside
from stockbook.inputs.rows import Row, read_rows
from stockbook.inputs.section import Source
from stockbook.inputs.text import plain_text

Kind = Literal["year", "date", "text", "label", "number", "non-negative", "positive", "error"]
Value = str | float | datetime.date
_NUMERIC = ("number", "non-negative", "positive", "error")
_OTHER_NAMES = {"year": ("yr", "years")}
_UNNAMED = "(unnamed column"
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Column:
    """A `label` is text in which letter case does not matter, and NA is a blank.

    An `error` is not negative, and may be written as a percentage.
    """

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
        headings = [name for name in self.others(names) if not name.startswith(_UNNAMED)]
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
            is_code = self._is_code(cell, decimal)
            return None if is_code else cell_values.number_if_any(cell.rstrip("% "), decimal)

        return self.text[list(headings)].map(read).astype(float)

    def blanks(self, headings: Sequence[str]) -> pd.DataFrame:
        def is_blank(cell: str) -> bool:
            return cell.lower() in cell_values.BLANKS or self._is_code(cell, ".")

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
        return [f"These columns are not used: {f.some(others)}."] if others else []

    def _is_code(self, cell: str, decimal: str) -> bool:
        """Whether it was declared to stand for no value. So -999.0 is, if -999 was."""
        codes = self.source.missing
        if not codes or cell.lower() in map(str.lower, codes):
            return bool(codes)
        value = cell_values.number_if_any(cell, decimal)
        return value is not None and value in (cell_values.number_if_any(x, ".") for x in codes)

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

    def _convert(
        self, column: Column, heading: str, decimal: str, problems: list[tuple[int, str]]
    ) -> np.ndarray:
        """Each distinct cell is converted once, which is what makes long tables quick."""
        codes, distinct = pd.factorize(self.text[heading].to_numpy())
        lines = self.text.index[np.unique(codes, return_index=True)[1]]
        order: str | None = self.source.dates
        if column.kind == "date":
            order = order or cell_values.date_order(distinct)
        if column.kind in _NUMERIC:
            distinct = self._plain_numbers(distinct, heading, decimal)
        values: list[Value] = []
        for code, cell in enumerate(distinct):
            try:
                values.append(_value(cell, column, decimal, order, self.source.missing))
            except ValueError as error:
                values.append(math.nan)
                problem = f"{self.place(lines[code], heading)}: {error}"
                if len(problems) < 100 and (again := (codes == code).sum() - 1):
                    problem += f" The same is on {f.count(again, 'more line')}."
                problems.append((lines[code], problem))
        if column.kind == "label":
            values = self._one_spelling(values, heading)
        if column.kind == "date":
            return pd.to_datetime(pd.Series(values, dtype=object)).to_numpy()[codes]
        return np.array(values, object if column.kind in ("text", "label") else None)[codes]

    def _plain_numbers(self, cells: Sequence[str], heading: str, decimal: str) -> list[str]:
        """With missing codes as blanks, and without marks."""
        codes = [cell for cell in cells if self._is_code(cell, decimal)]
        plain = ["" if cell in codes else cell_values.unmarked(cell) for cell in cells]
        if codes:
            self.notes.append(f"In column {heading}, {f.listing(codes)} means no value.")
        if marked := [
            cell for cell, new in zip(cells, plain, strict=True) if new not in ("", cell)
        ]:
            self.notes.append(
                f"In column {heading}, marked values count in full: {f.some(marked)}."
            )
        return plain

    def _one_spelling(self, labels: list[Value], heading: str) -> list[Value]:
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


def no_header(path: Path, names: Sequence[str], first_row: list[str]) -> StockbookError:
    begins = ", ".join(first_row)[:80]
    found = f"the file begins {begins!r}" if begins else "the file is empty"
    return StockbookError(
        f"{path}: no header row names the columns {f.some(names)} ({found}). Add or rename them, "
        "or map them with `columns` beside `file` in stock.yml."
    )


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


def gather(
    header_row: Row, body: Iterator[Row], delimiter: str, path: Path, most_rows: int
) -> pd.DataFrame:
    """The cells by line, under their headings."""
    line, header = header_row
    if len(header) > limits.COLUMNS:
        raise StockbookError(f"{path}: over {limits.COLUMNS:,} columns. Keep those that are used.")
    while len(header) > 1 and not header[-1]:
        header = header[:-1]
    width, most_rows = len(header), min(most_rows, limits.CELLS // len(header))
    lines: list[int] = []
    blocks, problems = [], []
    while block := list(islice(body, _ROWS_AT_ONCE)):
        if len(lines) + len(block) > most_rows:
            raise StockbookError(
                f"{path}: over {most_rows:,} rows. Check that it is the right file."
            )
        lines += [at for at, _ in block]
        problems += [
            f"{path}, line {at}: more values than the header's {width} columns. Remove the extra "
            f"ones, or quote values that hold {delimiter or ','!r}."
            for at, row in block
            if any(row[width:])
        ]
        padded = [[*map(sys.intern, row[:width]), *[""] * (width - len(row))] for _, row in block]
        blocks.append(np.array(padded, object))
    refuse(problems if lines else [f"{path}: no rows under the header. Add the data."])
    text = np.concatenate(blocks)
    names = named_columns((line, header), path)
    used = [at for at, name in enumerate(header) if name or text[:, at].any()]
    return pd.DataFrame(text[:, used], lines, [names[at] for at in used], dtype=object)


def named_columns(header: Row, path: Path) -> list[str]:
    line, cells = header
    try:
        return [plain_text(name) or f"{_UNNAMED} {at})" for at, name in enumerate(cells, start=1)]
    except ValueError as error:
        raise StockbookError(f"{path}, line {line}: {error}") from None


def _value(
    cell: str, column: Column, decimal: str, date_order: str | None, codes: list[str]
) -> Value:
    if cell.lower() in cell_values.BLANKS and not (column.kind == "text" and cell):
        if column.may_be_blank:
            return math.nan
        cell = ""
    cell_values.refuse_absent(cell)
    match column.kind:
        case "text" | "label":
            return plain_text(cell)
        case "year":
            return cell_values.year(cell)
        case "date":
            return cell_values.date(cell, date_order)
        case "error" if cell.endswith("%"):
            number = cell_values.number(cell[:-1].strip(), decimal) / 100
        case _:
            number = cell_values.number(cell, decimal)
    if (number < 0 and column.kind != "number") or (number == 0 and column.kind == "positive"):
        problem = f"{cell} is negative" if number else "0 has no logarithm"
        if not column.may_be_blank:
            raise ValueError(f"{problem}. A value is needed here, so correct it.")
        declare = beside(missing=[*codes, cell_values.typed(number)])
        raise ValueError(f"{problem}. Correct it; or, if it marks a gap, {declare}.")
    return number
