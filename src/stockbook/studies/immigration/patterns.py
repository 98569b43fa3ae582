"""What the catch series show before any model: overlaps, zeros and autocorrelation."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import linalg, stats

from stockbook.studies.immigration.fishery import dated

LAGS = 12


def long(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """A row for each gear and quarter."""
    stacked = table.rename_axis(index="at", columns="gear").T.stack().rename(name)
    return dated(stacked.reset_index("gear"))


def overlaps(sources: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """For each gear that two sources share, their total catches in the quarters that both give."""
    rows = []
    for (first, one), (second, other) in combinations(sources.items(), 2):
        for gear in one.columns.intersection(other.columns):
            if len(both := pd.concat([one[gear], other[gear]], axis=1).dropna()):
                rows.append((gear, first, second, len(both), *both.sum()))
    columns = ["gear", "first", "second", "quarters", "first_catch", "second_catch"]
    return pd.DataFrame(rows, columns=columns)


def fill_isolated_zeros(catch: pd.DataFrame) -> pd.DataFrame:
    """A zero between two positive catches becomes their mean."""
    before, after = catch.shift(1), catch.shift(-1)
    return catch.mask((catch == 0) & (before > 0) & (after > 0), (before + after) / 2)


def isolated_zeros(catch: pd.DataFrame) -> pd.DataFrame:
    filled = long(fill_isolated_zeros(catch).where(catch == 0), "fill")
    return filled[filled.fill > 0].sort_values(["year", "quarter"], ignore_index=True)


def log_differences(catch: pd.DataFrame) -> pd.DataFrame:
    """From one quarter to the next, where both have catch."""
    return long(np.log(catch.where(catch > 0)).diff(), "change").dropna()


def partial_autocorrelation(values: np.ndarray, lags: int) -> np.ndarray:
    """The last Yule-Walker coefficient of each order."""
    if np.ptp(values) == 0:
        return np.full(lags, np.nan)
    centred = values - values.mean()
    covariance = np.correlate(centred, centred, "full")[len(values) - 1 :]
    return np.array(
        [
            linalg.solve_toeplitz(covariance[:k], covariance[1 : k + 1])[-1]
            for k in range(1, lags + 1)
        ]
    )


def autocorrelations(catch: pd.DataFrame) -> pd.DataFrame:
    """With the limit that white noise would stay within 95% of the time."""
    limit = stats.norm.isf(0.025) / np.sqrt(len(catch))
    rows = [
        (gear, lag, value, limit)
        for gear in catch
        for lag, value in enumerate(partial_autocorrelation(catch[gear].to_numpy(), LAGS), start=1)
    ]
    return pd.DataFrame(rows, columns=["gear", "lag", "partial", "limit"])


def activity(catch: pd.DataFrame) -> pd.DataFrame:
    """Each gear's chance of stopping, and of starting, from one time step to the next.

    Zeros follow a two-state Markov chain that shares no parameter with the rest of the model, so
    under uniform priors its posterior is a beta distribution.
    """
    rows = []
    for gear in catch:
        fished = catch[gear].to_numpy() > 0
        for switch, was in (("stop", True), ("start", False)):
            changed = (fished[1:] != was)[fished[:-1] == was]
            chance = stats.beta(1 + changed.sum(), 1 + (~changed).sum())
            rows.append(
                (gear, switch, len(changed), changed.sum(), *chance.ppf([0.5, 0.025, 0.975]))
            )
    columns = ["gear", "switch", "chances", "switches", "median", "lower95", "upper95"]
    return pd.DataFrame(rows, columns=columns)
