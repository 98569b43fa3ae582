"""An independent estimate of MSY, which is normal about the model's."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stockbook import formats as f
from stockbook.inputs.section import Positive, Section
from stockbook.production.compiling import compiled
from stockbook.production.terms.base import EVERY, NOWHERE, At, Observed, for_each, updated
from stockbook.production.terms.steps import Step, record, records

if TYPE_CHECKING:
    from stockbook.inputs.settings import Settings
    from stockbook.production.draws import Draws
    from stockbook.production.layout import Layout
    from stockbook.production.model import Graph
    from stockbook.production.problem import Problem

_FACTORS = ("curve_r", "curve_m", "capacity", "peak")
_ESTIMATE = record(" ".join(_FACTORS), "observed sd")


class MsyObservation(Section):
    value: Positive
    """In the stock's units."""
    cv: Positive
    """Of its normal error."""


class MsyEstimate(Observed):
    name, words, is_log = "msy_estimate", "the independent estimate of MSY", False

    def sentences(self, settings: Settings) -> list[str]:
        msy = f.weight(f.exact(self.estimate.value), settings.units)
        return [
            f"The model is also fitted to an independent MSY of {msy}, with a CV of"
            f" {f.exact(self.estimate.cv)}."
        ]

    @property
    def is_used(self) -> bool:
        return bool(self.model.msy_observation)

    @property
    def estimate(self) -> MsyObservation:
        assert self.model.msy_observation
        return self.model.msy_observation

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        return np.array([NOWHERE]), np.array([0])

    @property
    def observed(self) -> np.ndarray:
        return np.array([self.estimate.value])

    @property
    def _sd(self) -> np.ndarray:
        return self.estimate.cv * self.observed

    def expected(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        return draws.references["MSY"][..., at]

    def sd(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        return for_each(draws, self._sd[at])

    def observing(self, values: np.ndarray) -> Problem:
        changed = updated(self.estimate, value=values.item(), cv=(self._sd / values).item())
        return self.problem.with_model(msy_observation=changed)

    def define(self, graph: Graph) -> Any:
        msy = graph["curve_r"] / graph["curve_m"] * graph["capacity"] * graph["peak"]
        error = graph.pm.Normal.dist(msy, graph.data(self._sd))
        return graph.pm.logp(error, graph.data(self.observed))

    def steps(self, layout: Layout) -> Iterator[Step]:
        columns = {name: layout.columns(name) for name in _FACTORS}
        yield Step(records(_ESTIMATE, **columns, observed=self.observed, sd=self._sd), _likelihood)


@compiled
def _likelihood(
    head: Any,
    rows: np.ndarray,
    position: np.ndarray,
    gradient: np.ndarray,
    value: np.ndarray,
    score: np.ndarray,
) -> float:
    row = rows[0]
    msy = math.exp(value[row.curve_r] - value[row.curve_m] + value[row.capacity] + value[row.peak])
    error = (row.observed - msy) / row.sd
    pull = error * msy / row.sd
    score[row.curve_r] += pull
    score[row.curve_m] -= pull
    score[row.capacity] += pull
    score[row.peak] += pull
    return -(error**2) / 2
