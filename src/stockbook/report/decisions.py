"""Tables and sentences for those who set the catch."""

import html
import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.advice.future import Future
from stockbook.advice.projections import OVERFISHING_LIMIT_RISK, overfishing_limits
from stockbook.advice.strategies import Rebuilding
from stockbook.report import myst, prose
from stockbook.report.myst import escape
from stockbook.report.table_cells import cells, evenly_rounded, symbol, years_shown

_ROWS_OF_MATRIX, _MOST_CATCHES_EMBEDDED = 11, 600
_EXPLORER = """<form class="explorer screen-only" aria-label="Catch and risk">
<label>Year <select name="year">{years}</select></label>
<label>Acceptable risk of overfishing <select name="risk">{risks}</select></label>
<output name="allowed"></output>
<label>Or try a constant catch ({units})
<input name="amount" type="number" min="0" step="any" value="{start}"></label>
<output name="risks"></output>
<script type="application/json">{data}</script></form>"""


def assumptions(future: Future, grid: np.ndarray) -> Iterator[str]:
    largest = prose.weight(f.exact(grid[-1]), future.settings.units)
    yield (
        f"We projected constant catches for {prose.span(future.years)} from {f.exact(grid[0])} to"
        f" {largest}."
    )
    if future.is_reported:
        ratio = f.decimals(future.pools.unreported_ratio or 0)
        yield f"These are reported catches; each unit brings {ratio} more that goes unreported."
    if given := range(future.pools.last_year + 1, future.known.index[-1] + 1):
        yield f"Catch in {prose.span(given)} is as recorded."
    if interim := future.interim_years:
        yield (
            f"Catch in {prose.span(interim)} is taken to be {f.number(future.interim_catch)} a"
            " year."
        )
    if len(future.shares) > 1:
        pairs = zip(future.pools.zones, future.shares, strict=True)
        shares = f.listing(f"{f.percent(share)} in {escape(zone)}" for zone, share in pairs)
        yield f"Each catch is divided as in recent years: {shares}."
    if not future.settings.projections.process_error:
        yield "**These projections leave out process error.**"


def catch_at_risk(table: pd.DataFrame, step: int = 1) -> pd.DataFrame:
    """At every so many percentage points of risk."""
    wide = table.pivot(index="p_overfishing", columns="year", values="catch")[step - 1 :: step]
    wide = wide[years_shown(table.year)].rename(columns=str)
    shown = evenly_rounded(table.catch.nlargest(wide.shape[1]))
    return cells(
        wide.reset_index(),
        p_overfishing=("Risk", f.percent),
        **{year: (year, shown) for year in wide},
    )


