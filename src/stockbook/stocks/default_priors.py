"""The priors that stand in for those left out of `stock.yml`. `docs/defaults.md` explains them.

These are of formats 1 and 2, and must never change, or stored assessments would move. Format 3's
are in `belief_priors.py`.
"""

from typing import Any

import pandas as pd

from stockbook.inputs.settings.model import RESILIENCE, Model

Written = dict[str, Any]  # a prior, as in stock.yml
_CATCHES_IN_CAPACITY = 8
_OPENING_YEARS, _NEW_FISHERY = 3, 0.05  # whose first catches are under this share of its largest


def lognormal(median: float, log_sd: float, **options: str) -> Written:
    return {"dist": "lognormal", "median": float(f"{median:.3g}"), "log_sd": log_sd, **options}


FISHING_AT_START = {
    "none": lognormal(0.95, 0.15),
    "light": lognormal(0.75, 0.3),
    "moderate": lognormal(0.45, 0.4),
    "heavy": lognormal(0.2, 0.6),
}
VARIABILITY = {
    "low": lognormal(0.04, 0.5, applies_to="sd"),
    "medium": lognormal(0.1, 0.5, applies_to="sd"),
    "high": lognormal(0.25, 0.5, applies_to="sd"),
}
_FORMAT_1: dict[str, Written] = {
    "r": {"dist": "lognormal", "range": (0.05, 1.0)},
    "m": {"dist": "lognormal", "median": 2, "cv": 0.5},
    "M": {"dist": "gamma", "shape": 2, "rate": 2},
    "psi": {"dist": "lognormal", "median": 0.9, "cv": 0.25},
    "process_variance": {"dist": "inverse-gamma", "shape": 4, "scale": 0.01},
    "observation_variance": {"dist": "inverse-gamma", "shape": 1, "scale": 0.01},
}
_FORMAT_2 = _FORMAT_1 | {
    "r": lognormal(0.12, 1.0),
    "m": lognormal(2.25, 0.5),
    "process_variance": lognormal(0.07, 0.7, applies_to="sd"),
}
_NEW_START, _UNKNOWN_START = lognormal(0.9, 0.3), lognormal(0.33, 0.65)


def from_answers(model: Model) -> dict[str, Written]:
    """The priors that the analyst stated in words."""
    answers = {}
    if model.resilience:
        answers["r"] = {"dist": "lognormal", "range": RESILIENCE[model.resilience]}
    if model.fishing_at_start:
        answers["psi"] = FISHING_AT_START[model.fishing_at_start]
    if model.variability:
        answers["process_variance"] = VARIABILITY[model.variability]
    return answers


def default_priors(model: Model, catch: pd.DataFrame, version: int) -> list[dict[str, Written]]:
    """For each zone in turn, or for the one pool. Catchability's depends on the index too."""
    if not model.zones:
        return [_of_pool(catch.catch, catch.catch.max(), version)]
    habitat = pd.Series({name: zone.habitat for name, zone in model.zones.items()})
    catch = catch[catch.zone.isin(habitat.index)]
    by_habitat = catch.groupby("year").catch.sum().max() * habitat / habitat.sum()
    largest = catch.groupby("zone").catch.max()[habitat.index]
    if model.is_shared("K") and version > 1:  # so that it matters not which zone comes first
        largest = by_habitat
    largest = largest.where(largest > 0, catch.catch.max())
    return [_of_pool(catch.catch[catch.zone == x], largest[x], version) for x in model.zones]


def _of_pool(catches: pd.Series, largest: float, version: int) -> dict[str, Written]:
    capacity = lognormal(_CATCHES_IN_CAPACITY * largest, 1.0)
    if version == 1:
        return _FORMAT_1 | {"K": {"dist": "lognormal", "median": capacity["median"], "cv": 1.0}}
    start = _NEW_START if is_new_fishery(catches) else _UNKNOWN_START
    return _FORMAT_2 | {"K": capacity, "psi": start}


def is_new_fishery(catches: pd.Series) -> bool:
    return bool(catches.head(_OPENING_YEARS).mean() <= _NEW_FISHERY * catches.max())


def is_default(model: Model, name: str, zone: str | None = None, series: str | None = None) -> bool:
    """Whether the settings as written leave this parameter's prior open."""
    is_implied = name in from_answers(model) or (name == "r" and model.life_history)
    return not (model.prior(name, zone, series) or is_implied)


def knows_size(model: Model) -> bool:
    """Whether anything but the catches speaks of the stock's absolute size."""
    # A q that is flat over orders of magnitude says nothing of it.
    q_priors = [model.priors.q, *(index.priors.q for index in model.indices.values())]
    knows_q = any(x and x.dist in ("fixed", "lognormal", "normal", "beta") for x in q_priors)
    knows_capacity = not any(is_default(model, "K", zone) for zone in list(model.zones) or [""])
    return bool(model.survey or model.msy_observation or knows_q or knows_capacity)
