"""Least squares for log(index / abundance) = intercept − alpha·log(abundance) + beta·year.

Taking out each index's means takes out its intercept. All that is then left of a stock is a 3 × 3
matrix of cross-products, and stocks are pooled by adding theirs.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import stats

from stockbook.studies.catchability.estimate import Estimate

POOLED = "Pooled OLS"
_LEAST_VARIANCE = 1e-10


def variables(log_index: np.ndarray, log_available: np.ndarray, year: np.ndarray) -> np.ndarray:
    """The two regressors and the response, along a new last axis."""
    return np.stack(np.broadcast_arrays(-log_available, year, log_index - log_available), axis=-1)


def solve(products: np.ndarray) -> np.ndarray:
    """Alpha and beta, from any stack of cross-products."""
    return np.linalg.solve(products[..., :2, :2], products[..., :2, 2:])[..., 0]


def solve_trend(products: np.ndarray) -> np.ndarray:
    """Beta, with alpha held at 0."""
    return products[..., 1, 2] / products[..., 1, 1]


def _rss(products: np.ndarray, terms: tuple[int, ...] = (0, 1)) -> float:
    kept = list(terms)
    explained = np.linalg.solve(products[np.ix_(kept, kept)], products[kept, 2]) @ products[kept, 2]
    return max(float(products[2, 2] - explained), _LEAST_VARIANCE)


@dataclass(frozen=True, eq=False)
class Moments:
    stocks: list[str]
    products: np.ndarray  # by stock
    freedom: np.ndarray  # each stock's values less its intercepts

    @classmethod
    def of(cls, table: pd.DataFrame, weights: np.ndarray | None = None) -> Self:
        weights = np.ones(len(table)) if weights is None else weights
        scaled = _centred(table, weights) * np.sqrt(weights)[:, None]
        stocks = list(table.stock.unique())
        own = [(table.stock == stock).to_numpy() for stock in stocks]
        return cls(
            stocks,
            np.stack([scaled[rows].T @ scaled[rows] for rows in own]),
            np.array([rows.sum() - table.series[rows].nunique() for rows in own]),
        )

    def without(self, *stocks: str) -> Self:
        kept = [at for at, stock in enumerate(self.stocks) if stock not in stocks]
        return type(self)([self.stocks[at] for at in kept], self.products[kept], self.freedom[kept])

    @property
    def pooled(self) -> np.ndarray:
        return self.products.sum(axis=0)


def _series_codes(table: pd.DataFrame) -> np.ndarray:
    return table.groupby(["stock", "series"]).ngroup().to_numpy()


def _centred(table: pd.DataFrame, weights: np.ndarray) -> np.ndarray:
    logs = np.log(table[["value", "available"]].to_numpy())
    values, codes = variables(logs[:, 0], logs[:, 1], table.year.to_numpy()), _series_codes(table)
    sums = np.stack([np.bincount(codes, weights * column) for column in values.T], axis=1)
    return values - (sums / np.bincount(codes, weights)[:, None])[codes]


def _estimate(method: str, products: np.ndarray, freedom: int) -> Estimate:
    covariance = np.linalg.inv(products[:2, :2]) * _rss(products) / (freedom - 2)
    radius = np.sqrt(2 * stats.f.isf(0.05, 2, freedom - 2))
    return Estimate(method, solve(products), covariance, freedom - 2, radius)


def pooled(moments: Moments, method: str = POOLED) -> Estimate:
    return _estimate(method, moments.pooled, moments.freedom.sum())


def trend_alone(moments: Moments) -> float:
    """The pooled yearly change when density dependence is ignored."""
    return float(np.expm1(solve_trend(moments.pooled)))


def by_stock(moments: Moments) -> pd.DataFrame:
    each = zip(moments.stocks, moments.products, moments.freedom, strict=True)
    table = pd.DataFrame([_estimate(*one).row for one in each]).rename(columns={"method": "stock"})
    return table.assign(trend_alone=np.expm1(solve_trend(moments.products)))


def f_tests(moments: Moments) -> pd.DataFrame:
    products, freedom, stocks = moments.pooled, moments.freedom.sum(), len(moments.stocks)
    joint, apart = _rss(products), sum(map(_rss, moments.products))
    nested = {
        "No density dependence": (_rss(products, (1,)), joint, 1, freedom - 2),
        "No trend": (_rss(products, (0,)), joint, 1, freedom - 2),
        "Neither": (products[2, 2], joint, 2, freedom - 2),
        "Stocks are alike": (joint, apart, 2 * stocks - 2, freedom - 2 * stocks),
    }
    rows = [
        (name, (null - full) / extra / (full / left), extra, left)
        for name, (null, full, extra, left) in nested.items()
    ]
    table = pd.DataFrame(rows, columns=["hypothesis", "F", "df1", "df2"])
    return table.assign(p=stats.f.sf(table.F, table.df1, table.df2))


def residuals(table: pd.DataFrame) -> np.ndarray:
    """Of the pooled fit."""
    return _centred(table, np.ones(len(table))) @ [*-solve(Moments.of(table).pooled), 1]


def generalized(table: pd.DataFrame) -> Estimate:
    """Weighted by the stated errors, which are trusted up to a common factor."""
    return pooled(Moments.of(table, table.log_se.to_numpy() ** -2), "GLS")


def feasible_weighted(table: pd.DataFrame) -> Estimate:
    """Each index weighted by the variance of its residuals from the pooled fit."""
    codes = _series_codes(table)
    variances = np.bincount(codes, residuals(table) ** 2) / (np.bincount(codes) - 1)
    return pooled(Moments.of(table, 1 / variances.clip(_LEAST_VARIANCE)[codes]), "Feasible WLS")


def autocorrelation(table: pd.DataFrame) -> float:
    """Between the pooled residuals of successive years, within each index."""
    follows = (np.diff(_series_codes(table)) == 0) & (np.diff(table.year) == 1)
    if follows.sum() < 3:
        return np.nan
    errors = residuals(table)
    return float(np.corrcoef(errors[:-1][follows], errors[1:][follows])[0, 1])
