"""Wording that only released notebooks still call, through `compat`."""

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.advice.determination import Determination
from stockbook.advice.frameworks import words_of
from stockbook.advice.projections import overfishing_limits
from stockbook.inputs.settings.advice import Status
from stockbook.inputs.settings.model import WHOLE_STOCK
from stockbook.report.decisions import kobe_matrix
from stockbook.report.myst import escape
from stockbook.report.table_cells import symbol

_ROWS_OF_MATRIX = 11


def status(yearly: pd.DataFrame, probabilities: pd.DataFrame, rule: Status) -> str:
    last, words = probabilities.iloc[-1], words_of(rule)
    medians = yearly[yearly.year == last.year].set_index("quantity")["median"]
    return (
        f"In {int(last.year)} the stock was **{words.verdict(Determination.of(last))}**. Biomass"
        f" was {f.ratio(medians.B_over_B_MSY, rule.overfished_below)} times {symbol('B_MSY')},"
        f" against a threshold of {f.exact(rule.overfished_below)}, and the harvest rate was"
        f" {f.ratio(medians.H_over_H_CR, 1)} times its limit. The probability that the stock was"
        f" {words.overfished} is {f.probability(last.p_overfished)}, and that it was"
        f" {words.overfishing} {f.probability(last.p_overfishing)}."
    )


def zone_status(probabilities: pd.DataFrame) -> str:
    """Empty unless there are several zones."""
    if "zone" not in probabilities or probabilities.zone.nunique() < 2:
        return ""
    last = probabilities[
        (probabilities.year == probabilities.year.max()) & (probabilities.zone != WHOLE_STOCK)
    ]
    found: dict[Determination, list[str]] = {}
    for _, row in last.iterrows():
        found.setdefault(Determination.of(row), []).append(escape(row.zone))
    clauses = (
        f"{f.listing(zones)} {'was' if len(zones) == 1 else 'were'} **{verdict}**"
        for verdict, zones in found.items()
    )
    return (
        "Those figures are means over the zones, weighted by habitat. Judged alone,"
        f" {'; '.join(clauses)}."
    )


def failed_checks(checklist: pd.DataFrame) -> str:
    """Empty when none failed."""
    failed = checklist[checklist.verdict == "fail"].check.str.lower()
    if failed.empty:
        return ""
    return f"This analysis failed {f.count(len(failed), 'check')}: {f.listing(failed)}."


def strategy_matrix(risks: pd.DataFrame, at_risk: pd.DataFrame) -> pd.DataFrame:
    """The Kobe matrix for those round catches of the grid that span the decision."""
    grid, limits = risks.catch.unique(), overfishing_limits(at_risk).dropna()
    reach = np.searchsorted(grid, 1.5 * limits.max()) if len(limits) else len(grid)
    steps = (n * 10**power for power in range(6) for n in (1, 2, 5))
    step = next(n for n in steps if n * (_ROWS_OF_MATRIX - 1) >= 0.8 * reach)
    return kobe_matrix(risks[risks.catch.isin(grid[::step][:_ROWS_OF_MATRIX])].assign(role=None))
