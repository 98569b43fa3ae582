"""The priors that stand in for those left out of `stock.yml`, scaled to the data."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from stockbook.inputs.settings.model import RESILIENCE, Model, Priors

if TYPE_CHECKING:
    from stockbook.production.problem import Problem

_ANY_RESILIENCE = (0.05, 1.0)


def with_default_priors(
    model: Model, catch: pd.DataFrame, index: pd.DataFrame, version: int = 1
) -> Model:
    capacities = _capacities(model, catch, version)
    capacity = next(iter(capacities.values()))
    defaults: dict[str, Any] = {
        "r": {
            "dist": "lognormal",
            "range": RESILIENCE.get(model.resilience or "", _ANY_RESILIENCE),
        },
        "K": _capacity_prior(capacity),
        "m": {"dist": "lognormal", "median": 2, "cv": 0.5},
        "M": {"dist": "gamma", "shape": 2, "rate": 2},
        "psi": {"dist": "lognormal", "median": 0.9, "cv": 0.25},
        "q": _catchability_prior(index, capacity),
        "process_variance": {"dist": "inverse-gamma", "shape": 4, "scale": 0.01},
        "observation_variance": {"dist": "inverse-gamma", "shape": 1, "scale": 0.01},
    }
    given = {name: prior for name, prior in model.priors if prior}
    zones = dict(model.zones)
    if not (model.priors.K or model.is_shared("K")):
        for name, zone in model.zones.items():
            own = {"K": _capacity_prior(capacities[name])} | {k: x for k, x in zone.priors if x}
            zones[name] = zone.model_copy(update={"priors": zone.priors.model_validate(own)})
    return model.model_copy(
        update={"priors": Priors.model_validate(defaults | given), "zones": zones}
    )


def _capacities(model: Model, catch: pd.DataFrame, version: int) -> dict[str, float]:
    """By zone, eight times the largest catch. A shared K is the first zone's."""
    if not model.zones:
        return {"": 8 * catch.catch.max()}
    habitat = pd.Series({name: zone.habitat for name, zone in model.zones.items()})
    by_habitat = catch.groupby("year").catch.sum().max() * habitat / habitat.sum()
    largest = catch.groupby("zone").catch.max()[habitat.index]
    if model.is_shared("K") and version > 1:  # so that it matters not which zone comes first
        return (8 * by_habitat).to_dict()
    return (8 * largest.where(largest > 0, by_habitat)).to_dict()


def _capacity_prior(median: float) -> dict[str, Any]:
    return {"dist": "lognormal", "median": float(f"{median:.3g}"), "cv": 1.0}


def _catchability_prior(index: pd.DataFrame, capacity: float) -> dict[str, Any]:
    """Flat on the log scale, a million times either side of any plausible value."""
    least, most = (index.value.min(), index.value.max()) if len(index) else (1, 1)
    lower, upper = (
        float(f"{x / float(f'{capacity:.3g}'):.0e}") for x in (1e-6 * least, 1e6 * most)
    )
    return {"dist": "log-uniform", "lower": lower, "upper": upper}


def default_labels(problem: "Problem", written: Model) -> list[str]:
    """The labels of the parameters whose priors `stock.yml` left out."""
    own = [prior for zone in written.zones.values() for _, prior in zone.priors if prior]
    return [
        label
        for name, label, prior in problem.parameters
        if not (written.prior(name) or prior in own or (name == "r" and written.resilience))
    ]
