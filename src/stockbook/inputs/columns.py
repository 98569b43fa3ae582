"""The kinds of column that a table may have, and the conversion of their cells."""

import datetime
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.inputs import cell_values
from stockbook.inputs.remedies import beside
from stockbook.inputs.section import Source
from stockbook.inputs.text import bare, plain_text

Kind = Literal["year", "date", "text", "label", "number", "non-negative", "positive", "error"]
Value = str | float | datetime.date
NUMERIC = ("number", "non-negative", "positive", "error")


@dataclass(frozen=True)
class Column:
    """A `label` is text in which letter case does not matter, and NA is a blank.

    An `error` is not negative, and may be written as a percentage.
    """

    name: str
    kind: Kind
    required: bool = True
    may_be_blank: bool = False


@dataclass(frozen=True, eq=False)
class Conversion:
    """Of one table's columns, adding to its notes and gathering its problems by line."""

    source: Source
    decimal: str
    place: Callable[[int, str], str]
    notes: list[str]
    problems: list[tuple[int, str]] = field(default_factory=list)

    def values(self, column: Column, cells: pd.Series) -> np.ndarray:
        """Each distinct cell is converted once, which is what makes long tables quick."""
        heading = str(cells.name)
        codes, distinct = pd.factorize(cells.to_numpy())
        lines = cells.index[np.unique(codes, return_index=True)[1]]
        order: str | None = self.source.dates
        if column.kind == "date":
            order = order or cell_values.date_order(distinct)
        if column.kind in NUMERIC:
            distinct = self._plain_numbers(distinct, heading)
        values: list[Value] = []
        for code, cell in enumerate(distinct):
            try:
                values.append(_value(cell, column, self.decimal, order, self.source.missing))
            except ValueError as error:
                values.append(math.nan)
                problem = f"{self.place(lines[code], heading)}: {error}"
                if len(self.problems) < 100 and (again := (codes == code).sum() - 1):
                    problem += f" The same is on {f.count(again, 'more line')}."
                self.problems.append((lines[code], problem))
        if column.kind == "label":
            values = self._one_spelling(values, heading)
        if column.kind == "date":
            return pd.to_datetime(pd.Series(values, dtype=object)).to_numpy()[codes]
        return np.array(values, object if column.kind in ("text", "label") else None)[codes]

    def _plain_numbers(self, cells: Sequence[str], heading: str) -> list[str]:
        """With missing codes as blanks, and without marks."""
        codes = [x for x in cells if cell_values.is_code(x, self.source.missing, self.decimal)]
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
