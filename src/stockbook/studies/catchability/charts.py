"""Charts for the chapter on catchability across stocks."""

from collections.abc import Sequence

import altair as alt
import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.report.charts import parts
from stockbook.studies.catchability import experiment

_TITLES = {
    "trend": "Trend a year",
    "density_dependence": "Density dependence",
    "catchability_error": "Error in catchability",
}
_FORMATS = {"trend": ".1~%", "density_dependence": "~g", "catchability_error": ".0%"}
_LEVELS = {
    "history": "{}",
    "data": "{} data",
    "density_dependence": "α = {:g}",
    "variability": "variability {:.0%}",
    "source": "{} abundance",
}


def _relative(table: pd.DataFrame, column: str) -> pd.Series:
    """To its index's geometric mean."""
    logs = np.log(table[column])
    return np.exp(logs - logs.groupby([table.stock, table.series]).transform("mean"))


def _axis(quantity: str, ticks: int = 4) -> dict:
    axis = alt.Axis(format=_FORMATS[quantity], tickCount=ticks)
    return {"title": _TITLES[quantity], "axis": axis}


def surveys(fits: pd.DataFrame) -> parts.Chart:
    order = fits.groupby("stock").series.transform(lambda names: pd.factorize(names)[0] + 1)
    table = fits[["stock", "series", "year"]].assign(
        survey="Survey " + order.astype(str),
        observed=_relative(fits, "value"),
        expected=_relative(fits, "expected"),
    )
    names = list(table.survey.unique())
    colour = parts.line_styles("survey", names)["color"].legend(symbolOpacity=1, symbolDash=[1, 0])
    shape = alt.Shape("survey:N", scale=alt.Scale(domain=names), title=None)
    base = alt.Chart().encode(x=parts.year(table.year, 3), color=colour)
    points = base.mark_point(size=16, strokeWidth=1).encode(
        y=alt.Y("observed:Q", title="Relative index"),
        shape=shape,
        tooltip=parts.tooltip(series="Survey", year="Year", observed="Observed", expected="VPA"),
    )
    lines = base.mark_line(strokeWidth=1.5).encode(
        y="expected:Q", strokeDash=parts.line_styles("survey", names)["strokeDash"].legend(None)
    )
    return parts.described(
        parts.panels(alt.layer(points, lines), table, "stock", 3, 90, own="xy"),
        f"The surveys' residual SDs run from {f.decimals(fits.residual_sd.min())} to"
        f" {f.decimals(fits.residual_sd.max())} on the log scale.",
    )


def catch_rates(observations: pd.DataFrame) -> parts.Chart:
    table = observations[["stock", "series", "year"]].assign(
        abundance=_relative(observations, "available"), rate=_relative(observations, "value")
    )
    scale = alt.Scale(type="log", nice=False, padding=6)
    axis = alt.Axis(values=[2.0**power for power in range(-6, 7)], format="~g")
    base = alt.Chart().encode(x=alt.X("abundance:Q", title="Abundance", scale=scale, axis=axis))
    points = base.mark_circle(size=18, color=parts.BLUE).encode(
        y=alt.Y("rate:Q", title="CPUE", scale=scale, axis=axis),
        tooltip=parts.tooltip(series="Index", year="Year", abundance="Abundance", rate="CPUE"),
    )
    proportional = base.mark_line(color=parts.INK, strokeWidth=1).encode(y="abundance:Q")
    slope = np.polyfit(np.log(table.abundance), np.log(table.rate), 1)[0]
    return parts.described(
        parts.panels(alt.layer(points, proportional), table, "stock", 4, 105, own="", width=120),
        f"Over all stocks, log CPUE has a slope of {f.decimals(slope)} on log abundance.",
    )


def regions(
    outlines: pd.DataFrame, estimates: pd.DataFrame, truth: tuple[float, float] | None
) -> parts.Chart:
    shapes = {"Estimate": "circle", "Constant catchability": "cross"}
    marks = [estimates, estimates.assign(density_dependence=0.0, trend=0.0)]
    if truth:
        shapes["True mean"] = "triangle-up"
        marks.append(estimates.assign(density_dependence=truth[0], trend=np.expm1(truth[1])))
    marked = [rows.assign(mark=name) for name, rows in zip(shapes, marks, strict=True)]
    table = pd.concat([outlines.assign(mark="Region"), *marked])[[*outlines.columns, "mark"]]
    span = [table.density_dependence.min(), table.density_dependence.max()]
    across = alt.Scale(domain=span, padding=8, nice=False)
    base = alt.Chart().encode(
        x=alt.X("density_dependence:Q", scale=across, **_axis("density_dependence", 3)),
        y=alt.Y("trend:Q", **_axis("trend")).scale(padding=8),
    )
    outline = base.mark_line(color=parts.BLUE, strokeWidth=1.5).encode(order="point:Q")
    scale = alt.Scale(domain=list(shapes), range=list(shapes.values()))
    points = base.mark_point(color=parts.INK, filled=True, size=32, opacity=1).encode(
        shape=alt.Shape("mark:N", scale=scale, title=None),
        tooltip=parts.tooltip(mark="Point", density_dependence="Density dependence", trend="Trend"),
    )
    layers = alt.layer(
        outline.transform_filter("datum.mark == 'Region'"),
        points.transform_filter("datum.mark != 'Region'"),
    )
    return parts.described(
        parts.panels(layers, table, "method", 4, 105, own="x", width=120),
        f"Constant catchability lies outside {estimates.excludes_constant.sum()} of the"
        f" {len(estimates)} regions.",
    )


