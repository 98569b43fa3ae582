"""The simulation study of Thorson (2009, chapter 3), over every combination of its factors.

All cells share their random numbers, so that a difference between two is due to their factors.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from stockbook.studies.catchability.least_squares import solve, solve_trend, variables
from stockbook.studies.catchability.settings import Simulation
from stockbook.studies.catchability.tuning import Tuned

# The first level of each factor is its base.
HISTORIES = ("Gradual", "Constant", "One step", "Two shocks")
DATA = {"Full": (7, 4), "Limited": (3, 2)}  # stocks, and indices of each
DENSITY_DEPENDENCE = (0.5, 0.0)
VARIABILITY = (1.0, 0.0, 2.0)
SOURCES = {"Assessment": (0.1, 0.75), "Survey": (0.5, 0.1)}  # SD and autocorrelation of its error
CPUE_ERROR = (0.25, 0.5)
SD_AMONG_STOCKS, SD_WITHIN_STOCK = 0.28, 0.05
PROCEDURES = {
    1: "Constant",
    2: "Trend, own data",
    3: "Trend, borrowed",
    4: "Trend, pooled",
    5: "Joint, own data",
    6: "Joint, borrowed",
    7: "Joint, pooled",
}
QUANTITIES = ("trend", "density_dependence", "catchability_error")
QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


class Cell(NamedTuple):
    history: str = HISTORIES[0]
    data: str = "Full"
    density_dependence: float = DENSITY_DEPENDENCE[0]
    variability: float = VARIABILITY[0]
    source: str = "Assessment"


CELLS = [Cell(*x) for x in product(HISTORIES, DATA, DENSITY_DEPENDENCE, VARIABILITY, SOURCES)]


def history(name: str, years: int) -> np.ndarray:
    """Catchability apart from density dependence, from year 1."""
    t = np.arange(1, years + 1)
    shocks = np.interp(t, [6, 7, 9, 12, 13, 15], [1, 1.05, 1.11, 1.11, 1.16, 1.22])
    histories = (1 + 0.02 * t, np.ones(years), np.where(t > 10, 1.3, 1.0), shocks)
    return histories[HISTORIES.index(name)]


def optimal_trend(name: str, years: int) -> float:
    """The yearly change that least squares would find without any error."""
    return float(np.expm1(np.polyfit(np.arange(years), np.log(history(name, years)), 1)[0]))


def autocorrelated(noise: np.ndarray, correlation: float) -> np.ndarray:
    """Standard normal noise as a stationary first-order process along its last axis."""
    series = noise.copy()
    for t in range(1, noise.shape[-1]):
        series[..., t] = (
            correlation * series[..., t - 1] + np.sqrt(1 - correlation**2) * noise[..., t]
        )
    return series


def marginal_sd(error: tuple[float, float], settings: Simulation) -> float:
    """The thesis scales each year's new error by 1 − correlation, which shrinks the whole."""
    sd, correlation = error
    is_shrunk = settings.error_sd == "as-printed"
    return sd * float(np.sqrt((1 - correlation) / (1 + correlation))) if is_shrunk else sd


