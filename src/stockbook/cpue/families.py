"""The distributions of the two parts of a delta model, as functions of the linear predictor."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

Derivatives = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Family:
    name: str
    link: Callable[[np.ndarray], np.ndarray]
    mean: Callable[[np.ndarray], np.ndarray]  # for the lognormal, the median
    slope: Callable[[np.ndarray], np.ndarray]  # of the mean, given the mean
    # The part of each log likelihood that the predictor affects, at a shape of 1, and its first
    # three derivatives. The lognormal needs none, having a closed form.
    derivatives: Callable[[np.ndarray, np.ndarray], Derivatives] | None = None


def _binomial(y: np.ndarray, eta: np.ndarray) -> Derivatives:
    p, q = special.expit(eta), special.expit(-eta)
    return -np.logaddexp(0, eta * (1 - 2 * y)), y * q - (1 - y) * p, -p * q, p * q * (p - q)


def _gamma_log(y: np.ndarray, eta: np.ndarray) -> Derivatives:
    ratio = y * np.exp(-eta)
    return -ratio - eta, ratio - 1, -ratio, ratio


def _gamma_inverse(y: np.ndarray, eta: np.ndarray) -> Derivatives:
    return np.log(eta) - y * eta, 1 / eta - y, -1 / eta**2, 2 / eta**3


BINOMIAL = Family("binomial", special.logit, special.expit, lambda p: p * (1 - p), _binomial)
LOGNORMAL = Family("lognormal", np.log, np.exp, lambda mean: mean)
POSITIVE = {
    ("lognormal", "log"): LOGNORMAL,
    ("gamma", "log"): Family("gamma", np.log, np.exp, lambda mean: mean, _gamma_log),
    ("gamma", "inverse"): Family(
        "gamma", np.reciprocal, np.reciprocal, lambda mean: -(mean**2), _gamma_inverse
    ),
}
