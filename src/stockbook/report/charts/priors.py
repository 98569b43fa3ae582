"""The priors beside the posterior."""

import altair as alt
import pandas as pd

from stockbook.quantities import quantity
from stockbook.report.charts import parts
from stockbook.report.charts.parts import BLUE, ORANGE, PALE, Chart, tooltip


def priors_and_posteriors(densities: pd.DataFrame, units: str) -> Chart:
    names = {name: quantity(name).labelled(units) for name in densities.quantity.unique()}
    areas = (
        alt.Chart()
        .mark_area(opacity=0.7)
        .encode(
            x=alt.X("value:Q", title=None, scale=alt.Scale(zero=False, nice=False)).axis(
                tickCount=3
            ),
            y=alt.Y("density:Q", stack=None).axis(
                labels=False, ticks=False, grid=False, title=None
            ),
            color=parts.colours("source", {"Prior": PALE, "Posterior": BLUE}),
            tooltip=tooltip(source="Source", value="Value"),
        )
    )
    table = densities.assign(quantity=densities.quantity.map(names))
    peaks = table.groupby(["quantity", "source"]).density.max().unstack()
    sharper = (peaks.Posterior > 1.5 * peaks.Prior).sum()
    return parts.described(
        parts.panels(areas, table, "quantity", 4, 70, own="xy", width=125),
        f"For {sharper or 'none'} of the {len(peaks)} quantities, the posterior peaks over half as"
        " high again as the prior.",
    )


def trajectories(prior: pd.DataFrame, posterior: pd.DataFrame) -> Chart:
    """Relative biomass by year, before and after the indices."""
    sources = {"Priors and catches alone": prior, "Posterior": posterior}
    table = pd.concat(
        rows[rows.quantity == "B_over_B_MSY"].assign(source=name) for name, rows in sources.items()
    )[["source", "year", "median", "lower95", "upper95"]]
    title = quantity("B_over_B_MSY").plain
    base = alt.Chart().encode(
        x=parts.year(table.year),
        color=parts.colours("source", dict(zip(sources, (ORANGE, BLUE), strict=True))),
    )
    bands = base.mark_area(opacity=0.2).encode(y=alt.Y("lower95:Q", title=title), y2="upper95:Q")
    lines = base.mark_line().encode(
        y=alt.Y("median:Q", title=title),
        strokeDash=alt.condition(
            "datum.source == 'Posterior'", alt.value([1, 0]), alt.value([5, 3])
        ),
        tooltip=tooltip(year="Year", source="Source", median="Median"),
    )
    return parts.described(
        parts.single(table, bands, lines, height=170), parts.courses(table, "median", "source")
    )
