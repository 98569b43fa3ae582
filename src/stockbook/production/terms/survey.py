"""One estimate of absolute biomass, whose scale depends on the radius that a sample covers."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from stockbook import formats as f
from stockbook.inputs.lognormal import log_sd_of
from stockbook.inputs.section import Positive, Section, Text, Whole
from stockbook.inputs.units import conversion
from stockbook.production.terms.base import (
    EVERY,
    At,
    Declared,
    Observed,
    Quantity,
    for_each,
    updated,
)
from stockbook.production.terms.steps import Step, observed_sums

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.inputs.settings import Settings
    from stockbook.inputs.settings.model import Model
    from stockbook.production.draws import Draws
    from stockbook.production.layout import Layout
    from stockbook.production.model import Graph
    from stockbook.production.problem import Problem


class Survey(Section):
    year: Whole
    """The year whose starting biomass it estimates, up to one after the last catch."""
    biomass: Positive
    """The estimate."""
    se: Positive
    """Its standard error."""
    units: Text | None = None
    """Of those two, if not the stock's."""
    radius: Positive = 1.0
    """The radius of a sample that the estimate assumed. It scales with the true one squared."""
    zone: Text | None = None
    """The zone surveyed, where there are several."""

    def times(self, factor: float) -> Survey:
        return updated(self, biomass=self.biomass * factor, se=self.se * factor, units=None)


class SurveyEstimate(Observed):
    name, words = "survey", "the survey"
    declared: ClassVar = {
        "survey_radius": Declared(Quantity("radius of a survey sample", r"\rho", "Survey radius"))
    }

    @staticmethod
    def conflicts(model: Model, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
        if survey := model.survey:
            own = catch[catch.zone == survey.zone] if survey.zone else catch
            first, last = own.year.min(), catch.year.max() + 1
            if not first <= survey.year <= last:
                yield (
                    f"model.survey.year must be from {first} to {last}. Extend the catch to reach"
                    " it."
                )

    @staticmethod
    def resolved(model: Model, settings: Settings) -> Model:
        if not (survey := model.survey):
            return model
        return updated(model, survey=survey.times(conversion(survey.units, settings.units)))

    def sentences(self, settings: Settings) -> list[str]:
        survey = self.survey
        where = f" of {settings.label(survey.zone)}" if survey.zone else ""
        return [
            f"A survey estimated the biomass{where} at the start of {survey.year} to be"
            f" {f.weight(f.number(survey.biomass), settings.units)}, with a CV of"
            f" {f.decimals(survey.se / survey.biomass)}.",
            f"It assumed a radius of {f.exact(survey.radius)}, which the model estimates."
            if self.parameter_names
            else "Its scale is taken as exact.",
        ]

    @property
    def is_used(self) -> bool:
        return bool(self.model.survey)

    @property
    def survey(self) -> Survey:
        assert self.model.survey
        return self.model.survey

    @property
    def reach(self) -> int:
        return self.survey.year

    def peeled(self, last_year: int) -> Problem:
        return (
            self.problem if self.survey.year <= last_year else self.problem.with_model(survey=None)
        )

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        zone = self.problem.zones.index(self.survey.zone) if self.survey.zone else 0
        return np.array([self.survey.year - self.problem["year"][0]]), np.array([zone])

    @property
    def observed(self) -> np.ndarray:
        return np.log([self.survey.biomass])

    @property
    def _log_sd(self) -> np.ndarray:
        return np.array([log_sd_of(self.survey.se / self.survey.biomass)])

    def expected(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        expected = draws.log_biomass(*self.places)
        if "survey_radius" in draws:
            expected = expected + 2 * np.log(draws["survey_radius"] / self.survey.radius)[..., None]
        return expected[..., at]

    def sd(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        return for_each(draws, self._log_sd[at])

    def loadings(self, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        return for_each(draws, np.ones(1)), for_each(draws, np.zeros(1))

    def observing(self, values: np.ndarray) -> Problem:
        factor = float(np.exp(values - self.observed)[0])
        return self.problem.with_model(survey=self.survey.times(factor))

    def define(self, graph: Graph) -> Any:
        pm, pt, state = graph.pm, graph.pt, self.problem.state_at(*self.places)
        expected = pt.log(graph["capacity"][self.places[1]]) + graph["depletion"][state]
        if "survey_radius" in graph:
            expected += 2 * pt.log(graph["survey_radius"] / graph.data(self.survey.radius))
        return pm.logp(
            pm.Normal.dist(expected, graph.data(self._log_sd)), graph.data(self.observed)
        )

    def steps(self, layout: Layout) -> Iterator[Step]:
        assumed = self.survey.radius if self.parameter_names else 1
        parts = [
            (1, layout.columns("capacity")[self.places[1]]),
            (1, layout.columns("depletion")[self.problem.state_at(*self.places)]),
            (2, layout.columns("survey_radius")),
        ]
        yield observed_sums(parts, self.observed + 2 * np.log(assumed), self._log_sd)
