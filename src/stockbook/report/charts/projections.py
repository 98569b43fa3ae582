"""Projected biomass, and risk against catch."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from stockbook import formats as f
from stockbook.report.charts import parts
from stockbook.report.charts.parts import INK, tooltip

_CATCHES_SHOWN = 100


def risk_curves(risks: pd.DataFrame, units: str) -> Any:
    catches = risks.catch.unique()
    thinned = risks[risks.catch.isin(catches[:: max(len(catches) // _CATCHES_SHOWN, 1)])]

    def panel(field: str, title: str) -> Any:
        base = alt.Chart().encode(
            x=alt.X("catch:Q", title=f"Constant catch ({units})").scale(nice=False, zero=False),
            y=alt.Y(f"{field}:Q", title=title).scale(domain=[0, 1]).axis(format="%"),
            color=parts.ordered_colours("year", "Year", risks.year.unique()),
            tooltip=tooltip(year="Year", catch="Catch", **{field: title}),
        )
        rows = thinned[["catch", "year", field]]
        return parts.single(rows, base.mark_line(strokeWidth=1.5), parts.level(0.5), width=240)

    return alt.hconcat(
        panel("p_overfishing", "Probability of overfishing"),
        panel("p_overfished", "Probability overfished"),
    )


def biomass_paths(paths: pd.DataFrame, catches: Mapping[str, float], threshold: float) -> Any:
    table = pd.concat(
        paths[paths.catch == catch].drop_duplicates().assign(case=f"{name}: {f.number(catch)}")
        for name, catch in catches.items()
    )
    x = parts.year(table.year, len(catches))
    limit = alt.Chart().transform_sample(1).mark_rule(color=INK, strokeDash=[5, 4])
    medians = alt.Chart().mark_circle(size=20, color=parts.BLUE).encode(x=x, y="median:Q")
    chart = parts.band(x, "B / Bmsy") + medians + limit.encode(y=alt.datum(threshold))
    return parts.panels(chart, table, "case", len(catches), 160, own="")
