"""Our catch limits beside the published ones, at every risk."""

import pandas as pd

from stockbook import formats as f
from stockbook.report.comparison import comparable_or_explain
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.report.prose import weight
from stockbook.report.table_cells import evenly_rounded, places_for, years_shown
from stockbook.stocks.stock import Stock

_RISKS_IN_CHAPTER = (0.1, 0.3, 0.5)


def compare_projections(page: Page, stock: Stock, at_risk: pd.DataFrame) -> None:
    if not (published := comparable_or_explain(page, stock, "catch_at_risk", "projections")):
        return
    both = at_risk.merge(
        published.tables["catch_at_risk"], on=["p_overfishing", "year"], suffixes=("", "_published")
    )
    both = both.assign(difference=both.catch - both.catch_published).dropna(subset="difference")
    if both.empty:
        page.text("The published catches share no year and risk with ours.")
        return
    page.text(
        _gaps(both, escape(published.source.cited_as), stock.settings.units),
        escape(published.source.notes.get("projections", "")),
        f"{page.ref('tab-published-catch')} gives some of them, and",
        f"{page.ref('tab-published-every-risk')} all.",
    )
    some = both[both.p_overfishing.isin(_RISKS_IN_CHAPTER)]
    page.table(
        "tab-published-catch",
        _side_by_side(some if len(some) else both),
        "catch at risk beside the published values",
        f"Catch is in {page.units}. Each has its risk in the year shown alone.",
    )
    page.appendix.table(
        "tab-published-every-risk",
        _in_brackets(both),
        "catch at every risk beside the published values",
        f"Catch is in {page.units}. Published values are in brackets.",
    )


def _gaps(both: pd.DataFrame, source: str, units: str | None) -> str:
    widest, lowest, highest = (
        both.loc[both.difference.abs().idxmax()],
        both.p_overfishing.min(),
        both.p_overfishing.max(),
    )
    risks = f"risks of {f.percent(lowest)} to {f.percent(highest)}"
    if lowest == highest:
        risks = f"a risk of {f.percent(lowest)}"
    return (
        f"Over the {len(both)} catches in {source}, for {risks}, ours differ by"
        f" {weight(f.number(both.difference.abs().mean(), 2), units)} on average. The widest gap"
        f" is at {f.percent(widest.p_overfishing)} in {widest.year:.0f}: {f.number(widest.catch)}"
        f" against the published {weight(f.exact(widest.catch_published), units)}."
    )


def _wide(both: pd.DataFrame, cells: pd.Series) -> pd.DataFrame:
    table = both.assign(cell=cells).pivot(index="p_overfishing", columns="year", values="cell")
    return table[years_shown(both.year)].fillna(f.MISSING).rename(columns=str, index=f.percent)


def _side_by_side(both: pd.DataFrame) -> pd.DataFrame:
    places = places_for(both.catch)
    sources = {
        "This report": _wide(both, both.catch.map(evenly_rounded(both.catch))),
        "Published": _wide(both, both.catch_published.map(f.exact)),
        "Difference": _wide(both, both.difference.map(lambda gap: f.signed(gap, places))),
    }
    rows = [
        ("" if at else risk, source, *table.loc[risk])
        for risk in sources["Published"].index
        for at, (source, table) in enumerate(sources.items())
    ]
    return pd.DataFrame(rows, columns=["Risk", "Source", *sources["Published"].columns])


def _in_brackets(both: pd.DataFrame) -> pd.DataFrame:
    ours, theirs = both.catch.map(evenly_rounded(both.catch)), both.catch_published.map(f.exact)
    return _wide(both, ours + " (" + theirs + ")").rename_axis("Risk").reset_index()
