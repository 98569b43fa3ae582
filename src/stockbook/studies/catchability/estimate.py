"""An estimate of density dependence and trend, with its intervals and its joint region."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from scipy import stats

_AROUND = np.linspace(0, 2 * np.pi, 61)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Of alpha and beta, in that order. Tables give beta as the yearly change, exp(beta) − 1."""

    method: str
    centre: np.ndarray
    covariance: np.ndarray
    freedom: float  # of each interval's t distribution
    radius: float  # of the joint 95% region, as a Mahalanobis distance
    draws: np.ndarray | None = None

    @classmethod
    def from_draws(cls, method: str, draws: np.ndarray) -> Self:
        """Its region is the ellipse of the draws' covariance that holds 95% of them."""
        centre, covariance = np.median(draws, axis=0), np.cov(draws.T)
        radius = np.quantile(_distance(draws - centre, covariance), 0.95)
        return cls(method, centre, covariance, np.inf, float(radius), draws)

    @property
    def se(self) -> np.ndarray:
        return np.sqrt(np.diag(self.covariance))

    @property
    def limits(self) -> np.ndarray:
        """The lower 95% limits, then the upper."""
        if self.draws is not None:
            return np.quantile(self.draws, [0.025, 0.975], axis=0)
        return self.centre + np.outer([-1, 1], stats.t.isf(0.025, self.freedom) * self.se)

    def covers(self, alpha: float, beta: float) -> bool:
        return bool(
            _distance(np.array([alpha, beta]) - self.centre, self.covariance) <= self.radius
        )

    @property
    def row(self) -> dict[str, object]:
        values = np.vstack([self.centre, self.limits])
        ends = ("", "_lower95", "_upper95")
        return {
            "method": self.method,
            **{f"density_dependence{end}": x for end, x in zip(ends, values[:, 0], strict=True)},
            **{f"trend{end}": x for end, x in zip(ends, np.expm1(values[:, 1]), strict=True)},
        }


def _distance(offsets: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    return np.sqrt((offsets @ np.linalg.pinv(covariance) * offsets).sum(axis=-1))


def estimates_table(estimates: Iterable[Estimate]) -> pd.DataFrame:
    return pd.DataFrame([x.row | {"excludes_constant": not x.covers(0, 0)} for x in estimates])


def regions(estimates: Iterable[Estimate]) -> pd.DataFrame:
    """Points around each joint 95% region."""
    tables = []
    for estimate in estimates:
        variances, axes = np.linalg.eigh(estimate.covariance)
        circle = estimate.radius * np.stack([np.cos(_AROUND), np.sin(_AROUND)], axis=1)
        alpha, beta = (estimate.centre + (circle * np.sqrt(variances.clip(0))) @ axes.T).T
        points = {"point": range(len(alpha)), "density_dependence": alpha, "trend": np.expm1(beta)}
        tables.append(pd.DataFrame({"method": estimate.method, **points}))
    return pd.concat(tables, ignore_index=True)
