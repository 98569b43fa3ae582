"""The priors beside the posterior."""

import altair as alt
import pandas as pd

from stockbook.quantities import quantity
from stockbook.report.charts import parts
from stockbook.report.charts.parts import BLUE, PALE, Chart, tooltip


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
        f"For {sharper} of the {len(peaks)} quantities, the posterior peaks over half as high again"
        " as the prior.",
    )
