"""The model as the chapter states it, in terms of biomass. `kernel.py` is audited against this."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from stockbook.inputs.priors import Fixed, distribution
from stockbook.studies.immigration.dynamics import Population
from stockbook.studies.immigration.kernel import CONTRASTS, SEASON_SD
from stockbook.studies.immigration.problem import QUARTERS, Problem


@dataclass(frozen=True, eq=False)
class Unknowns:
    parameters: dict[str, float]  # as their priors take them, so the correlation is from 0 to 1
    first_logit: float  # of the proportion local
    log_biomass: np.ndarray  # local and immigrant, after each step
    log_capacity: np.ndarray  # after each step
    seasons: np.ndarray  # three contrasts for each gear
    log_scales: np.ndarray  # for fat tails: of each step's variance, by gear and step


def log_density(problem: Problem, unknowns: Unknowns) -> float:
    """Up to a constant. That of the parameters is of their logarithms."""
    values, share = unknowns.parameters, special.expit(unknowns.first_logit)
    start = values["psi"] * values["K"] * np.array([[share], [1 - share]])
    biomass = np.hstack([start, np.exp(unknowns.log_biomass)])
    capacity = np.append(values["K"], np.exp(unknowns.log_capacity))
    mean_biomass = (biomass[:, 1:] + biomass[:, :-1]).sum(axis=0) / 2
    return (
        _priors(problem, values)
        + _proportion_local(problem, biomass)
        + _capacity(problem, values, capacity)
        + _process(problem, values, biomass, mean_biomass, capacity)
        + _catches(problem, unknowns, mean_biomass)
    )


def _priors(problem: Problem, values: dict[str, float]) -> float:
    return sum(
        distribution(prior).logpdf(values[name]) + np.log(values[name])
        for name, prior in problem.priors.items()
        if not isinstance(prior, Fixed)
    )


def _proportion_local(problem: Problem, biomass: np.ndarray) -> float:
    """Its prior applies at the start, and once for every quarter."""
    prior = problem.model.proportion_local
    each = stats.norm.logpdf(
        np.log(biomass[0] / biomass[1]), special.logit(prior.mean), prior.logit_sd
    )
    return each[0] + QUARTERS[problem.model.step] * each[1:].sum()


def _capacity(problem: Problem, values: dict[str, float], capacity: np.ndarray) -> float:
    if not problem.has("walk"):
        return 0.0
    sd = values["K_walk_sd"] * np.sqrt(problem.duration)
    return stats.norm.logpdf(np.diff(np.log(capacity)), scale=sd).sum()


def _process(
    problem: Problem,
    values: dict[str, float],
    biomass: np.ndarray,
    mean_biomass: np.ndarray,
    capacity: np.ndarray,
) -> float:
    step, population = problem.duration, Population.of(values)
    fishing = problem.catch.sum(axis=1).to_numpy(float) / (mean_biomass * step)
    arrivals = np.outer([0, 1], population.immigration * problem.forcing * step)
    growth = population.growth(biomass[:, :-1], capacity[:-1])
    expected = np.log(biomass[:, :-1] + arrivals) + (growth - fishing) * step
    sds, rho = np.array([values["local_sd"], values["immigrant_sd"]]), 2 * values["correlation"] - 1
    covariance = step * np.outer(sds, sds) * [[1, rho], [rho, 1]]
    return _normal((np.log(biomass[:, 1:]) - expected).T, covariance)


def _catches(problem: Problem, unknowns: Unknowns, mean_biomass: np.ndarray) -> float:
    density = stats.norm.logpdf(unknowns.seasons, scale=SEASON_SD).sum()
    scales, values = np.exp(unknowns.log_scales), unknowns.parameters
    if freedom := problem.model.fat_tails:  # Student's t is a normal with such a variance
        mixing = stats.invgamma(freedom / 2, scale=freedom / 2)
        density += (mixing.logpdf(scales) + unknowns.log_scales).sum()
    for at, gear in enumerate(problem.catch):
        season = np.resize(CONTRASTS @ unknowns.seasons[at], len(mean_biomass))
        log_fishing = problem.log_catch[at] - np.log(mean_biomass * problem.duration) - season
        steps = problem.duration * values[f"walk_sd[{gear}]"] ** 2 * scales[at]
        density += _noisy_walk(log_fishing, values[f"catch_sd[{gear}]"] ** 2, steps)
    return density


def _noisy_walk(series: np.ndarray, noise: float, steps: np.ndarray) -> float:
    """The likelihood of a walk from a flat start is that of its changes. NaN is unseen."""
    seen = np.flatnonzero(~np.isnan(series))
    walked = np.diff(np.append(0, np.cumsum(steps))[seen])
    change = np.diff(np.eye(len(seen)), axis=0)
    return _normal(change @ series[seen], np.diag(walked) + noise * change @ change.T)


def _normal(errors: np.ndarray, covariance: np.ndarray) -> float:
    root = stats.Covariance.from_cholesky(np.linalg.cholesky(covariance))
    return np.sum(stats.multivariate_normal(cov=root).logpdf(errors))
