"""Which of a table's columns or fleets are catch, and may be added up."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse, suggest
from stockbook.inputs import patterns
from stockbook.inputs.headings import is_a_count, mentions, quantile, says, says_only, words
from stockbook.inputs.remedies import paste
from stockbook.inputs.settings.catch import Catch
from stockbook.inputs.text import bare
from stockbook.inputs.units import unit_in
from stockbook.inputs.vocabulary import Meaning
from stockbook.inputs.yearly import YearlySheet

_NOT_CATCH: dict[Meaning, str] = {
    "quota": "a quota",
    "error": "an error",
    "cv": "an error",
    "lower": "a confidence limit",
    "upper": "a confidence limit",
    "index": "an index",
    "effort": "effort",
    "money": "money",
    "code": "a code",
    "period": "a code",
    "share": "a share",
    "stock": "a result of an assessment",
    "samples": "a sample size",
    "average": "an average",
    "part": "a part of another column",
    "environment": "a measure of the environment",
}
_ACRONYMS = ("TAC", "ACL", "ABC", "OFL", "SSB", "CV", "SE", "SD", "VAR")
_BETWEEN_UNITS = np.log([1000, 2.20462, 2204.62, 453.592])


def catch_columns(
    sheet: YearlySheet, source: Catch, taken: list[str], must_name: bool
) -> list[str]:
    """In a table with no column of fleets. `taken` are the columns known to be something else."""
    if named := source.named(source.fleets, sheet.text.columns):
        return named
    if sheet.heading("catch") and not source.fleets:
        return ["catch"]
    headings = sheet.series_columns(taken)
    refuse([] if headings else [sheet.missing("catch")])
    numbers = sheet.numbers(headings)
    found = _codes(sheet, numbers)
    found |= doubts(numbers.drop(columns=list(found)), {h: sheet.caption(h) for h in headings})
    is_unnamed = must_name and len(headings) > 1 and not source.fleets and not are_months(headings)
    if found or is_unnamed:
        raise StockbookError(_question(sheet, source, numbers, found))
    return headings


def chosen_fleets(sheet: YearlySheet, source: Catch) -> YearlySheet:
    """In a table with a column of fleets, the rows of those that are named."""
    fleets = sheet.text[sheet.heading("fleet")]
    if not (named := source.named(source.fleets, fleets.unique())):
        return sheet
    refuse(
        [
            f"{sheet.path}: no fleet is called '{name}'. {suggest(name, fleets.unique())}"
            for name in named
            if bare(name) not in map(bare, fleets.unique())
        ]
    )
    chosen = fleets.map(bare).isin(list(map(bare, named)))
    if not chosen.all():
        sheet.notes.append(f"These fleets are not used: {f.some(fleets[~chosen].unique())}.")
    return sheet.only(chosen)


def query_fleets(sheet: YearlySheet, source: Catch, by_fleet: pd.DataFrame) -> None:
    """Rows under a heading of fleets are asked about only if a total, or plainly no catch."""
    if by_fleet.shape[1] > 1 and not source.named(source.fleets, by_fleet.columns):
        found = not_fleets(by_fleet.columns)
        found |= totals(by_fleet.drop(columns=list(found)))
        if found:
            raise StockbookError(_question(sheet, source, by_fleet, found))


def not_fleets(labels: Collection[str]) -> dict[str, str]:
    """What each label looks like that plainly names something other than a catch."""
    plain: tuple[Meaning, ...] = ("effort", "money", "index", "stock", "part")
    found = {x: _NOT_CATCH[meaning] for x in labels for meaning in plain if mentions(x, meaning)}
    return found | {label: "a quota" for label in labels if _is_quota(label)}


def are_months(headings: list[str]) -> bool:
    """Or quarters."""
    is_each = all(says_only(h, "month") or re.fullmatch(r"\d\d?月", h) for h in headings)
    return len(headings) in (4, 12) and is_each


def doubts(numbers: pd.DataFrame, captions: dict[str, str]) -> dict[str, str]:
    """For each column that is evidently not a catch of its own, what it looks like."""
    initials = [name for name in numbers if re.fullmatch("[A-Z]{1,3}", name)]
    countries = set(initials) - set(_ACRONYMS)  # or the initials of gears or regions
    judged = [name for name in numbers if name not in countries or len(countries) < 2]
    found = {name: kind for name in judged if (kind := _by_heading(captions[name]))}
    rest = numbers.drop(columns=list(found))
    if rest.shape[1] > 1:
        values = [name for name in rest if _is_value(name)]
        found |= dict.fromkeys(values if len(values) < rest.shape[1] else [], "money")
        found |= totals(numbers.drop(columns=list(found)))
        weak = _by_numbers(numbers.drop(columns=list(found)), captions)
        found |= {name: kind for name, kind in weak.items() if not says(captions[name], "fleet")}
    return found


def totals(numbers: pd.DataFrame) -> dict[str, str]:
    found = {name: f"the total of {f.some(x, 4)}" for name, x in patterns.totals(numbers).items()}
    has_landings = any(says(name, "landings") for name in numbers)
    for name in numbers:
        is_whole = says_only(name, "total", "catch") and (has_landings or says(name, "total"))
        if is_whole and numbers.shape[1] > 1:
            found.setdefault(name, "the total of the others")
    return found


def _is_value(heading: str) -> bool:
    """Which is money, if it is beside the catch."""
    of_catch: tuple[Meaning, ...] = ("catch", "landings", "total")
    return says_only(heading, "value", *of_catch) and not says_only(heading, *of_catch)


def _is_quota(caption: str) -> bool:
    is_fleet = re.search(r"(?i)\bnon|(quota|limit)[ _-]?(fisher|fleet|vessel|boat|holder)", caption)
    return says(caption, "quota") and not says(caption, "landings") and not is_fleet


def _by_heading(caption: str) -> str | None:
    if quantile(caption):
        return "a confidence limit"
    for meaning, kind in _NOT_CATCH.items():
        if _is_quota(caption) if meaning == "quota" else says(caption, meaning):
            return kind
    return None


def _by_numbers(numbers: pd.DataFrame, captions: dict[str, str]) -> dict[str, str]:
    found = {}
    units = {name: unit_in(captions[name]) for name in numbers}
    has_weights = any(unit and unit.kind == "weight" for unit in units.values())
    counts = [name for name in numbers if is_a_count(name) or "count" in words(name)]
    for name, column in numbers.items():
        if patterns.counts_rows(column):
            found[name] = "row numbers"
        elif has_weights and (unit := units[name]) and unit.kind == "count":
            found[name] = "a count of fish"
        elif name in counts and patterns.is_whole(column) and len(counts) < numbers.shape[1]:
            found[name] = "a count"
        elif (
            patterns.is_constant(column) and column.max() > 20 and column.max() % 5 in (1, 2, 3, 4)
        ):
            found[name] = "a code"  # a catch that is assumed is a round figure
        elif patterns.is_set_by_decree(column, numbers.drop(columns=name)):
            found[name] = "a quota"
    found |= {name: f"another version of {x}" for name, x in _versions(numbers, captions).items()}
    found |= {name: f"the logarithm of {x}" for name, x in patterns.logarithms(numbers).items()}
    found |= {name: f"the running sum of {x}" for name, x in patterns.running_sums(numbers).items()}
    found |= {name: f"effort or CPUE for {x}" for name, x in patterns.factors(numbers).items()}
    for middle, pair in patterns.intervals(numbers).items():
        found.pop(middle, None)
        found |= dict.fromkeys(pair, f"a confidence limit of {middle}")
    return found


def _versions(numbers: pd.DataFrame, captions: dict[str, str]) -> dict[str, str]:
    """The same catch again: in another unit, from another source, or gutted.

    Any other fixed ratio is likelier to be how a fleet's catch was estimated.
    """
    found = {}
    for name, (other, factor) in patterns.multiples(numbers, tolerance=0.04).items():
        apart = abs(np.log(factor))
        has_units = unit_in(captions[name]) or unit_in(captions[other])
        if apart < 0.15 or np.abs(apart - _BETWEEN_UNITS).min() < (0.15 if has_units else 0.001):
            found[name] = other
    for name, (other, factor) in patterns.multiples(numbers, tolerance=0.1).items():
        for lesser, kept in ((name, other), (other, name)):
            is_pair = says(captions[lesser], "version") and not says(captions[kept], "fleet")
            if is_pair and abs(np.log(factor)) < 0.5:
                found.pop(kept, None)
                found[lesser] = kept
                break
    return found


def _codes(sheet: YearlySheet, numbers: pd.DataFrame) -> dict[str, str]:
    """Tables put what identifies a row before its year."""
    order = list(sheet.text.columns)
    leading = order[: order.index(sheet.heading("year"))]
    return {
        str(name): "a code"
        for name, column in numbers.items()
        if (name in leading and patterns.is_constant(column))
        or patterns.follows_years(column, sheet.when.year)
    }


def _question(
    sheet: YearlySheet, source: Catch, numbers: pd.DataFrame, found: dict[str, str]
) -> str:
    if found:
        problem = f.some((f"{name} looks like {kind}" for name, kind in found.items()), 6)
    else:
        problem = f"{f.some(numbers.columns)} could be fleets to add up, or something else"
    if guess := _best_guess(numbers, found):
        sum_of = "the sum of " if len(guess) > 1 else ""
        remedy = paste(source, fleets=guess)
        return f"{sheet.path}: {problem}. If the catch is {sum_of}{f.some(guess)}, {remedy}"
    first = numbers.columns[0]
    return (
        f"{sheet.path}: {problem}, which leaves no catch. Check that it is the right table. If "
        f"{first} is the catch, {paste(source, fleets=[first])}"
    )


def _best_guess(numbers: pd.DataFrame, found: dict[str, str]) -> list[str]:
    """A grand total with no blanks; or else the columns left, or those of them named as catch."""
    left = [name for name in numbers if name not in found]
    parts = patterns.totals(numbers)
    for name in numbers.dropna(axis=1).sum().sort_values(ascending=False).index:
        is_total = found.get(name, "").startswith("the total")
        is_enough = numbers[name].sum() >= 0.9 * numbers[left].sum(axis=None)
        if is_total and is_enough and set(left) <= set(parts.get(name, left)):
            return [name]
    if {_NOT_CATCH[meaning] for meaning in ("index", "error", "stock")} & set(found.values()):
        return [name for name in left if says(name, "catch", "landings", "fleet")] or left
    return left
