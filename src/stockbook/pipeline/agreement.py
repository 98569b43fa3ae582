"""Whether two runs' tables differ by more than another sequence of random numbers explains."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.pipeline.stages import STAGES
from stockbook.results import Results

_STANDARD_ERRORS = 5 * np.sqrt(2)  # five, of a difference between two runs
_REFIT_ESS = 400  # the least that a converged refit has
_NOT_RANDOM = {
    name.removesuffix(".csv") for stage in ("catch", "cpue") for name in STAGES[stage].results
}
# What these say of the sampler's own run is not an estimate of anything.
_OF_THE_RUN = ("convergence", "checks", "findings", "scenarios", "models", "averages", "self_test")
_KEYS = ("model", "zone", "scenario", "strategy", "peel", "key", "quantity", "series", "year")


def disagreements(before: Results, after: Results, names: Sequence[str]) -> Iterator[str]:
    """`names` are the tables that are not the same byte for byte."""
    has_fit = before.has("convergence") and after.has("convergence")
    same_draws = has_fit and "convergence" not in names
    ess = (
        min(results.read("convergence").ess_bulk.min() for results in (before, after))
        if has_fit
        else _REFIT_ESS
    )
    for name in names:
        if not (before.has(name) and after.has(name)):
            yield f"Only one of the runs has {name}.csv."
            continue
        old, new = before.read(name), after.read(name)
        if list(old) != list(new):
            yield f"{name}.csv has other columns."
        elif same_draws or name in _NOT_RANDOM:
            yield from _beyond(
                name,
                old,
                new,
                {column: 1e-4 * new[column].abs() + 1e-9 for column in new.select_dtypes("number")},
            )
        elif name not in _OF_THE_RUN:
            if name == "projections":  # its default grid follows MSY
                old, new = (a.merge(b[["catch", "year"]]) for a, b in ((old, new), (new, old)))
            is_refit = "model" in new or name in ("sensitivities", "retrospective", "profiles")
            yield from _beyond(
                name, old, new, _margins(name, new, min(ess, _REFIT_ESS) if is_refit else ess)
            )


def _margins(name: str, table: pd.DataFrame, ess: float) -> dict[str, Any]:
    """How far each judged column may move. Means, SDs and tails are too unsteady to judge."""

    def of_share(p: Any) -> Any:
        return _STANDARD_ERRORS * np.sqrt((p * (1 - p) + 2 / ess) / ess)

    if "mcse" in table:
        return {
            "value": (
                1.3 * _STANDARD_ERRORS * table.mcse.fillna(np.inf) + (table.mcse == 0) * of_share(0)
            )
        }
    if name.startswith("catch_at_risk"):
        slope = (
            table.groupby("year").catch.transform(
                lambda x: x.diff().bfill().rolling(7, 1, center=True).max()
            )
            / 0.01
        )
        return {"catch": slope * of_share(table.p_overfishing)}
    margins = {column: of_share(table[column]) for column in table if column.startswith("p_")}
    for column in table.columns.intersection(["median", "B_over_B_MSY", "value", "rmse", "catch"]):
        # Without an interval of its own, a quantity is allowed a CV of 0.5.
        has_interval = "upper95" in table and column in ("median", "B_over_B_MSY")
        sd = (table.upper95 - table.lower95) / 3.92 if has_interval else 0.5 * table[column].abs()
        if column == "value" and "quantity" in table:
            sd = sd.mask(table.quantity.str.startswith("p_"), 0.5)
        margins[column] = _STANDARD_ERRORS * 1.25 * sd / np.sqrt(ess) + 1e-9 * table[column].abs()
    return margins


def _beyond(
    name: str, old: pd.DataFrame, new: pd.DataFrame, margins: dict[str, Any]
) -> Iterator[str]:
    keys = [key for key in _KEYS if key in new]
    if len(old) != len(new) or not old[keys].equals(new[keys]):
        yield f"{name}.csv has other rows."
        return
    for column, margin in margins.items():
        excess = (old[column] - new[column]).abs() - margin
        if (excess > 0).any():
            row = excess.idxmax()
            yield (
                f"In {name}.csv, line {row + 2}, {column} is {f.number(old[column][row], 4)}, but"
                f" the rerun gives {f.number(new[column][row], 4)}, which Monte Carlo error does"
                " not explain."
            )
            return
