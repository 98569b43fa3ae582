"""Running the model forward: from a fit's medians, and to make catches whose truth is known."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbook.studies.immigration.dynamics import Population, process_errors
from stockbook.studies.immigration.fit import Fit


def forward(fit: Fit, seed: int) -> pd.DataFrame:
    """From K at the assumed proportion local, with each parameter at its posterior median."""
    problem, values = fit.problem, fit.medians
    population, share = Population.of(values), problem.model.proportion_local.mean
    fishing = fit.realized_fishing.median(["chain", "draw"]).to_numpy()
    standard = np.random.default_rng(seed).standard_normal((len(fishing), 2))
    runs: dict[str, tuple[np.ndarray, np.ndarray | float]] = {
        "Unfished": (0 * fishing, 0.0),
        "Fished": (fishing, 0.0),
        "Fished, with process error": (fishing, process_errors(standard, values, problem.duration)),
    }
    start, tables = population.K * np.array([share, 1 - share]), []
    for run, (rates, errors) in runs.items():
        path = population.project(
            start, problem.forcing.to_numpy(), rates, problem.duration, errors
        )
        total = path.sum(axis=1)
        columns = {
            "year": fit.trajectory.year,
            "biomass": total,
            "proportion_local": path[:, 0] / total,
        }
        tables.append(pd.DataFrame(columns).assign(run=run))
    return pd.concat(tables, ignore_index=True)


def random_fishing(
    fished: pd.DataFrame,
    values: Mapping[str, float],
    seasons: np.ndarray,
    duration: float,
    freedom: float | None,
    random: np.random.Generator,
) -> np.ndarray:
    """By step and gear: a random walk with season and noise, peaking at 1, and 0 when unfished."""
    walk_sd, catch_sd = (
        np.array([values[f"{name}[{gear}]"] for gear in fished]) for name in ("walk_sd", "catch_sd")
    )
    steps = (
        random.standard_t(freedom, fished.shape) if freedom else random.normal(size=fished.shape)
    )
    logs = np.cumsum(steps * walk_sd * math.sqrt(duration), axis=0)
    logs += seasons.T[np.arange(len(fished)) % 4] + random.normal(0, catch_sd, fished.shape)
    logs = np.where(fished, logs, -np.inf)
    return np.exp(logs - logs.max(axis=0))
