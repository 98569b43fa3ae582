"""Sentences and tables for the chapter that bridges two assessments."""

import math

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.advice.determination import Determination
from stockbook.report import myst, prose
from stockbook.report.myst import escape
from stockbook.report.table_cells import cells, shown_setting, symbol

_MOST_PATHS = 6


def extent(values: pd.DataFrame, keys: pd.DataFrame) -> str:
    if values.empty and keys.empty:
        return "The two assessments have the same data, and the same settings for their base cases."
    return (
        f"The two assessments differ in {f.count(len(values), 'value')} of their data and in"
        f" {f.count(len(keys), 'setting')}."
    )


def data(values: pd.DataFrame) -> pd.DataFrame:
    kinds = np.select([values.before.isna(), values.after.isna()], ["Added", "Removed"], "Revised")
    rows = []
    for (table, series, column, kind), found in values.groupby(
        ["table", "series", "column", kinds], sort=False
    ):
        moves = (found.after / found.before - 1).replace(np.inf, np.nan).dropna()
        largest = f"{f.signed(100 * max(moves, key=abs), 1)}%" if len(moves) else f.MISSING
        name = ", ".join(dict.fromkeys(filter(None, [table, series, column])))
        rows.append((escape(name[0].upper() + name[1:]), kind, f.some(found.year, 4), largest))
    return pd.DataFrame(rows, columns=["Data", "Change", "Years", "Largest revision"])


def settings(keys: pd.DataFrame) -> pd.DataFrame:
    def shown(value: object) -> str:
        return "*Not set*" if value is None else escape(shown_setting(value))

    return cells(keys, key=("Key", escape), before=("Earlier", shown), after=("Later", shown))


def steps(table: pd.DataFrame) -> pd.DataFrame:
    limits = [
        (
            f"{f.number(row.overfishing_limit)} ±\u00a0{f.number(row.limit_mcse, 1)}"
            f" ({row.limit_year})"
            if math.isfinite(row.overfishing_limit)
            else "Off the grid"
        )
        for row in table.itertuples()
    ]
    return cells(
        table.assign(
            step=table.step.map(escape) + table.converged.map({True: "", False: " †"}),
            limit=limits,
            move=table.overfishing_limit.diff() / table.overfishing_limit.shift(),
        ),
        step=("Step", str),
        year=("Year", str),
        B_over_B_MSY=(symbol("B_over_B_MSY"), f.decimals),
        p_overfished=("Overfished", f.probability),
        H_over_H_CR=(symbol("H_over_H_CR"), f.decimals),
        p_overfishing=("Overfishing", f.probability),
        limit=("Limit", str),
        move=("Change", f.change),
    )


def findings(table: pd.DataFrame, units: str) -> list[str]:
    """In plain text."""
    first, last = table.iloc[0], table.iloc[-1]
    if len(table) == 1:
        return ["Nothing that could move status or the catch limit has changed."]
    then, now = Determination.of(first), Determination.of(last)
    found = [
        (f"The stock is still {now}" if then == now else f"The stock was {then}, and is now {now}")
        + f": relative biomass goes from {f.decimals(first.B_over_B_MSY)} in {first.year} to"
        f" {f.decimals(last.B_over_B_MSY)} in {last.year}."
    ]
    if table.overfishing_limit.iloc[[0, -1]].notna().all():
        later = myst.to_text(prose.weight(f.number(last.overfishing_limit), units))
        found.append(
            f"The overfishing limit goes from {f.number(first.overfishing_limit)} for"
            f" {first.limit_year} to {later} for {last.limit_year}."
        )
    for column, what in (("B_over_B_MSY", "relative biomass"), ("overfishing_limit", "the limit")):
        moves = (table[column] / table[column].shift() - 1).dropna()
        if len(table) > 2 and moves.any():
            at = moves.abs().idxmax()
            found.append(
                f"The step that moves {what} most is “{table.step[at]}”, by {f.change(moves[at])}."
            )
    return found


def shown_paths(paths: pd.DataFrame) -> pd.DataFrame:
    """Every step if they are few, or else the two ends."""
    order = list(paths.step.unique())
    kept = order if len(order) <= _MOST_PATHS else [order[0], order[-1]]
    names = (
        {step: f"+ {step}" for step in order[1:]}
        | {order[-1]: "The later assessment"}
        | {order[0]: order[0]}
    )
    return paths[paths.step.isin(kept)].assign(version=lambda table: table.step.map(names))
