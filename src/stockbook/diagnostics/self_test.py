"""Whether the model recovers a truth that it simulated itself."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from stockbook import formats as f
from stockbook.advice.status import trajectory
from stockbook.diagnostics.check import Check, Verdict
from stockbook.inputs.priors import log_sd_from_cv
from stockbook.inputs.settings.advice import Status
from stockbook.production.fit import Fit
from stockbook.production.fitter import Fitter
from stockbook.production.problem import Problem
from stockbook.quantities import quantity

_LARGEST_BIAS, _LEVEL = 0.1, 0.01


def _judged(fit: Fit, rule: Status) -> dict[str, np.ndarray]:
    last = trajectory(fit.pools, rule).isel(year=-1)
    draws = {"MSY": fit.parameters.MSY, **last[["B_over_B_MSY", "H_over_H_MSY"]]}
    return {str(name): x.data for name, x in draws.items() if np.ptp(x.data) > 0}


def simulated(fit: Fit, at: tuple[int, int], random: np.random.Generator) -> Problem:
    """The problem with new observations of the history in one draw."""
    problem, model = fit.problem, fit.problem.model
    index = random.lognormal(
        np.log(fit.predicted_index.data[at]), np.sqrt(fit.index_variance.data[at])
    )
    log_sd = np.nan_to_num(problem["catch_log_sd"])
    catch = np.where(
        log_sd > 0,
        fit.posterior.catch.data[at] * random.lognormal(0, log_sd),
        problem["catch_base"],
    )
    if survey := model.survey:
        found = fit.predicted_survey.data[at] * random.lognormal(
            0, log_sd_from_cv(survey.se / survey.biomass)
        )
        model = model.model_copy(
            update={
                "survey": survey.model_copy(
                    update={"biomass": found, "se": found * survey.se / survey.biomass}
                )
            }
        )
    if estimate := model.msy_observation:
        sd = estimate.cv * estimate.value
        value = abs(random.normal(fit.parameters.MSY.data[at], sd))
        model = model.model_copy(
            update={
                "msy_observation": estimate.model_copy(update={"value": value, "cv": sd / value})
            }
        )
    observed = np.where(np.isnan(problem["index"]), np.nan, index)
    return replace(problem.with_data(index=observed, catch_base=catch), model=model).as_refit()


def self_test(fit: Fit, rule: Status, replicates: int, fitter: Fitter) -> pd.DataFrame:
    """By replicate and quantity: the truth, which is one draw, and the refit's estimate."""
    random = np.random.default_rng([fit.problem.sampling.seed, 2])
    picks = [
        (random.integers(fit.diverging.shape[0]), random.integers(fit.diverging.shape[1]))
        for _ in range(replicates)
    ]
    truths, rows = _judged(fit, rule), []
    problems = [simulated(fit, at, random) for at in picks]  # type: ignore[arg-type]
    for replicate, (at, refit) in enumerate(
        zip(picks, fitter.fit_each(problems), strict=True), start=1
    ):
        for name, draws in _judged(refit, rule).items():
            rows.append(
                (
                    replicate,
                    name,
                    truths[name][at],
                    *np.quantile(draws, [0.5, 0.025, 0.975]),
                    refit.converged,
                )
            )
    return pd.DataFrame(
        rows,
        columns=["replicate", "quantity", "truth", "median", "lower95", "upper95", "converged"],
    )


def check_self_test(trials: pd.DataFrame) -> Check:
    error = np.log(trials["median"] / trials.truth).groupby(trials.quantity, sort=False)
    covered = trials.truth.between(trials.lower95, trials.upper95).groupby(
        trials.quantity, sort=False
    )
    table = pd.DataFrame(
        {
            "bias": np.expm1(error.mean()),
            "bias_se": error.sem(),
            "covered": covered.sum(),
            "replicates": covered.size(),
        }
    ).reset_index()
    is_biased = (table.bias.abs() > _LARGEST_BIAS) & (
        error.mean().abs().to_numpy() > 2 * table.bias_se
    )
    is_narrow = stats.binom.cdf(table.covered, table.replicates, 0.95) < _LEVEL
    replicates, unconverged = (
        trials.replicate.nunique(),
        trials[~trials.converged].replicate.nunique(),
    )

    def each(shown: Sequence[str]) -> str:
        return f.listing(
            f"{x} for {quantity(name).words}" for x, name in zip(shown, table.quantity, strict=True)
        )

    return Check(
        "Self-test",
        Verdict.CAUTION.unless(not (is_biased | is_narrow).any()),
        f"No clear bias above {_LARGEST_BIAS:.0%}, or shortfall in coverage",
        f"{f.change(max(table.bias, key=abs))}; {table.covered.min()} of {replicates}",
        f"Over {f.count(replicates, 'simulated data set')}, the bias is"
        f" {each(table.bias.map(f.change))}. The 95% interval held the truth in"
        f" {f.listing(table.covered)} of them, in that order."
        + f" Of the refits, {unconverged} did not converge."
        * bool(unconverged),
        "The model misjudges data of its own making, often because a prior pulls against them.",
        table,
    )
