"""The belief that a fishery's catch is in some proportion to what its stock can bear.

A model that takes the catches as given reads every cut in them as relief, and so expects recovery.
But catches are often cut because the stock is low. Here the last year's H/H_MSY is log-logistic,
with a median of 1 and so no leaning on the verdict of overfishing. It is written as the density of
the catch C given Y, the catch at H_MSY, which is Y/(Y + C)² and holds for a closed fishery too.
"""

from functools import cached_property

import numpy as np

from stockbook.inputs.settings import Settings
from stockbook.model.draws import Draws
from stockbook.model.terms.base import EVERY, At, Term


class HarvestPrior(Term):
    """Its points are the last year assessed, in each zone that has ever been fished."""

    name, words, role = "harvest_prior", "the prior on the last harvest rate", "prior"

    def sentences(self, settings: Settings) -> list[str]:
        return [
            f"A weak prior puts the harvest rate of {self.problem.last_year} within a factor of"
            " three of that at MSY, with even odds. A small catch is therefore some evidence of a"
            " small stock, which is wrong if fishing is light for other reasons."
        ]

    @property
    def is_used(self) -> bool:
        return bool(self.model.harvest_prior and self._landed.any())

    @cached_property
    def _landed(self) -> np.ndarray:
        """By zone, in all the years assessed."""
        return np.nansum(self.problem["catch"][self.problem["year"] <= self.problem.last_year], 0)

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        zones = np.flatnonzero(self._landed)
        return np.full(len(zones), self.problem.last_year - self.problem["year"][0]), zones

    @property
    def catches(self) -> np.ndarray:
        """As tabulated, so that the prior does not pull on an uncertain catch."""
        return self.problem["catch"][self.places]

    @property
    def weights(self) -> np.ndarray:
        """Zones that share K have one size between them, and so one prior's worth of pull on it."""
        landed = self._landed[self.places[1]]
        return landed / landed.sum() if self.model.is_shared("K") else np.ones(len(landed))

    def log_density(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        years, zones = self.places[0][at], self.places[1][at]
        log_yield = draws.log_biomass(years, zones) + np.log(draws.references["H_MSY"][..., zones])
        return self.weights[at] * (log_yield - 2 * np.log(np.exp(log_yield) + self.catches[at]))