def with_process_error(without: pd.DataFrame, with_it: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    both = without.merge(with_it, on=["p_overfishing", "year"], suffixes=("", "_with"))
    both = both.assign(change=both.catch_with / both.catch - 1)
    both, shown, rows = both[both.year.isin(years_shown(both.year))], evenly_rounded(both.catch), []
    for risk, group in both[both.p_overfishing.isin([0.3, 0.4, OVERFISHING_LIMIT_RISK])].groupby(
        "p_overfishing"
    ):
        rows += [
            (f.percent(risk), "Without", *group.catch.map(shown)),
            ("", "With", *group.catch_with.map(shown)),
            ("", "Change", *group.change.map(f.change)),
        ]
    ends = (
        both[both.p_overfishing == OVERFISHING_LIMIT_RISK].iloc[[0, -1]].drop_duplicates().dropna()
    )
    moves = f.listing(
        f"{shown(row.catch_with)} for {row.year} ({f.change(row.change)})"
        for row in ends.itertuples()
    )
    sentence = (
        f"With process error, the overfishing limit becomes {moves}."
        if moves
        else "With process error, the limit lies off the grid."
    )
    return sentence, pd.DataFrame(
        rows, columns=["Risk", "Process error", *map(str, both.year.unique())]
    )


def strategy_matrix(risks: pd.DataFrame, at_risk: pd.DataFrame) -> pd.DataFrame:
    """The probability of the green quadrant, for round catches that span the decision."""
    grid, limits = risks.catch.unique(), overfishing_limits(at_risk).dropna()
    reach = np.searchsorted(grid, 1.5 * limits.max()) if len(limits) else len(grid)
    step = next(
        n * 10**power
        for power in range(6)
        for n in (1, 2, 5)
        if n * 10**power * (_ROWS_OF_MATRIX - 1) >= 0.8 * reach
    )
    wide = risks.pivot(index="catch", columns="year", values="p_green")[::step].head(
        _ROWS_OF_MATRIX
    )
    wide = wide[years_shown(risks.year)].rename(columns=str)

    def shown(chance: float) -> str:
        return f"**{f.probability(chance)}**" if chance > 0.5 else f.probability(chance)

    return cells(
        wide.reset_index(), catch=("Catch", f.exact), **{year: (year, shown) for year in wide}
    )


def strategies(outcomes: pd.DataFrame) -> pd.DataFrame:
    keys = [key for key in ("strategy", "zone") if key in outcomes]
    first, last = (
        outcomes[outcomes.year == year] for year in (outcomes.year.min(), outcomes.year.max())
    )
    table = last.merge(first[[*keys, "catch"]], on=keys, suffixes=("", "_first"))
    table["p_overfishing"] = table.p_overfishing.round(3)  # at the limit it is 50%, not 49.99%
    return cells(
        table,
        **{key: (key.capitalize(), escape) for key in keys},
        catch_first=(f"Catch, {outcomes.year.min()}", f.number),
        **(
            {"catch": (f"Catch, {outcomes.year.max()}", f.number)}
            if outcomes.year.nunique() > 1
            else {}
        ),
        B_over_B_MSY=(symbol("B_over_B_MSY"), f.decimals),
        p_overfished=("Overfished", f.probability),
        p_overfishing=("Overfishing", f.probability),
    )


def rebuilding(plan: Rebuilding, first: int, units: str | None) -> str:
    goal = f"{symbol('B_MSY')} with a probability of {f.percent(plan.probability)}"
    if math.isnan(plan.earliest):
        return (
            f"Even with no fishing from {first}, the stock does not reach {goal} within a century."
        )
    text = (
        f"With no fishing from {first}, the stock reaches {goal} after"
        f" {f.count(int(plan.earliest) - first, 'year')}, at the start of {plan.earliest:.0f}."
    )
    if math.isnan(plan.catch):
        return f"{text} No catch, however small, rebuilds it by {plan.by}."
    return (
        f"{text} The largest constant catch that does so by {plan.by} is"
        f" {prose.weight(f.number(plan.catch), units)}."
    )


def explorer(curves: pd.DataFrame, at_risk: pd.DataFrame, units: str, start: float) -> str:
    """The form that `explorer.js` brings to life."""
    catches = curves.catch.unique()
    catches = catches[
        np.unique(np.linspace(0, len(catches) - 1, _MOST_CATCHES_EMBEDDED).round().astype(int))
    ]
    years = {}
    for year, rows in curves[curves.catch.isin(catches)].groupby("year"):
        limits = at_risk[at_risk.year == year].dropna()
        years[int(year)] = {
            name: rows[name].round(4).tolist() for name in ("p_overfishing", "p_overfished")
        } | {
            "at_risk": {
                round(100 * row.p_overfishing): myst.to_text(
                    prose.weight(f.number(row.catch), units)
                )
                for row in limits.itertuples()
            }
        }
    data = {"units": units, "first": min(years), "catches": catches.tolist(), "years": years}
    return _EXPLORER.format(
        years="".join(f"<option>{year}</option>" for year in years),
        risks="".join(
            f'<option value="{n}"{" selected" * (n == 50)}>{n}%</option>' for n in range(1, 51)
        ),
        units=html.escape(units),
        start=f"{start:.3g}",
        data=myst.embedded(data),
    )
