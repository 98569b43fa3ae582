"""What the model leaves unexplained."""

import altair as alt
import numpy as np
import pandas as pd
from scipy import special

from stockbook import formats as f
from stockbook.diagnostics.residuals import as_normal
from stockbook.report.charts import parts
from stockbook.report.charts.parts import BLUE, INK, ORANGE, SKY, YELLOW, Chart, tooltip
from stockbook.report.charts.series import index_title, year_bars


def residuals(fitted: pd.DataFrame, title: str = "Log residual") -> Chart:
    bars = year_bars(fitted, parts.series_columns(fitted)).encode(
        y=alt.Y("residual:Q", title=title),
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


def quantiles(fitted: pd.DataFrame) -> Chart:
    """A Q-Q plot of each series, whose residuals are centred and scaled by their own SD."""
    table = fitted.assign(residual=as_normal(fitted)).dropna(subset="residual")
    own = table.groupby("series").residual
    table = table[["year", "series"]].assign(
        normal=special.ndtri((own.rank(method="first") - 0.5) / own.transform("size")),
        score=((table.residual - own.transform("mean")) / own.transform("std")).fillna(0),
    )
    base = alt.Chart().encode(x=alt.X("normal:Q", title="Normal quantile"))
    line = base.mark_line(color=INK, strokeWidth=1).encode(
        alt.Y("normal:Q", title="Scaled residual")
    )
    points = base.mark_circle(color=BLUE, size=30, opacity=1).encode(
        y=alt.Y("score:Q", title="Scaled residual"),
        tooltip=tooltip(year="Year", score="Scaled residual"),
    )
    worst = table.loc[(table.score - table.normal).abs().idxmax()]
    return parts.described(
        parts.by_series(line + points, table, height=150, own=""),
        f"The residual of {worst.year} lies furthest from the line, at {f.signed(worst.score)}"
        f" standard deviations where {f.signed(worst.normal)} is expected.",
    )


def variance_components(table: pd.DataFrame) -> Chart:
    palette = {"sampling": INK, "fixed": YELLOW, "estimated": SKY}
    used = {name: colour for name, colour in palette.items() if table[name].any()}
    long = table.melt(["year", "series"], list(used), "component", "variance")
    bars = year_bars(table, parts.series_columns(table)).encode(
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


def hindcast(predictions: pd.DataFrame, observed: pd.DataFrame, units: str | None) -> Chart:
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


def environment(pairs: pd.DataFrame, correlations: pd.DataFrame, name: str) -> Chart:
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


def process_deviations(table: pd.DataFrame) -> Chart:
    band = parts.band(parts.year(table.year), "Log deviation")
    worst = table.loc[table["median"].abs().idxmax()]
    shown = table[["year", "zone", "median", "lower95", "upper95"]]
    chart: Chart = parts.single(shown.drop(columns="zone"), band, parts.level(0), height=140)
    if table.zone.nunique() > 1:
        chart = parts.panels(band + parts.zero_line(), shown, "zone", 1, 90, own="")
    return parts.described(
        chart, f"The largest deviation is {f.signed(worst['median'])}, in {worst.year}."
    )
