"""Projections under a catch schedule, a harvest rate or the control rule; and rebuilding."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.advice.catch_limits import CatchLimits
from stockbook.advice.future import Future, Policy
from stockbook.advice.goals import Goal, Limit
from stockbook.advice.ices import target_rate
from stockbook.advice.status import harvest_limit
from stockbook.inputs.limits import PROJECTED_YEARS
from stockbook.inputs.settings.advice import Status, Strategy
from stockbook.inputs.settings.model import WHOLE_STOCK

CONSTANT_LIMIT = "Constant catch limit"


def last_limit_name(future: Future) -> str:
    return f"The {future.years[-1]} limit"


def control_rule(relative_biomass: np.ndarray, rule: Status) -> np.ndarray | float:
    """The harvest rate that the framework's rule allows, as a fraction of H_MSY."""
    if rule.framework == "ices":
        return target_rate(relative_biomass, rule)
    return harvest_limit(relative_biomass, rule)


def policy_of(future: Future, strategy: Strategy) -> Policy:
    draws, chosen = future.draws, strategy.harvest_rate

    def rate(depletion: np.ndarray) -> np.ndarray | float:
        if isinstance(chosen, float):
            return chosen
        if chosen == "control-rule":
            relative = depletion / draws["B_MSY_over_K"]
            return draws["H_MSY"] * control_rule(relative, future.settings.status)
        if chosen == "capped":
            return np.minimum(future.current_rate, draws["H_MSY"])
        return future.current_rate if chosen == "current" else draws["H_MSY"]

    def removed(year: int, depletion: np.ndarray) -> np.ndarray:
        if schedule := strategy.catch:
            catch = schedule[min(year - future.years[0], len(schedule) - 1)]
            return future.taking(catch * strategy.multiplier, year)
        return np.minimum(rate(depletion) * strategy.multiplier, 1) * depletion

    return removed


def constant_catches(limits: CatchLimits, last_year_limit: float) -> dict[str, Strategy]:
    """Those that every report projects, as far as they exist."""
    future, catches = limits.future, {}
    if limits.rebuilding:
        catches["Rebuilding catch"] = limits.rebuilding.catch
    if limits.green:
        catches["Green-quadrant catch"] = limits.green.catch
    if limits.by_ices_rule:
        catches["Advised catch, held constant"] = limits.by_ices_rule.catch
    if limits.every_zone:
        catches["Limit for every zone"] = limits.every_zone.catch
    catches[CONSTANT_LIMIT] = limits.constant.catch
    catches[last_limit_name(future)] = last_year_limit
    catches = {"No catch": 0.0, "Recent catch": future.recent_catch(), **catches}
    return {name: Strategy(catch=[x]) for name, x in catches.items() if np.isfinite(x)}


class Outcome(NamedTuple):
    strategy: str
    zone: str
    year: int
    catch: float  # the median that can be taken
    B_over_B_MSY: float
    lower95: float
    upper95: float
    p_overfished: float
    p_overfishing: float
    p_collapsed: float  # that by now a catch has left nothing, in this zone or in any
    perfect_knowledge: bool  # whether each draw's catch is set from its own biomass


def outcomes(future: Future, strategies: Mapping[str, Strategy]) -> pd.DataFrame:
    """By strategy, year and, where there are several, zone."""
    table = pd.DataFrame(
        [row for name, way in strategies.items() for row in _outcomes(future, name, way)]
    )
    return table if len(future.pools.zones) > 1 else table.drop(columns="zone")


def _outcomes(future: Future, name: str, strategy: Strategy) -> Iterator[Outcome]:
    places: dict[str, int | None] = {WHOLE_STOCK: None}
    if len(zones := future.pools.zones) > 1:
        places |= {zone: at for at, zone in enumerate(zones)}
    collapsed = np.zeros(future.draws["K"].shape, bool)
    for state in future.under(policy_of(future, strategy)):
        catch = state.taken[0] * future.draws["K"] / future.expansion(state.year)
        collapsed |= state.removed[0] >= state.depletion[0]
        for zone, at in places.items():
            standing, own = future.standing(state, at), slice(None) if at is None else [at]
            median, lower, upper = np.quantile(standing.biomass, [0.5, 0.025, 0.975])
            yield Outcome(
                name,
                zone,
                state.year,
                np.median(catch[own].sum(axis=0)),
                median,
                lower,
                upper,
                standing.overfished.mean(),
                standing.overfishing.mean(),
                collapsed[own].any(axis=0).mean(),
                strategy.harvest_rate is not None,
            )


class Rebuilding(NamedTuple):
    probability: float
    earliest: float  # the first year to start at B_MSY with no fishing; NaN if there is none
    by: int
    catch: float  # the largest constant one that rebuilds in time; NaN if even 0 does not


def first_year_rebuilt(future: Future, probability: float) -> int | None:
    """With no fishing."""
    for state in future.holding(0.0, future.years[0] + PROJECTED_YEARS):
        if (future.standing(state).biomass >= 1).mean() >= probability:
            return state.year
    return None


def rebuilding(future: Future, limit: Limit | None = None) -> Rebuilding:
    limit = limit or Goal.rebuilt(future).limit()
    probability = future.plan.rebuilding.probability
    earliest = first_year_rebuilt(future, probability) or np.nan
    return Rebuilding(probability, earliest, limit.year, limit.catch)
