"""The sensitivity scenarios beside the base case."""

from collections.abc import Mapping
from typing import Any

import altair as alt
import pandas as pd

from stockbook.diagnostics.sensitivity import Outcome
from stockbook.inputs.stock import BASE_CASE
from stockbook.quantities import quantity
from stockbook.report.charts import parts
from stockbook.report.charts.parts import GREY, INK, RED, tooltip

_KINDS = {BASE_CASE: INK, "Same status": GREY, "Status changes": RED}


def _described(table: pd.DataFrame, outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    base = outcomes[BASE_CASE].determination
    kinds = {
        name: "Same status" if outcome.determination == base else "Status changes"
        for name, outcome in outcomes.items()
    }
    names = {
        name: name if outcome.convergence["converged"] else f"† {name}"
        for name, outcome in outcomes.items()
    }
    return table.assign(
        kind=table.scenario.map(kinds | {BASE_CASE: BASE_CASE}), scenario=table.scenario.map(names)
    )


def tornado(changes: pd.DataFrame, outcomes: Mapping[str, Outcome]) -> Any:
    table = _described(changes[changes.scenario.isin(set(outcomes) - {BASE_CASE})], outcomes)
    biomass = table[table.quantity == "B_over_B_MSY"]
    order = list(biomass.sort_values("change", key=abs, ascending=False).scenario)
    kinds = {kind: colour for kind, colour in _KINDS.items() if kind != BASE_CASE}

    def panel(name: str, named: bool) -> Any:
        bars = (
            alt.Chart()
            .mark_bar()
            .encode(
                x=alt.X("change:Q", title=f"Change in {quantity(name).plain}").axis(
                    format="+%", tickCount=4, grid=True
                ),
                y=alt.Y("scenario:N", title=None)
                .scale(domain=order)
                .axis(labels=named, ticks=False, domain=False, labelLimit=230, labelPadding=6),
                color=parts.colours("kind", kinds),
                tooltip=tooltip(scenario="Scenario", value="Value", change="Proportional change"),
            )
        )
        rows = table[table.quantity == name]
        zero = parts.level(0, dashed=False, axis="x")
        return parts.single(rows, bars, zero, width=125, height=max(min(15 * len(order), 620), 40))

    defined = set(table.dropna(subset="change").quantity)  # H is 0 in a closed fishery
    names = [name for name in ("B_over_B_MSY", "H_over_H_CR", "MSY") if name in defined]
    return alt.hconcat(*(panel(name, named=not at) for at, name in enumerate(names)))


def overlay(outcomes: Mapping[str, Outcome], threshold: float) -> Any:
    # The base case comes last, so that it is drawn on top.
    medians = {name: outcome.medians for name, outcome in reversed(list(outcomes.items()))}
    table = _described(pd.concat(medians, names=["scenario"]).reset_index(), outcomes)

    def panel(name: str, line: Any, **y_options: Any) -> Any:
        lines = (
            alt.Chart()
            .mark_line()
            .encode(
                x=parts.year(table.year),
                y=alt.Y(f"{name}:Q", title=quantity(name).plain, **y_options),
                color=parts.colours("kind", _KINDS),
                detail="scenario:N",
                size=alt.condition(f"datum.kind == '{BASE_CASE}'", alt.value(2.5), alt.value(0.8)),
                tooltip=tooltip(scenario="Scenario"),
            )
        )
        rows = table[["scenario", "kind", "year", name]]
        return parts.single(rows, lines, line, height=140, width=parts.WIDTH - 30)

    return alt.vconcat(
        panel("B_over_B_MSY", parts.level(threshold, "MSST")),
        panel("H_over_H_CR", parts.level(1, "Limit"), **parts.compressed(table.H_over_H_CR.max())),
    )
