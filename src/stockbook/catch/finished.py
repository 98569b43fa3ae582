"""A catch series that arrives finished: in one column, or by fleet in rows or columns."""

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.catch import fleets, subtotals
from stockbook.errors import StockbookError, refuse
from stockbook.inputs import plausibility
from stockbook.inputs.columns import Column
from stockbook.inputs.frames import Folder
from stockbook.inputs.headings import says
from stockbook.inputs.lognormal import cv_of
from stockbook.inputs.record_tables import refuse_lines
from stockbook.inputs.remedies import paste
from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.catch import Catch
from stockbook.inputs.weights import units_column, weight_factors
from stockbook.inputs.yearly import YearlySheet, open_yearly

_OWN_NAMES = ("year", "zone", "fleet", "catch", "cv", "log_se")


def read_finished(
    folder: Folder, settings: Settings
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The series (year, catch, and any zone and cv), the fleets that it sums, and notes."""
    source = settings.catch
    assert source
    sheet = open_yearly(
        folder, source, [*_OWN_NAMES, *(source.fleets or [])], settings.fishing_year
    )
    sheet = sheet.within(source.years)
    if sheet.heading("fleet"):
        sheet = fleets.chosen_fleets(sheet, source)
    labels, label_headings = subtotals.row_labels(sheet, source)
    sheet = sheet.only(~subtotals.is_subtotal(sheet, labels, source))
    labels = labels.loc[sheet.text.index]

    error = _error_column(sheet, source)
    taken = ["year", "zone", "fleet", *filter(None, [error, units_column(sheet)]), *label_headings]
    names = _catch_columns(sheet, settings, [*taken, "cv", "log_se"])
    table = _values(sheet, settings, labels, names, error)
    table["(catch)"] = table[names].sum(axis=1)
    subtotals.query_parts(sheet, source, labels, table["(catch)"])

    keys = [key for key in ("zone", "year") if key in table]
    if "fleet" in table:
        by_fleet = table.groupby([*keys, "fleet"])["(catch)"].sum().unstack()
        fleets.query_fleets(sheet, source, by_fleet)
    else:
        by_fleet = table.groupby(keys)[names].sum(min_count=1)
        if fleets.are_months(names):
            is_given = by_fleet.notna().groupby("year").any()
            is_given.iloc[:-1] = True  # blanks count as 0, but the last year may be unfinished
            subtotals.query_part_years(sheet, source, is_given)
    series = by_fleet.sum(axis=1).to_frame("catch")
    if error:
        series["cv"] = _yearly_cv(table, keys)
    notes = [*sheet.notes, *sheet.unused([*taken, *names])]
    notes += _what_was_summed(by_fleet, labels, settings)
    return series.reset_index(), by_fleet, notes


def _uses_cvs(source: Catch) -> bool:
    return source.error == "lognormal" and not source.cv


def _error_column(sheet: YearlySheet, source: Catch) -> str | None:
    for name in ("cv", "log_se"):
        if sheet.heading(name) or name in source.columns:
            return name
    cvs = [heading for heading in sheet.text if says(heading, "cv")]
    is_only_one = len(cvs) == 1 and len(sheet.numeric_others(["year", "zone", "fleet"])) == 2
    return cvs[0] if _uses_cvs(source) and is_only_one else None


def _catch_columns(sheet: YearlySheet, settings: Settings, taken: list[str]) -> list[str]:
    source, index = settings.catch, settings.index
    assert source
    if index and index.shares_table_with(source):
        taken = [*taken, *index.named_columns]
    if not sheet.heading("fleet"):
        return fleets.catch_columns(sheet, source, taken, must_name=settings.format > 1)
    if sheet.heading("catch"):
        return ["catch"]
    others = sheet.series_columns(taken)
    refuse([] if len(others) == 1 else [sheet.missing("catch")])
    return others


def _values(
    sheet: YearlySheet,
    settings: Settings,
    labels: pd.DataFrame,
    names: list[str],
    error: str | None,
) -> pd.DataFrame:
    """By line: the year, any zone, fleet and cv, and the catches in the stock's unit."""
    source, is_several = settings.catch, len(names) > 1
    assert source
    headings = [sheet.heading(name) or name for name in names]
    if all(map(sheet.heading, names)):
        _refuse_blank_years(sheet, source, sheet.blanks(headings).all(axis=1), is_several)
    columns = [Column(name, "label", required=False) for name in ("zone", "fleet")]
    columns += [Column(name, "non-negative", may_be_blank=is_several) for name in names]
    if error:
        columns.append(Column(error, "error", may_be_blank=True))
    table = sheet.dated(columns)
    factors = weight_factors(sheet, headings, source.units, settings.units)
    if (
        not source.units
        and source.multiplier != 1
        and np.allclose(factors, source.multiplier, 0.01)
    ):
        raise StockbookError(
            f"{sheet.path}: the table's unit is converted already, and the multiplier would do it "
            f"again. To do it once, {paste(source, multiplier=None)}"
        )
    table[names] = table[names] * factors.to_numpy()
    others = [
        labels[name] for name in labels.columns.drop(["year", subtotals.PERIOD], errors="ignore")
    ]
    in_order = table.sort_values("year", kind="stable")
    for _, rows in in_order.groupby([*others, factors.iloc[:, 0]]):
        for name, heading in zip(names, headings, strict=True):
            written = rows[name] / factors[heading][rows.index]
            plausibility.query_series(sheet, source, heading, written.round(9), is_several)
    return table.assign(cv=_cvs(sheet, source, error, table[error])) if error else table


def _refuse_blank_years(
    sheet: YearlySheet, source: Catch, is_blank: pd.Series, is_several: bool
) -> None:
    years = sheet.when.year
    blank, whole = set(years[is_blank]), set(years) - set(years[is_blank])
    if blank and whole and not any(min(whole) < year < max(whole) for year in blank):
        span = [int(min(whole)), int(max(whole))]
        raise StockbookError(
            f"{sheet.path}: the catch is missing in {f.some(sorted(blank))}. Fill it in; or, to "
            f"use {span[0]} to {span[1]}, {paste(source, years=span)}"
        )
    if is_several:
        problem = "no catch is given. Write 0 if none was caught."
        refuse_lines(sheet.path, is_blank.index[is_blank], problem)


def _cvs(sheet: YearlySheet, source: Catch, name: str, errors: pd.Series) -> pd.Series:
    heading = sheet.heading(name) or name
    if _uses_cvs(source):
        refuse_lines(sheet.path, errors.index[errors.isna()], "the cv is missing. Fill it in.")
    if name != "log_se" or source.cv_in_percent:
        is_judged = _uses_cvs(source) or plausibility.is_in_percent(sheet, source, heading)
        return plausibility.as_cvs(sheet, source, heading, errors) if is_judged else errors
    if _uses_cvs(source) and plausibility.is_too_large(errors) and not source.as_written:
        raise StockbookError(
            f"{sheet.place(errors.idxmax(), heading)}: {errors.max():g} is too large for the SE "
            f"of a logarithm. Give the SE's ratio to the catch as cv. {plausibility.IF_RIGHT}"
        )
    return cv_of(errors.clip(upper=20))


def _yearly_cv(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Fleets' errors are taken to be independent, and those within a fleet to move together."""
    if "fleet" not in table and not table.duplicated(keys).any():
        return table.set_index(keys).cv
    owners = [table[key] for key in (*keys, "fleet") if key in table]
    sd = (table.cv * table["(catch)"]).groupby(owners).sum(min_count=1)
    variance = (sd**2).groupby(keys).sum(min_count=1)
    return (variance**0.5 / table.groupby(keys)["(catch)"].sum()).mask(variance == 0, 0.0)


def _what_was_summed(by_fleet: pd.DataFrame, labels: pd.DataFrame, settings: Settings) -> list[str]:
    source, notes = settings.catch, []
    assert source
    if subtotals.PERIOD in labels:
        notes.append("The parts of each year are summed.")
    if source.sum_over:
        notes.append(f"Each year is summed over {f.listing(source.sum_over)}.")
    if by_fleet.shape[1] > 1:
        blanks = by_fleet.isna().sum(axis=None)
        zeros = f", with {f.count(blanks, 'blank')} counted as 0" if blanks else ""
        notes.append(f"The catch is the sum of {f.listing(by_fleet.columns)}{zeros}.")
        if not (source.fleets or "fleet" in labels or fleets.are_months(list(by_fleet))):
            notes.append("They are taken to be separate fleets, and not alternative estimates.")
    elif "fleet" not in labels and by_fleet.columns[0] != "catch":
        notes.append(f"The catch is the column {by_fleet.columns[0]}.")
    return notes
