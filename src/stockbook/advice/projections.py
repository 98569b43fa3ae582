"""Stochastic projections under constant catches, and the catch that carries a given risk."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stockbook.advice.status import harvest_limit
from stockbook.inputs.settings import Projections, RecentMean, Status
from stockbook.production.curve import expected_depletion
from stockbook.production.fit import Fit

RISK_LEVELS = np.arange(1, 51) / 100
OVERFISHING_LIMIT_RISK = 0.5
_DEFAULT_YEARS = 5
_LARGEST_RISE, _FINEST_STEP = 0.01, 1e-5  # in risk between catches, and in catch as a share of MSY
_CELLS_AT_ONCE = 200_000  # catches × draws, which bounds the memory used


@dataclass(frozen=True)
class Projection:
    fit: Fit
    rule: Status
    settings: Projections

    @property
    def last_assessed(self) -> int:
        return int(self.fit.problem.years[-1])

    @property
    def years(self) -> range:
        default = (self.last_assessed + 1, self.last_assessed + _DEFAULT_YEARS)
        first, last = self.settings.years or default
        return range(first, last + 1)

    @property
    def interim_years(self) -> range:
        return range(self.last_assessed + 1, self.years[0])

    @property
    def interim_catch(self) -> float:
        interim = self.settings.interim_catch
        if isinstance(interim, RecentMean):
            return float(self.fit.problem.catch[-interim.mean_of_last :].mean())
        return interim

    @cached_property
    def catches(self) -> np.ndarray:
        """The grid as set, or else round steps from 0 to about four times MSY."""
        if grid := self.settings.catch_grid:
            start, stop, step = grid.start, grid.to, grid.step
        else:
            start, stop = 0.0, 4 * float(self.fit.reference_points["MSY"].median())
            step = 10.0 ** math.floor(math.log10(stop / 200))
        steps = np.arange(math.floor((stop - start) / step + 1e-9) + 1)
        return np.array([float(f"{catch:.12g}") for catch in start + step * steps])

    def risks(self) -> pd.DataFrame:
        """For each catch on the grid and each year, the two risks and median relative biomass."""
        return self._risks_at(self.catches)

    def refined(self, risks: pd.DataFrame) -> pd.DataFrame:
        """With catches added wherever risk climbs too steeply to interpolate on the grid."""
        finest = _FINEST_STEP * np.median(self._draws["MSY"])
        while True:
            curves = risks.pivot(index="catch", columns="year", values="p_overfishing")
            catches, risk = curves.index.to_numpy(), curves.to_numpy()
            steep = (np.diff(risk, axis=0) > _LARGEST_RISE) & (risk[:-1] <= RISK_LEVELS[-1])
            split = steep.any(axis=1) & (np.diff(catches) > finest)
            if not split.any():
                return risks
            added = self._risks_at((catches[:-1] + catches[1:])[split] / 2)
            risks = pd.concat([risks, added]).sort_values(["catch", "year"], ignore_index=True)

    def _risks_at(self, all_catches: np.ndarray) -> pd.DataFrame:
        rows = max(_CELLS_AT_ONCE // self._draws["K"].size, 1)
        tables = []
        for start in range(0, len(all_catches), rows):
            catches = all_catches[start : start + rows]
            for year, biomass, harvest in self._simulate(catches):
                columns = {
                    "catch": catches,
                    "year": np.full(len(catches), year),
                    "p_overfishing": (harvest > harvest_limit(biomass, self.rule)).mean(axis=1),
                    "p_overfished": (biomass < self.rule.overfished_below).mean(axis=1),
                    "B_over_B_MSY": np.median(biomass, axis=1),
                }
                tables.append(np.column_stack(list(columns.values())))
        table = pd.DataFrame(np.vstack(tables), columns=list(columns)).astype({"year": int})
        return table.sort_values(["catch", "year"], ignore_index=True)

    def biomass_paths(self, catches: Sequence[float]) -> pd.DataFrame:
        """Median and 95% interval of relative biomass in each year, for a few catches."""
        rows = [
            (catch, year, *np.quantile(draws, [0.5, 0.025, 0.975]))
            for year, biomass, _ in self._simulate(np.array(catches))
            for catch, draws in zip(catches, biomass, strict=True)
        ]
        return pd.DataFrame(rows, columns=["catch", "year", "median", "lower95", "upper95"])

    def _simulate(self, catches: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """Each year's B/B_MSY and H/H_MSY, by catch and draw."""
        draws, depletion = self._draws, self._starting_depletion
        removed = catches[:, None] / draws["K"]
        for year in self.years:
            depletion = np.broadcast_to(depletion, removed.shape)
            yield year, depletion / draws["B_MSY_over_K"], removed / depletion / draws["H_MSY"]
            if year < self.years[-1]:
                depletion = self._advance(depletion, removed, year + 1)

    @cached_property
    def _starting_depletion(self) -> np.ndarray:
        following = self.fit.following_depletion(-1).to_numpy().ravel()
        depletion = following * self._process_errors[self.last_assessed + 1]
        for year in self.interim_years:
            depletion = self._advance(depletion, self.interim_catch / self._draws["K"], year + 1)
        return depletion

    def _advance(self, depletion: np.ndarray, removed: np.ndarray, into: int) -> np.ndarray:
        expected = expected_depletion(depletion, self._draws["r"], self._draws["m"], removed)
        return expected * self._process_errors[into]

    @cached_property
    def _process_errors(self) -> dict[int, np.ndarray]:
        """Common random numbers: every catch meets the same good and bad years."""
        sd = np.sqrt(self._draws["process_variance"])
        seed = self.fit.problem.sampling.seed
        return {
            year: np.exp(np.random.default_rng([seed, year]).normal(0, sd))
            for year in range(self.last_assessed + 1, self.years[-1] + 1)
        }

    @cached_property
    def _draws(self) -> dict[str, np.ndarray]:
        return {str(name): x.to_numpy().ravel() for name, x in self.fit.parameters.items()}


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
