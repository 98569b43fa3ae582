"""The prior on the last harvest rate, compiled."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from stockbook.model.terms.harvest_prior import HarvestPrior
from stockbook.sampling.fast.compiling import compiled
from stockbook.sampling.fast.steps.base import Columns, Compiled, Step, record, records

_BY_ZONE = ("curve_r", "curve_m", "capacity")
_ZONE = record(f"depletion {' '.join(_BY_ZONE)}", "catch weight")


class CompiledHarvestPrior(Compiled, HarvestPrior):
    def steps(self, layout: Columns) -> Iterator[Step]:
        rows = records(
            _ZONE,
            depletion=layout.columns("depletion")[self.problem.state_at(*self.places)],
            **{name: layout.columns(name)[self.places[1]] for name in _BY_ZONE},
            catch=self.catches,
            weight=self.weights,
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
        log_biomass = value[row.capacity] + value[row.depletion]
        log_yield = log_biomass + value[row.curve_r] - value[row.curve_m]
        total = math.exp(log_yield) + row.catch
        density += row.weight * (log_yield - 2 * math.log(total))
        pull = row.weight * (2 * row.catch / total - 1)
        score[row.capacity] += pull
        score[row.depletion] += pull
        score[row.curve_r] += pull
        score[row.curve_m] -= pull
    return density
