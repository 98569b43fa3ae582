"""Format 3's default priors: what is known of fished stocks at large. See `docs/defaults.md`."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.inputs.priors import Fixed, Lognormal, Prior, quantile
from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.model import RESILIENCE, Model
from stockbook.stocks.default_priors import (
    Written,
    is_default,
    is_new_fishery,
    knows_size,
    lognormal,
)
from stockbook.stocks.life_history import growth_prior

HIGHEST_DEPLETION = 2.0  # a soft bound on B/K
# MSY over the highest mean catch of so many years running: its median, and its log SD.
MSY_YEARS, MSY_OVER_CATCH, _MSY_LOG_SD = 20, 0.7, 0.61
# A stock that grew manyfold yielded less than it produced, so only its best few years speak of MSY.
_MSY_YEARS_IN_RECOVERY = 5
_MSY_BY_SHAPE = 0.55  # For a given r and K, MSY falls as about this power of the shape m.
# An index that rises so many times over, from one running median to another, shows a recovery.
_RECOVERY, _SMOOTHED_VALUES = 4, 3
_SHAPE, _POWER = lognormal(1.25, 0.75), lognormal(0.5, 1.0)
_NEW_START = lognormal(0.95, 0.25)
ESTABLISHED_START = lognormal(0.53, 0.85)  # as `benchmarks/official.py` estimates it
_ERRORS = {
    "process_variance": lognormal(0.1, 0.6, applies_to="sd"),
    "observation_variance": lognormal(0.3, 0.5, applies_to="sd"),
}
_AUTOCORRELATION = {"dist": "fixed", "value": 0.5}


class Spread(NamedTuple):
    median: float
    log_sd: float

    @classmethod
    def of(cls, prior: Prior) -> "Spread":
        if isinstance(prior, Fixed):
            return cls(prior.value, 0.0)
        if isinstance(prior, Lognormal) and prior.limits == prior.support:
            return cls(math.exp(prior.arguments[0]), prior.arguments[1])
        return cls.between(*quantile(prior, np.array([0.16, 0.5, 0.84])))

    @classmethod
    def between(cls, low: float, median: float, high: float) -> "Spread":
        return cls(float(median), math.log(high / low) / 2)


def belief_priors(
    settings: Settings, catch: pd.DataFrame, index: pd.DataFrame
) -> list[dict[str, Written]]:
    """For each zone in turn, or for the one pool. The tables have a zone column if need be."""
    model, found = settings.model, []
    index = index[np.array([model.index(x).measures == "abundance" for x in index.series], bool)]
    for zone in list(model.zones) or [""]:
        growth = _default_growth(settings, zone)
        priors = _ERRORS | {"m": _SHAPE, "M": _POWER, "r": growth}
        priors["psi"] = _start(_of_zone(catch, zone), _of_zone(index, zone))
        years = _MSY_YEARS_IN_RECOVERY if _is_recovering(model, catch, index, zone) else MSY_YEARS
        priors["K"] = _capacity(settings, zone, _sustained_catch(model, catch, zone, years))
        if not model.prior("process_variance", zone):
            priors["process_autocorrelation"] = _AUTOCORRELATION
        found.append(priors)
    return found


def growth_capacity_correlation(settings: Settings) -> float | None:
    """K's default is MSY's over the productivity, so where r is high, K is low."""
    model, zones = settings.model, list(settings.model.zones) or [""]
    priors = [_growth(settings, zone) for zone in zones]
    is_paired = len(zones) == 1 or model.is_shared("r") == model.is_shared("K")
    are_defaults = all(is_default(model, "K", zone) for zone in zones)
    if not (is_paired and are_defaults and all(isinstance(x, Lognormal) for x in priors)):
        return None
    log_sd = Spread.of(priors[0]).log_sd
    return max(round(-log_sd / math.hypot(log_sd, _own_msy_log_sd(model, zones[0])), 2), -0.99)


def has_harvest_prior(settings: Settings) -> bool:
    """It judges size and status by the catch, so it gives way to real knowledge of either."""
    model = settings.model
    if model.harvest_prior is not None:
        return model.harvest_prior
    return settings.format >= 3 and not (knows_size(model) or any(model.beliefs()))


def _shape(model: Model, zone: str) -> Spread:
    """Pella-Tomlinson's m, whichever way it is stated."""
    default = Lognormal.model_validate(_POWER if model.shape == "M" else _SHAPE)
    stated = Spread.of(model.prior(model.shape, zone) or default)
    if model.shape == "m":
        return stated
    values = stated.median * np.exp(stated.log_sd * np.array([-1, 0, 1]))
    if model.shape == "M":
        return Spread.between(*(values + 1))
    shapes = np.geomspace(0.01, 100, 400)
    return Spread.between(*np.interp(values, _depletion_at_msy(shapes), shapes))


