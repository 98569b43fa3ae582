"""Each stock's alpha and beta as correlated random effects, fitted by restricted likelihood."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import optimize, stats

from stockbook.studies.catchability.estimate import Estimate
from stockbook.studies.catchability.regression import Moments, solve

MIXED = "Mixed effects"
_STARTS = ([1.0, 0.0, 1.0], [5.0, 0.0, 5.0], [2.0, 2.0, 0.5], [2.0, -2.0, 0.5])


@dataclass(frozen=True, eq=False)
class Mixed:
    mean: Estimate
    between: np.ndarray  # the covariance among stocks
    residual_sd: float
    stocks: pd.DataFrame  # each one's conditional mode
    converged: bool


def fit_mixed(moments: Moments) -> Mixed:
    products, count, freedom = moments.products, len(moments.stocks), moments.freedom.sum() - 2
    scale = np.diag(products.mean(axis=0))[:2, None] ** -0.5  # so that the search is well scaled

    def integrated(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """The effects' relative covariance, before and after the data; and what is left."""
        root = scale * np.array([[theta[0], 0], [theta[1], theta[2]]])
        inner = np.eye(2) + root.T @ products[:, :2, :2] @ root
        given = root @ np.linalg.inv(inner) @ root.T
        left = (products - products[:, :, :2] @ given @ products[:, :2]).sum(axis=0)
        return root @ root.T, given, left, np.linalg.slogdet(inner)[1].sum()

    def variance(left: np.ndarray) -> float:
        return max(left[2, 2] - solve(left) @ left[:2, 2], 1e-12) / freedom

    def deviance(theta: np.ndarray) -> float:
        *_, left, spread = integrated(theta)
        return spread + np.linalg.slogdet(left[:2, :2])[1] + freedom * np.log(variance(left))

    searches = [optimize.minimize(deviance, x, method="BFGS", jac="3-point") for x in _STARTS]
    best = min(searches, key=lambda search: search.fun)
    relative, given, left, _ = integrated(best.x)
    centre, residual = solve(left), variance(left)
    effects = centre + np.einsum("sij,sj->si", given, products[:, :2] @ [*-centre, 1])
    # Stocks are the replicates, so the interval is Student's and the region Hotelling's.
    hotelling = (
        2 * (count - 1) / (count - 2) * stats.f.isf(0.05, 2, count - 2) if count > 2 else np.inf
    )
    covariance = residual * np.linalg.inv(left[:2, :2])
    modes = {"mixed_density_dependence": effects[:, 0], "mixed_trend": np.expm1(effects[:, 1])}
    return Mixed(
        Estimate(MIXED, centre, covariance, count - 1, np.sqrt(hotelling)),
        residual * relative,
        np.sqrt(residual),
        pd.DataFrame({"stock": moments.stocks, **modes}),
        bool(np.abs(best.jac).max() < 1e-3),
    )
