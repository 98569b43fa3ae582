"""Several rows for a year: its months or quarters, or its gears and areas."""

import pandas as pd

from stockbook import formats as f
from stockbook.catch.fleets import not_fleets
from stockbook.errors import StockbookError, refuse
from stockbook.inputs import patterns
from stockbook.inputs.headings import says_only
from stockbook.inputs.remedies import paste
from stockbook.inputs.settings.catch import Catch
from stockbook.inputs.tables import repeats
from stockbook.inputs.text import bare
from stockbook.inputs.yearly import YearlySheet

PERIOD = "(period)"
_USUALLY = 0.8


def row_labels(sheet: YearlySheet, source: Catch) -> tuple[pd.DataFrame, list[str]]:
    """What tells each row from the others; and the headings, beyond our own, that it came from.

    The columns are the year, and any zone, fleet, PERIOD and those of `sum_over`.
    """
    refuse([sheet.missing(name) for name in source.sum_over if not sheet.heading(name)])
    _query_variables(sheet, source)
    labels, headings = sheet.when[["year"]].copy(), list(source.sum_over)
    for name in ("zone", "fleet", *source.sum_over):
        if heading := sheet.heading(name):
            labels[name] = sheet.text[heading].map(bare)
    when = sheet.when
    if when.groupby("year").cell.nunique().median() > 1:
        labels[PERIOD] = when.cell
    elif when.fraction.nunique() > 1:
        line = (when.fraction != when.fraction.mode()[0]).idxmax()
        place = sheet.place(line, sheet.heading("year") or "year")
        raise StockbookError(f"{place}: '{when.cell[line]}' is not a year; write it like 2017.")
    elif labels.duplicated().any() and (periods := _period_columns(sheet, source)):
        labels[PERIOD] = sheet.text[periods[-1]].map(bare)
        headings += periods
    if labels.duplicated().any():
        _refuse_repeats(sheet, source, labels, headings)
    return labels, headings


def _query_variables(sheet: YearlySheet, source: Catch) -> None:
    """A long table may hold quotas or biomass in the same column as its catch."""
    for name in () if sheet.heading("fleet") else source.sum_over:
        if found := not_fleets(list(sheet.text[sheet.heading(name)].unique())):
            rest = [other for other in source.sum_over if other != name]
            remedy = paste(source, columns=source.columns | {"fleet": name}, sum_over=rest or None)
            raise StockbookError(
                f"{sheet.path}: the rows for {f.some(found)} do not look like catch. To choose "
                f"among the values of {name}, {remedy}"
            )


def _period_columns(sheet: YearlySheet, source: Catch) -> list[str]:
    """With the finest last."""
    mapped = [sheet.heading(name) for name in ("month", "quarter") if name in source.columns]
    others = sheet.others(["year", *source.sum_over])
    found = [heading for heading in others if heading in mapped or says_only(heading, "period")]
    return sorted(found, key=lambda heading: sheet.text[heading].nunique())


def _refuse_repeats(
    sheet: YearlySheet, source: Catch, labels: pd.DataFrame, taken: list[str]
) -> None:
    parting = sheet.labels_parting(labels, ["year", "zone", "fleet", "catch", *taken])
    if not parting:
        refuse(repeats(labels, list(labels), sheet.path))
    problem = f"{sheet.path}: a year has a row for each {f.listing(parting)}. To add them up,"
    values = set(sheet.text[parting[0]])
    for name, count in (("quarter", 4), ("month", 12)):
        if len(parting) == 1 and values == {str(part + 1) for part in range(count)}:
            columns = source.columns | {name: parting[0]}
            raise StockbookError(f"{problem} {paste(source, columns=columns)}")
    if len(parting) == 1 and sheet.heading("catch") and not (source.fleets or "fleet" in labels):
        columns = source.columns | {"fleet": parting[0]}
        raise StockbookError(f"{problem} {paste(source, columns=columns)}")
    raise StockbookError(f"{problem} {paste(source, sum_over=[*source.sum_over, *parting])}")


def is_subtotal(sheet: YearlySheet, labels: pd.DataFrame, source: Catch) -> pd.Series:
    """Rows labelled as a total, where the rows that they add up are there too."""
    found = pd.Series(False, labels.index)
    for name in labels.filter([PERIOD, *source.sum_over]):
        is_total = labels[name].map({x: says_only(x, "total") for x in labels[name].unique()})
        others = [labels[other] for other in labels if other != name]
        found |= is_total & (~is_total).groupby(others).transform("any")
    if found.any():
        sheet.notes.append(f"The totals on lines {f.some(labels.index[found])} are not used.")
    return found


def query_parts(sheet: YearlySheet, source: Catch, labels: pd.DataFrame, catch: pd.Series) -> None:
    """A total among the parts would double the catch, and a missing part understate it."""
    for name in labels.filter([PERIOD, *source.sum_over]):
        parts = labels[name]
        if name == PERIOD and parts.equals(sheet.when.cell[parts.index]):
            parts = sheet.when.month.fillna(sheet.when.fraction)[parts.index]
        by_part = catch.groupby([labels.year, parts]).sum().unstack()
        for part, summed in patterns.totals(by_part).items():
            if len(summed) == by_part.shape[1] - 1 and not source.as_written:
                raise StockbookError(
                    f"{sheet.path}, lines {f.some(parts.index[parts == part], 4)}: these look like "
                    "totals of the year's other rows. Remove them. If they are not, "
                    f"{paste(source, as_written=True)}"
                )
        if name == PERIOD:
            is_whole_year = by_part.columns.map(lambda part: says_only(str(part), "total"))
            whole_years = by_part.loc[:, list(is_whole_year)].notna().any(axis=1)
            query_part_years(sheet, source, by_part[~whole_years].notna())


def query_part_years(sheet: YearlySheet, source: Catch, is_given: pd.DataFrame) -> None:
    """By year and period. A period that nearly all other years have is not likely to be 0."""
    if source.as_written or len(is_given) < 2:
        return
    is_usual = is_given.sum() >= _USUALLY * (len(is_given) - 1)
    short = is_given.index[~is_given.loc[:, is_usual].all(axis=1)]
    if short.empty:
        return
    problem = (
        f"{sheet.path}: {f.some(short)} has no catch for a part of the year that the others have. "
        "Add it, with 0 if none was caught."
    )
    whole = sorted(set(sheet.when.year) - set(short))
    if whole and not any(whole[0] < year < whole[-1] for year in short):
        span = [int(whole[0]), int(whole[-1])]
        raise StockbookError(f"{problem} To use whole years alone, {paste(source, years=span)}")
    raise StockbookError(f"{problem} To count it as 0, {paste(source, as_written=True)}")
