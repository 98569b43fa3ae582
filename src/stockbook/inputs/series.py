"""Catch and abundance-index series that arrive finished."""

import re
from itertools import pairwise
from pathlib import Path
from unicodedata import normalize

import pandas as pd

from stockbook.inputs.settings import Catch, Index
from stockbook.inputs.tables import Column, read_table, refuse

FEWEST_YEARS = 5


def read_catch(folder: Path, source: Catch) -> pd.DataFrame:
    """Columns year, catch and, if the file has it, cv; one row for every year."""
    path = folder / source.file
    has_error = source.error == "lognormal"
    columns = [
        Column("year", "year"),
        Column("catch", "non-negative"),
        Column("cv", "non-negative", required=False, may_be_blank=not has_error),
    ]
    catch = read_table(path, columns, source.decimal, source.encoding)
    problems = _repeats(catch, ["year"], path)
    years = sorted(set(catch.year))
    problems += [
        f"{path}: no catch between {before} and {after}. Add each year, with 0 if none was caught."
        for before, after in pairwise(years)
        if after > before + 1
    ]
    if len(years) < FEWEST_YEARS:
        problems.append(f"{path}: {len(years)} years of catch; a fit needs {FEWEST_YEARS} or more.")
    if not catch.catch.any():
        problems.append(f"{path}: every catch is 0, so nothing sets the stock's size. Check it.")
    if has_error and "cv" not in catch:
        problems.append(f"{path}: no cv column. Add one, or set catch.error to none.")
    refuse(problems)
    return catch.sort_values("year", ignore_index=True)


def read_index(folder: Path, source: Index, catch_years: pd.Series) -> pd.DataFrame:
    """Columns year, series, value and log_se; one row for each observation."""
    path = folder / source.file
    columns = [
        Column("year", "year"),
        Column("series", "text", required=False),
        Column("value", "positive", may_be_blank=True),
        Column("log_se", "non-negative", required=False, may_be_blank=True),
    ]
    table = read_table(path, columns, source.decimal, source.encoding)
    defaults = {"series": "index", "log_se": 0.0}
    table = table.assign(**{name: value for name, value in defaults.items() if name not in table})
    index = table.dropna(subset="value")[[column.name for column in columns]]
    first, last = catch_years.min(), catch_years.max()
    problems = _repeats(table, ["year", "series"], path)
    problems += [
        f"{path}: series '{series}' has no values. Add them, or remove its rows."
        for series in sorted(set(table.series) - set(index.series))
    ]
    problems += [
        f"{path}, line {line}, column log_se: a value is missing. Fill it in, or write 0."
        for line in index.index[index.log_se.isna()]
    ]
    problems += [
        f"{path}, line {line}: {year} is outside the catch years, {first} to {last}. "
        "Extend the catch series, or remove this row."
        for line, year in index.year[~index.year.between(first, last)].items()
    ]
    refuse(problems + _near_twins(table, path))
    if blank := table.year[table.value.isna()].tolist():
        years = ", ".join(map(str, sorted(set(blank))))
        index.attrs["notes"] = [*table.attrs["notes"], f"Blank values are gaps, in {years}."]
    return index.sort_values(["series", "year"], ignore_index=True)


def _near_twins(table: pd.DataFrame, path: Path) -> list[str]:
    """A slip in one row's series would otherwise give that row a catchability of its own."""
    firsts = table.series.drop_duplicates()
    bare = firsts.map(lambda name: re.sub(r"[\s._-]", "", normalize("NFKC", name).casefold()))
    return [
        f"{path}, lines {' and '.join(map(str, names.index))}: the series "
        f"{' and '.join(map(repr, names))} look alike. Spell them the same, or rename one."
        for _, names in firsts.groupby(bare)
        if len(names) > 1
    ]


def _repeats(table: pd.DataFrame, keys: list[str], path: Path) -> list[str]:
    return [
        f"{path}, lines {' and '.join(map(str, rows.index))}: "
        f"{' '.join(map(str, key))} is given more than once. Keep one row."
        for key, rows in table.groupby(keys)
        if len(rows) > 1
    ]
