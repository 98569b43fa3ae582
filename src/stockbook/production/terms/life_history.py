"""A prior for r from life history, by the Euler-Lotka equation (McAllister and others 2001).

r solves Σ exp(-r·a)·f_a = 1 over the ages a. A recruit's offspring at each age, f_a, are in
proportion to its survival, weight and maturity. In a scarce stock they total 4h/(1 - h), for
Beverton and Holt's steepness h.
"""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from stockbook import formats as f
from stockbook.inputs.priors import Fixed, Lognormal, ParameterBlock, Prior, quantile, reach
from stockbook.inputs.section import Number, Positive, Shorthand
from stockbook.production.terms.base import Term, updated

if TYPE_CHECKING:
    from stockbook.inputs.settings import Settings
    from stockbook.inputs.settings.model import Model

_DRAWS, _OLDEST, _NEWTON_STEPS = 2000, 300, 10
_TRAITS = {
    "natural_mortality": "natural mortality (per year)",
    "growth_rate": "growth rate (per year)",
    "age_at_maturity": "age at maturity (years)",
    "steepness": "steepness",
}
Trait = Annotated[
    Prior,
    Shorthand(
        lambda x: {"dist": "fixed", "value": x} if isinstance(x, int | float) else x,
        lambda full: {"type": "number"},
    ),
]


class LifeHistory(ParameterBlock):
    natural_mortality: Trait
    """Per year."""
    growth_rate: Trait
    """Von Bertalanffy's k, per year."""
    age_at_maturity: Trait
    """In years."""
    steepness: Trait
    """Beverton and Holt's, between 0.2 and 1."""
    age_at_zero_length: Annotated[Number, Field(lt=1)] = 0.0
    """Von Bertalanffy's t0, in years."""
    weight_exponent: Annotated[Positive, Field(le=5)] = 3.0
    """The power of length that weight follows."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        lowest, highest = reach(self.steepness)
        if lowest < 0.2 or highest > 1 or highest == 0.2 or lowest == 1:
            raise ValueError("steepness lies between 0.2 and 1; give its prior those limits")
        if reach(self.age_at_maturity)[0] > _OLDEST / 3:
            raise ValueError("age_at_maturity is in years; check its units")
        return self


def growth_rates(history: LifeHistory, traits: dict[str, np.ndarray]) -> np.ndarray:
    """The r of each combination of the traits."""
    ages = np.arange(1, _OLDEST + 1)
    mortality, growth, maturity, steepness = (traits[name][:, None] for name in _TRAITS)
    weight = (-np.expm1(-growth * (ages - history.age_at_zero_length))) ** history.weight_exponent
    mature = np.clip(ages + 1 - np.minimum(maturity, _OLDEST), 0, 1)  # in part, between two ages
    offspring = np.exp(-mortality * np.maximum(ages - maturity, 0)) * weight * mature
    offspring *= 4 * steepness / (1 - steepness) / offspring.sum(axis=1, keepdims=True)
    r = np.zeros(len(offspring))
    for _ in range(_NEWTON_STEPS):  # on the logarithm of the sum, which is nearly linear
        discounted = offspring * np.exp(-r[:, None] * ages)
        total = discounted.sum(axis=1)
        r += np.log(total) * total / (discounted * ages).sum(axis=1)
    return r


@cache
def growth_prior(history: LifeHistory) -> Prior:
    """The lognormal with the log mean and log SD of r, over a Latin hypercube of the traits."""
    random, evenly = np.random.default_rng(0), (np.arange(_DRAWS) + 0.5) / _DRAWS
    traits = {x: random.permutation(quantile(getattr(history, x), evenly)) for x in _TRAITS}
    traits["steepness"] = np.clip(traits["steepness"], 0.2 + 1e-6, 1 - 1e-6)
    log_r = np.log(growth_rates(history, traits))
    median, log_sd = (float(f"{x:.3g}") for x in (math.exp(log_r.mean()), log_r.std()))
    if log_sd < 1e-9:
        return Fixed(dist="fixed", value=median)
    return Lognormal(dist="lognormal", median=median, log_sd=log_sd)


class LifeHistoryPrior(Term):
    name, words, role = "life_history", "the life history", "prior"

    @staticmethod
    def resolved(model: Model, settings: Settings) -> Model:
        if not model.life_history:
            return model
        return updated(model, priors=updated(model.priors, r=growth_prior(model.life_history)))

    def sentences(self, settings: Settings) -> list[str]:
        medians = (
            f"{f.number(quantile(getattr(self.model.life_history, name), 0.5), 2)} for {words}"
            for name, words in _TRAITS.items()
        )
        return [
            "The prior for the intrinsic growth rate follows from life history by the Euler-Lotka"
            f" equation, with medians of {f.listing(medians)}."
        ]

    @property
    def is_used(self) -> bool:
        return bool(self.model.life_history)