def _depletion_at_msy(m: np.ndarray | float) -> np.ndarray:
    nudged = np.where(np.isclose(m, 1), 1 + 1e-6, m)  # off the 0/0 of Fox's curve
    return nudged ** (-1 / (nudged - 1))


def _harvest_per_growth(model: Model, zone: str) -> float:
    """H_MSY over the parameter r, at the median shape."""
    m = _shape(model, zone).median
    return (m - 1) / m if model.shape == "M" else 1 / m


def _default_growth(settings: Settings, zone: str) -> Written:
    """From H_MSY in the RAM Legacy stocks, which natural mortality predicts a little."""
    mortality = settings.status.natural_mortality
    harvest, log_sd = 0.26 * (mortality or 0.2) ** 0.61, 0.76 if mortality else 0.84
    return lognormal(harvest / _harvest_per_growth(settings.model, zone), log_sd)


def _growth(settings: Settings, zone: str) -> Prior:
    """The prior for r that the fit will use."""
    model = settings.model
    if stated := model.prior("r", zone):
        return stated
    if model.life_history:
        return growth_prior(model.life_history)
    if model.resilience:
        return Lognormal(dist="lognormal", range=RESILIENCE[model.resilience])
    return Lognormal.model_validate(_default_growth(settings, zone))


def _own_msy_log_sd(model: Model, zone: str) -> float:
    """The part of MSY's spread that the uncertain shape does not already give it."""
    from_shape = _MSY_BY_SHAPE * _shape(model, zone).log_sd
    return math.sqrt(max(_MSY_LOG_SD**2 - from_shape**2, _MSY_LOG_SD**2 / 2))


def _sustained_catch(model: Model, catch: pd.DataFrame, zone: str, years: int) -> float:
    """A shared K is scaled by habitat, as is that of a zone that has had no catch."""
    share = 1.0
    if zone:
        catch, own = catch[catch.zone.isin(list(model.zones))], catch[catch.zone == zone]
        if own.catch.any() and not model.is_shared("K"):
            catch = own
        else:
            share = model.zones[zone].habitat / sum(x.habitat for x in model.zones.values())
    yearly = catch.groupby("year").catch.sum()
    return share * float(yearly.rolling(min(years, len(yearly))).mean().max())


def _capacity(settings: Settings, zone: str, sustained_catch: float) -> Written:
    """A belief about MSY, and not about K itself.

    Catches rule out small values of MSY and never large ones, so wide, independent priors for r and
    K leave MSY far too high.
    """
    model, growth = settings.model, Spread.of(_growth(settings, zone))
    harvest = growth.median * _harvest_per_growth(model, zone)
    productivity = harvest * float(_depletion_at_msy(_shape(model, zone).median))
    log_sd = round(math.hypot(growth.log_sd, _own_msy_log_sd(model, zone)), 2)
    msy = MSY_OVER_CATCH * sustained_catch * (model.default_K_multiplier or 1)
    return lognormal(msy / productivity, log_sd)


def _start(catch: pd.DataFrame, index: pd.DataFrame) -> Written:
    """Small first catches may come from a new fishery, or from a stock that had been fished out.

    A recovery's peak may itself be well below K, so the prior reaches ten times lower than the
    rise implies.
    """
    if (rise := _rise(catch, index)) >= _RECOVERY:
        return {"dist": "lognormal", "range": (float(f"{0.1 / rise:.2g}"), 1.0)}
    return _NEW_START if is_new_fishery(catch.catch) else ESTABLISHED_START


def _is_recovering(model: Model, catch: pd.DataFrame, index: pd.DataFrame, zone: str) -> bool:
    """Where zones share K, every one of them must be, since their catches are pooled."""
    zones = list(model.zones) if zone and model.is_shared("K") else [zone]
    return all(_rise(_of_zone(catch, x), _of_zone(index, x)) >= _RECOVERY for x in zones)


def _of_zone(table: pd.DataFrame, zone: str) -> pd.DataFrame:
    return table[table.zone == zone] if zone else table


def _rise(catch: pd.DataFrame, index: pd.DataFrame) -> float:
    """The most that an index rose from its start, unless large catches before it explain that."""
    rise = 1.0
    for _, rows in index.sort_values("year").groupby("series"):
        levels = rows.value.rolling(_SMOOTHED_VALUES).median().dropna()
        earlier = catch.catch[catch.year < rows.year.min()]
        if len(levels) and not (earlier > catch.catch.max() / 2).any():
            rise = max(rise, levels.max() / levels.iloc[0])
    return rise
