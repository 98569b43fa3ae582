"""The parameters' draws: densities, mixing and correlation."""

import altair as alt
import pandas as pd

from stockbook import formats as f
from stockbook.quantities import quantity
from stockbook.report.charts import parts
from stockbook.report.charts.parts import BLUE, INK, Chart, tooltip


def _labelled(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
    return table.assign(**{c: table[c].map(lambda name: quantity(name).plain) for c in columns})


def ranks(histograms: pd.DataFrame) -> Chart:
    lines = (
        alt.Chart()
        .mark_line(strokeWidth=1.5)
        .encode(
            x=alt.X("rank:Q", title="Pooled rank").axis(format="%", values=[0.25, 0.75]),
            y=alt.Y("share:Q", title="Relative count")
            .scale(domain=[0, max(histograms.share.max(), 2)])
            .axis(tickCount=3),
            color=parts.ordered_colours("chain", "Chain", histograms.chain.unique()),
            tooltip=tooltip(chain="Chain", share="Relative count"),
        )
    )
    chart = parts.panels(lines, _labelled(histograms, "quantity"), "quantity", 4, 70, own="")
    return parts.described(
        chart,
        "No chain departs from an even share by more than"
        f" {f.percent((histograms.share - 1).abs().max())}.",
    )


def autocorrelation(table: pd.DataFrame) -> Chart:
    bars = (
        alt.Chart()
        .mark_bar(color=BLUE, size=4)
        .encode(
            x=alt.X("lag:Q", title="Lag").scale(nice=False, padding=4),
            y=alt.Y("autocorrelation:Q", title="Correlation").axis(tickCount=3),
            tooltip=tooltip(lag="Lag", autocorrelation="Autocorrelation"),
        )
    )
    chart = parts.panels(bars, _labelled(table, "quantity"), "quantity", 4, 65, own="")
    strongest = table.autocorrelation.abs().groupby(table.lag).max()
    return parts.described(
        chart,
        f"The strongest is {f.decimals(strongest[1])} at lag 1, and"
        f" {f.decimals(strongest.iloc[-1])} at lag {strongest.index[-1]}.",
    )


def correlations(table: pd.DataFrame) -> Chart:
    table = _labelled(table, "first", "second")
    rows, columns = (list(dict.fromkeys(table[side])) for side in ("first", "second"))
    angle = 0 if len(columns) < 7 else -45
    base = alt.Chart().encode(
        x=alt.X("second:N", sort=columns).axis(
            labelAngle=angle, domain=False, ticks=False, title=None
        ),
        y=alt.Y("first:N", sort=rows).axis(domain=False, ticks=False, title=None),
        tooltip=tooltip(first="First", second="Second", correlation="Correlation"),
    )
    scale = alt.Scale(scheme="blueorange", domain=[1, -1])
    cells = base.mark_rect(stroke="white").encode(
        alt.Color("correlation:Q", scale=scale, legend=None)
    )
    numbers = base.mark_text(fontSize=12 if len(columns) < 12 else 8).encode(
        text=alt.Text("correlation:Q", format=".2f"),
        color=alt.condition("abs(datum.correlation) > 0.7", alt.value("white"), alt.value(INK)),
    )
    top = table.loc[table.correlation.abs().idxmax()]
    return parts.described(
        parts.single(table, cells, numbers, width=460, height=22 * len(rows)),
        f"The strongest is {f.signed(top.correlation)}, between {top['first']} and"
        f" {top['second']}.",
    )
