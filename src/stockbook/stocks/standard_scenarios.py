"""The sensitivities of a stock that declares none: each default prior, moved."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.model import K_MULTIPLIERS
from stockbook.inputs.zones import with_zones
from stockbook.stocks.belief_priors import belief_priors, has_harvest_prior
from stockbook.stocks.default_priors import FISHING_AT_START, Written, default_priors, is_default
from stockbook.stocks.precaution import precaution_of

Changes = dict[str, Any]
_SCALED: dict[str, dict[str, float]] = {
    "r": {"Growth rate prior halved": 0.5, "Growth rate prior doubled": 2},
    "K": {"Carrying capacity prior halved": 0.5, "Carrying capacity prior doubled": 2},
    "m": {"Production peaks at a lower biomass": 0.5},
    "M": {"Production peaks at a lower biomass": 0.5},
    "process_variance": {"Process error prior doubled": 2},
    "observation_variance": {"Observation error prior doubled": 2},
}
_STARTS = {"Lightly fished at the start": "light", "Heavily fished at the start": "heavy"}


def standard_scenarios(
    settings: Settings, document: Mapping[str, Any], catch: pd.DataFrame
) -> dict[str, Changes]:
    model, zones = settings.model, list(settings.model.zones)
    catch = with_zones(catch, zones)
    if settings.format < 3:
        by_zone = default_priors(model, catch, settings.format)
    else:  # Only the priors for psi and K depend on the index, and their alternatives do not.
        by_zone = belief_priors(settings, catch, pd.DataFrame(columns=["year", "series", "zone"]))
    unused = {"m", "M"} - {model.shape}
    if not settings.given("index", "cpue"):
        unused.add("observation_variance")
    moved: dict[str, dict[str | None, dict[str, Written]]] = {}
    for zone, defaults in zip(zones or [None], by_zone, strict=True):  # type: ignore[list-item]
        for name in (name for name in [*_SCALED, "psi"] if name not in unused):
            if is_default(model, name, zone):
                holder = None if model.is_shared(name) else zone
                for title, prior in _alternatives(name, defaults[name]):
                    moved.setdefault(title, {}).setdefault(holder, {name: prior})
    scenarios = {
        title: _as_changes(priors, document) | _kept(settings, priors, by_zone[0])
        for title, priors in moved.items()
    }
    for title, factor in _SCALED["K"].items():
        if settings.format >= 3 and title in scenarios:
            multiplier = np.clip(factor * (model.default_K_multiplier or 1), *K_MULTIPLIERS)
            scenarios[title] = {"model.default_K_multiplier": float(multiplier)}
    if has_harvest_prior(settings) and model.harvest_prior is None:
        scenarios["No prior on the last harvest rate"] = {"model.harvest_prior": False}
    return scenarios


def _kept(
    settings: Settings, moved: Mapping[str | None, dict[str, Written]], defaults: dict[str, Written]
) -> Changes:
    """What comes with a default prior of format 3, and would be lost once a scenario states it."""
    if settings.format < 3:
        return {}
    names = {name for priors in moved.values() for name in priors}
    kept: Changes = {}
    if precaution_of(settings) and settings.projections.precaution is None:
        kept["projections.precaution"] = True
    if "process_variance" in names and not settings.model.priors.process_autocorrelation:
        kept["model.priors.process_autocorrelation"] = defaults.get("process_autocorrelation")
    return kept


def _alternatives(name: str, prior: Written) -> Iterator[tuple[str, Written]]:
    if name == "psi":
        yield from ((title, FISHING_AT_START[level]) for title, level in _STARTS.items())
        return
    for title, factor in _SCALED[name].items():
        # The inverse-gamma is of a variance, and the factor of its SD.
        powers = {"median": 1, "scale": 2, "rate": -1}
        yield title, prior | {x: prior[x] * factor ** powers[x] for x in powers if x in prior}


def _as_changes(
    priors: Mapping[str | None, dict[str, Written]], document: Mapping[str, Any]
) -> Changes:
    if None in priors:
        return {f"model.priors.{name}": prior for name, prior in priors[None].items()}
    zones = {  # whole, since a zone's name may hold a dot
        name: zone | {"priors": (zone.get("priors") or {}) | priors.get(str(name).strip(), {})}
        for name, zone in document["model"]["zones"].items()
        if zone
    }
    return {"model.zones": zones}
