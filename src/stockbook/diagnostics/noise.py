"""Whether the model's observation and process errors behave as it assumes."""

import numpy as np
import xarray as xr

from stockbook import formats as f
from stockbook.diagnostics.check import Check, Verdict
from stockbook.diagnostics.residuals import observed_span
from stockbook.inputs.priors import log_sd_from_cv
from stockbook.production.fit import Fit
from stockbook.production.pools import SAMPLES
from stockbook.production.summary import summarize

_TAIL = 0.025
_PLAUSIBLE = f"Predictive p from {_TAIL} to {1 - _TAIL}"
_USUAL_INDEX_SD = (0.1, 0.4)


def _shown(p: float) -> str:
    return f.decimals(p) if 0.1 < p < 0.9 else f.beside(p, _TAIL if p < 0.5 else 1 - _TAIL, 3)


def _standard_normal(like: xr.DataArray, fit: Fit) -> xr.DataArray:
    random = np.random.default_rng([fit.problem.sampling.seed, 0])
    return like.copy(data=random.standard_normal(like.shape))


def check_predictions(fit: Fit) -> Check:
    """The posterior predictive check: is the index as scattered as the model's own replicas?"""
    sd, observed = fit.index_variance**0.5, fit.observed_index
    noise = _standard_normal(sd, fit)
    scores = xr.ufuncs.log(observed / fit.predicted_index) / sd
    misfit, replica_misfit = (
        (x**2).where(observed.notnull()).sum(["year", "series"]) for x in (scores, noise)
    )
    p = float((replica_misfit > misfit).mean())
    replicas = summarize(xr.Dataset({"index": fit.predicted_index * np.exp(sd * noise)}))
    table = observed_span(replicas.merge(observed.to_dataframe("observed").reset_index()))
    inside = table.observed.between(table.lower95, table.upper95).sum()
    return Check(
        "Posterior prediction",
        Verdict.FAIL.unless(_TAIL <= p <= 1 - _TAIL),
        _PLAUSIBLE,
        f"p = {_shown(p)}",
        f"The 95% predictive intervals hold {inside} of the"
        f" {f.count(table.observed.count(), 'index value')}. Replicas of the index fit worse than"
        f" the index itself in {f.probability(p)} of draws.",
        "The observation error is too small (low p) or too large (high p) for these data; "
        "revisit its prior and the log SEs.",
        table,
    )


def process_deviations(fit: Fit) -> xr.DataArray:
    """Each year's log departure from the depletion that the year before led to."""
    expected = fit.pools.following_depletion().shift(year=1)
    if fit.problem.model.first_year_error:
        expected = expected.fillna(fit.posterior.psi)
    return xr.ufuncs.log(fit.posterior.depletion / expected)


def check_process_deviations(fit: Fit) -> Check:
    """Within each draw, the deviations should be as centred and independent as fresh noise."""
    deviations = process_deviations(fit)
    scores = deviations / np.sqrt(fit.posterior.process_variance)
    noise, within = _standard_normal(scores, fit).where(scores.notnull()), ["year", "zone"]

    def serial(x: xr.DataArray) -> xr.DataArray:
        return (x * x.shift(year=1)).sum(within) / (x**2).sum(within)

    p_mean = float((noise.mean(within) > scores.mean(within)).mean())
    p_serial = float((serial(noise) > serial(scores)).mean())
    return Check(
        "Process deviations",
        Verdict.CAUTION.unless(all(_TAIL <= p <= 1 - _TAIL for p in (p_mean, p_serial))),
        _PLAUSIBLE,
        f"p = {_shown(p_mean)} and {_shown(p_serial)}",
        f"The process deviations average {f.signed(float(deviations.mean()))} a year (predictive "
        f"p = {_shown(p_mean)}), with a lag-one correlation of "
        f"{f.decimals(float(serial(scores).median()))} (p = {_shown(p_serial)}).",
        "Process error is carrying a pattern that the production curve does not explain, and "
        "the projections will not continue it. Consider a change in productivity or catchability.",
        summarize(xr.Dataset({"deviation": deviations})),
    )


def check_observation_variance(fit: Fit) -> Check:
    data = fit.problem.data
    parts = xr.Dataset(
        {
            "sampling": (data.known_variance - data.fixed_variance).clip(min=0),
            "fixed": data.fixed_variance,
            "estimated": data.variance_weight * fit.posterior.observation_variance.median(SAMPLES),
        }
    )
    table = parts.where(fit.observed_index.notnull()).to_dataframe().dropna()
    sd, share = np.sqrt(table.sum(axis=1).mean()), table.estimated.sum() / table.sum(axis=None)
    lowest, highest = _USUAL_INDEX_SD
    shown = f.beside(sd, lowest if sd < 2 * lowest else highest)
    return Check(
        "Observation error",
        Verdict.CAUTION.unless(lowest <= sd <= highest),
        f"Total SD from {lowest} to {highest}",
        shown,
        f"The total observation error has a standard deviation of {shown}. The "
        f"estimated component makes up {f.percent(share)} of its variance.",
        "This is outside the range usual for abundance indices. A large error lets priors "
        "outweigh the index; a small one makes biomass chase its noise.",
        table.reset_index(),
    )


def check_survey(fit: Fit) -> Check:
    """Is the survey as near the biomass that it measures as its error allows?"""
    survey = fit.problem.model.survey
    assert survey
    predicted, sd = fit.predicted_survey, log_sd_from_cv(survey.se / survey.biomass)
    p = float((predicted * np.exp(sd * _standard_normal(predicted, fit)) > survey.biomass).mean())
    return Check(
        "Fit to the survey",
        Verdict.FAIL.unless(_TAIL <= p <= 1 - _TAIL),
        _PLAUSIBLE,
        f"p = {_shown(p)}",
        f"The survey of {survey.year} estimated {f.number(survey.biomass)}, and the model expects "
        f"it to have found {f.number(float(predicted.median()))} (predictive p = {_shown(p)}).",
        "The survey conflicts with the catch, the index or the prior for K; check its units and"
        " scale.",
    )
