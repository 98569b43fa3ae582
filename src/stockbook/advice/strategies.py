"""Projections under a catch schedule, a harvest rate or the control rule; and rebuilding."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.advice.future import Future, Policy
from stockbook.advice.status import harvest_limit
from stockbook.inputs import limits
from stockbook.inputs.settings.advice import Strategy
from stockbook.inputs.settings.model import WHOLE_STOCK

_REBUILDING_YEARS = 10


def policy_of(future: Future, strategy: Strategy) -> Policy:
    draws, last = future.draws, future.pools.draws.sel(year=future.pools.last_year)
    current = future.flat(last.catch / (last.depletion * last.K))
    rates = {
        "current": current,
        "msy": draws["H_MSY"],
        "capped": np.minimum(current, draws["H_MSY"]),
    }

    def removed(year: int, depletion: np.ndarray) -> np.ndarray:
        if schedule := strategy.catch:
            return future.taking(
                schedule[min(year - future.years[0], len(schedule) - 1)] * strategy.multiplier, year
            )
        if strategy.harvest_rate == "control-rule":
            rate = draws["H_MSY"] * harvest_limit(
                depletion / draws["B_MSY_over_K"], future.settings.status
            )
        else:
            rate = rates.get(str(strategy.harvest_rate), strategy.harvest_rate)
        return np.minimum(rate * strategy.multiplier, 1) * depletion

    return removed


def outcomes(future: Future, strategies: Mapping[str, Strategy]) -> pd.DataFrame:
    """By strategy, zone and year: median catch, relative biomass and the risks."""
    zones = future.pools.zones
    places = {WHOLE_STOCK: None} | (
        {zone: at for at, zone in enumerate(zones)} if len(zones) > 1 else {}
    )
    rows = []
    for name, strategy in strategies.items():
        for state in future.under(policy_of(future, strategy)):
            catch = state.removed[0] * future.draws["K"] / future.expansion(state.year)
            for zone, at in places.items():
                standing = future.standing(state, at)
                taken = np.median(catch.sum(axis=0) if at is None else catch[at])
                biomass = np.quantile(standing.biomass, [0.5, 0.025, 0.975])
                risks = standing.overfished.mean(), standing.overfishing.mean()
                rows.append((name, zone, state.year, taken, *biomass, *risks))
    columns = [
        "strategy",
        "zone",
        "year",
        "catch",
        "B_over_B_MSY",
        "lower95",
        "upper95",
        "p_overfished",
        "p_overfishing",
    ]
    return pd.DataFrame(rows, columns=columns).drop(columns=["zone"] * (len(zones) == 1))


class Rebuilding(NamedTuple):
    probability: float
    earliest: float  # the first year to start at B_MSY with no fishing; NaN if there is none
    by: int
    catch: float  # the largest constant one that rebuilds in time; NaN if even 0 does not


def rebuilding(future: Future) -> Rebuilding:
    target, first = future.settings.projections.rebuilding, future.years[0]
    by = target.by or first + _REBUILDING_YEARS

    def chances(catch: float, through: int) -> Iterator[tuple[int, float]]:
        for state in future.under(lambda year, _: future.taking(catch, year), through):
            yield state.year, (future.standing(state).biomass >= 1).mean()

    def rebuilds(catch: float) -> bool:
        return dict(chances(catch, by))[by] >= target.probability

    unfished = chances(0.0, first + limits.PROJECTED_YEARS)
    earliest = next((year for year, chance in unfished if chance >= target.probability), np.nan)
    if not rebuilds(0.0):
        return Rebuilding(target.probability, earliest, by, np.nan)
    low, high = 0.0, float(future.draws["MSY"].sum(axis=0).mean())
    for _ in range(20):  # a zone that takes no catch may carry the stock at any catch
        if not rebuilds(high):
            break
        low, high = high, 2 * high
    for _ in range(16):
        middle = (low + high) / 2
        low, high = (middle, high) if rebuilds(middle) else (low, middle)
    return Rebuilding(target.probability, earliest, by, low)
