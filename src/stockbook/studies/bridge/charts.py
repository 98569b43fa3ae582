"""The steps from one assessment to the next."""

import altair as alt
import pandas as pd

from stockbook import formats as f
from stockbook.report.charts import parts
from stockbook.report.charts.parts import BLUE, INK, tooltip
from stockbook.studies.bridge.sentences import limit_heading

_FIRST_PHRASE = "split(datum.value, ', ')[0]"


def bridge(table: pd.DataFrame, units: str) -> parts.Chart:
    steps = table.assign(step=table.converged.map({True: "", False: "† "}) + table.title)

    def panel(column: str, title: str, is_named: bool) -> parts.Chart:
        rows = steps[["step", column]].assign(previous=steps[column].shift().fillna(steps[column]))
        base = alt.Chart().encode(
            x=alt.X(f"{column}:Q", title=title)
            .scale(zero=False, padding=10)
            .axis(tickCount=4, grid=True),
            y=alt.Y("step:N", title=None)
            .scale(domain=list(steps.step))
            .axis(
                labels=is_named, ticks=False, domain=False, labelLimit=200, labelExpr=_FIRST_PHRASE
            ),
        )
        move = base.mark_rule(color=BLUE, strokeWidth=3).encode(x2="previous:Q")
        point = base.mark_circle(color=INK, size=50, opacity=1).encode(
            tooltip=tooltip(step="Step", **{column: title})
        )
        return parts.single(rows, move, point, width=190, height=24 * len(steps))

    panels = [panel("B_over_B_MSY", "B / Bmsy", True)]
    if steps.overfishing_limit.notna().any():
        title = f"{limit_heading(steps)} ({units})"
        panels.append(panel("overfishing_limit", title, False))
    first, last = map(f.decimals, steps.B_over_B_MSY.iloc[[0, -1]])
    course = f"stays at {last}" if first == last else f"goes from {first} to {last}"
    finding = f"Over {f.count(len(steps) - 1, 'step')}, relative biomass {course}."
    return parts.described(alt.hconcat(*panels), finding)
