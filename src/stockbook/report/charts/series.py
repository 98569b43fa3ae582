"""The catch and the indices, and the model's fit to them."""

from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.report.charts import parts
from stockbook.report.charts.parts import BLUE, INK, ORANGE, SKY, YELLOW, tooltip

_Z95, _MOST_PARTS = 1.959964, 8


def _with_interval(table: pd.DataFrame, column: str, log_sd: Any) -> pd.DataFrame:
    factor = np.exp(_Z95 * log_sd)
    return table.assign(lower95=table[column] / factor, upper95=table[column] * factor)


def _bars(table: pd.DataFrame, columns: int = 1, **mark: Any) -> alt.Chart:
    span = table.year.max() - table.year.min() + 1
    bars = alt.Chart().mark_bar(size=0.7 * parts.WIDTH / columns / max(span, 12), **mark)
    return bars.encode(x=parts.year(table.year, columns))


def index_title(units: str | None) -> str:
    return f"Index ({units})" if units else "Index"


def catch(table: pd.DataFrame, units: str, error: str) -> Any:
    title, x = f"Catch ({units})", parts.year(table.year)
    if error == "lognormal":
        table = _with_interval(table, "catch", np.sqrt(np.log1p(table.cv**2)))
    table = table.rename(columns={"low": "lower95", "high": "upper95"})
    chart = _bars(table, color=SKY).encode(
        y=alt.Y("catch:Q", title=title), tooltip=tooltip(year="Year", catch=title)
    )
    if error != "none":
        chart += (
            alt.Chart()
            .mark_rule(color=INK)
            .encode(x=x, y=alt.Y("lower95:Q", title=title), y2="upper95:Q")
        )
    if "zone" in table:
        return parts.described(
            parts.panels(chart, table, "zone", 1, 100), parts.courses(table, "catch", "zone")
        )
    return parts.described(parts.single(table, chart), parts.course(table, "catch", "Catch"))


def composition(by_part: pd.DataFrame, units: str) -> Any:
    """Catch by species or fleet, with the least of them pooled."""
    yearly = by_part.groupby("year").sum()
    totals = yearly.sum().sort_values(ascending=False)
    shown = yearly[totals.index[: _MOST_PARTS - (len(totals) > _MOST_PARTS)]]
    if len(totals) > _MOST_PARTS:
        shown = shown.assign(**{"All the others": yearly.sum(axis=1) - shown.sum(axis=1)})
    table = shown.rename_axis(columns="part").stack().reset_index(name="catch")
    table["rank"] = table.part.map(list(shown).index)
    bars = _bars(table).encode(
        y=alt.Y("catch:Q", title=f"Catch ({units})"),
        color=parts.shades("part", list(shown)),
        order="rank:Q",
        tooltip=tooltip(year="Year", part="Part", catch="Catch"),
    )
    finding = (
        f"The largest part is {totals.index[0]}, with {f.percent(totals.iloc[0] / totals.sum())} of"
        " the catch."
    )
    return parts.described(parts.single(table, bars, height=170), finding)


def sources(by_source: pd.DataFrame, units: str) -> Any:
    base = alt.Chart().encode(
        x=parts.year(by_source.year), y=alt.Y("catch:Q", title=f"Catch ({units})")
    )
    lines = base.mark_line().encode(**parts.line_styles("source", by_source.source.unique()))
    used = base.transform_filter("datum.used && !datum.filled").mark_circle(
        color=INK, size=22, opacity=1
    )
    chart = parts.single(
        by_source,
        lines,
        used.encode(tooltip=tooltip(year="Year", source="Source", catch="Catch")),
        height=170,
    )
    return parts.described(chart, parts.courses(by_source, "catch", "source"))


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
    shown = _with_interval(table[["year", "series", "value", "log_se"]], "value", table.log_se)
    return parts.described(parts.by_series(chart, shown), parts.courses(table, "value", "series"))


def _observations(x: alt.X, title: str) -> alt.Chart:
    points = alt.Chart().mark_circle(color=INK, size=30, opacity=1)
    return points.encode(
        x=x, y=alt.Y("observed:Q", title=title), tooltip=tooltip(year="Year", observed="Observed")
    )


def index_and_band(table: pd.DataFrame, units: str | None) -> Any:
    """The observed index over an interval: the fit's, or that of replicas."""
    x, title = parts.year(table.year, parts.series_columns(table)), index_title(units)
    shown = table[["year", "series", "observed", "median", "lower95", "upper95"]]
    inside = shown.observed.between(shown.lower95, shown.upper95).sum()
    chart = parts.by_series(parts.band(x, title) + _observations(x, title), shown)
    return parts.described(
        chart, f"Of the {shown.observed.count()} observations, {inside} lie inside the band."
    )


def residuals(fitted: pd.DataFrame) -> Any:
    bars = _bars(fitted, parts.series_columns(fitted)).encode(
        y=alt.Y("residual:Q", title="Log residual"),
        color=alt.condition("datum.residual > 0", alt.value(BLUE), alt.value(ORANGE)),
        tooltip=tooltip(year="Year", residual="Residual"),
    )
    table = fitted[["year", "series", "residual"]].dropna()
    worst = table.loc[table.residual.abs().idxmax()]
    return parts.described(
        parts.by_series(bars + parts.zero_line(), table, height=140, own=""),
        f"Of the {len(table)} residuals, {(table.residual > 0).sum()} are positive. The largest is"
        f" {f.signed(worst.residual)}, in {worst.year}.",
    )


def variance_components(table: pd.DataFrame) -> Any:
    palette = {"sampling": INK, "fixed": YELLOW, "estimated": SKY}
    used = {name: colour for name, colour in palette.items() if table[name].any()}
    long = table.melt(["year", "series"], list(used), "component", "variance")
    bars = _bars(table, parts.series_columns(table)).encode(
        y=alt.Y("variance:Q", title="Variance of log index"),
        color=parts.colours("component", used),
        tooltip=tooltip(year="Year", component="Component", variance="Variance"),
    )
    shares = long.groupby("component").variance.sum() / long.variance.sum()
    finding = (
        f"The {shares.idxmax()} component is the largest, at {f.percent(shares.max())} of the"
        " variance."
    )
    return parts.described(parts.by_series(bars, long, height=130, own=""), finding)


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
    miss = np.expm1(np.abs(np.log(predictions.predicted / predictions.observed)).mean())
    finding = f"The {len(predictions)} predictions miss by {f.percent(miss)} on average."
    return parts.described(parts.by_series(line + points, long, height=140), finding)


def environment(pairs: pd.DataFrame, correlations: pd.DataFrame, name: str) -> Any:
    points = (
        alt.Chart()
        .mark_circle(color=BLUE, size=40, opacity=1)
        .encode(
            x=alt.X("value:Q", title=name).scale(zero=False),
            y=alt.Y("residual:Q", title="Log residual"),
            tooltip=tooltip(year="Year", value="Value", residual="Residual"),
        )
    )
    found = f.listing(
        f"{f.signed(row.correlation)} for {row.series}" for row in correlations.itertuples()
    )
    chart = parts.by_series(
        points + parts.zero_line(),
        pairs[["year", "series", "value", "residual"]],
        height=150,
        own="",
    )
    return parts.described(chart, f"The correlation is {found}.")


def catchability(summary: pd.DataFrame) -> Any:
    chart = parts.band(parts.year(summary.year, parts.series_columns(summary)), "Multiple of q")
    return parts.described(
        parts.by_series(chart, summary, height=150), parts.courses(summary, "median", "series")
    )
