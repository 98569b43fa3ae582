"""Generalized linear models with at most one random intercept, on a sparse design."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse, special

from stockbook.cpue.families import BINOMIAL, LOGNORMAL, Family
from stockbook.cpue.random_effects import LinearModel, Profile, Solution, best_spread, factor
from stockbook.errors import StockbookError

_ALIASED = 1e-9  # the share of a column that the earlier ones must leave unexplained
_TOLERANCE, _MOST_STEPS = 1e-7, 500


@dataclass(frozen=True, eq=False)
class Regression:
    family: Family
    kept: np.ndarray  # the columns that are not aliased
    null_space: np.ndarray  # a row of the design is estimable if it is orthogonal to this
    coefficients: np.ndarray  # of the columns kept
    covariance: np.ndarray
    log_likelihood: float  # restricted, after REML; for the lognormal, that of log CPUE
    dispersion: float  # the variance of log CPUE, or one over the gamma's shape
    random_sd: float | None
    intercepts: np.ndarray  # each record's random intercept
    predictor: np.ndarray  # with those intercepts

    @property
    def parameters(self) -> int:
        return len(self.kept) + int(self.family is not BINOMIAL) + int(self.random_sd is not None)

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.log_likelihood

    def is_estimable(self, design: sparse.csr_array) -> np.ndarray:
        return np.abs(design @ self.null_space).max(axis=1, initial=0) < 1e-6

    def mean(self, predictor: np.ndarray) -> np.ndarray:
        correction = np.exp(self.dispersion / 2) if self.family is LOGNORMAL else 1
        return self.family.mean(predictor) * correction


def regress(
    design: sparse.csr_array,
    y: np.ndarray,
    family: Family,
    groups: np.ndarray | None = None,
    reml: bool = False,
) -> Regression:
    """`groups` numbers each record's group from 0. REML applies to the lognormal alone."""
    gram = (design.T @ design).toarray()
    norms = np.sqrt(np.diag(gram)) + (np.diag(gram) == 0)
    kept, null_space = _independent(gram / np.outer(norms, norms))
    if family is not BINOMIAL and len(y) <= len(kept):
        raise StockbookError(
            f"{len(y):,} events with a catch are too few for {len(kept):,} coefficients. "
            "Use fewer terms in cpue.positive."
        )
    norm = norms[kept]
    x = sparse.csr_array(design[:, kept] @ sparse.diags_array(1 / norm))
    members = np.zeros(len(y), int) if groups is None else groups
    profile = (
        _linear(x, np.log(y), members, reml)
        if family is LOGNORMAL
        else _Laplace(x, y, members, family)
    )
    # The inverse link has the units of 1/CPUE; the others have none.
    scale = np.array([1 / y.mean() if family.link is np.reciprocal else 1.0])
    best = profile(np.zeros((1, 1))) if groups is None else best_spread(profile, scale)
    intercepts = best.effects[members, 0]
    log_likelihood, shape = best.log_likelihood, 1 / best.dispersion
    if family.name == "gamma":
        log_likelihood += len(y) * (
            shape * np.log(shape) - special.gammaln(shape) - _stirling(shape)
        )
    elif reml and family is LOGNORMAL:  # this likelihood depends on the columns' scale
        log_likelihood -= np.log(norm).sum()
    return Regression(
        family,
        kept,
        null_space / norms[:, None] * norms[np.setdiff1d(np.arange(len(norms)), kept)],
        best.coefficients / norm,
        best.covariance / np.outer(norm, norm),
        log_likelihood,
        best.dispersion,
        None if groups is None else best.between.item() ** 0.5,
        intercepts,
        x @ best.coefficients + intercepts,
    )