def histories(years: int) -> parts.Chart:
    table = pd.concat(
        pd.DataFrame(
            {"history": name, "year": range(1, years + 1), "q": experiment.history(name, years)}
        )
        for name in experiment.HISTORIES
    )
    lines = alt.Chart().mark_line(strokeWidth=2)
    lines = lines.encode(
        x=parts.year(table.year),
        y=alt.Y("q:Q", title="Catchability", scale=alt.Scale(zero=False, padding=8, nice=False)),
        **parts.line_styles("history", experiment.HISTORIES),
    )
    ends = table.groupby("history", sort=False).q.last()
    return parts.described(
        parts.single(table, lines, height=130),
        f"The histories end at {f.listing(f'{f.decimals(q)} ({x})' for x, q in ends.items())}.",
    )


def abundance(logs: np.ndarray, stocks: Sequence[str]) -> parts.Chart:
    wide = pd.DataFrame(np.exp(logs).T, pd.RangeIndex(1, logs.shape[1] + 1, name="year"), stocks)
    table = wide.stack().rename_axis(["year", "stock"]).reset_index(name="abundance")
    line = alt.Chart().mark_line(color=parts.BLUE)
    line = line.encode(x=parts.year(table.year, 4), y=alt.Y("abundance:Q", title="Abundance"))
    return parts.described(
        parts.panels(line, table, "stock", 4, 90, own="x", width=120),
        f"{(logs[:, -1] > logs[:, 0]).sum()} of the {len(stocks)} stocks end above their start.",
    )


def boxes(
    simulation: pd.DataFrame,
    quantity: str,
    procedures: Sequence[int],
    *varied: str,
    **levels: object,
) -> parts.Chart:
    """A panel for each combination of the varied factors, in rows of the last one's levels."""
    rows = experiment.select(simulation, quantity, *varied, **levels)
    rows = rows[rows.procedure.isin(procedures)].sort_values(
        list(varied), key=lambda x: x if x.dtype.kind == "f" else pd.Series(pd.factorize(x)[0])
    )
    panels = [
        ", ".join(_LEVELS[name].format(row[name]) for name in varied) for _, row in rows.iterrows()
    ]
    table = rows[["target", *experiment.QUANTILES]].assign(
        panel=[x[0].upper() + x[1:].lower() if x[0].isascii() else x.lower() for x in panels],
        procedure=[f"{number}. {experiment.PROCEDURES[number]}" for number in rows.procedure],
    )
    base = alt.Chart().encode(y=alt.Y("procedure:N", title=None))

    def x(field: str) -> alt.X:
        return alt.X(f"{field}:Q", **_axis(quantity)).scale(nice=False, padding=8)

    layers = [
        base.mark_rule(color=parts.INK).encode(x=x("q05"), x2="q95:Q"),
        base.mark_bar(color=parts.SKY, size=9).encode(
            x=x("q25"), x2="q75:Q", tooltip=parts.tooltip(q25="25%", median="Median", q75="75%")
        ),
        base.mark_tick(color=parts.INK, size=11, thickness=2, opacity=1).encode(x=x("median")),
    ]
    if quantity != "catchability_error":
        rule = alt.Chart().mark_rule(color=parts.RED, strokeDash=[4, 3])
        layers.append(rule.encode(x=x("mean(target)")))
    columns = 3 if varied[-1] == "variability" else 2
    misses = (table["median"] - table.target).abs()
    worst = table.loc[misses.idxmax()]
    show = (
        f.decimals if quantity == "density_dependence" else lambda x: f"{f.decimals(100 * x, 1)}%"
    )
    return parts.described(
        parts.panels(
            alt.layer(*layers), table, "panel", columns, 15 * len(procedures), "", 460 // columns
        ),
        f"The median farthest from its target of {show(worst.target)} is {show(worst['median'])},"
        f" for procedure {worst.procedure} ({worst.panel}).",
    )


def trial(table: pd.DataFrame, threshold: float) -> parts.Chart:
    """Its first replicate."""
    first = table[table.replicate == 1]
    first = first.assign(
        panel=first.truth
        + " truth: "
        + first.model.str.lower()
        + np.where(first.converged, "", " †")
    )[["panel", "year", "median", "lower95", "upper95", "true"]]
    x = parts.year(first.year, 2)
    true = alt.Chart().mark_line(color=parts.INK, strokeDash=[5, 3]).encode(x=x, y="true:Q")
    limit = alt.Chart().transform_sample(1).mark_rule(color=parts.GREY)
    layers = alt.layer(parts.band(x, "B/Bmsy"), true, limit.encode(y=alt.datum(threshold)))
    last = first[first.year == first.year.max()]
    ends = f.listing(f"{f.decimals(row.median)} ({row.panel})" for row in last.itertuples())
    return parts.described(
        parts.panels(layers, first, "panel", 2, 120, own="", width=255),
        f"B/Bmsy truly ends at {f.decimals(last.true.iloc[0])}, and is estimated at {ends}.",
    )
