"""A correlation between log r and log K, which makes their two lognormal priors a joint one."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stockbook import formats as f
from stockbook.inputs.priors import Lognormal
from stockbook.production.compiling import compiled
from stockbook.production.terms.base import EVERY, NOWHERE, At, Term
from stockbook.production.terms.steps import Step, record, records

if TYPE_CHECKING:
    from stockbook.inputs.settings import Settings
    from stockbook.inputs.settings.model import Model
    from stockbook.production.draws import Draws
    from stockbook.production.layout import Layout
    from stockbook.production.model import Graph

_PAIR = record("r K", "r_mean r_sd K_mean K_sd correlation")


def check_correlated(model: Model) -> None:
    if not model.r_K_correlation:
        return
    priors = [model.prior(name, zone) for name in ("r", "K") for zone in (None, *model.zones)]
    if not all(isinstance(prior, Lognormal | None) for prior in priors):
        raise ValueError("r_K_correlation needs lognormal priors for r and K; change or remove it")
    if len(model.zones) > 1 and model.is_shared("r") != model.is_shared("K"):
        raise ValueError("r_K_correlation needs the zones to share both r and K, or neither")


class CorrelatedPriors(Term):
    """Each point is a pair's joint density over the product of its two priors."""

    name, words, role = "correlated_priors", "the correlation of r and K", "prior"

    def sentences(self, settings: Settings) -> list[str]:
        return [
            "The priors for the growth rate and the carrying capacity have a correlation of"
            f" {f.exact(self._correlation)} on the log scale."
        ]

    @property
    def is_used(self) -> bool:
        return bool(self._correlation)

    @property
    def _correlation(self) -> float:
        return self.model.r_K_correlation or 0.0

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        zones = np.arange(len(set(self.problem.labels("r"))))
        return np.full(len(zones), NOWHERE), zones

    def _priors(self, name: str) -> dict[str, Any]:
        return {label: self.problem.priors[label] for label in self.problem.labels(name)}

    def _arguments(self, name: str) -> np.ndarray:
        return np.array([prior.arguments for prior in self._priors(name).values()]).T

    def prior_draws(self, draws: dict[str, np.ndarray], random: np.random.Generator) -> None:
        for pair in zip(self._priors("r").items(), self._priors("K").items(), strict=True):
            count, rho = len(draws[pair[0][0]]), self._correlation
            scores = random.multivariate_normal([0, 0], [[1, rho], [rho, 1]], 4 * count)
            means, sds = np.array([prior.arguments for _, prior in pair]).T
            lower, upper = np.array([prior.limits for _, prior in pair]).T
            values = np.exp(means + sds * scores)
            if len(allowed := values[((lower < values) & (values < upper)).all(axis=1)]):
                draws[pair[0][0]], draws[pair[1][0]] = np.resize(allowed, (count, 2)).T

    def log_density(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        rho, scores = self._correlation, []
        for name in ("r", "K"):
            mean, sd = self._arguments(name)[:, at]
            scores.append((np.log(draws[name][..., self.places[1][at]]) - mean) / sd)
        r, k = scores
        return (k**2 - (k - rho * r) ** 2 / (1 - rho**2) - math.log(1 - rho**2)) / 2

    def define(self, graph: Graph) -> Any:
        pm, pt, rho, scores = graph.pm, graph.pt, graph.data(self._correlation), []
        for name in ("r", "K"):
            mean, sd = map(graph.data, self._arguments(name))
            scores.append((pt.log(graph[name][self.places[1]]) - mean) / sd)
        r, k = scores
        given_r = pm.Normal.dist(rho * r, pt.sqrt(1 - rho**2))
        return pm.logp(given_r, k) - pm.logp(pm.Normal.dist(), k)

    def steps(self, layout: Layout) -> Iterator[Step]:
        fields = {}
        for name in ("r", "K"):
            fields[name] = layout.columns(name)[self.places[1]]
            fields[f"{name}_mean"], fields[f"{name}_sd"] = self._arguments(name)
        yield Step(records(_PAIR, **fields, correlation=self._correlation), _density)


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
        r, k = (value[row.r] - row.r_mean) / row.r_sd, (value[row.K] - row.K_mean) / row.K_sd
        pull = (k - row.correlation * r) / (1 - row.correlation**2)
        density += (k**2 - pull * (k - row.correlation * r)) / 2
        score[row.r] += pull * row.correlation / row.r_sd
        score[row.K] += (k - pull) / row.K_sd
    return density