def _independent(gram: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The columns that add to those before them, by a Cholesky factor that skips the rest."""
    size = len(gram)
    lower, kept = np.zeros((size, size)), []
    for at in range(size):
        column = gram[at:, at] - lower[at:, :at] @ lower[at, :at]
        if column[0] > _ALIASED:
            lower[at:, at] = column / np.sqrt(column[0])
            kept.append(at)
    dropped = np.setdiff1d(np.arange(size), kept)
    null_space = -np.eye(size)[:, dropped]
    if len(dropped):
        null_space[kept] = linalg.cho_solve((lower[kept][:, kept], True), gram[kept][:, dropped])
    return np.array(kept), null_space


def _weighted_gram(matrix: sparse.csr_array, weights: np.ndarray) -> np.ndarray:
    return (matrix.T @ (sparse.diags_array(weights) @ matrix)).toarray()


def _membership(groups: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups)))))


def _linear(x: sparse.csr_array, y: np.ndarray, groups: np.ndarray, reml: bool) -> Profile:
    both, sizes = sparse.hstack([x, sparse.csr_array(y[:, None])]).tocsr(), np.bincount(groups)
    gram, sums = (both.T @ both).toarray(), _membership(groups) @ both
    model = LinearModel(gram, sums, sizes[:, None, None], len(y), reml)

    def profile(root: np.ndarray) -> Solution:
        if (solution := model(root)).dispersion < 1e-9:
            raise _no_scatter()
        return solution

    return profile


def _no_scatter() -> StockbookError:
    return StockbookError(
        "the terms fit every positive CPUE exactly, which leaves no error to estimate. Check that "
        "none of cpue.positive.terms is made from the catch."
    )


def _stirling(shape: float) -> float:
    """Nearly log(k^k / Γ(k)). With it, the best dispersion is the mean deviance, as in R."""
    return shape + np.log(shape / (2 * np.pi)) / 2


class _Point(NamedTuple):
    value: float
    by_predictor: np.ndarray
    by_log_shape: float
    weights: np.ndarray
    intercepts: np.ndarray


class _Laplace:
    """Maximizes the Laplace likelihood, given the intercepts' SD. At 0 this is a GLM."""

    def __init__(
        self, x: sparse.csr_array, y: np.ndarray, groups: np.ndarray, family: Family
    ) -> None:
        assert family.derivatives
        self.x, self.y, self.groups, self.derivatives = x, y, groups, family.derivatives
        self.members, self.has_shape = _membership(groups), family is not BINOMIAL
        self.sum_of_logs = np.log(y).sum() if self.has_shape else 0.0
        level = np.full(len(y), family.link(y.mean()) if self.has_shape else 0.0)
        self.coefficients = linalg.cho_solve(factor((x.T @ x).toarray()), x.T @ level)
        self.shape, self.intercepts = 1.0, np.zeros(self.members.shape[0])

    def __call__(self, root: np.ndarray) -> Solution:
        with np.errstate(all="ignore"):  # a trial step may leave the link's range
            return self._climb(root.item() ** 2)

    def _climb(self, variance: float) -> Solution:
        point = self._at(self.coefficients, self.shape, variance)
        gains = [np.inf, np.inf]
        for _ in range(_MOST_STEPS):
            if not gains[-1] < gains[-2] / 10:  # the last factor serves while it does well
                triangle = factor(self._information(point, variance))
            gradient = self.x.T @ point.by_predictor
            step = linalg.cho_solve(triangle, gradient)
            growth = np.clip(2 * point.by_log_shape / len(self.y), -1, 1)
            gains.append(gradient @ step + growth * point.by_log_shape)
            if gains[-1] < _TOLERANCE:
                break
            for length in 0.5 ** np.arange(40):
                moved = self.coefficients + length * step, self.shape * np.exp(length * growth)
                if (trial := self._at(*moved, variance)).value > point.value:
                    (self.coefficients, self.shape), point = moved, trial
                    self.intercepts = point.intercepts
                    break
            else:
                break  # as high as rounding allows
            if self.shape > 1e9:
                raise _no_scatter()
        if not gains[-1] < 1e-3:
            raise StockbookError(
                "the regression did not converge. Use fewer terms, or another link."
            )
        return Solution(
            point.value,
            self.coefficients,
            point.intercepts[:, None],
            1 / self.shape,
            np.array([[variance]]),
            self._information(point, variance),
        )

    def _information(self, point: _Point, variance: float) -> np.ndarray:
        information = _weighted_gram(self.x, point.weights)
        if variance:
            sums = self.members @ sparse.diags_array(point.weights) @ self.x
            shrinkage = variance / (1 + variance * (self.members @ point.weights))
            information -= _weighted_gram(sums, shrinkage)
        return information

    def _at(self, coefficients: np.ndarray, shape: float, variance: float) -> _Point:
        fixed, groups, n = self.x @ coefficients, self.groups, len(self.y)
        modes = self._modes(fixed, shape, variance) if variance else 0 * self.intercepts
        value, first, second, third = (
            shape * d for d in self.derivatives(self.y, fixed + modes[groups])
        )
        score, curvature, skew = (self.members @ d for d in (first, -second, third))
        spread = variance / (1 + variance * curvature)
        total = value.sum() - (modes @ score + np.log1p(variance * curvature).sum()) / 2
        by_predictor = first + spread[groups] * (third + (skew * spread)[groups] * second) / 2
        by_log_shape = 0.0
        if self.has_shape:
            total += n * _stirling(shape) + (shape - 1) * self.sum_of_logs
            by_log_shape = value.sum() - spread @ (curvature - skew * spread * score) / 2
            by_log_shape += n / 2 + shape * (n + self.sum_of_logs)
        return _Point(total, by_predictor, by_log_shape, -second, modes)

    def _modes(self, fixed: np.ndarray, shape: float, variance: float) -> np.ndarray:
        """Each group's likeliest intercept, by Newton steps, halved where they overshoot."""
        modes = self.intercepts
        step, best = np.zeros_like(modes), np.full_like(modes, -np.inf)
        for _ in range(100):
            trial = modes + step
            terms = self.derivatives(self.y, fixed + trial[self.groups])[:3]
            value, first, second = (shape * (self.members @ term) for term in terms)
            value -= trial**2 / (2 * variance)
            if not np.isfinite(value).all() and not step.any():
                return modes * np.nan
            is_better = value >= best - 1e-9
            modes, best = np.where(is_better, trial, modes), np.where(is_better, value, best)
            step = np.where(
                is_better, (variance * first - trial) / (1 - variance * second), step / 2
            )
            if np.abs(step).max() < 1e-7 * np.sqrt(variance):
                break
        return modes + step
