"""Carrying every draw forward under some way of fishing. All ways meet the same random numbers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stockbook.advice.status import harvest_limit
from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.advice import RecentMean
from stockbook.inputs.zones import with_zones
from stockbook.production.curve import expected_depletion
from stockbook.production.pools import Pools

_DEFAULT_YEARS, RECENT_YEARS = 5, 3
# From a year and its depletion, the catch over K. Arrays are by case, zone and draw.
Policy = Callable[[int, np.ndarray], np.ndarray]


class Year(NamedTuple):
    year: int
    depletion: np.ndarray
    removed: np.ndarray  # the catch over K


class Standing(NamedTuple):
    """By case and draw."""

    biomass: np.ndarray  # over B_MSY
    harvest: np.ndarray  # over H_MSY
    overfished: np.ndarray
    overfishing: np.ndarray


@dataclass(frozen=True, eq=False)
class Future:
    pools: Pools
    settings: Settings
    catch: pd.DataFrame  # as the catch stage wrote it

    @property
    def is_reported(self) -> bool:
        """Whether catches here count the reported part alone."""
        return (
            self.pools.unreported_ratio is not None
            and self.settings.projections.catch == "reported"
        )

    @cached_property
    def known(self) -> pd.DataFrame:
        """Past catch, by year and zone."""
        zones = self.settings.model.zones
        table = (
            with_zones(self.catch, zones) if zones else self.catch.assign(zone=self.pools.zones[0])
        )
        return table.pivot(
            index="year", columns="zone", values="reported" if self.is_reported else "catch"
        )[self.pools.zones]

    @property
    def years(self) -> range:
        last = int(self.known.index[-1])
        first, final = self.settings.projections.years or (last + 1, last + _DEFAULT_YEARS)
        return range(first, final + 1)

    @property
    def interim_years(self) -> range:
        return range(int(self.known.index[-1]) + 1, self.years[0])

    @property
    def interim_catch(self) -> float:
        interim = self.settings.projections.interim_catch
        return (
            self.recent_catch(interim.mean_of_last) if isinstance(interim, RecentMean) else interim
        )

    def recent_catch(self, years: int = RECENT_YEARS) -> float:
        return float(self.known.tail(years).sum(axis=1).mean())

    @cached_property
    def shares(self) -> np.ndarray:
        """How a catch is divided among the zones: as lately, or by habitat if none was taken."""
        recent = self.known.tail(RECENT_YEARS).sum().to_numpy()
        return recent / recent.sum() if recent.any() else self.pools.draws.habitat.to_numpy()

    @cached_property
    def draws(self) -> dict[str, np.ndarray]:
        """By zone and draw."""
        named = {
            name: self.pools.draws[name]
            for name in ("r", "m", "K", "process_variance", "floor", "habitat")
        }
        return {name: self.flat(x) for name, x in (named | self.pools.zone_references).items()}

    def flat(self, draws: Any) -> np.ndarray:
        full = draws.broadcast_like(self.pools.draws.K).transpose("zone", "chain", "draw")
        return np.ascontiguousarray(full.to_numpy()).reshape(len(self.pools.zones), -1)

    def expansion(self, year: int) -> Any:
        """By draw, the total catch for each unit of the catch that is counted."""
        if not self.is_reported:
            return 1.0
        catch = self.settings.catch
        spans = catch.error_range if catch and catch.error == "uniform" else None
        low, high = spans[max(spans)] if spans else (1, 1)
        random = np.random.default_rng([self.settings.sampling.seed, year, 1])
        return 1 + self.pools.unreported_ratio * random.uniform(low, high, self.draws["K"].shape[1])  # type: ignore[operator]

    def taking(self, catches: Any, year: int) -> np.ndarray:
        """What each of some catches removes."""
        return np.reshape(catches, (-1, 1, 1)) * (
            self.shares[:, None] * self.expansion(year) / self.draws["K"]
        )

    def under(self, policy: Policy, through: int | None = None) -> Iterator[Year]:
        depletion, last = self._start, through or self.years[-1]
        for year in range(self.years[0], last + 1):
            depletion, removed = np.broadcast_arrays(depletion, policy(year, depletion))
            yield Year(year, depletion, removed)
            if year < last:
                depletion = self._advance(depletion, removed, year + 1)

    def standing(self, state: Year, zone: int | None = None) -> Standing:
        """Of one zone, or of the whole stock."""
        ratios = (
            state.depletion / self.draws["B_MSY_over_K"],
            state.removed / state.depletion / self.draws["H_MSY"],
        )
        if zone is None and len(self.shares) > 1:
            biomass, harvest = ((ratio * self.draws["habitat"]).sum(axis=1) for ratio in ratios)
        else:
            biomass, harvest = (ratio[:, zone or 0] for ratio in ratios)
        rule = self.settings.status
        # The margin keeps rounding from turning fishing exactly at the limit into overfishing.
        is_over = harvest > harvest_limit(biomass, rule) * (1 + 1e-9)
        return Standing(biomass, harvest, biomass < rule.overfished_below, is_over)

    @cached_property
    def _start(self) -> np.ndarray:
        """Depletion in the first year of management.

        Years fitted beyond the last one assessed hold process error, so they serve only with it.
        """
        fitted, last = self.pools.draws, self.pools.last_year
        year = int(fitted.year[-1]) if self.settings.projections.process_error else last
        depletion = self.flat(fitted.depletion.sel(year=year))[None]
        for past in range(year, self.years[0]):
            if past == last:
                removed = self.flat(fitted.catch.sel(year=last)) / self.draws["K"]
            elif past in self.known.index:
                removed = (
                    self.known.loc[past].to_numpy()[:, None]
                    * self.expansion(past)
                    / self.draws["K"]
                )
            else:
                removed = self.taking(self.interim_catch, past)
            depletion = self._advance(depletion, removed, past + 1)
        return depletion

    def _advance(self, depletion: np.ndarray, removed: np.ndarray, into: int) -> np.ndarray:
        draws = self.draws
        expected = expected_depletion(depletion, draws["r"], draws["m"], removed, draws["floor"])
        if not self.settings.projections.process_error:
            return expected
        if into not in self._errors:
            random = np.random.default_rng([self.settings.sampling.seed, into])
            self._errors[into] = np.exp(random.normal(0, np.sqrt(draws["process_variance"])))
        return expected * self._errors[into]

    @cached_property
    def _errors(self) -> dict[int, np.ndarray]:
        return {}
