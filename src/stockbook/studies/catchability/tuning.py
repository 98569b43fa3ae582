"""Tuning each stock's terminal F to its surveys, and to nothing from its fisheries."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.studies.catchability.region import StockData
from stockbook.studies.catchability.vpa import Population, reconstruct

LOWEST_F, HIGHEST_F = 0.001, 3.0
# The catch is never resampled, so one set of reconstructions serves every replicate.
_GRID = np.linspace(np.log(LOWEST_F), np.log(HIGHEST_F), 241)
_MOST_ITERATIONS, _TOLERANCE, _LEAST_VARIANCE = 200, 1e-3, 1e-10


@dataclass(frozen=True, eq=False)
class Tuned:
    stock: StockData
    terminal_f: float
    has_settled: bool  # whether the weights stopped changing
    population: Population
    profile: np.ndarray  # log available abundance, by point of the grid and index value

    @property
    def is_tuned(self) -> bool:
        """An optimum at either end of the search is no estimate."""
        return self.has_settled and LOWEST_F * 1.001 < self.terminal_f < HIGHEST_F / 1.001

    @property
    def log_available(self) -> np.ndarray:
        return np.log(self.stock.available(self.population.mean_numbers))


@dataclass(frozen=True, eq=False)
class Resampled:
    """Each array's first axis is the replicate."""

    terminal_f: np.ndarray
    log_index: np.ndarray
    log_available: np.ndarray


def tune(stock: StockData, recent_years: int | None = None) -> Tuned:
    populations = reconstruct(stock.catch, stock.mortality, np.exp(_GRID), recent_years)
    profile = np.log(stock.available(populations.mean_numbers))
    place, has_settled = _best_places(stock, profile, np.log(stock.indices.value.to_numpy())[None])
    terminal_f = float(_rate_at(place)[0])
    population = reconstruct(stock.catch, stock.mortality, terminal_f, recent_years)
    return Tuned(stock, terminal_f, has_settled, population, profile)


def resample(tuned: Tuned, replicates: int, random: np.random.Generator) -> Resampled:
    """Give every index value a new lognormal error with its stated CV, and tune again."""
    stock = tuned.stock
    errors = random.normal(size=(replicates, len(stock.indices))) * stock.log_se
    log_index = np.log(stock.indices.value.to_numpy()) + errors
    place, _ = _best_places(stock, tuned.profile, log_index)
    nearest, weights = _neighbours(place)
    log_available = np.einsum("rk,rki->ri", weights, tuned.profile[nearest])
    return Resampled(_rate_at(place), log_index, log_available)


def _rate_at(place: np.ndarray) -> np.ndarray:
    return np.exp(np.interp(place, np.arange(len(_GRID)), _GRID))


def _neighbours(place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Three points of the grid about each place, and their weights in a parabola through them."""
    middle = np.clip(np.rint(place), 1, len(_GRID) - 2).astype(int)
    x = place - middle
    return middle[:, None] + [-1, 0, 1], np.stack([x * (x - 1) / 2, 1 - x**2, x * (x + 1) / 2], 1)


def _lowest(objective: np.ndarray) -> np.ndarray:
    """For each row, the fractional place of its least value."""
    least = objective.argmin(axis=1)
    nearest, _ = _neighbours(least)
    before, at, after = np.take_along_axis(objective, nearest, 1).T
    shift = (before - after) / np.maximum(2 * (before - 2 * at + after), 1e-300)
    return np.where(least == nearest[:, 1], least + shift, least)


def _best_places(
    stock: StockData, profile: np.ndarray, log_index: np.ndarray
) -> tuple[np.ndarray, bool]:
    """From equal weights, minimize and reweight each survey by its residual variance in turn."""
    squares, freedom = [], []
    for rows in stock.indices[stock.is_survey].groupby("series").groups.values():
        y, x = (a[:, rows] - a[:, rows].mean(axis=1, keepdims=True) for a in (log_index, profile))
        squares.append((y**2).sum(axis=1)[:, None] - 2 * y @ x.T + (x**2).sum(axis=1))
        freedom.append(len(rows) - 1)
    rss = np.stack(squares, axis=1)  # by replicate, survey and point of the grid
    place, moving = _lowest(rss.sum(axis=1)), np.arange(len(rss))
    for _ in range(_MOST_ITERATIONS):
        nearest, weights = _neighbours(place[moving])
        here = np.einsum("rk,rks->rs", weights, rss[moving[:, None], :, nearest])
        precision = 1 / np.maximum(here / freedom, _LEAST_VARIANCE)
        before, place[moving] = (
            place[moving],
            _lowest(np.einsum("rs,rsg->rg", precision, rss[moving])),
        )
        if not len(moving := moving[np.abs(place[moving] - before) > _TOLERANCE]):
            break
    return place, not len(moving)


def terminal_rates(tuned: Sequence[Tuned], resampled: Sequence[Resampled]) -> pd.DataFrame:
    """With the root-mean-square log difference from any reference, as the fisheries see it."""
    rows = []
    for one, again in zip(tuned, resampled, strict=True):
        stock, gap = one.stock, np.nan
        if stock.reference is not None:
            ratio = stock.available(one.population.numbers) / stock.available(stock.reference)
            gap = np.sqrt(np.mean(np.log(ratio[~stock.is_survey]) ** 2))
        interval = np.quantile(again.terminal_f, [0.025, 0.975])
        rows.append((stock.name, stock.years[-1], one.terminal_f, *interval, one.is_tuned, gap))
    columns = ["stock", "year", "terminal_f", "lower95", "upper95", "tuned", "reference_gap"]
    return pd.DataFrame(rows, columns=columns)


def abundance(tuned: Sequence[Tuned]) -> pd.DataFrame:
    tables = []
    for one in tuned:
        stock, population = one.stock, one.population
        cells = pd.MultiIndex.from_product([[stock.name], stock.years, stock.ages])
        table = cells.to_frame(index=False, name=["stock", "year", "age"])
        tables.append(table.assign(n=population.numbers.ravel(), f=population.fishing.ravel()))
    return pd.concat(tables, ignore_index=True)


def observations(tuned: Sequence[Tuned], kind: str = "fishery") -> pd.DataFrame:
    """Each value of one type of index, beside the abundance available to it."""
    tables = [
        one.stock.indices.assign(log_se=one.stock.log_se, available=np.exp(one.log_available))
        for one in tuned
    ]
    table = pd.concat(tables, keys=[one.stock.name for one in tuned], names=["stock", None])
    columns = ["stock", "series", "year", "value", "log_se", "available"]
    return table[table.type == kind].reset_index()[columns]


def survey_fits(tuned: Sequence[Tuned]) -> pd.DataFrame:
    """The surveys, each with what the VPA expects of it and its residual SD."""
    table = observations(tuned, "survey")
    log_q = np.log(table.value / table.available).groupby([table.stock, table.series])
    return table.assign(
        expected=table.available * np.exp(log_q.transform("mean")),
        residual_sd=log_q.transform("std"),
    )
