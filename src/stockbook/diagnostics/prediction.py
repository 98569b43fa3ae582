"""Leave-one-out prediction of the indices, in a form that suits a state-space model.

Each index value has a biomass of its own, which it largely decides, so reweighting the draws to
leave that value out usually fails. Integrating that biomass out first makes the weights stable.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from stockbook.inputs.priors import log_sd_from_cv
from stockbook.production import curve
from stockbook.production.fit import Fit
from stockbook.production.problem import SOFT_BOUND_WEIGHT

_MOST_DRAWS = 2000
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(24)


class Predictions(NamedTuple):
    """For each zone and year with an index value."""

    log_density: np.ndarray
    pareto_k: np.ndarray


def leave_one_out(fit: Fit) -> Predictions:
    import arviz as az  # slow to import

    log_likelihood = integrated_log_likelihood(fit)
    with np.errstate(all="ignore"):
        log_weights, pareto_k = az.psislw(-log_likelihood)
    return Predictions(special.logsumexp(log_weights + log_likelihood, axis=1), pareto_k)


def integrated_log_likelihood(fit: Fit) -> np.ndarray:
    """By zone-year and draw: the density of its index values, given all but its own biomass."""
    problem, step = fit.problem, -(-fit.diverging.size // _MOST_DRAWS)

    def flat(x: np.ndarray) -> np.ndarray:
        return x.reshape(-1, *x.shape[2:])[::step]

    pools = {
        name: flat(fit.pools.draws[name].data)
        for name in ("r", "m", "K", "process_variance", "depletion", "catch")
    }
    residuals = flat(np.log(fit.observed_index.data / fit.predicted_index.data))
    variances, psi = flat(fit.index_variance.data), flat(fit.posterior.psi.data)
    following = flat(fit.pools.following_depletion().transpose(..., "year", "zone").data)
    exponent = (
        flat(fit.posterior.q_exponent.data) if "q_exponent" in fit.posterior else np.ones(len(psi))
    )
    powers = np.where(problem["varies"], exponent[:, None], 1.0)
    log_p, survey = np.log(pools["depletion"]), problem.model.survey

    def log_rest(year: int, zone: int, mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
        """The log of the mean, over a normal log depletion, of all else that depends on it."""
        x = mean[:, None] + np.sqrt(variance)[:, None] * _NODES
        total = -SOFT_BOUND_WEIGHT * (x - np.clip(x, *problem.log_soft_bounds[:2])) ** 2
        if year + 1 < log_p.shape[1]:
            r, m, k, process = (
                pools[name][:, [zone]] for name in ("r", "m", "K", "process_variance")
            )
            expected = curve.expected_depletion(
                np.exp(x), r, m, pools["catch"][:, year, [zone]] / k, problem.model.depletion_floor
            )
            total -= (log_p[:, year + 1, [zone]] - np.log(expected)) ** 2 / process / 2
        if survey and problem.survey_place == (year, zone):
            gap = np.log(survey.biomass / flat(fit.predicted_survey.data)) + log_p[:, year, zone]
            total -= ((gap[:, None] - x) / log_sd_from_cv(survey.se / survey.biomass)) ** 2 / 2
        return special.logsumexp(total, b=_WEIGHTS, axis=1)

    rows = []
    for year, zone in zip(*problem.states, strict=True):
        seen = np.flatnonzero((problem["home"] == zone) & ~np.isnan(problem["index"][year]))
        if not len(seen):
            continue
        is_first = problem.state_at(year - 1, zone) < 0 or year == 0
        mean = np.log(psi[:, zone] if is_first else following[:, year - 1, zone])
        variance = pools["process_variance"][:, zone] * (
            problem.model.first_year_error or not is_first
        )
        density = -log_rest(year, zone, mean, variance)
        for series in seen:  # a Kalman update for each value
            power = powers[:, series]
            surprise = residuals[:, year, series] + power * (log_p[:, year, zone] - mean)
            spread = variances[:, year, series] + power**2 * variance
            density -= (np.log(2 * np.pi * spread) + surprise**2 / spread) / 2
            mean, variance = (
                mean + power * variance / spread * surprise,
                variance * variances[:, year, series] / spread,
            )
        rows.append(density + log_rest(year, zone, mean, variance))
    return np.array(rows)