def true_abundance(tuned: Sequence[Tuned], settings: Simulation) -> np.ndarray:
    """By stock and year, the log of total numbers in the last years of each VPA."""
    years = min(settings.years, *(len(one.stock.years) for one in tuned))
    logs = np.log([one.population.mean_numbers.sum(axis=1)[-years:] for one in tuned])
    return logs - logs.mean(axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Draws:
    """By replicate, stock, index and year. The first stock is the one being assessed."""

    log_abundance: np.ndarray
    deviation: np.ndarray  # of each index's alpha from the region's
    cpue_error: np.ndarray
    abundance_error: dict[str, np.ndarray]

    @classmethod
    def of(cls, truth: np.ndarray, settings: Simulation, random: np.random.Generator) -> Self:
        """Each replicate takes the stocks in a new order, and repeats some if there are too few."""
        count, (stocks, indices), years = settings.replicates, DATA["Full"], truth.shape[1]

        def error(levels: tuple[float, float], series: int) -> np.ndarray:
            noise = random.normal(size=(count, stocks, series, years))
            return marginal_sd(levels, settings) * autocorrelated(noise, levels[1])

        order = random.permuted(np.tile(np.arange(len(truth)), (count, 1)), axis=1)
        return cls(
            truth[order[:, np.arange(stocks) % len(truth)], None],
            random.normal(0, SD_AMONG_STOCKS, (count, stocks, 1, 1))
            + random.normal(0, SD_WITHIN_STOCK, (count, stocks, indices, 1)),
            error(CPUE_ERROR, indices),
            {name: error(levels, 1) for name, levels in SOURCES.items()},
        )


def run_cell(cell: Cell, draws: Draws) -> np.ndarray:
    """By quantity, procedure and replicate."""
    (stocks, indices), years = DATA[cell.data], draws.log_abundance.shape[-1]
    true, t = draws.log_abundance[:, :stocks], np.arange(years) - (years - 1) / 2
    known = (true + draws.abundance_error[cell.source][:, :stocks])[:, :, 0]
    alpha = cell.density_dependence + cell.variability * draws.deviation[:, :stocks, :indices]
    technology = np.log(history(cell.history, years))
    # A stock's indices share their regressors, so their mean gives the same estimates as they do.
    log_cpue = technology + (1 - alpha.mean(axis=2)) * true[:, :, 0]
    log_cpue += draws.cpue_error[:, :stocks, :indices].mean(axis=2)
    known -= known.mean(axis=-1, keepdims=True)
    values = variables(log_cpue, known, t)  # with centred regressors, the response need not be
    products = values.mT @ values
    others = products[:, 1:].sum(axis=1)
    used = np.stack([products[:, 0], others, products[:, 0] + others])
    estimates = np.zeros((len(PROCEDURES), len(true), 2))
    estimates[1:4, :, 1], estimates[4:] = solve_trend(used), solve(used)
    estimated = _relative(estimates[..., 1:] * t - estimates[..., :1] * known[:, 0])
    actual = _relative(technology - alpha[:, 0] * true[:, 0])
    error = np.abs(estimated[:, :, None] / actual - 1).mean(axis=(2, 3))
    return np.stack([np.expm1(estimates[..., 1]), estimates[..., 0], error])


def _relative(logs: np.ndarray) -> np.ndarray:
    values = np.exp(logs)
    return values / values.mean(axis=-1, keepdims=True)


def run(truth: np.ndarray, settings: Simulation, random: np.random.Generator) -> pd.DataFrame:
    """Quantiles over the replicates, for each cell, quantity and procedure, beside its target."""
    draws, rows = Draws.of(truth, settings, random), []
    for cell in CELLS:
        quantiles = np.quantile(run_cell(cell, draws), list(QUANTILES.values()), axis=-1)
        targets = (optimal_trend(cell.history, truth.shape[1]), cell.density_dependence, 0.0)
        rows += [
            (*cell, quantity, procedure, target, *quantiles[:, at, procedure - 1])
            for at, (quantity, target) in enumerate(zip(QUANTITIES, targets, strict=True))
            for procedure in PROCEDURES
        ]
    columns = [*Cell._fields, "quantity", "procedure", "target", *QUANTILES]
    return pd.DataFrame(rows, columns=columns)


def select(table: pd.DataFrame, quantity: str, *varied: str, **levels: object) -> pd.DataFrame:
    """One quantity's rows, with every factor that is neither varied nor given at its base."""
    fixed = {
        name: level for name, level in (Cell()._asdict() | levels).items() if name not in varied
    }
    return table[
        (table[list(fixed)] == pd.Series(fixed)).all(axis=1) & (table.quantity == quantity)
    ]
