"""A delimited file or a workbook as rows of text, from its header on."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from stockbook.errors import StockbookError, suggest
from stockbook.inputs.frames import Folder, Frames, frame_rows
from stockbook.inputs.section import Source
from stockbook.inputs.text import decode, read_bytes

Row = tuple[int, list[str]]  # line number and cells
Recognised = Callable[[list[str]], int]  # how many of a row's cells are names that we look for

_DELIMITERS = ",;\t| "
_MOST_TITLE_ROWS = 100


@dataclass(frozen=True)
class Rows:
    header: Row
    body: Iterator[Row]
    delimiter: str  # empty for a workbook
    notes: list[str]


def read_rows(folder: Folder, source: Source, recognised: Recognised, most_bytes: int) -> Rows:
    path = folder / source.file
    if isinstance(folder, Frames) and source.file in folder.tables:
        values = enumerate(frame_rows(folder.tables[source.file]), start=1)
        rows = ((at, [_as_text(x, source.decimal or ".") for x in row]) for at, row in values)
        return Rows(next(rows), (row for row in rows if any(row[1])), "", [])
    content = read_bytes(path, most_bytes)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise StockbookError(f"{path}: an old or locked Excel file. Save it as xlsx or CSV.")
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, path, source, recognised, most_bytes)
    text, notes = decode(content, path, source.encoding)
    options = {mark: _find_header(_delimited(text, mark, path), recognised) for mark in _DELIMITERS}
    # Spaces also part the words of a title, so they must do better than the others.
    delimiter = max(options, key=lambda mark: (options[mark][0][0], mark != " ", options[mark][0]))
    header = options[delimiter][1]
    return Rows(header, _after(header, _delimited(text, delimiter, path)), delimiter, notes)


def _after(header: Row, rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if row[0] > header[0])


def _find_header(rows: Iterable[Row], recognised: Recognised) -> tuple[tuple[int, int], Row]:
    """The row with the most names that we know, and then the most cells; and those two counts."""
    best: tuple[tuple[int, int], Row] = (0, 0), (0, [])
    try:
        for row in islice(rows, _MOST_TITLE_ROWS):
            known = recognised(row[1])
            score = known, sum(map(bool, row[1]))
            if not best[1][1] or (known and score > best[0]):
                best = score, row
    except StockbookError:
        pass  # perhaps the wrong delimiter; with the right one it is raised again
    return best


def _delimited(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    if delimiter == " ":
        lines = (line.strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            stripped = [cell.strip() for cell in cells]
            if reader.line_num > start and sum(cell.count(delimiter) for cell in cells) >= len(
                cells
            ) * (reader.line_num - start):
                raise csv.Error("a quoted value swallows the rows after it")
            if any(stripped):
                yield start, stripped
            start = reader.line_num + 1
    except csv.Error as error:
        raise StockbookError(f"{path}, line {start}: {error}. Close the quote.") from None


def _from_workbook(
    content: bytes, path: Path, source: Source, recognised: Recognised, most_bytes: int
) -> Rows:
    import openpyxl  # slow to import

    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if sum(member.file_size for member in members) > 5 * most_bytes:
            raise StockbookError(f"{path}: too large once unpacked. Save the table alone, as CSV.")
        with warnings.catch_warnings(action="ignore"):  # of styles, which we do not read
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
                for computed in (True, False)
            )
    except (zipfile.BadZipFile, KeyError, ValueError, OSError, SyntaxError):
        raise StockbookError(f"{path}: not a whole xlsx workbook. Save it again.") from None

    def rows(name: str) -> Iterator[Row]:
        return _sheet_rows(values[name], formulas[name], path, source.decimal or ".")

    names = [sheet.title for sheet in values.worksheets]
    if source.sheet and source.sheet not in names:
        raise StockbookError(
            f"{path}: no sheet is called '{source.sheet}'. {suggest(source.sheet, names)}"
        )
    headers = {
        name: _find_header(rows(name), recognised)
        for name in ([source.sheet] if source.sheet else names)
    }
    most = max(score[0] for score, _ in headers.values())
    chosen = [name for name, (score, _) in headers.items() if score[0] == most]
    if most and len(chosen) > 1:
        raise StockbookError(
            f"{path}: the sheets {', '.join(chosen)} could each be the table. Name one with "
            "`sheet` beside `file` in stock.yml."
        )
    header = headers[chosen[0]][1]
    notes = [f"The sheet read is {chosen[0]}."] * (len(names) > 1)
    return Rows(header, _after(header, rows(chosen[0])), "", notes)


def _sheet_rows(values: Any, formulas: Any, path: Path, decimal: str) -> Iterator[Row]:
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs record the wrong size, which would cut rows off
    pairs = zip(values.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for line, (computed, written) in enumerate(pairs, start=1):
        for cell, formula in zip(computed, written, strict=True):
            if cell.value is None and cell.data_type != "str" and str(formula).startswith("="):
                raise StockbookError(
                    f"{path}, line {line}: a formula has no stored result. Open the workbook in "
                    "a spreadsheet program and save it."
                )
        cells = [_as_text(cell.value, decimal) for cell in computed]
        if any(cells):
            yield line, cells


def _as_text(value: Any, decimal: str) -> str:
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0").replace(".", decimal)
    return "" if value is None else str(value).strip()
