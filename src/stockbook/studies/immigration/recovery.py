"""Simulation-estimation testing: draw a truth from the priors, fish it, and fit the catch."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockbook.inputs.priors import quantile
from stockbook.studies.immigration import kernel
from stockbook.studies.immigration.dynamics import Population, catches, process_errors
from stockbook.studies.immigration.fit import OUTCOMES, Fit, sample
from stockbook.studies.immigration.learning import CONSTRAINED, STATED, distributions, unbounded
from stockbook.studies.immigration.problem import Problem
from stockbook.studies.immigration.settings import Sampling
from stockbook.studies.immigration.simulation import random_fishing

_COLUMNS = ["replicate", "quantity", "truth", "prior_median", "median", "lower95", "upper95"]


def simulate(
    problem: Problem, unfished: Fit, peaks: np.ndarray, random: np.random.Generator
) -> tuple[Problem, dict[str, float]]:
    """A fishery with the same forcing and zeros, and its truth. `peaks` is each gear's top F."""
    at = tuple(random.integers(unfished.positions.shape[:2]))
    truth = {str(name): float(x[at]) for name, x in unfished.parameters.items()}
    for name, prior in problem.priors.items():
        truth.setdefault(name, float(quantile(prior, random.uniform())))
    seasons = random.normal(0, kernel.SEASON_SD, (len(peaks), 3)) @ kernel.CONTRASTS.T
    if not problem.has("seasons"):
        seasons[:] = 0
    duration, freedom = problem.duration, problem.model.fat_tails
    fishing = peaks * random_fishing(problem.catch > 0, truth, seasons, duration, freedom, random)
    drawn = unfished.trajectory.isel(chain=at[0], draw=at[1])
    path = Population.of(truth).project(
        np.array([drawn.local[0], drawn.immigrant[0]]),
        problem.forcing.to_numpy(),
        fishing.sum(axis=1),
        duration,
        process_errors(unfished.block("errors")[at].reshape(-1, 2), truth, duration),
        drawn.K.to_numpy(),
    )
    total = path.sum(axis=1)
    outcomes = total[-1], total[-1] / float(drawn.K[-1]), (path[:, 0] / total).mean()
    catch = pd.DataFrame(catches(path, fishing, duration), *problem.catch.axes)
    return replace(problem, catch=catch), truth | dict(zip(OUTCOMES, outcomes, strict=True))


def self_test(
    problem: Problem, biomass: float, replicates: int, sampling: Sampling, cores: int | None = None
) -> pd.DataFrame:
    """Each gear peaks at the fishing mortality that its largest catch puts on this biomass."""
    rows, peaks = [], problem.catch.max().to_numpy() / biomass / problem.duration
    if replicates:
        unfished = sample(problem.without_catch(), sampling, cores)
    for replicate in range(1, replicates + 1):
        random = np.random.default_rng([sampling.seed, replicate])
        simulated, truth = simulate(problem, unfished, peaks, random)
        fit = sample(
            simulated, sampling.model_copy(update={"seed": sampling.seed + replicate}), cores
        )
        for name, draws in distributions(fit, unfished).items():
            guess = np.median(draws[CONSTRAINED if CONSTRAINED in draws else STATED])
            ends = np.quantile(fit.parameters[name], [0.5, 0.025, 0.975])
            rows.append(
                (replicate, name, truth[name], guess, *ends, fit.converged and unfished.converged)
            )
    return pd.DataFrame(rows, columns=[*_COLUMNS, "converged"])


def performance(tests: pd.DataFrame) -> pd.DataFrame:
    """By quantity, with gears pooled. `error_ratio` is the posterior median's root mean square
    error over the prior median's: near 1, the fit has learnt nothing."""
    rows = []
    for name, own in tests.groupby(tests.quantity.map(lambda x: x.partition("[")[0]), sort=False):
        truth, guess, estimate = (
            unbounded(name, own[x]) for x in ("truth", "prior_median", "median")
        )
        ratio = np.sqrt(((estimate - truth) ** 2).sum() / ((guess - truth) ** 2).sum())
        covered = own.truth.between(own.lower95, own.upper95).sum()
        rows.append((name, len(own), covered, (estimate - truth).mean(), ratio))
    return pd.DataFrame(rows, columns=["quantity", "tests", "covered", "bias", "error_ratio"])
