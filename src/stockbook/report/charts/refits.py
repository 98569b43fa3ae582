"""Refits without the latest years."""

import altair as alt
import pandas as pd

from stockbook import formats as f
from stockbook.quantities import quantity
from stockbook.report.charts import parts
from stockbook.report.charts.parts import Chart, tooltip
from stockbook.report.charts.trajectories import FOUR_PANELS


def retrospective(medians: pd.DataFrame, units: str) -> Chart:
    table = medians[medians.quantity.isin(FOUR_PANELS)]
    biomass = table[table.quantity == "biomass"].pivot(
        index="year", columns="peel", values="median"
    )
    gap = biomass.div(biomass[0], axis=0).sub(1).abs().max(axis=None)
    table = table.assign(
        quantity=table.quantity.map(lambda name: quantity(name).labelled(units)),
        last=table.groupby("peel").year.transform("max"),
    )
    base = alt.Chart().encode(
        x=parts.year(table.year, 2),
        y=alt.Y("median:Q", title=None),
        color=parts.ordered_colours("last", "Last year of data", table.peel.unique()),
        tooltip=tooltip(last="Last year of data", year="Year", median="Median"),
    )
    ends = base.transform_filter("datum.year == datum.last").mark_circle(size=40, opacity=1)
    chart = parts.panels(base.mark_line(strokeWidth=1.3) + ends, table, "quantity", 2, 90)
    return parts.described(
        chart, f"No peel’s biomass departs from the full fit’s by more than {f.percent(gap)}."
    )
