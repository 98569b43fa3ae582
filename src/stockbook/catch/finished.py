"""A catch series that arrives finished: in one column, or by fleet in rows or columns."""

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse, suggest
from stockbook.inputs.frames import Folder
from stockbook.inputs.records import refuse_lines
from stockbook.inputs.settings.catch import Catch
from stockbook.inputs.tables import Column, Sheet, bare, open_sheet, repeats

_ERRORS = ("cv", "log_se")
_OWN_NAMES = ("year", "zone", "fleet", "catch", *_ERRORS)


def read_finished(folder: Folder, source: Catch) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The series (year, catch, and any zone and cv), the fleets that it sums, and notes."""
    sheet = open_sheet(folder, source, [*_OWN_NAMES, *(source.fleets or [])])
    is_long = bool(sheet.heading("fleet")) or (bool(sheet.heading("catch")) and not source.fleets)
    fleets = ["catch"] if is_long else source.fleets or _fleet_columns(sheet)
    columns = [
        Column("year", "year"),
        *(Column(name, "label", required=False) for name in ("zone", "fleet")),
        *(Column(name, "non-negative", required=False, may_be_blank=True) for name in _ERRORS),
        *(Column(name, "non-negative", may_be_blank=len(fleets) > 1) for name in fleets),
    ]
    table = sheet.take(columns)
    notes = sheet.notes + sheet.unused(column.name for column in columns)
    if "log_se" in table and "cv" not in table:
        table["cv"] = np.sqrt(np.expm1(table.log_se**2))
    if source.years:
        inside = table.year.between(*source.years)
        notes += [f"Left out by catch.years: {f.some(table.year[~inside].unique())}."] * (
            not inside.all()
        )
        table = table[inside]
    keys = [key for key in ("zone", "year") if key in table]
    refuse(repeats(table, keys + ["fleet"] * ("fleet" in table), sheet.path))
    if source.error == "lognormal" and not source.cv and "cv" in table:
        refuse_lines(sheet.path, table.index[table.cv.isna()], "the cv is missing. Fill it in.")

    if "fleet" in table:
        table = _chosen_fleets(table, source, sheet, notes)
        by_fleet = table.pivot(index=keys, columns="fleet", values="catch")
    else:
        blank = table[fleets].isna().all(axis=1)
        refuse_lines(
            sheet.path, table.index[blank], "no catch is given. Write 0 if none was caught."
        )
        by_fleet = table.set_index(keys)[fleets].sort_index()
    series = by_fleet.sum(axis=1).to_frame("catch")
    if "cv" in table and "fleet" in table:  # the fleets' errors are taken to be independent
        variance = (
            ((table.cv * table.catch) ** 2).groupby([table[key] for key in keys]).sum(min_count=1)
        )
        series["cv"] = (variance**0.5 / series.catch).mask(variance == 0, 0.0)
    elif "cv" in table:
        series["cv"] = table.set_index(keys).cv
    if by_fleet.shape[1] > 1:
        _refuse_a_total(by_fleet, sheet)
        notes.append(
            f"The catch is the sum of {f.listing(by_fleet.columns)}"
            + f", with {f.count(by_fleet.isna().sum(axis=None), 'blank')} counted as 0"
            * bool(by_fleet.isna().any(axis=None))
            + ". If these are alternatives and not fleets, choose among them with catch.fleets."
        )
    elif not is_long:
        notes.append(f"The catch is the column {fleets[0]}.")
    return series.reset_index(), by_fleet, notes


def _fleet_columns(sheet: Sheet) -> list[str]:
    fleets = sheet.numeric_others(_OWN_NAMES)
    if doubtful := [name for name in fleets if sheet.looks_like(name, "error", "index")]:
        raise StockbookError(
            f"{sheet.path}: {f.some(doubtful)} may not be catch. List the columns to sum in "
            "catch.fleets."
        )
    refuse([] if fleets else [sheet.missing("catch")])
    return fleets


def _chosen_fleets(
    table: pd.DataFrame, source: Catch, sheet: Sheet, notes: list[str]
) -> pd.DataFrame:
    if not source.fleets:
        return table
    known = table.fleet.unique()
    refuse(
        [
            f"{sheet.path}: no fleet is called '{name}'. {suggest(name, known)}"
            for name in source.fleets
            if bare(name) not in map(bare, known)
        ]
    )
    chosen = table.fleet.map(bare).isin(list(map(bare, source.fleets)))
    notes += [f"These fleets are not used: {f.some(table.fleet[~chosen].unique())}."] * (
        not chosen.all()
    )
    return table[chosen]


def _refuse_a_total(by_fleet: pd.DataFrame, sheet: Sheet) -> None:
    """Summing a total with its parts would double the catch."""
    weights = by_fleet.fillna(0)
    for name, column in weights.items():
        rest = weights.sum(axis=1) - column
        adds_up = weights.shape[1] > 2 and column.any() and np.allclose(column, rest, rtol=0.01)
        if (adds_up or bare(name) in ("total", "total_catch", "sum")) and not sheet.source.given(
            "fleets"
        ):
            raise StockbookError(
                f"{sheet.path}: {name} looks like the total of the other fleets. List those to "
                "sum in catch.fleets."
            )
