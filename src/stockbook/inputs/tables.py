"""The one reader of delimited tables. It never guesses, and never drops a value."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import pandas as pd

from stockbook.errors import StockbookError
from stockbook.inputs.text import plain_text, read_text

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "-", "–", "—"}
_MOST_PROBLEMS_SHOWN = 20

Row = tuple[int, list[str]]  # line number and cells


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["year", "text", "non-negative", "positive"]
    required: bool = True
    may_be_blank: bool = False


def read_table(
    path: Path, columns: Sequence[Column], decimal: str | None = None, encoding: str | None = None
) -> pd.DataFrame:
    """The named columns, indexed by line number. `attrs["notes"]` says what was not used."""
    text = read_text(path, encoding, ", or name its encoding beside `file` (encoding: cp1252)")
    delimiter, header, rows = _split(text, columns, path)
    present = [column for column in columns if column.name in header]
    numeric = [header.index(column.name) for column in present if column.kind != "text"]
    decimal = decimal or _decimal_mark(rows, numeric, delimiter, path)

    records: dict[int, dict[str, float | str]] = {}
    problems = []
    for line, cells in rows:
        if any(cells[len(header) :]):
            problems.append(
                f"{path}, line {line}: more values than the header's {len(header)} columns. "
                f"Remove the extra ones, or quote values that hold {delimiter!r}."
            )
            continue
        named = dict(zip(header, cells, strict=False))
        records[line] = {}
        for column in present:
            try:
                records[line][column.name] = _convert(named.get(column.name, ""), column, decimal)
            except ValueError as error:
                problems.append(f"{path}, line {line}, column {column.name}: {error}")
    refuse(problems)
    table = pd.DataFrame.from_dict(records, orient="index")
    unused = ", ".join(name for name in header if name and name not in table)
    table.attrs["notes"] = [f"These columns are not used: {unused}."] if unused else []
    return table


def refuse(problems: Sequence[str]) -> None:
    """Raise one error that lists the problems, if there are any."""
    if problems:
        hidden = len(problems) - _MOST_PROBLEMS_SHOWN
        more = [f"... and {hidden} more."] if hidden > 0 else []
        raise StockbookError("\n".join([*problems[:_MOST_PROBLEMS_SHOWN], *more]))


def _split(text: str, columns: Sequence[Column], path: Path) -> tuple[str, list[str], list[Row]]:
    """Find the header, under any title rows, by trying each delimiter."""
    required = [column.name for column in columns if column.required]
    known = {column.name.lower(): column.name for column in columns}
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise StockbookError(f"{path}: {error}. Check for an unclosed quote.") from None
        rows = [(line, cells) for line, cells in rows if any(cells)]
        for position, (line, cells) in enumerate(rows):
            header = [known.get(re.sub(r"[\s-]+", "_", cell.lower()), cell) for cell in cells]
            if not set(required) <= set(header):
                continue
            if twice := [column.name for column in columns if header.count(column.name) > 1]:
                raise StockbookError(f"{path}, line {line}: two '{twice[0]}' columns; keep one.")
            if position + 1 == len(rows):
                raise StockbookError(f"{path}: no rows under the header. Add the data.")
            return delimiter, header, rows[position + 1 :]
    first_line = text.strip().partition("\n")[0][:80]
    raise StockbookError(
        f"{path}: no header row names the columns {', '.join(required)} (the file begins "
        f"{first_line!r}). Add or rename them, in a comma, semicolon or tab separated file."
    )


def _decimal_mark(rows: list[Row], positions: list[int], delimiter: str, path: Path) -> str:
    """The mark that the numbers show; 1,234 could be either, unless another value settles it."""
    values = [(line, cells[at]) for line, cells in rows for at in positions if at < len(cells)]
    marked = [(line, value) for line, value in values if re.search(r"\d[.,]|[.,]\d", value)]
    for _, value in marked:
        if not re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", value):
            marks = re.findall("[.,]", value)
            is_grouping = marks.count(marks[-1]) > 1
            return {".": ",", ",": "."}[marks[-1]] if is_grouping else marks[-1]
    for line, value in marked:
        if "," in value or delimiter == ";":
            raise StockbookError(
                f"{path}, line {line}: '{value}' could hold a decimal or a thousands mark. "
                'Put decimal: "." or decimal: "," beside `file` in stock.yml.'
            )
    return "."


def _convert(cell: str, column: Column, decimal: str) -> float | str:
    if column.kind == "text" and cell:
        return plain_text(cell)
    if cell.lower() in _BLANKS:
        if column.may_be_blank:
            return math.nan
        raise ValueError("a value is missing; fill it in.")
    number = _number(cell, decimal)
    if column.kind == "year":
        if not (number.is_integer() and 0 < number < 10_000):
            raise ValueError(f"'{cell}' is not a year; write it like 2017.")
        return int(number)
    if number < 0:
        raise ValueError(f"{cell} is negative; correct it.")
    if number == 0 and column.kind == "positive":
        raise ValueError("0 has no logarithm; correct it, or leave it blank if unobserved.")
    return number


def _number(cell: str, decimal: str) -> float:
    grouping = r"[.\s']" if decimal == "," else r"[,\s']"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{grouping}\d{{3}})+"
    parts = re.fullmatch(
        rf"([+-]?)({whole})?(?:[{decimal}](\d*))?([eE][+-]?\d{{1,2}})?", cell.replace("−", "-")
    )
    if not parts or not (parts[2] or parts[3]):
        raise ValueError(f"'{cell}' is not a number with '{decimal}' as decimal mark; correct it.")
    digits = re.sub(r"\D", "", parts[2] or "0")
    return float(f"{parts[1]}{digits}.{parts[3] or 0}{parts[4] or ''}")
