"""The Geweke and Heidelberger-Welch tests of one chain, with the conventions of R's coda."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special


class HeidelbergerWelch(NamedTuple):
    stationary: bool
    start: int  # the first draw kept, counting from 1
    p_value: float
    mean: float
    half_width: float


def autocovariance(chain: np.ndarray, most_lags: int) -> np.ndarray:
    centred, n = chain - chain.mean(), len(chain)
    return np.array([centred[: n - lag] @ centred[lag:] for lag in range(most_lags + 1)]) / n


def spectrum_at_zero(chain: np.ndarray) -> float:
    """From the Yule-Walker autoregression whose order has the lowest AIC."""
    n = len(chain)
    covariance = autocovariance(chain, min(n - 1, int(10 * math.log10(n))))
    if np.ptp(chain) == 0:
        return 0.0
    fit, variance = np.zeros(0), covariance[0]
    best = n * math.log(variance), variance * n / (n - 1)
    for order in range(1, len(covariance)):  # the Levinson-Durbin recursion
        partial = (covariance[order] - fit @ covariance[order - 1 : 0 : -1]) / variance
        fit, variance = np.append(fit - partial * fit[::-1], partial), variance * (1 - partial**2)
        if (aic := n * math.log(variance) + 2 * order) < best[0]:
            best = aic, variance * n / (n - order - 1) / (1 - fit.sum()) ** 2
    return float(best[1])


def geweke(chain: np.ndarray) -> float:
    """The z-score of the difference in means between the first tenth and the last half."""
    n = len(chain)
    first, last = chain[: math.ceil(1 + 0.1 * (n - 1))], chain[math.floor(n - (n - 1) / 2) - 1 :]
    variance = sum(spectrum_at_zero(part) / len(part) for part in (first, last))
    return float((first.mean() - last.mean()) / math.sqrt(variance)) if variance else math.inf


def heidelberger_welch(chain: np.ndarray, level: float = 0.05) -> HeidelbergerWelch:
    """Discard a tenth of the chain at a time, until the rest passes a Cramér-von Mises test."""
    n = len(chain)
    spectrum, p_value = spectrum_at_zero(chain[math.ceil(n / 2) - 1 :]), 0.0
    for start in (math.ceil(1 + tenth * n / 10) for tenth in range(5) if spectrum):
        kept = chain[start - 1 :]
        bridge = np.cumsum(kept - kept.mean())
        p_value = 1 - _cramer_von_mises_cdf(float(bridge @ bridge) / (len(kept) ** 2 * spectrum))
        if p_value > level:
            half_width = 1.96 * math.sqrt(spectrum_at_zero(kept) / len(kept))
            return HeidelbergerWelch(True, start, p_value, float(kept.mean()), half_width)
    return HeidelbergerWelch(False, 0, p_value, math.nan, math.nan)


def _cramer_von_mises_cdf(statistic: float) -> float:
    # coda stops at four terms, whose sum falls again for a large statistic and so passes a
    # chain that is far from stationary. Past 10 the distribution function is 1 to many places.
    if statistic > 10:
        return 1.0
    k = np.arange(20)
    u = (4 * k + 1) ** 2 / (16 * statistic)
    weights = special.gamma(k + 0.5) * np.sqrt(4 * k + 1) / special.gamma(k + 1)
    total = weights @ (np.exp(-u) * special.kv(0.25, u))
    return min(float(total / (math.pi**1.5 * math.sqrt(statistic))), 1.0)
