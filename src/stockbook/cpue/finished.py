"""Abundance indices that arrive finished: in rows by series, or with a column for each."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse, suggest
from stockbook.inputs import limits
from stockbook.inputs.frames import Folder
from stockbook.inputs.settings.cpue import Index
from stockbook.inputs.tables import Column, Sheet, bare, open_sheet, repeats

_ERRORS = ("log_se", "cv", "se")
_OWN_NAMES = ("year", "series", "zone", "value", *_ERRORS, "relative_cv")
_YEAR = Column("year", "year")


def read_index(folder: Folder, source: Index, is_combined: bool) -> tuple[pd.DataFrame, list[str]]:
    """Columns year, series, value, log_se, and any zone and relative_cv, by line; and notes.

    A combined table holds the catch as well, so its other columns cannot all be indices.
    """
    sheet = open_sheet(folder, source, [*_OWN_NAMES, *(source.series or [])])
    table = _long(sheet, source) if sheet.heading("value") else _wide(sheet, source, is_combined)
    notes, path = sheet.notes, sheet.path
    problems = repeats(table, ["year", "series"], path) + _near_twins(table, path)
    if source.years:
        outside = ~table.year.between(*source.years) & table.value.notna()
        notes += [f"Left out by index.years: {f.some(table.year[outside].unique())}."] * bool(
            outside.any()
        )
        table = table[~outside]
    index = table.dropna(subset="value")
    problems += [
        f"{path}: series '{series}' has no values. Add them, or list the others in index.series."
        for series in sorted(set(table.series) - set(index.series))
    ]
    if index.empty or index.series.nunique() > limits.SERIES:
        problems.append(f"{path}: {index.series.nunique():,} series. Give 1 to {limits.SERIES}.")
    refuse(problems)
    if sheet.heading("value") and len(index) < len(table):
        notes.append(
            f"Blank values are gaps, in {f.some(table.year[table.value.isna()].unique())}."
        )
    if source.se_file:
        index = index.assign(log_se=_from_se_file(folder, source, index))
    index = _with_every_error(index, source, sheet)
    return (
        index[["year", "series", "value", "log_se", *index.filter(["zone", "relative_cv"])]],
        notes,
    )


def _long(sheet: Sheet, source: Index, value: str = "value", name: str = "index") -> pd.DataFrame:
    columns = [
        _YEAR,
        Column("series", "text", required=False),
        Column("zone", "label", required=False),
        Column(value, "positive", may_be_blank=True),
        *(Column(error, "non-negative", required=False, may_be_blank=True) for error in _ERRORS),
        Column("relative_cv", "positive", required=False, may_be_blank=True),
    ]
    table = sheet.take(columns).rename(columns={value: "value"})
    errors = [error for error in _ERRORS if error in table]
    if errors[:1] == ["se"]:
        raise StockbookError(
            f"{sheet.path}: 'se' could be on the log scale or not. If it is, put columns: "
            "{log_se: se} beside `file` in stock.yml; if not, give its ratio to the value as cv."
        )
    if errors[:1] == ["cv"]:
        table["log_se"] = _log_se(table.cv, "cv")
    sheet.notes.extend(sheet.unused(c.name for c in columns if c.name not in errors[1:]))
    if "series" not in table:
        table["series"] = table.get("zone", name)
    if not source.series or value != "value":
        return table
    known = table.series.unique()
    refuse(
        [
            f"{sheet.path}: no series is called '{wanted}'. {suggest(wanted, known)}"
            for wanted in source.series
            if wanted not in known
        ]
    )
    others = [series for series in known if series not in source.series]
    sheet.notes.extend([f"These series are not used: {f.some(others)}."] * bool(others))
    return table[table.series.isin(list(source.series))]


def _wide(sheet: Sheet, source: Index, is_combined: bool) -> pd.DataFrame:
    chosen = source.series or dict.fromkeys(_series_columns(sheet, is_combined))
    first = next(iter(chosen))
    if len(chosen) == 1 and not chosen[first] and (not is_combined or source.columns):
        return _long(sheet, source, first, first)
    columns = [
        _YEAR,
        *(Column(name, "positive", may_be_blank=True) for name in chosen),
        *(Column(name, "non-negative", may_be_blank=True) for name in chosen.values() if name),
    ]
    table = sheet.take(columns)
    sheet.notes.extend(sheet.unused([*(c.name for c in columns), *["catch"] * is_combined]))
    blocks = [
        table[["year"]].assign(
            series=name,
            value=table[name],
            log_se=_log_se(table[error], source.errors) if error else 0.0,
        )
        for name, error in chosen.items()
    ]
    return pd.concat(blocks)


def _series_columns(sheet: Sheet, is_combined: bool) -> list[str]:
    names = sheet.numeric_others([*_OWN_NAMES, *["catch"] * is_combined])
    refuse([] if names else [sheet.missing("value")])
    doubtful = any(sheet.looks_like(name, "error", "catch") for name in names)
    if doubtful or (is_combined and len(names) > 1):
        raise StockbookError(
            f"{sheet.path}: which of {f.some(names)} are indices? List them in index.series, each "
            "with its column of errors if it has one, as in series: {CPUE: seCPUE}."
        )
    return names


def _from_se_file(folder: Folder, source: Index, index: pd.DataFrame) -> np.ndarray:
    assert source.se_file
    names = list(index.series.unique())
    sheet = open_sheet(folder, source.se_file, ["year", *names])
    if len(only := sheet.numeric_others(["year"])) == len(names) and not any(
        map(sheet.heading, names)
    ):
        headings = only
    else:
        headings = names
    table = sheet.take([_YEAR, *(Column(h, "non-negative", may_be_blank=True) for h in headings)])
    refuse(repeats(table, ["year"], sheet.path))
    errors = table.set_axis(["year", *names], axis=1).set_index("year").stack()
    found = errors.reindex(pd.MultiIndex.from_frame(index[["year", "series"]]))
    if source.missing_log_se is None:
        lines = pd.Series(table.index, table.year)
        refuse(
            [
                f"{sheet.path}{f', line {lines[year]}' if year in lines else ''}: no error for "
                f"{series} in {year}, which has a value in {source.file}. Add it, or set "
                "index.missing_log_se."
                for year, series in found.index[found.isna()]
            ]
        )
    return _log_se(found, source.errors).to_numpy()


def _with_every_error(index: pd.DataFrame, source: Index, sheet: Sheet) -> pd.DataFrame:
    if "log_se" not in index:
        index = index.assign(log_se=0.0)
    blank = index.log_se.isna()
    if blank.any() and source.missing_log_se is not None:
        sheet.notes.append(
            f"A log SE of {f.exact(source.missing_log_se)} stands in for"
            f" {f.count(blank.sum(), 'blank')}."
        )
        index = index.fillna({"log_se": source.missing_log_se})
    remedies = {"log_se": "Fill it in, or set index.missing_log_se", "relative_cv": "Fill it in"}
    refuse(
        [
            f"{sheet.path}, line {line}, column {column}: a value is missing. {remedy}."
            for column, remedy in remedies.items()
            if column in index
            for line in index.index[index[column].isna()]
        ]
    )
    return index


def _log_se(errors: pd.Series, kind: str) -> pd.Series:
    return np.sqrt(np.log1p(errors**2)) if kind == "cv" else errors


def _near_twins(table: pd.DataFrame, path: Path) -> list[str]:
    """A slip in one row's series would otherwise give that row a catchability of its own."""
    firsts = table.series.drop_duplicates()
    return [
        f"{path}, lines {' and '.join(map(str, names.index))}: the series "
        f"{' and '.join(map(repr, names))} look alike. Spell them the same, or rename one."
        for _, names in firsts.groupby([re.sub(r"[._]", "", bare(name)) for name in firsts])
        if len(names) > 1
    ]
