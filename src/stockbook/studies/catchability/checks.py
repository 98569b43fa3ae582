"""The study's acceptance checklist."""

import math

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.diagnostics.check import Check, Verdict
from stockbook.studies.catchability.mixed import Mixed
from stockbook.studies.catchability.tuning import HIGHEST_F, LOWEST_F

_SCATTER_RATIO, _REFERENCE_GAP, _AUTOCORRELATION, _LEVEL = 2, 0.15, 0.2, 0.05


def tuning(rates: pd.DataFrame) -> Check:
    untuned = f.some(rates.stock[~rates.tuned])
    return Check(
        "VPA tuning",
        Verdict.FAIL.unless(not untuned),
        f"Weights settle, with terminal F between {f.exact(LOWEST_F)} and {f.exact(HIGHEST_F)}",
        f"{rates.tuned.sum()} of {len(rates)} stocks",
        f"The surveys do not determine terminal F for {untuned}."
        if untuned
        else "The surveys determine terminal F for every stock.",
        "Every estimate and prior below rests on that abundance. Check the stock’s catch, natural"
        " mortality and survey selectivity, or leave it out.",
    )


def survey_scatter(surveys: pd.DataFrame) -> Check:
    each = surveys.groupby(["stock", "series"], sort=False)
    ratios = each.residual_sd.first() / each.log_se.agg(lambda se: np.sqrt(np.mean(se**2)))
    (stock, series), worst = ratios.idxmax(), f.beside(ratios.max(), _SCATTER_RATIO, 1)
    return Check(
        "Fit to the surveys",
        Verdict.CAUTION.unless(ratios.max() <= _SCATTER_RATIO),
        f"Residual SD at most {_SCATTER_RATIO} times the stated error",
        f"{worst} times at most",
        f"A survey’s residual SD is at most {worst} times its stated error ({stock}, {series}).",
        "The Monte Carlo intervals use the stated errors, and so are too narrow.",
    )


def reference(rates: pd.DataFrame) -> Check:
    name, criterion = "Reference abundance", f"Root-mean-square log difference ≤ {_REFERENCE_GAP}"
    gaps = rates.set_index("stock").reference_gap.dropna()
    if gaps.empty:
        return Check.not_run(name, criterion, "no reference is given")
    worst = f.beside(gaps.max(), _REFERENCE_GAP)
    return Check(
        name,
        Verdict.CAUTION.unless(gaps.max() <= _REFERENCE_GAP),
        criterion,
        f"{worst} at most",
        "The abundance available to the fisheries differs from the reference by at most"
        f" {worst} on the log scale ({gaps.idxmax()}).",
        "Error in abundance biases density dependence. See the estimate with reference abundance.",
    )


def independence(autocorrelation: float) -> Check:
    name, criterion = "Independent residuals", f"Autocorrelation within ±{_AUTOCORRELATION}"
    if math.isnan(autocorrelation):
        return Check.not_run(name, criterion, "too few values are in successive years")
    found = f.beside(autocorrelation, _AUTOCORRELATION)
    return Check(
        name,
        Verdict.CAUTION.unless(abs(autocorrelation) <= _AUTOCORRELATION),
        criterion,
        found,
        f"The pooled residuals of successive years have a correlation of {found}.",
        "The F-tests, and the least-squares, Monte Carlo and Bayesian intervals, take the years as"
        " independent. Rely on the mixed model, whose replicates are the stocks.",
    )


def likeness(tests: pd.DataFrame) -> Check:
    p = tests.set_index("hypothesis").p["Stocks are alike"]
    return Check(
        "Likeness of stocks",
        Verdict.CAUTION.unless(p >= _LEVEL),
        f"F-test of separate estimates, p ≥ {_LEVEL}",
        f"p {f.p_equals(p)}",
        f"Separate estimates for each stock {'do not fit' if p >= _LEVEL else 'fit'} significantly"
        f" better than pooled ones (p {f.p_equals(p)}).",
        "A pooled estimate leans towards the stocks whose abundance varies most. The mixed model"
        " and the priors allow for differences among stocks.",
    )


def mixed_models(mixed: Mixed, priors: pd.DataFrame) -> Check:
    fits = [mixed.converged, *priors.converged[priors.left_out.notna()]]
    return Check(
        "Mixed-model convergence",
        Verdict.FAIL.unless(all(fits)),
        "Zero gradient, with all stocks and without each",
        f"{sum(fits)} of {len(fits)} fits",
        f"Of the {len(fits)} mixed models behind the estimate and the priors,"
        f" {'all' if all(fits) else sum(fits)} converged.",
        "Do not use their priors. Leave out any stock whose abundance barely varies.",
    )


def plausibility(priors: pd.DataFrame) -> Check:
    lowest = priors.q_exponent_mean.min()
    return Check(
        "Catch rates follow abundance",
        Verdict.FAIL.unless(lowest > 0),
        "Every prior’s mean exponent above 0",
        f"{f.beside(lowest, 0)} at least",
        f"The lowest mean exponent is {f.beside(lowest, 0)}.",
        "At or below 0, catch rates do not rise with abundance. Do not use such a prior; check"
        " whether error in abundance is the cause.",
    )


def robustness(variants: pd.DataFrame) -> Check:
    base, others = variants.iloc[0], variants.iloc[1:]
    inside = np.all(
        [
            others[name].between(base[f"{name}_lower95"], base[f"{name}_upper95"])
            for name in ("density_dependence", "trend")
        ],
        axis=0,
    )
    outside = f.listing(f"“{name}”" for name in others.scenario[~inside])
    return Check(
        "Robustness",
        Verdict.CAUTION.unless(inside.all()),
        "Each alternative within the base case’s 95% intervals",
        f"{inside.sum()} of {len(others)} alternatives",
        f"An estimate leaves the base case’s 95% interval under {outside}."
        if outside
        else "Every alternative leaves both estimates within the base case’s 95% intervals.",
        "The result depends on that assumption. Confirm it before using the priors.",
    )


def true_mean(truth: pd.DataFrame) -> tuple[float, float]:
    """Alpha and beta."""
    return truth.density_dependence.mean(), np.log1p(truth.trend).mean()


def recovery(mixed: Mixed, truth: pd.DataFrame | None) -> Check:
    name, criterion = "Recovery of the truth", "True means within the mixed model’s 95% region"
    if truth is None:
        return Check.not_run(name, criterion, "the truth is not known")
    alpha, beta = true_mean(truth)
    side = "inside" if mixed.mean.covers(alpha, beta) else "outside"
    return Check(
        name,
        Verdict.CAUTION.unless(side == "inside"),
        criterion,
        side,
        f"Taken together, the true means lie {side} the mixed model’s joint 95% region.",
        "One data set in twenty misses by chance. If others miss too, the method is biased here.",
    )


def trial_fits(table: pd.DataFrame | None) -> Check:
    name, criterion = "Convergence in the trial", "Every production model converges"
    if table is None:
        return Check.not_run(name, criterion, "the trial is turned off")
    fits = table.groupby(["replicate", "truth", "model"]).converged.all()
    return Check(
        name,
        Verdict.FAIL.unless(fits.all()),
        criterion,
        f"{fits.sum()} of {len(fits)} fits",
        f"Of the trial’s {len(fits)} fits, {'all' if fits.all() else fits.sum()} converged.",
        "Do not rely on the trial’s marked rows. The estimates and priors do not depend on them.",
        remedy="Raise trial.draws.",
    )
