"""The model's fit to the indices."""

import altair as alt
import pandas as pd

from stockbook.report.charts import parts
from stockbook.report.charts.parts import INK, Chart, tooltip
from stockbook.report.charts.series import index_title


def _observations(x: alt.X, title: str) -> alt.Chart:
    points = alt.Chart().mark_circle(color=INK, size=30, opacity=1)
    return points.encode(
        x=x, y=alt.Y("observed:Q", title=title), tooltip=tooltip(year="Year", observed="Observed")
    )


def index_and_band(table: pd.DataFrame, units: str | None) -> Chart:
    """The observed index over an interval: the fit's, or that of replicas."""
    x, title = parts.year(table.year, parts.series_columns(table)), index_title(units)
    shown = table[["year", "series", "observed", "median", "lower95", "upper95"]]
    inside = shown.observed.between(shown.lower95, shown.upper95).sum()
    chart = parts.by_series(parts.band(x, title) + _observations(x, title), shown)
    return parts.described(
        chart, f"Of the {shown.observed.count()} observations, {inside} lie inside the band."
    )


def catchability(summary: pd.DataFrame) -> Chart:
    chart = parts.band(parts.year(summary.year, parts.series_columns(summary)), "Multiple of q")
    return parts.described(
        parts.by_series(chart, summary, height=150), parts.courses(summary, "median", "series")
    )
