"""What is believed of depletion, B/B_MSY or H/H_MSY in chosen years.

Each is a pseudo-observation: its log median is normal about the model's log value. It multiplies
what the other priors already imply, so it is not that quantity's marginal prior.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from stockbook import formats as f
from stockbook.inputs.priors import Lognormal
from stockbook.inputs.section import REMOVABLE, Section, Whole
from stockbook.production.compiling import compiled
from stockbook.production.terms.base import EVERY, At, Term
from stockbook.production.terms.steps import Step, record, records

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.inputs.settings import Settings
    from stockbook.inputs.settings.model import Model
    from stockbook.production.draws import Draws
    from stockbook.production.layout import Layout
    from stockbook.production.model import Graph

_WORDS = {
    "depletion": "depletion",
    "B_over_B_MSY": "biomass relative to that at MSY",
    "H_over_H_MSY": "the harvest rate relative to that at MSY",
}
_DEPLETION, _BIOMASS, _HARVEST = range(3)
_BY_ZONE = ("curve_r", "curve_m", "capacity", "peak")
_BELIEF = record(f"kind depletion catch {' '.join(_BY_ZONE)}", "log_median log_sd")
ByYear = Annotated[dict[Whole, Lognormal], REMOVABLE]


class StatusPriors(Section):
    depletion: ByYear = Field(default_factory=dict)
    """For B/K at the start of each year named. It must be lognormal."""
    B_over_B_MSY: ByYear = Field(default_factory=dict)
    """Likewise."""
    H_over_H_MSY: ByYear = Field(default_factory=dict)
    """Likewise, for that year's harvest rate."""

    @model_validator(mode="after")
    def _unlimited(self) -> Self:
        for name, by_year in self:
            if any(prior.given("lower", "upper", "applies_to") for prior in by_year.values()):
                raise ValueError(f"{name} takes no lower, upper or applies_to; remove them")
        return self


class Belief(NamedTuple):
    quantity: str
    year: int
    zone: int
    prior: Lognormal


def _beliefs(model: Model) -> Iterator[Belief]:
    blocks = [(0, model.status_priors)]
    blocks += [(at, zone.status_priors) for at, zone in enumerate(model.zones.values())]
    for zone, block in blocks:
        for quantity, by_year in block:
            yield from (Belief(quantity, year, zone, by_year[year]) for year in sorted(by_year))


class StatusPriorTerm(Term):
    name, words, role = "status_priors", "the priors on status", "prior"

    @staticmethod
    def conflicts(model: Model, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
        for quantity, year, zone, _ in _beliefs(model):
            own = catch[catch.zone == list(model.zones)[zone]] if model.zones else catch
            first, last = own.year.min(), model.final_year(catch)
            if not first <= year <= last:
                yield f"status_priors.{quantity}.{year}: choose a year from {first} to {last}."
            elif quantity == "H_over_H_MSY" and not own.catch[own.year == year].any():
                yield f"status_priors.{quantity}.{year}: that year has no catch. Choose another."

    def sentences(self, settings: Settings) -> list[str]:
        said = []
        for quantity, year, zone, prior in self.beliefs:
            where = f" in {settings.label(self.problem.zones[zone])}" if self.model.zones else ""
            median, log_sd = math.exp(prior.arguments[0]), prior.arguments[1]
            said.append(
                f"A prior puts {_WORDS[quantity]}{where} near {f.number(median, 2)} in {year},"
                f" with a log SD of {f.number(log_sd, 2)}."
            )
        return said

    @cached_property
    def beliefs(self) -> list[Belief]:
        """A peel loses those of the years that it removes."""
        return [belief for belief in _beliefs(self.model) if belief.year <= self.problem.last_year]

    @property
    def is_used(self) -> bool:
        return bool(self.beliefs)

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        years, zones = np.array([(belief.year, belief.zone) for belief in self.beliefs]).T
        return years - self.problem["year"][0], zones

    @property
    def labels(self) -> list[str]:
        return [belief.quantity for belief in self.beliefs]

    @cached_property
    def _kinds(self) -> np.ndarray:
        return np.array([list(_WORDS).index(label) for label in self.labels])

    @cached_property
    def _arguments(self) -> np.ndarray:
        return np.array([belief.prior.arguments for belief in self.beliefs]).T

    def _errors(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        years, zones, references = self.places[0][at], self.places[1][at], draws.references
        choices = [
            draws.log_depletion(years, zones),
            draws.log_biomass(years, zones) - np.log(references["B_MSY"][..., zones]),
            draws.log_harvest(years, zones) - np.log(references["H_MSY"][..., zones]),
        ]
        log_median, log_sd = self._arguments[:, at]
        return (np.choose(self._kinds[at], choices) - log_median) / log_sd

    def log_density(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        squares = self._errors(draws, at) ** 2
        return -(squares + math.log(2 * math.pi)) / 2 - np.log(self._arguments[1, at])

    def tensions(self, draws: Draws) -> dict[str, np.ndarray]:
        zones, errors = self.problem.zones, np.moveaxis(self._errors(draws), -1, 0)
        names = (
            f"{_WORDS[quantity]} in {year}" + (f" ({zones[zone]})" if len(zones) > 1 else "")
            for quantity, year, zone, _ in self.beliefs
        )
        return dict(zip(names, errors, strict=True))

    def define(self, graph: Graph) -> Any:
        pm, pt, ratios = graph.pm, graph.pt, []
        states = self.problem.state_at(*self.places)
        for kind, state, zone in zip(self._kinds, states, self.places[1], strict=True):
            r, m, capacity, peak = (graph[name][zone] for name in _BY_ZONE)
            depletion = pt.exp(graph["depletion"][state])
            harvest = graph["catch"][state] / (depletion * capacity)
            ratios.append([depletion, depletion / peak, harvest / (r / m)][kind])
        log_median, log_sd = map(graph.data, self._arguments)
        return pm.logp(pm.Normal.dist(pt.log(pt.stack(ratios)), log_sd), log_median)

    def steps(self, layout: Layout) -> Iterator[Step]:
        states = self.problem.state_at(*self.places)
        rows = records(
            _BELIEF,
            **{name: layout.columns(name)[states] for name in ("depletion", "catch")},
            **{name: layout.columns(name)[self.places[1]] for name in _BY_ZONE},
            kind=self._kinds,
            log_median=self._arguments[0],
            log_sd=self._arguments[1],
        )
        yield Step(rows, _density)


@compiled
def _density(
    head: Any,
    rows: np.ndarray,
    position: np.ndarray,
    gradient: np.ndarray,
    value: np.ndarray,
    score: np.ndarray,
) -> float:
    density = 0.0
    for row in rows:
        ratio = value[row.depletion]
        if row.kind == _BIOMASS:
            ratio -= value[row.peak]
        elif row.kind == _HARVEST:
            ratio = math.log(value[row.catch]) - value[row.capacity] - ratio
            ratio += value[row.curve_m] - value[row.curve_r]
        error = (row.log_median - ratio) / row.log_sd
        density, pull = density - error**2 / 2, error / row.log_sd
        score[row.depletion] += -pull if row.kind == _HARVEST else pull
        if row.kind == _BIOMASS:
            score[row.peak] -= pull
        elif row.kind == _HARVEST:
            score[row.catch] += pull / value[row.catch]
            score[row.capacity] -= pull
            score[row.curve_m] += pull
            score[row.curve_r] -= pull
    return density
