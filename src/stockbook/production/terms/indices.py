"""Series that are proportional to biomass, or to the harvest rate, with errors on the log scale.

The variance of a log value is known_variance + variance_weight·observation_variance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stockbook import formats as f
from stockbook.inputs.priors import Fixed, ParameterBlock, Prior
from stockbook.inputs.section import Number, Section, Text
from stockbook.production.compiling import compiled
from stockbook.production.terms.base import (
    EVERY,
    Arrays,
    At,
    Declared,
    Observed,
    Quantity,
    for_each,
)
from stockbook.production.terms.steps import Step, add_log, record, records

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.inputs.settings import Settings
    from stockbook.inputs.settings.model import Model
    from stockbook.production.data import Tables
    from stockbook.production.draws import Draws
    from stockbook.production.layout import Layout
    from stockbook.production.model import Graph
    from stockbook.production.problem import Problem
    from stockbook.production.starts import Starts

SHARING = {"q": "shares_q_with", "observation_variance": "shares_variance_with"}
_SERIES = record("q observation_variance capacity is_effort", "freedom")
_VALUE = record(
    "depletion following catch q_factor", "observed timing known_variance variance_weight"
)


class IndexPriors(ParameterBlock):
    q: Prior | None = None
    """In place of `model.priors.q`. Fixed at 1, it makes the index absolute."""
    observation_variance: Prior | None = None
    """In place of `model.priors.observation_variance`. Fixed at 0, it adds no variance."""


class IndexOptions(Section):
    priors: IndexPriors = IndexPriors()
    """Priors of its own."""
    timing: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The fraction of the year at which it sees biomass, in place of any decimal years."""
    shares_q_with: Text | None = None
    """Another index, whose catchability it takes."""
    shares_variance_with: Text | None = None
    """Another index, whose estimated variance it takes."""
    degrees_of_freedom: Annotated[Number, Field(ge=1, le=1000)] | None = None
    """Gives it Student's t errors, so that outliers count for less. 4 is usual."""
    measures: Literal["abundance", "effort"] = "abundance"
    """Effort is proportional to the harvest rate."""

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        for name, key in SHARING.items():
            if getattr(self, key) and getattr(self.priors, name):
                raise ValueError(f"{key} takes the other's prior, so remove priors.{name}")
        if self.measures == "effort" and self.timing is not None:
            raise ValueError("effort is of the whole year, so remove timing")
        return self


def check_sharing(model: Model) -> None:
    for series, options in model.indices.items():
        for key in SHARING.values():
            other = getattr(options, key)
            if other and getattr(model.index(other), key):
                raise ValueError(
                    f"indices.{series}.{key} must name another index that has no {key} itself"
                )
        if (other := options.shares_q_with) and model.index(other).measures != options.measures:
            raise ValueError(f"indices.{series}: effort and abundance cannot share one q")


