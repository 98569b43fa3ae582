"""Values that are numbers, but are unlikely to mean what they say."""

import numpy as np
import pandas as pd

from stockbook.errors import StockbookError
from stockbook.inputs import cell_values, patterns
from stockbook.inputs.headings import words
from stockbook.inputs.remedies import beside, paste
from stockbook.inputs.section import YearlySource
from stockbook.inputs.tables import Sheet

_CODES = (99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999, 9999999)
_LARGEST_USUAL_ERROR, _LARGEST_ERROR = 2.0, 5.0  # as a CV or a log SE: the median, and any one
_LEAST_IN_PERCENT = 3.0  # a median CV below this is as unlikely in percent as it is as a fraction
IF_RIGHT = f"If it is right, {beside(as_written=True)}."


def query_series(
    sheet: Sheet, source: YearlySource, heading: str, values: pd.Series, may_have_gaps: bool
) -> None:
    """`values` are one series, by line and in order of time."""
    values = values[values > 0]
    if source.as_written or len(values) < 3:
        return
    if (line := _missing_code(values)) is not None:
        code = sheet.text[heading][line]
        found = f"{sheet.place(line, heading)}: {code} looks like a code for a missing value."
        if not may_have_gaps:
            raise StockbookError(f"{found} Every year needs a catch, so fill it in. {IF_RIGHT}")
        codes = [*source.missing, cell_values.typed(values[line])]
        raise StockbookError(f"{found} {IF_RIGHT} If not, {paste(source, missing=codes)}")
    jump = _thousandfold_jump(values)
    if jump and not (source.section == "catch" and _is_idle_spell(values, values[jump[0]])):
        small, large = (sheet.text[heading][line] for line in jump)
        place = sheet.place(jump[0], heading)
        if not (sheet.delimiter and cell_values.could_be_grouped(small)):
            raise StockbookError(
                f"{place}: {small} lies beside {large}, as if a thousands mark had been misread or "
                f"the unit had changed. Correct the table. {IF_RIGHT}"
            )
        if not source.decimal:
            raise StockbookError(f"{place}: beside {large}, {cell_values.either_mark(small)}")


def _missing_code(values: pd.Series) -> int | None:
    """The line of a 999 or its like that is repeated, or is out of keeping with the series."""
    is_code = values.isin(_CODES)
    logs = np.log(values.mask(is_code))
    if not is_code.any() or logs.count() < 2:
        return None
    usual_step = logs.dropna().diff().abs().median()
    neighbours = pd.concat([logs.ffill(), logs.bfill()], axis=1)
    own = np.log(values[is_code])
    apart = np.maximum(own - neighbours.max(axis=1), neighbours.min(axis=1) - own)[own.index]
    times = own.groupby(own).transform("size")
    is_odd = (apart > max(0.25, 3 * usual_step)) | (times > 2) | ((times > 1) & (own > logs.max()))
    return is_odd.idxmax() if is_odd.any() else None


def _thousandfold_jump(values: pd.Series) -> tuple[int, int] | None:
    """The lines of a small value and its large neighbour, if scaling the small mends each jump."""
    ordered = np.sort(values.to_numpy())
    at = np.argmax(ordered[1:] / ordered[:-1])
    small = ordered[: at + 1]
    is_trace = (len(small) <= 2 or small[-1] < 10) and all(
        float(f"{value:.0e}") == value for value in small
    )
    if ordered[at + 1] / ordered[at] < 20 or is_trace:
        return None
    is_small = (values <= ordered[at]).to_numpy()
    steps = np.abs(np.diff(np.log(np.where(is_small, 1000, 1) * values.to_numpy())))
    jumps = np.flatnonzero(np.diff(is_small))
    if np.median(steps[jumps]) > np.log(2) or steps[jumps].max() > np.log(4):
        return None
    first, second = values.index[jumps[0] : jumps[0] + 2]
    return (first, second) if is_small[jumps[0]] else (second, first)


def _is_idle_spell(catch: pd.Series, example: float) -> bool:
    """Whether the small catches are like those of a fishery's first years, or of a closure.

    A misread thousands mark leaves two or three decimals among whole numbers instead.
    """
    is_small = catch < 20 * example
    small, large = catch[is_small], catch[~is_small]
    has_mark = patterns.is_whole(large) and small.min() >= 1 and (small != small.round(1)).any()
    is_brief = len(small) <= 3 or not (is_small.iloc[0] or is_small.iloc[-1])
    return is_brief and len(small) < len(large) and small.max() < 10 and not has_mark


def is_too_large(errors: pd.Series, usual: float = _LARGEST_USUAL_ERROR) -> bool:
    """For CVs or log SEs."""
    return bool(errors.median() > usual or errors.max() > _LARGEST_ERROR)


def is_in_percent(sheet: Sheet, source: YearlySource, heading: str) -> bool:
    caption = sheet.caption(heading)
    is_said = "%" in caption or bool({"percent", "pct", "pse"} & set(words(caption)))
    return source.cv_in_percent or is_said or sheet.text[heading].str.endswith("%").any()


def as_cvs(sheet: Sheet, source: YearlySource, heading: str, values: pd.Series) -> pd.Series:
    """As fractions. Those in percent that nothing declares are queried."""
    if is_in_percent(sheet, source, heading):
        sheet.notes.append(f"The CVs in column {heading} are in percent.")
        return values.where(sheet.text[heading].str.endswith("%"), values / 100)
    if not source.as_written and is_too_large(values, _LEAST_IN_PERCENT):
        _query_cvs(sheet, source, heading, values)
    return values


def _query_cvs(sheet: Sheet, source: YearlySource, heading: str, cvs: pd.Series) -> None:
    line = cvs.idxmax()
    found = f"{sheet.place(line, heading)}: a CV of {cvs[line]:g} means {100 * cvs[line]:,.0f}%."
    if cvs.median() <= _LEAST_IN_PERCENT or cvs.median() > 200:
        raise StockbookError(f"{found} Correct it. {IF_RIGHT}")
    raise StockbookError(
        f"{found} {IF_RIGHT} If the CVs are in percent, {paste(source, cv_in_percent=True)}"
    )
