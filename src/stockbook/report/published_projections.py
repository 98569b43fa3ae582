"""Our catch limits beside the published ones."""

import pandas as pd

from stockbook import formats as f
from stockbook.report.comparison import comparable_or_explain
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.report.prose import weight
from stockbook.report.table_cells import evenly_rounded, places_for
from stockbook.stocks.stock import Stock

_RISKS_COMPARED = (0.3, 0.4, 0.5)


def compare_projections(page: Page, stock: Stock, at_risk: pd.DataFrame) -> None:
    if not (published := comparable_or_explain(page, stock, "catch_at_risk", "projections")):
        return
    both = at_risk[at_risk.p_overfishing.isin(_RISKS_COMPARED)].merge(
        published.tables["catch_at_risk"], on=["p_overfishing", "year"], suffixes=("", "_published")
    )
    both["difference"] = both.catch - both.catch_published
    rows, shown, places = [], evenly_rounded(both.catch), places_for(both.catch)
    for risk, group in both.groupby("p_overfishing"):
        rows += [
            (f.percent(risk), "This report", *group.catch.map(shown)),
            ("", "Published", *group.catch_published.map(f.exact)),
            ("", "Difference", *group.difference.map(lambda gap: f.signed(gap, places))),
        ]
    page.text(
        f"At the risks in {page.ref('tab-published-catch')}, our catches differ from those of "
        f"{escape(published.source.cited_as)} by at most "
        f"{weight(shown(both.difference.abs().max()), stock.settings.units)}.",
        escape(published.source.notes.get("projections", "")),
    )
    page.table(
        "tab-published-catch",
        pd.DataFrame(rows, columns=["Risk", "Source", *map(str, both.year.unique())]),
        "catch at risk beside the published values",
        f"Catch in {page.units}.",
    )
