"""Three clouds of pooled estimates: other stocks, other index values, and the posterior."""

from collections.abc import Sequence

import numpy as np

from stockbook.studies.catchability.estimate import Estimate
from stockbook.studies.catchability.least_squares import Moments, solve, variables
from stockbook.studies.catchability.tuning import Resampled, Tuned

PRIOR_SD, PRIOR_MEAN_VARIANCE = 10.0, 100.0


def bootstrap(moments: Moments, replicates: int, random: np.random.Generator) -> Estimate:
    chosen = random.integers(len(moments.stocks), size=(replicates, len(moments.stocks)))
    return Estimate.from_draws("Bootstrap", solve(moments.products[chosen].sum(axis=1)))


def monte_carlo(tuned: Sequence[Tuned], resampled: Sequence[Resampled]) -> Estimate:
    products = np.zeros((len(resampled[0].terminal_f), 3, 3))
    for one, again in zip(tuned, resampled, strict=True):
        indices = one.stock.indices
        values = variables(again.log_index, again.log_available, indices.year.to_numpy())
        for rows in indices[~one.stock.is_survey].groupby("series").groups.values():
            centred = values[:, rows] - values[:, rows].mean(axis=1, keepdims=True)
            products += centred.mT @ centred
    return Estimate.from_draws("Monte Carlo", solve(products))


def bayesian(moments: Moments, draws: int, random: np.random.Generator) -> Estimate:
    """Independent draws, with normal priors on alpha and beta and an exponential on the variance.

    Given the variance the posterior is normal, which leaves one dimension to sum over a grid.
    """
    products, freedom = moments.pooled, moments.freedom.sum()
    typical = max(products[2, 2] - solve(products) @ products[:2, 2], 1e-12) / freedom
    variance = typical * np.exp(np.linspace(-12, 20, 2001) * np.sqrt(2 / freedom))
    precision = products[:2, :2] / variance[:, None, None] + np.eye(2) / PRIOR_SD**2
    covariance, score = np.linalg.inv(precision), products[:2, 2] / variance[:, None]
    mean = np.einsum("gij,gj->gi", covariance, score)
    log_mass = (
        (1 - freedom / 2) * np.log(variance)  # the 1 is for a grid that is even in the logarithm
        - (np.linalg.slogdet(precision)[1] + products[2, 2] / variance) / 2
        + (mean * score).sum(axis=1) / 2
        - variance / PRIOR_MEAN_VARIANCE
    )
    mass = np.exp(log_mass - log_mass.max())
    at = random.choice(len(variance), draws, p=mass / mass.sum())
    noise = np.linalg.cholesky(covariance[at]) @ random.normal(size=(draws, 2, 1))
    return Estimate.from_draws("Bayesian", mean[at] + noise[..., 0])
