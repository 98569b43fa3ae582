"""Each stock's alpha and beta as correlated random effects, fitted by restricted likelihood."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from stockbook.cpue.random_effects import LinearModel, best_spread
from stockbook.studies.catchability.estimate import Estimate
from stockbook.studies.catchability.least_squares import Moments

MIXED = "Mixed effects"


@dataclass(frozen=True, eq=False)
class Mixed:
    mean: Estimate
    between: np.ndarray  # the covariance among stocks
    residual_sd: float
    stocks: pd.DataFrame  # each one's conditional mode
    converged: bool


def fit_mixed(moments: Moments) -> Mixed:
    products, count = moments.products, len(moments.stocks)
    within, sums = products[:, :2, :2], products[:, :2].reshape(-1, 3)
    model = LinearModel(moments.pooled, sums, within, moments.freedom.sum(), reml=True)
    best = best_spread(model, np.diag(within.mean(axis=0)) ** -0.5)
    # Stocks are the replicates, so the interval is Student's and the region Hotelling's.
    hotelling = np.inf
    if count > 2:
        hotelling = 2 * (count - 1) / (count - 2) * stats.f.isf(0.05, 2, count - 2)
    alpha, beta = (best.coefficients + best.effects).T
    modes = {"mixed_density_dependence": alpha, "mixed_trend": np.expm1(beta)}
    return Mixed(
        Estimate(MIXED, best.coefficients, best.covariance, count - 1, np.sqrt(hotelling)),
        best.between,
        np.sqrt(best.dispersion),
        pd.DataFrame({"stock": moments.stocks, **modes}),
        best.converged,
    )
