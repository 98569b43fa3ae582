"""How much the data, and not the priors, have decided."""

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from stockbook import formats as f
from stockbook.diagnostics.check import Check, Verdict
from stockbook.inputs.priors import Fixed, distribution, log_sd_from_cv
from stockbook.production.fit import Fit
from stockbook.production.prior_draws import prior_draws
from stockbook.quantities import quantity

_HIGHEST_CORRELATION, _LEAST_NARROWING, _SENSITIVE, _WIDEST_RATIO = 0.9, 0.1, 0.05, 10
REFERENCE_POINTS = ("MSY", "H_MSY", "B_MSY")
_STATUS = ("B_over_B_MSY", "H_over_H_MSY")


def _in_words(names: pd.Series) -> str:
    return f.listing(quantity(name).words for name in names)


def check_correlations(fit: Fit) -> Check:
    name, criterion = "Parameter correlation", f"All within ±{_HIGHEST_CORRELATION}"
    if len(fit.estimated) < 2:
        return Check.not_run(name, criterion, "fewer than two parameters are estimated")
    draws = pd.DataFrame({name: fit.parameters[name].data.ravel() for name in fit.estimated})
    matrix = draws.corr("spearman").rename_axis(index="first", columns="second")
    table = matrix.where(np.tri(len(matrix), k=-1, dtype=bool)).stack().dropna()
    pair = table.abs().idxmax()
    shown = f.beside(table[pair], np.copysign(_HIGHEST_CORRELATION, table[pair]))
    return Check(
        name,
        Verdict.CAUTION.unless(abs(table[pair]) <= _HIGHEST_CORRELATION),
        criterion,
        shown,
        f"The strongest rank correlation is {shown}, between {_in_words(pair)}.",
        "The data cannot tell these two apart, so read them together and rely on relative status.",
        table.reset_index(name="correlation"),
    )


def check_learning(fit: Fit) -> Check:
    """Compare each reference point's 95% interval with the one its priors alone imply."""
    name, criterion = "Learning from data", f"Intervals narrowed by {_LEAST_NARROWING:.0%} or more"
    prior, rows = prior_draws(fit.problem), []
    for point in (point for point in REFERENCE_POINTS if point in fit.varying):
        before, after = (
            np.quantile(draws[point], [0.5, 0.025, 0.975]) for draws in (prior, fit.parameters)
        )
        narrowing = 1 - np.log(after[2] / after[1]) / np.log(before[2] / before[1])
        rows.append((point, *before, *after, narrowing))
    if not rows:
        return Check.not_run(name, criterion, "the reference points are fixed")
    ends = ("median", "lower95", "upper95")
    columns = ["quantity", *(f"prior_{end}" for end in ends), *ends, "narrowing"]
    table = pd.DataFrame(rows, columns=columns)
    changes = f.listing(
        f"{f.change(-row.narrowing)} for {quantity(row.quantity).words}"
        for row in table.itertuples()
    )
    return Check(
        name,
        Verdict.CAUTION.unless(table.narrowing.min() >= _LEAST_NARROWING),
        criterion,
        f"Least: {f.beside(100 * table.narrowing.min(), 100 * _LEAST_NARROWING, 0)}%",
        f"From prior to posterior, the 95% interval’s width on the log scale changes by {changes}.",
        "A reference point that keeps its prior's width rests on that prior; justify it.",
        table,
    )


def check_power_scaling(fit: Fit, trajectory: xr.Dataset) -> Check:
    """How far the posterior moves when the prior, or the likelihood, is raised to a power."""
    last = trajectory[list(_STATUS)].isel(year=-1, drop=True)
    last = last[[name for name in _STATUS if np.ptp(last[name].data) > 0]]  # H is 0 if closed
    names = [name for name in (*fit.estimated, "MSY") if name in fit.varying]
    draws = az.InferenceData(
        posterior=fit.parameters[names].merge(last),
        log_prior=xr.Dataset({"all": _log_prior(fit)}),
        log_likelihood=xr.Dataset({"all": _log_likelihood(fit)}),
    )
    table = pd.DataFrame({"quantity": list(draws["posterior"])})
    for part in ("prior", "likelihood"):
        is_flat = np.ptp(draws[f"log_{part}"]["all"].data) < 1e-9
        table[part] = 0.0 if is_flat else az.psens(draws, component=part).to_array().data
    table["diagnosis"] = np.select(
        [table.prior < _SENSITIVE, table.likelihood < _SENSITIVE],
        ["insensitive to priors", "priors dominate"],
        "priors and data both matter",
    )
    advised = table[table.quantity.isin(["MSY", *_STATUS])]
    swayed = advised.quantity[advised.prior >= _SENSITIVE]
    return Check(
        "Prior sensitivity",
        Verdict.CAUTION.unless(swayed.empty),
        f"Below {_SENSITIVE} for MSY and status",
        f.beside(advised.prior.max(), _SENSITIVE),
        f"Strengthening or weakening the priors shifts {_in_words(swayed)} appreciably."
        if len(swayed)
        else "Strengthening or weakening the priors hardly shifts MSY or status.",
        "The advice depends on the priors; weigh it against the sensitivity scenarios.",
        table,
    )


def _log_prior(fit: Fit) -> xr.DataArray:
    total = xr.zeros_like(fit.parameters.K)
    for name in fit.estimated:
        prior = fit.problem.priors[name]
        if not isinstance(prior, Fixed):
            total += distribution(prior).logpdf(fit.parameters[name].data ** (1 / prior.exponent))
    return total


def _log_likelihood(fit: Fit) -> xr.DataArray:
    residuals = np.log(fit.observed_index / fit.predicted_index)
    index = xr.apply_ufunc(stats.norm.logpdf, residuals, 0, np.sqrt(fit.index_variance))
    msy, precision = fit.problem.msy_and_precision
    total = index.sum(["year", "series"]) - precision * (fit.parameters.MSY - msy) ** 2 / 2
    if survey := fit.problem.model.survey:
        total -= (
            np.log(survey.biomass / fit.predicted_survey)
            / log_sd_from_cv(survey.se / survey.biomass)
        ) ** 2 / 2
    return total


def check_precision(trajectory: xr.Dataset) -> Check:
    rows = [
        (name, *np.quantile(trajectory[name].isel(year=-1), [0.025, 0.975])) for name in _STATUS
    ]
    table = pd.DataFrame(rows, columns=["quantity", "lower95", "upper95"])
    table["ratio"] = table.upper95 / table.lower95  # NaN for the harvest rate of a closed fishery
    spans = f.listing(
        f"{f.beside(row.ratio, _WIDEST_RATIO, 1)} for {quantity(row.quantity).words}"
        for row in table.dropna().itertuples()
    )
    return Check(
        "Precision of status",
        Verdict.FAIL.unless(table.ratio.max() <= _WIDEST_RATIO),
        f"95% intervals span a factor of {_WIDEST_RATIO} at most",
        f.beside(table.ratio.max(), _WIDEST_RATIO, 1),
        f"In the last year, the 95% interval spans a factor of {spans}.",
        "Status is too uncertain to support advice from the median alone; use the probabilities, "
        "and a lower risk of overfishing when setting catch.",
        table,
    )
