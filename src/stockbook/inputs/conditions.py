"""Conditions on records, written as data so that `stock.yml` never runs code."""

import datetime
import operator
from collections.abc import Iterable, Sequence
from typing import Annotated, Self

import pandas as pd
from pydantic import (
    BeforeValidator,
    Field,
    ModelWrapValidatorHandler,
    StrictBool,
    StrictFloat,
    model_validator,
)

from stockbook.errors import suggest
from stockbook.inputs.columns import Kind
from stockbook.inputs.section import ONE_OR_MORE, Section, Text
from stockbook.inputs.text import bare

_TRUTHS = {
    True: ("yes", "y", "true", "t", "1", "on"),
    False: ("no", "n", "false", "f", "0", "off"),
}
_COMPARISONS = {"start": operator.ge, "to": operator.le, "above": operator.gt, "below": operator.lt}


def _number_or_date(value: object) -> float | str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    try:
        return datetime.date.fromisoformat(str(value)).isoformat()
    except ValueError:
        raise ValueError(f"expected a number or a date like 2017-03-28, not {value!r}") from None


Values = Annotated[list[StrictBool | StrictFloat | Text], ONE_OR_MORE]
Bound = Annotated[StrictFloat | str, BeforeValidator(_number_or_date)]


class Test(Section):
    """What one column must satisfy. A bare value or list stands for `is`."""

    among: Values | None = Field(None, alias="is")
    """Any of these values."""
    outside: Values | None = Field(None, alias="not")
    """None of these values."""
    start: Bound | None = Field(None, alias="from")
    """A number or a date, included."""
    to: Bound | None = None
    """A number or a date, included."""
    above: Bound | None = None
    """A number or a date, not included."""
    below: Bound | None = None
    """A number or a date, not included."""
    blank: StrictBool | None = None
    """Whether the cell is blank. A blank passes no other test."""

    @model_validator(mode="wrap")
    @classmethod
    def _from_bare_values(cls, given: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        if given is None or given == {}:
            raise ValueError("give a value or a test, such as {blank: true}")
        test = handler(given if isinstance(given, dict | Test) else {"is": given})
        if len({type(bound) for bound in test.bounds.values()}) > 1:
            raise ValueError("give numbers or dates as its bounds, not both")
        return test

    @property
    def bounds(self) -> dict[str, float | str]:
        return {name: getattr(self, name) for name in self.given(*_COMPARISONS)}

    @property
    def kind(self) -> Kind:
        if not self.bounds:
            return "label"
        return "date" if isinstance(next(iter(self.bounds.values())), str) else "number"

    def holds(self, column: pd.Series) -> pd.Series:
        if self.blank:
            return column.isna()
        result = column.notna()
        for name, bound in self.bounds.items():
            if isinstance(bound, str) != (column.dtype.kind == "M") or column.dtype.kind == "O":
                raise ValueError(f"column {column.name} cannot be compared with {bound}")
            result &= _COMPARISONS[name](column, bound)
        if self.among is not None:
            result &= _is_among(column, self.among)
        if self.outside is not None:
            result &= ~_is_among(column, self.outside)
        return result


Where = Annotated[
    list[Annotated[dict[Text, Test], Field(min_length=1)]], ONE_OR_MORE, Field(min_length=1)
]


def matches(records: pd.DataFrame, where: Where) -> pd.Series:
    """Whether each record passes all the tests of any one of the alternatives."""
    result = pd.Series(False, records.index)
    for tests in where:
        result |= pd.concat(
            [test.holds(records[name]) for name, test in tests.items()], axis=1
        ).all(axis=1)
    return result


def column_kinds(wheres: Iterable[Where | None]) -> dict[str, Kind]:
    """The columns that the conditions test, and what each must be read as."""
    kinds: dict[str, Kind] = {}
    for name, test in (pair for where in wheres for tests in where or [] for pair in tests.items()):
        if kinds.get(name, "label") == "label":
            kinds[name] = test.kind
    return kinds


def unmatched(records: pd.DataFrame, where: Where) -> list[str]:
    """Warnings of values that no record holds, since they are often misspelt."""
    return [
        f"No record has {name} '{spelt(value)}'. "
        + suggest(spelt(value), map(spelt, records[name].dropna().unique()))
        for tests in where
        for name, test in tests.items()
        for value in [*(test.among or []), *(test.outside or [])]
        if isinstance(value, str) and name != "date" and not _is_among(records[name], [value]).any()
    ]


def _is_among(column: pd.Series, values: Sequence[bool | float | str]) -> pd.Series:
    wanted = {
        spelling
        for value in values
        for spelling in (_TRUTHS[value] if isinstance(value, bool) else [spelt(value)])
    }
    return column.isin([cell for cell in column.dropna().unique() if spelt(cell) in wanted])


def spelt(value: float | str | datetime.date) -> str:
    """One spelling for 7, 7.0 and 07, and for a name in any letter case."""
    if isinstance(value, datetime.date):
        return bare(f"{value:%Y-%m-%d}")
    try:
        return f"{float(value):.15g}"
    except ValueError:
        return bare(value)
