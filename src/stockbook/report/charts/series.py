"""The catch and the indices, and the model's fit to them."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from stockbook.report.charts import parts
from stockbook.report.charts.parts import BLUE, INK, ORANGE, SKY, tooltip

_Z95 = 1.959964


def _with_interval(table: pd.DataFrame, column: str, log_sd: Any) -> pd.DataFrame:
    factor = np.exp(_Z95 * log_sd)
    return table.assign(lower95=table[column] / factor, upper95=table[column] * factor)


def _bars(table: pd.DataFrame, columns: int = 1, **mark: Any) -> alt.Chart:
    span = table.year.max() - table.year.min() + 1
    bars = alt.Chart().mark_bar(size=0.7 * parts.WIDTH / columns / max(span, 12), **mark)
    return bars.encode(x=parts.year(table.year, columns))


def index_title(units: str | None) -> str:
    return f"Index ({units})" if units else "Index"


def catch(table: pd.DataFrame, units: str, with_error: bool) -> Any:
    title = f"Catch ({units})"
    layers = [
        _bars(table, color=SKY).encode(
            y=alt.Y("catch:Q", title=title), tooltip=tooltip(year="Year", catch=title)
        )
    ]
    if with_error:
        table = _with_interval(table, "catch", np.sqrt(np.log1p(table.cv**2)))
        whiskers = alt.Chart().mark_rule(color=INK).encode(x=parts.year(table.year))
        layers.append(whiskers.encode(y=alt.Y("lower95:Q", title=title), y2="upper95:Q"))
    return parts.single(table, *layers)


def index(table: pd.DataFrame, units: str | None) -> Any:
    title = index_title(units)
    base = alt.Chart().encode(x=parts.year(table.year, parts.series_columns(table)))
    chart = alt.layer(
        base.mark_rule(color=INK).encode(y=alt.Y("lower95:Q", title=title), y2="upper95:Q"),
        base.mark_circle(color=BLUE, size=40, opacity=1).encode(
            y=alt.Y("value:Q", title=title),
            tooltip=tooltip(year="Year", value=title, log_se="Log SE"),
        ),
    )
    return parts.by_series(chart, _with_interval(table, "value", table.log_se))


def _observations(x: alt.X, title: str) -> alt.Chart:
    points = alt.Chart().mark_circle(color=INK, size=30, opacity=1)
    return points.encode(
        x=x, y=alt.Y("observed:Q", title=title), tooltip=tooltip(year="Year", observed="Observed")
    )


def index_and_band(table: pd.DataFrame, units: str | None) -> Any:
    """The observed index over an interval: the fit's, or that of replicas."""
    x, title = parts.year(table.year, parts.series_columns(table)), index_title(units)
    shown = table[["year", "series", "observed", "median", "lower95", "upper95"]]
    return parts.by_series(parts.band(x, title) + _observations(x, title), shown)


def residuals(fitted: pd.DataFrame) -> Any:
    bars = _bars(fitted, parts.series_columns(fitted)).encode(
        y=alt.Y("residual:Q", title="Log residual"),
        color=alt.condition("datum.residual > 0", alt.value(BLUE), alt.value(ORANGE)),
        tooltip=tooltip(year="Year", residual="Residual"),
    )
    table = fitted[["year", "series", "residual"]].dropna()
    return parts.by_series(bars + parts.zero_line(), table, height=140, own="")


def variance_components(table: pd.DataFrame) -> Any:
    palette = {"sampling": INK, "fixed": ORANGE, "estimated": SKY}
    used = {name: colour for name, colour in palette.items() if table[name].any()}
    long = table.melt(["year", "series"], list(used), "component", "variance")
    bars = _bars(table, parts.series_columns(table)).encode(
        y=alt.Y("variance:Q", title="Variance of log index"),
        color=parts.colours("component", used),
        tooltip=tooltip(year="Year", component="Component", variance="Variance"),
    )
    return parts.by_series(bars, long, height=130, own="")


def hindcast(predictions: pd.DataFrame, observed: pd.DataFrame, units: str | None) -> Any:
    recent = observed[observed.year >= predictions.year.min() - 5]
    long = pd.concat(
        [
            recent.assign(source="Observed"),
            predictions.assign(source="Predicted a year ahead", value=predictions.predicted),
        ]
    )[["year", "series", "source", "value"]]
    sources = {"Observed": INK, "Predicted a year ahead": ORANGE}
    base = alt.Chart().encode(
        x=parts.year(long.year, parts.series_columns(long)),
        y=alt.Y("value:Q", title=index_title(units)),
    )
    points = base.mark_point(filled=True, size=60, opacity=1).encode(
        color=parts.colours("source", sources),
        shape=alt.Shape(
            "source:N",
            title=None,
            scale=alt.Scale(domain=list(sources), range=["circle", "diamond"]),
        ),
        tooltip=tooltip(year="Year", source="Source", value="Index"),
    )
    line = base.transform_filter("datum.source == 'Observed'").mark_line(color=INK, strokeWidth=1)
    return parts.by_series(line + points, long, height=140)
