"""The priors that stand in for those left out of `stock.yml`, scaled to the data."""

from typing import Any

import pandas as pd

from stockbook.inputs.settings.model import RESILIENCE, Model, Priors

_ANY_RESILIENCE = (0.05, 1.0)


def with_default_priors(model: Model, catch: pd.DataFrame, index: pd.DataFrame) -> Model:
    first = catch[catch.zone == next(iter(model.zones))] if model.zones else catch
    capacity = float(f"{8 * (first.catch.max() or catch.catch.max()):.3g}")
    lower, upper = (
        float(f"{x / capacity:.0e}") for x in (1e-6 * index.value.min(), 1e6 * index.value.max())
    )
    defaults: dict[str, Any] = {
        "r": {
            "dist": "lognormal",
            "range": RESILIENCE.get(model.resilience or "", _ANY_RESILIENCE),
        },
        "K": {"dist": "lognormal", "median": capacity, "cv": 1.0},
        "m": {"dist": "lognormal", "median": 2, "cv": 0.5},
        "M": {"dist": "gamma", "shape": 2, "rate": 2},
        "psi": {"dist": "lognormal", "median": 0.9, "cv": 0.25},
        "q": {"dist": "log-uniform", "lower": lower, "upper": upper},
        "process_variance": {"dist": "inverse-gamma", "shape": 4, "scale": 0.01},
        "observation_variance": {"dist": "inverse-gamma", "shape": 1, "scale": 0.01},
    }
    given = {name: prior for name, prior in model.priors if prior}
    return model.model_copy(update={"priors": Priors.model_validate(defaults | given)})
