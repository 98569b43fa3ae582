"""The largest constant catch that meets a goal with a given probability."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from stockbook.advice.future import Future, Standing
from stockbook.advice.monte_carlo import with_error

PRECISION = 1e-5  # as a share of the catch
_DOUBLINGS, _HALVINGS, _SLOPE_OVER = 20, 40, 0.1
_REBUILDING_YEARS = 10


class Limit(NamedTuple):
    year: int  # in which the goal binds
    catch: float  # NaN if the goal is missed with no fishing; infinite if it is never missed
    mcse: float


@dataclass(frozen=True, eq=False)
class Goal:
    future: Future
    misses: Callable[[Standing], np.ndarray]
    years: range  # in each of which it must be met
    risk: float  # the share of draws that may miss it

    @classmethod
    def no_overfishing(cls, future: Future) -> Self:
        return cls(future, lambda standing: standing.overfishing, future.years, future.risk)

    @classmethod
    def green(cls, future: Future) -> Self:
        return cls(future, lambda standing: ~standing.green, future.years[-1:], future.risk)

    @classmethod
    def rebuilt(cls, future: Future) -> Self:
        target = future.plan.rebuilding
        by = target.by or future.years[0] + _REBUILDING_YEARS
        years, risk = range(by, by + 1), 1 - target.probability
        return cls(future, lambda standing: standing.biomass < 1, years, risk)

    def limit(self, in_every_zone: bool = False) -> Limit:
        """For the whole stock, with the catch divided among its zones as lately."""
        shares = self.future.shares
        places: Sequence[int | None] = range(len(shares)) if in_every_zone else [None]

        def risks(catch: np.ndarray | float) -> np.ndarray:
            return self.missed(catch * shares, places).mean(axis=2)

        catch = self._largest(lambda x: risks(x).max(keepdims=True)[0], np.ones(1)).item()
        if not np.isfinite(catch):
            return Limit(self.years[-1], catch, np.nan)
        # Just past the limit, the goal is missed where it binds.
        beyond = risks(catch * (1 + PRECISION))
        year, place = worst = np.unravel_index(beyond.argmax(), beyond.shape)
        rise = (risks(catch * (1 + _SLOPE_OVER)) - risks(catch * (1 - _SLOPE_OVER)))[worst]
        error = with_error(self.missed(catch * shares, places)[year, place], np.mean)[1]
        mcse = error * 2 * _SLOPE_OVER * catch / rise if rise > 0 else np.nan
        return Limit(self.years[year], catch, mcse)

    def zone_limits(self) -> np.ndarray:
        """Each zone's own catch. No fish move between zones, so all are found at once."""
        zones = range(len(self.future.shares))
        guess = np.ones(len(zones)) / len(zones)
        return self._largest(lambda x: self.missed(x, zones).mean(axis=2).max(axis=0), guess)

    def missed(self, by_zone: np.ndarray, places: Sequence[int | None]) -> np.ndarray:
        """By year, place and draw, under a constant catch in each zone."""
        future = self.future
        states = future.under(lambda year, _: future.taking_by_zone(by_zone, year), self.years[-1])
        return np.array(
            [
                [self.misses(future.standing(state, place))[0] for place in places]
                for state in states
                if state.year in self.years
            ]
        )

    def _largest(self, risks: Callable[[np.ndarray], np.ndarray], guess: np.ndarray) -> np.ndarray:
        """By bisection, from a guess in units of MSY. What it returns always meets the goal."""

        def meets(catches: np.ndarray) -> np.ndarray:
            return risks(catches) <= self.risk + 1e-12

        low, high = np.zeros(len(guess)), guess * self.future.typical_msy
        is_possible = meets(low)
        for _ in range(_DOUBLINGS):  # a zone that takes no catch may carry the stock at any catch
            if not (is_met := meets(high)).any():
                break
            low, high = np.where(is_met, high, low), np.where(is_met, 2 * high, high)
        is_unbounded = is_met
        for _ in range(_HALVINGS):
            if not (is_possible & ~is_unbounded & (high - low > PRECISION * low)).any():
                break
            is_met = meets(middle := (low + high) / 2)
            low, high = np.where(is_met, middle, low), np.where(is_met, high, middle)
        return np.select([~is_possible, is_unbounded], [np.nan, np.inf], low)
