"""Catchability that varies: by period, trend, environment, density or a random walk."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from pydantic import Field

from stockbook import formats as f
from stockbook.errors import suggest
from stockbook.inputs.periods import by_period
from stockbook.inputs.section import Names, Positive, Section, Whole
from stockbook.production.compiling import compiled
from stockbook.production.terms.base import EVERY, Arrays, At, Declared, Quantity, Term, Values
from stockbook.production.terms.indices import log_depletion_seen, score_depletion_seen
from stockbook.production.terms.steps import (
    NARROWEST,
    Step,
    record,
    records,
    widened,
    widened_backward,
)

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.inputs.settings import Settings
    from stockbook.inputs.settings.model import Model
    from stockbook.production.data import Tables
    from stockbook.production.draws import Draws
    from stockbook.production.layout import Layout
    from stockbook.production.model import Graph
    from stockbook.production.starts import Starts

_WAYS = {
    "q_trend": "follows a trend",
    "q_exponent": "depends on biomass",
    "q_covariate": "follows the environmental series",
    "q_walk_variance": "takes a random walk",
}
CATCHABILITY_PARAMETERS = tuple(_WAYS)
_SERIES = record(f"{' '.join(_WAYS)} capacity has_reference", "log_reference")
_VALUE = record(
    "q_factor q_walk coordinate depletion following walked",
    "timing log_multiplier elapsed covariate density gap precision share",
)


class Catchability(Section):
    series: Names | None = None
    """The indices whose catchability varies; by default all those of abundance."""
    periods: dict[Whole, Positive] | None = Field(default=None, min_length=1)
    """Fixed multipliers from each year on, as in `{1948: 0.7, 1985: 1}`."""
    reference_biomass: Positive | None = None
    """The biomass at which density-dependent catchability equals q; by default K."""


def varying_series(model: Model, known: list[str]) -> list[str]:
    return model.catchability.series or [x for x in known if model.index(x).measures != "effort"]


class VaryingCatchability(Term):
    """Its points are the steps of the walk."""

    name, words, role = "catchability", "catchability", "process"
    declared: ClassVar = {
        "q_trend": Declared(
            Quantity("yearly factor of catchability", "g", "q trend"), plausible=(0.98, 1.02)
        ),
        "q_exponent": Declared(
            Quantity("exponent of biomass", r"\beta", "q exponent"), plausible=(0.8, 1.2)
        ),
        "q_covariate": Declared(
            Quantity("effect of the environment", "d", "q covariate"), plausible=(0.99, 1.01)
        ),
        "q_walk_variance": Declared(
            Quantity("variance of catchability’s steps", r"\sigma_w^2", "q walk variance"),
            plausible=(1e-3, 0.1),
        ),
    }

    @staticmethod
    def conflicts(model: Model, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
        if not (model.varies_catchability or model.catchability.series):
            return
        known, key = list(index.series.unique()), "model.catchability"
        for name in model.catchability.series or []:
            if name not in known:
                yield f"{key}.series: no series is called '{name}'. {suggest(name, known)}"
            elif model.index(name).measures == "effort":
                yield f"{key}.series: '{name}' is of effort, whose q is constant. Remove it."
        varying = index[index.series.isin(varying_series(model, known))]
        first = varying.year.min()
        if (periods := model.catchability.periods) and min(periods) > first:
            yield f"{key}.periods starts in {min(periods)}; start it in {first} or earlier."
        if model.priors.q_covariate and "environment" in varying:
            for series, rows in varying[varying.environment.isna()].groupby("series"):
                yield (
                    f"model.priors.q_covariate needs environment values for {series} in "
                    f"{f.some(rows.year)}. Add them, or leave it out of {key}.series."
                )

    @staticmethod
    def arrays(tables: Tables) -> Arrays:
        years, periods, is_seen = tables.years, tables.model.catchability.periods, tables.is_seen
        varies = np.isin(tables.series, varying_series(tables.model, tables.series))
        multiplier, covariate = np.ones(len(years)), np.zeros(is_seen.shape)
        if periods:  # the first period reaches back to the years before the index
            multiplier = by_period(periods, np.maximum(years, min(periods)), "")
        if tables.environment is not None:
            values = np.ma.masked_invalid(tables.by_series("value", tables.environment))
            covariate = (values - np.ma.masked_where(~is_seen, values).mean(axis=0)).filled(0)
        by_year = {
            "log_multiplier": np.log(multiplier)[:, None],
            "elapsed": years[:, None] - years[is_seen.argmax(axis=0)],
            "covariate": covariate,
        }
        return {
            **{name: (("year", "series"), np.where(varies, x, 0)) for name, x in by_year.items()},
            "varies": (("series",), varies),
        }

    def sentences(self, settings: Settings) -> list[str]:
        ways = [_WAYS[name] for name in self.parameter_names]
        if periods := self.model.catchability.periods:
            each = (f"{f.exact(x)} from {year}" for year, x in sorted(periods.items()))
            ways.insert(0, f"is multiplied by {f.listing(each)}")
        series = map(settings.label, self.problem["series"][self.problem["varies"]].tolist())
        return [f"The catchability of {f.listing(series)} {f.listing(ways)}."]

    @property
    def is_used(self) -> bool:
        has_way = self.model.catchability.periods or self.parameter_names
        return bool(has_way and self.problem["varies"].any())

    @cached_property
    def _walked(self) -> np.ndarray:
        """For each index value, the years that its catchability has walked since the one before."""
        years, series = self.problem.observations
        continues = (np.diff(series, prepend=-1) == 0) & self.problem["varies"][series]
        walks = continues & bool(self.model.priors.q_walk_variance)
        return np.where(walks, np.diff(years, prepend=0), 0)

    @cached_property
    def _moves(self) -> np.ndarray:
        return np.flatnonzero(self._walked)

    @property
    def blocks(self) -> dict[str, np.ndarray]:
        return {"q_walk": self._walked > 0, "q_factor": np.zeros(len(self._walked), bool)}

    @property
    def variables(self) -> dict[str, tuple[str, ...]]:
        return {"q_walk": ("year", "series")} if self.model.priors.q_walk_variance else {}

    def posterior(self, values: Values) -> dict[str, np.ndarray]:
        """Between index values, the walk stays where it was last seen."""
        latest = np.zeros(self.problem["index"].shape, int)
        latest[self.problem.observations] = np.arange(len(self._walked))
        return {x: values[x][..., np.maximum.accumulate(latest)] for x in self.variables}

    def start(self, starts: Starts) -> None:
        starts.scatter("q_walk", 0.0, 0.02)

    def extra_power(self, draws: Draws, series: np.ndarray) -> np.ndarray | float:
        """The power of biomass that catchability follows."""
        if "q_exponent" not in draws:
            return 0.0
        return np.where(self.problem["varies"][series], draws["q_exponent"][..., None] - 1, 0)

    def log_factor(self, draws: Draws, years: np.ndarray, series: np.ndarray) -> np.ndarray:
        """The log of catchability as a multiple of the parameter q."""
        problem = self.problem
        factor = problem["log_multiplier"][years, series]
        for name, per in (("q_trend", "elapsed"), ("q_covariate", "covariate")):
            if name in draws:
                factor = factor + np.log(draws[name])[..., None] * problem[per][years, series]
        if "q_walk" in draws:
            known = np.minimum(years, draws["q_walk"].shape[-2] - 1)
            factor = factor + draws["q_walk"][..., known, series]
        if "q_exponent" in draws:
            capacity = draws["K"][..., problem["home"][series]]
            reference = np.log(self.model.catchability.reference_biomass or capacity)
            density = problem.indices.log_biomass(draws, years, series) - reference
            factor = factor + self.extra_power(draws, series) * density
        return factor

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        years, zones = self.problem.indices.places
        return years[self._moves], zones[self._moves]

    @cached_property
    def years_read(self) -> list[np.ndarray]:
        return []

    def walk(self, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        """For each index value, the step since the one before, and that step's variance."""
        years, series = self.problem.observations
        step = draws["q_walk"][..., years, series] - draws["q_walk"][..., years - 1, series]
        return np.where(self._walked, step, 0), draws["q_walk_variance"][..., None] * self._walked

    def log_density(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        if "q_walk" not in draws:
            return super().log_density(draws, at)
        step, variance = (x[..., self._moves[at]] for x in self.walk(draws))
        return -(step**2 / variance + np.log(2 * np.pi * variance)) / 2

    def define(self, graph: Graph) -> Any:
        pm, pt, problem, moves = graph.pm, graph.pt, self.problem, self._moves
        seen, walk, density = problem.observations, pt.zeros(len(self._walked)), None
        if len(moves):
            walk = walk[moves].set(pm.Flat("log_q_walk", shape=len(moves)))
            sd = pt.sqrt(graph["q_walk_variance"] * self._walked[moves])
            density = pm.logp(pm.Normal.dist(walk[moves - 1], sd), walk[moves])
        factor = graph.data(problem["log_multiplier"][seen]) + walk
        if "q_trend" in graph:
            factor += pt.log(graph["q_trend"]) * graph.data(problem["elapsed"][seen])
        if "q_covariate" in graph:
            factor += pt.log(graph["q_covariate"]) * graph.data(problem["covariate"][seen])
        if "q_exponent" in graph:
            given = self.model.catchability.reference_biomass
            reference = graph.data(given) if given else graph["capacity"][problem.indices.places[1]]
            above = problem.indices.define_log_biomass(graph) - pt.log(reference)
            factor += pt.switch(problem["varies"][seen[1]], (graph["q_exponent"] - 1) * above, 0)
        graph["q_walk"], graph["q_factor"] = walk, factor
        return density

    def free_values(self, values: Values) -> dict[str, np.ndarray]:
        return {"log_q_walk": values["q_walk"][..., self._moves]} if len(self._moves) else {}

    def steps(self, layout: Layout) -> Iterator[Step]:
        problem, reference = self.problem, self.model.catchability.reference_biomass
        heads = records(
            _SERIES,
            **{name: layout.columns(name) for name in _WAYS},
            capacity=layout.columns("capacity")[problem["home"]],
            has_reference=bool(reference),
            log_reference=np.log(reference or 1),
        )
        rows = records(
            _VALUE,
            **problem.indices.biomass_fields(layout),
            **{name: layout.columns(name) for name in ("q_factor", "q_walk")},
            **{x: problem[x][problem.observations] for x in ("log_multiplier", "elapsed")},
            covariate=problem["covariate"][problem.observations] if "q_covariate" in layout else 0,
            coordinate=layout.coordinates["q_walk"],
            walked=self._walked,
        )
        for at in np.flatnonzero(problem["varies"]):
            yield Step(rows[problem.observations[1] == at], _forward, _backward, heads[[at]])


@compiled
def _forward(
    series: Any,
    rows: np.ndarray,
    position: np.ndarray,
    gradient: np.ndarray,
    value: np.ndarray,
    score: np.ndarray,
) -> float:
    variance, power = math.exp(value[series.q_walk_variance]), math.expm1(value[series.q_exponent])
    above = value[series.capacity] - series.log_reference if series.has_reference else 0.0
    walk = deviance = 0.0
    for row in rows:
        if row.walked:
            row.precision, row.share = widened(variance * row.walked, NARROWEST)
            row.gap = position[row.coordinate] - walk
            walk += row.share * row.gap
            deviance += row.gap**2 * row.precision - math.log(row.precision)
        row.density = log_depletion_seen(row, value) + above
        drift = value[series.q_trend] * row.elapsed + value[series.q_covariate] * row.covariate
        value[row.q_walk] = walk
        value[row.q_factor] = row.log_multiplier + drift + walk + power * row.density
    return -deviance / 2


@compiled
def _backward(
    series: Any,
    rows: np.ndarray,
    position: np.ndarray,
    gradient: np.ndarray,
    value: np.ndarray,
    score: np.ndarray,
) -> None:
    power, by_walk = math.expm1(value[series.q_exponent]), 0.0
    for n in range(len(rows) - 1, -1, -1):
        row = rows[n]
        by_factor = score[row.q_factor]
        score[series.q_trend] += by_factor * row.elapsed
        score[series.q_covariate] += by_factor * row.covariate
        score[series.q_exponent] += by_factor * row.density * (power + 1)
        score_depletion_seen(row, score, by_factor * power)
        if series.has_reference:
            score[series.capacity] += by_factor * power
        by_walk += by_factor
        if row.walked:
            by_gap, by_variance = widened_backward(row.gap, row.precision, row.share, by_walk)
            gradient[row.coordinate] = by_gap
            score[series.q_walk_variance] += by_variance
            by_walk -= by_gap
