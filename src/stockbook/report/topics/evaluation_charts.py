"""The figures of a closed-loop test."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import altair as alt
import pandas as pd

from stockbook import formats as f
from stockbook.report.charts import parts
from stockbook.report.charts.parts import BLUE, INK, Chart
from stockbook.report.topics.evaluation_findings import ACCEPTED_RISK, Findings

if TYPE_CHECKING:
    from stockbook.evaluation.trial import Outcomes

SINGLE_RUNS = 3


def trade_off(found: Findings) -> Chart:
    wide = found.metrics.pivot_table(
        ["value", "mcse"], ["operating_model", "rule"], "metric", sort=False
    )
    table = pd.DataFrame(index=wide.index)
    for name, metric in (("risk", "p_below_limit"), ("catch", "catch_over_MSY")):
        value, reach = wide["value", metric], 2 * wide["mcse", metric]
        table[name] = value
        table[f"{name}_low"] = (value - reach).clip(lower=0)
        table[f"{name}_high"] = (value + reach).clip(upper=1 if name == "risk" else None)
    table = table.reset_index()
    colour = parts.line_styles("rule", list(found.rules))["color"].legend(columns=3)
    shape = alt.Shape("rule:N", title=None).scale(domain=list(found.rules))
    x = alt.X("risk:Q", title="Years below the limit").axis(format="%", tickCount=4)
    y = alt.Y("catch:Q", title="Mean catch / MSY")
    bars = alt.Chart().mark_rule(opacity=0.6).encode(color=colour)
    chart = parts.layered(
        alt.Chart()
        .transform_sample(1)
        .mark_rule(color=INK, strokeDash=[5, 4])
        .encode(x=alt.datum(ACCEPTED_RISK)),
        bars.encode(x="risk_low:Q", x2="risk_high:Q", y=y),
        bars.encode(x=x, y="catch_low:Q", y2="catch_high:Q"),
        alt.Chart()
        .mark_point(filled=True, size=70, opacity=1)
        .encode(
            x=x,
            y=y,
            color=colour,
            shape=shape,
            tooltip=parts.tooltip(rule="Rule", risk="Risk", catch="Catch / MSY"),
        ),
    )
    first = table[table.operating_model == found.models[0]]
    each = (
        f"“{x.rule}” takes {f.percent(x.catch)} of MSY at a risk of {f.percent(x.risk)}"
        for x in first.itertuples()
    )
    return parts.described(
        parts.panels(chart, table, "operating_model", min(len(found.models), 3), 170, own=""),
        f"Under “{found.models[0]}”, {f.listing(each)}.",
    )


def ribbons(
    outcomes: "Outcomes", chosen: Mapping[str, str], quantity: str, title: str, line: float
) -> Chart:
    """A panel for each rule in one operating model, or for each of those with one rule."""
    ((fixed, name),) = chosen.items()
    field = "rule" if fixed == "operating_model" else "operating_model"
    years, runs = (x[x[fixed] == name] for x in (outcomes.years, outcomes.trajectories))
    runs = runs[runs.replicate <= SINGLE_RUNS].pivot(
        index=[field, "year"], columns="replicate", values=quantity
    )
    runs = runs.add_prefix("replicate_")
    table = (
        years[years.quantity == quantity]
        .drop(columns=[fixed, "quantity"])
        .join(runs, on=[field, "year"])
    )
    columns = min(table[field].nunique(), 3)
    base = alt.Chart().encode(x=parts.year(table.year, columns))

    def y(column: str) -> alt.Y:
        return alt.Y(f"{column}:Q", title=title)

    chart = parts.layered(
        *(
            base.mark_area(color=BLUE, opacity=0.18).encode(y=y(f"lower{x}"), y2=f"upper{x}:Q")
            for x in (90, 50)
        ),
        *(base.mark_line(color=INK, strokeWidth=0.6, opacity=0.7).encode(y=y(x)) for x in runs),
        base.mark_line(color=BLUE, strokeWidth=2.2).encode(y=y("median")),
        alt.Chart()
        .transform_sample(1)
        .mark_rule(color=INK, strokeDash=[5, 4])
        .encode(y=alt.datum(line)),
    )
    last = table[table.year == table.year.max()]
    ends = (
        f"{f.decimals(x)} for “{panel}”"
        for panel, x in zip(last[field], last["median"], strict=True)
    )
    return parts.described(
        parts.panels(chart, table, field, columns, 110, own=""),
        f"In {table.year.max()}, the median of {title} is {f.listing(ends)}.",
    )
