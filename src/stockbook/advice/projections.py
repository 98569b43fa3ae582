"""Stochastic projections under constant catches, and the catch that carries a given risk."""

import math

import numpy as np
import pandas as pd

from stockbook.advice.future import Future

RISK_LEVELS = np.arange(1, 51) / 100
OVERFISHING_LIMIT_RISK = 0.5
_LARGEST_RISE, _FINEST_STEP = 0.01, 1e-5  # in risk between catches, and in catch as a share of MSY
_CELLS_AT_ONCE = 200_000  # catches × draws, which bounds the memory used


def catch_grid(future: Future) -> np.ndarray:
    """The grid as set, or else round steps from 0 to about four times MSY."""
    if grid := future.settings.projections.catch_grid:
        start, stop, step = grid.start, grid.to, grid.step
    else:
        start, stop = 0.0, 4 * _typical_msy(future)
        step = 10.0 ** math.floor(math.log10(stop / 40))
    steps = np.arange(math.floor((stop - start) / step + 1e-9) + 1)
    return np.array([float(f"{catch:.12g}") for catch in start + step * steps])


def _typical_msy(future: Future) -> float:
    return float(future.pools.references["MSY_reported" if future.is_reported else "MSY"].median())


def risks_of(future: Future, all_catches: np.ndarray) -> pd.DataFrame:
    """For each constant catch and year, the risks and median relative biomass."""
    rows = max(_CELLS_AT_ONCE // future.draws["K"].size, 1)
    per_unit = {year: future.taking(1.0, year) for year in future.years}
    tables = []
    for start in range(0, len(all_catches), rows):
        catches = all_catches[start : start + rows]
        for state in future.under(lambda year, _: catches[:, None, None] * per_unit[year]):  # noqa: B023
            standing = future.standing(state)
            columns = {
                "catch": catches,
                "year": np.full(len(catches), state.year),
                "p_overfishing": standing.overfishing.mean(axis=1),
                "p_overfished": standing.overfished.mean(axis=1),
                "B_over_B_MSY": np.median(standing.biomass, axis=1),
                "p_green": ((standing.biomass >= 1) & (standing.harvest <= 1)).mean(axis=1),
            }
            tables.append(np.column_stack(list(columns.values())))
    table = pd.DataFrame(np.vstack(tables), columns=list(columns)).astype({"year": int})
    return table.sort_values(["catch", "year"], ignore_index=True)


def refined(future: Future, risks: pd.DataFrame) -> pd.DataFrame:
    """With catches added wherever risk climbs too steeply to interpolate on the grid."""
    finest = _FINEST_STEP * _typical_msy(future)
    while True:
        curves = risks.pivot(index="catch", columns="year", values="p_overfishing")
        catches, risk = curves.index.to_numpy(), curves.to_numpy()
        steep = (np.diff(risk, axis=0) > _LARGEST_RISE) & (risk[:-1] <= RISK_LEVELS[-1])
        split = steep.any(axis=1) & (np.diff(catches) > finest)
        if not split.any():
            return risks
        added = risks_of(future, (catches[:-1] + catches[1:])[split] / 2)
        risks = pd.concat([risks, added]).sort_values(["catch", "year"], ignore_index=True)


def risk_curves(future: Future) -> pd.DataFrame:
    return refined(future, risks_of(future, catch_grid(future)))


def catch_at_risk(risks: pd.DataFrame) -> pd.DataFrame:
    """The catch at which the risk of overfishing first passes each level, by interpolation.

    It is NaN where the grid does not bracket the level: the end of a grid is not an answer.
    """
    rows = []
    for year, curve in risks.groupby("year"):
        catches, risk = curve.catch.to_numpy(), curve.p_overfishing.to_numpy()
        for level in RISK_LEVELS:
            after = int(np.argmax(risk > level))  # 0 if it is passed from the start, or never
            around = slice(after - 1, after + 1)
            catch = np.interp(level, risk[around], catches[around]) if after else np.nan
            rows.append((level, year, catch))
    table = pd.DataFrame(rows, columns=["p_overfishing", "year", "catch"])
    return table.sort_values(["p_overfishing", "year"], ignore_index=True)


def overfishing_limits(at_risk: pd.DataFrame) -> pd.Series:
    """The overfishing limit, by year."""
    return at_risk[at_risk.p_overfishing == OVERFISHING_LIMIT_RISK].set_index("year").catch