class Indices(Observed):
    name, words = "index", "the indices"
    declared: ClassVar = {
        "q": Declared(Quantity("catchability", "q", "q"), "series"),
        "observation_variance": Declared(
            Quantity("observation variance", r"\sigma_\tau^2", "Obs. variance"),
            "series",
            (0.05, 0.5),
        ),
    }

    @staticmethod
    def conflicts(model: Model, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
        names = index.series.to_numpy()
        for series in sorted(set(names)):
            is_own = names == series
            zone = index.zone[is_own].iloc[0] if model.zones else None
            variance = model.prior("observation_variance", zone, series)
            if (
                isinstance(variance, Fixed)
                and variance.value == 0
                and not index.has_error[is_own].all()
            ):
                yield (
                    "model.priors.observation_variance: fixed at 0, which leaves some index values"
                    f" of {series} with no error at all. Estimate it, or set index.fixed_log_se."
                )
            if model.index(series).measures == "effort":
                own = catch[catch.zone == zone] if zone else catch
                if idle := sorted(set(index.year[is_own]) & set(own.year[own.catch == 0])):
                    yield (
                        f"model.indices.{series}: there is effort but no catch in {f.some(idle)}."
                        " Leave those years' effort blank."
                    )

    @staticmethod
    def arrays(tables: Tables) -> Arrays:
        settings, timing = tables.settings, tables.by_series("timing")
        standardized = settings.cpue.names if settings.cpue else []
        sections = [settings.cpue if x in standardized else settings.index for x in tables.series]
        fixed = np.array([section.fixed_log_se**2 if section else 0 for section in sections], float)
        for own, options in zip(timing.T, map(tables.model.index, tables.series), strict=True):
            if options.timing is not None or options.measures == "effort":
                own[:] = options.timing or 0
            given = own[~np.isnan(own)]
            own[np.isnan(own)] = given.mean() if len(given) else 0  # for years with no value
        by_year = {
            "index": tables.by_series("value"),
            "known_variance": np.nan_to_num(tables.by_series("log_se")) ** 2 + fixed,
            "variance_weight": np.nan_to_num(tables.by_series("relative_cv"), nan=1) ** 2,
            "timing": timing,
        }
        return {
            **{name: (("year", "series"), x) for name, x in by_year.items()},
            "fixed_variance": (("series",), fixed),
            "home": (("series",), tables.homes),
        }

    def sentences(self, settings: Settings) -> list[str]:
        said = []
        for at, series in enumerate(self.problem.series):
            if ways := list(self._ways(at, settings)):
                said.append(f"The series {settings.label(series)} {f.listing(ways)}.")
        return said

    def _ways(self, at: int, settings: Settings) -> Iterator[str]:
        options, timing = self._options[at], self._timing[self._series == at]
        if options.measures == "effort":
            yield "is of effort, which follows the harvest rate"
        if np.ptp(timing) > 1e-6:
            yield "follows biomass at the date of each value"
        elif timing[0]:
            yield f"follows biomass {f.percent(timing[0])} of the way through the year"
        if options.shares_q_with:
            yield f"has the catchability of {settings.label(options.shares_q_with)}"
        if options.shares_variance_with:
            yield f"has the estimated variance of {settings.label(options.shares_variance_with)}"
        if freedom := options.degrees_of_freedom:
            yield f"has Student’s t errors with {f.exact(freedom)} degrees of freedom"

    @property
    def is_used(self) -> bool:
        return bool(self.problem.series)

    @property
    def parameter_names(self) -> list[str]:
        return list(self.declared)

    @cached_property
    def _options(self) -> list[IndexOptions]:
        return [self.model.index(series) for series in self.problem.series]

    @cached_property
    def is_effort(self) -> np.ndarray:
        """By series."""
        return np.array([options.measures == "effort" for options in self._options], bool)

    @property
    def _series(self) -> np.ndarray:
        return self.problem.observations[1]

    @cached_property
    def _timing(self) -> np.ndarray:
        return self.problem["timing"][self.problem.observations]

    @property
    def reach(self) -> int:
        years = self.problem["year"][self.places[0]] + (self._timing > 0)
        return int(years.max(initial=self.problem.last_year))

    def peeled(self, last_year: int) -> Problem:
        kept = np.where(self.problem["year"][:, None] <= last_year, self.problem["index"], np.nan)
        data = self.problem.with_data(index=kept).data
        return replace(self.problem, data=data.isel(series=~np.isnan(kept).all(axis=0)))

    def start(self, starts: Starts) -> None:
        problem, log_index = self.problem, np.log(self.problem["index"])
        for at, label in enumerate(problem.labels("q")):
            home = problem["home"][at]
            seen = starts.depletion * starts[problem.labels("K")[home]]
            seen = seen * problem.capacity_factors[home]
            if self.is_effort[at]:
                seen = np.nanmean(problem["catch"][:, home]) / seen
            starts.place(label, np.exp(np.nanmean(log_index[:, at])) / seen)

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        return self.problem.observations[0], self.problem["home"][self._series]

    @property
    def labels(self) -> list[str]:
        return self.problem["series"][self._series].tolist()

    @cached_property
    def years_read(self) -> list[np.ndarray]:
        return [self.places[0], self.places[0] + (self._timing > 0)]

    @cached_property
    def observed(self) -> np.ndarray:
        return np.log(self.problem["index"][self.problem.observations])

    @cached_property
    def freedom(self) -> np.ndarray:
        by_series = [options.degrees_of_freedom or np.inf for options in self._options]
        return np.array(by_series)[self._series]

    def log_biomass(self, draws: Draws, years: np.ndarray, series: np.ndarray) -> np.ndarray:
        """As each series sees it: on a straight line from one year's start to the next."""
        zones, timing = self.problem["home"][series], self.problem["timing"][years, series]
        at_start = draws.log_biomass(years, zones)
        if not timing.any():
            return at_start
        following = np.minimum(years + (timing > 0), draws["depletion"].shape[-2] - 1)
        return (1 - timing) * at_start + timing * draws.log_biomass(following, zones)

    def expected_in(self, draws: Draws, years: np.ndarray, series: np.ndarray) -> np.ndarray:
        """The log index in any years, observed or not."""
        seen = self.log_biomass(draws, years, series)
        if (is_effort := self.is_effort[series]).any():
            seen = np.where(is_effort, draws.log_harvest(years, self.problem["home"][series]), seen)
        factor = self.problem.catchability.log_factor(draws, years, series)
        return np.log(draws["q"])[..., series] + factor + seen

    def expected(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        return self.expected_in(draws, self.places[0][at], self._series[at])

    def sd(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        seen = self.places[0][at], self._series[at]
        estimated = draws["observation_variance"][..., seen[1]]
        weighted = self.problem["variance_weight"][seen] * estimated
        return np.sqrt(self.problem["known_variance"][seen] + weighted)

    def loadings(self, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        power = for_each(draws, np.where(self.is_effort[self._series], -1.0, 1.0))
        power = power + self.problem.catchability.extra_power(draws, self._series)
        return power * (1 - self._timing), power * self._timing

    def wander(self, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        return self.problem.catchability.walk(draws) if "q_walk" in draws else super().wander(draws)

    def observing(self, values: np.ndarray) -> Problem:
        index = self.problem["index"].copy()
        index[self.problem.observations] = np.exp(values)
        return self.problem.with_data(index=index)

    @cached_property
    def _states(self) -> list[np.ndarray]:
        return [self.problem.state_at(years, self.places[1]) for years in self.years_read]

    def define_log_biomass(self, graph: Graph) -> Any:
        log_p, timing = graph["depletion"], graph.data(self._timing)
        between = (1 - timing) * log_p[self._states[0]] + timing * log_p[self._states[1]]
        return graph.pt.log(graph["capacity"])[self.places[1]] + between

    def define(self, graph: Graph) -> Any:
        pm, pt, problem, series = graph.pm, graph.pt, self.problem, self._series
        seen = self.define_log_biomass(graph)
        if len(at := np.flatnonzero(self.is_effort[series])):
            seen = seen[at].set(pt.log(graph["catch"][self._states[0][at]]) - seen[at])
        expected = pt.log(graph["q"])[series] + graph.get("q_factor", 0) + seen
        known, weight = (
            graph.data(problem[name][problem.observations])
            for name in ("known_variance", "variance_weight")
        )
        sd = pt.sqrt(known + weight * graph["observation_variance"][series])
        observed = graph.data(self.observed)
        density = pm.logp(pm.Normal.dist(expected, sd), observed)
        if len(at := np.flatnonzero(np.isfinite(self.freedom))):
            heavy = pm.StudentT.dist(graph.data(self.freedom[at]), mu=expected[at], sigma=sd[at])
            density = density[at].set(pm.logp(heavy, observed[at]))
        return density

    def shears(self, layout: Layout) -> dict[str, np.ndarray]:
        """By series, how the sampler's coordinate for q leans on K."""
        problem, reference = self.problem, self.model.catchability.reference_biomass
        has_exponent = problem["varies"] & bool(reference)
        return {
            "sign": np.where(self.is_effort, -1, 1),
            "K": layout.columns("K")[problem["home"]],
            "exponent": np.where(has_exponent, layout.columns("q_exponent"), layout.one),
            "offset": np.log(problem.capacity_factors / (reference or 1))[problem["home"]],
        }

    def biomass_fields(self, layout: Layout) -> dict[str, np.ndarray]:
        depletion, following = (layout.columns("depletion")[at] for at in self._states)
        return {"depletion": depletion, "following": following, "timing": self._timing}

    def steps(self, layout: Layout) -> Iterator[Step]:
        problem = self.problem
        heads = records(
            _SERIES,
            **{name: layout.columns(name) for name in self.declared},
            capacity=layout.columns("capacity")[problem["home"]],
            is_effort=self.is_effort,
            freedom=[options.degrees_of_freedom or np.inf for options in self._options],
        )
        rows = records(
            _VALUE,
            **self.biomass_fields(layout),
            catch=layout.columns("catch")[self._states[0]],
            q_factor=layout.columns("q_factor"),
            observed=self.observed,
            known_variance=problem["known_variance"][problem.observations],
            variance_weight=problem["variance_weight"][problem.observations],
        )
        for at in range(len(heads)):
            yield Step(rows[self._series == at], _likelihood, head=heads[[at]])


@compiled
def log_depletion_seen(row: Any, value: np.ndarray) -> float:
    return value[row.depletion] + row.timing * (value[row.following] - value[row.depletion])


@compiled
def score_depletion_seen(row: Any, score: np.ndarray, slope: float) -> None:
    score[row.depletion] += slope * (1 - row.timing)
    score[row.following] += slope * row.timing


@compiled
def _likelihood(
    series: Any,
    rows: np.ndarray,
    position: np.ndarray,
    gradient: np.ndarray,
    value: np.ndarray,
    score: np.ndarray,
) -> float:
    estimated, nu = math.exp(value[series.observation_variance]), series.freedom
    sign = -1.0 if series.is_effort else 1.0
    level = value[series.q] + sign * value[series.capacity]
    deviance, product, by_level, by_variance = 0.0, 1.0, 0.0, 0.0
    for row in rows:
        expected = level + value[row.q_factor] + sign * log_depletion_seen(row, value)
        if series.is_effort:
            expected += math.log(value[row.catch])
        residual = row.observed - expected
        variance = row.known_variance + row.variance_weight * estimated
        precision = 1 / variance
        pull = residual * precision
        if nu < math.inf:
            deviance += (nu + 1) * math.log1p(pull * residual / nu)
            pull *= (nu + 1) / (nu + pull * residual)
        else:
            deviance += pull * residual
        deviance, product = add_log(deviance, product, variance)
        score_depletion_seen(row, score, sign * pull)
        score[row.q_factor] += pull
        if series.is_effort:
            score[row.catch] += pull / value[row.catch]
        by_level += pull
        by_variance += row.variance_weight * (pull * residual - 1) * precision
    score[series.q] += by_level
    score[series.capacity] += sign * by_level
    score[series.observation_variance] += by_variance * estimated / 2
    return -(deviance + math.log(product)) / 2
