"""Our results beside the published ones, for as long as the settings are the published ones."""

from collections.abc import Sequence

import pandas as pd

from stockbook import formats as f
from stockbook.inputs.published import FIT_SECTIONS, Published, load_published
from stockbook.inputs.stock import Stock
from stockbook.report import tables
from stockbook.report.charts import trajectories
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.report.prose import weight

_RISKS_COMPARED = (0.3, 0.4, 0.5)


def comparable(stock: Stock, *sections: str) -> Published | None:
    """The published results, if the data, the fit's settings and `sections` are as published."""
    published = load_published(stock)
    return (
        None
        if not published or published.departures(stock, [*FIT_SECTIONS, *sections])
        else published
    )


def _comparable_or_explain(
    page: Page, stock: Stock, names: Sequence[str], *sections: str
) -> Published | None:
    published = load_published(stock)
    if not published or not set(names) <= set(published.tables):
        page.text("No published results are on file for comparison.")
    elif changed := published.departures(stock, [*FIT_SECTIONS, *sections]):
        page.text(
            f"No comparison is shown, because the {f.listing(changed)} of this run differ from "
            f"those of {escape(published.source.cited_as)}."
        )
    else:
        return published
    return None


def compare_fit(
    page: Page, stock: Stock, parameters: pd.DataFrame, yearly: pd.DataFrame, status: pd.DataFrame
) -> None:
    if not (published := _comparable_or_explain(page, stock, ["parameters", "trajectory"])):
        return
    theirs, year = published.tables["trajectory"].set_index("year"), status.year.max()
    ours = yearly.pivot(index="year", columns="quantity", values="median").join(
        status.set_index("year")
    )
    rows = []
    medians = parameters.set_index("quantity")["median"]
    pairs = [
        *(
            (name, "", medians[name], value)
            for name, value in published.tables["parameters"]
            .set_index("quantity")["median"]
            .items()
        ),
        *(
            (name, f" in {year}", ours.loc[year, name], value)
            for name, value in theirs.loc[year].items()
        ),
    ]
    for name, when, our, their in pairs:
        if name.startswith("p_"):
            shown = f.decimals(our), f.decimals(their), f.signed(our - their)
        else:
            shown = f.number(our), f.exact(their), f"{f.signed(100 * (our / their - 1), 1)}%"
        rows.append((tables.named(name, page.units) + when, *shown))
    gaps = (ours.biomass / theirs.biomass - 1).abs()
    source = escape(published.source.cited_as)
    page.text(
        f"{page.ref('tab-published')} sets our estimates beside those of {source}, which played no "
        f"part in computing them. Median biomass differs by at most {f.percent(gaps.max(), 1)}, in "
        f"{gaps.idxmax()} ({page.ref('fig-published')}).",
        escape(published.source.notes.get("fit", "")),
    )
    page.table(
        "tab-published",
        pd.DataFrame(rows, columns=["Quantity", "This report", "Published", "Difference"]),
        "estimates beside the published ones",
        f"Posterior medians and probabilities. Those of {source} were rounded when printed, "
        "which adds to the differences.",
    )
    page.figure(
        "fig-published",
        trajectories.against_published(yearly, theirs.reset_index(), stock.settings.units),
        "biomass beside the published estimates",
        "The line and band are our median and 95% interval; circles are the published medians.",
    )


def compare_projections(page: Page, stock: Stock, at_risk: pd.DataFrame) -> None:
    if not (published := _comparable_or_explain(page, stock, ["catch_at_risk"], "projections")):
        return
    both = at_risk[at_risk.p_overfishing.isin(_RISKS_COMPARED)].merge(
        published.tables["catch_at_risk"], on=["p_overfishing", "year"], suffixes=("", "_published")
    )
    both["difference"] = both.catch - both.catch_published
    rows, shown, places = [], tables.evenly_rounded(both.catch), tables.places_for(both.catch)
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
