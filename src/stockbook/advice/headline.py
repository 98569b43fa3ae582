"""The figures that advice rests on, each with its Monte Carlo standard error."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from stockbook.advice.future import Future
from stockbook.advice.projections import OVERFISHING_LIMIT_RISK, overfishing_limits
from stockbook.advice.status import trajectory

_BATCHES, _SLOPE_OVER = 25, 0.05


def with_error(draws: Any, statistic: Callable[[np.ndarray], Any]) -> tuple[float, float]:
    """From the scatter among batches of consecutive draws, which allows for autocorrelation."""
    values = np.ravel(draws)
    batches = [statistic(batch) for batch in np.array_split(values, _BATCHES)]
    return float(statistic(values)), float(np.std(batches, ddof=1) / np.sqrt(_BATCHES))


def headline(future: Future, at_risk: pd.DataFrame) -> pd.DataFrame:
    """Quantity, year, value and mcse."""
    pools, rule = future.pools, future.settings.status
    last = trajectory(pools, rule).isel(year=-1)
    medians = {"MSY": pools.references["MSY"], **last[["biomass", "B_over_B_MSY", "H_over_H_CR"]]}
    conditions = {
        "p_overfished": last.B_over_B_MSY < rule.overfished_below,
        "p_overfishing": last.H_over_H_CR > 1,
    }
    rows = [(name, pools.last_year, *with_error(x, np.median)) for name, x in medians.items()]
    rows += [(name, pools.last_year, *with_error(x, np.mean)) for name, x in conditions.items()]
    limits = overfishing_limits(at_risk)
    lower = (
        at_risk[np.isclose(at_risk.p_overfishing, OVERFISHING_LIMIT_RISK - _SLOPE_OVER)]
        .set_index("year")
        .catch
    )
    for year in limits.dropna().index.intersection(limits.index[[0, -1]]):
        *_, state = future.under(lambda when, _: future.taking(limits[year], when), year)  # noqa: B023
        error = with_error(future.standing(state).overfishing, np.mean)[1]
        rows.append(
            ("overfishing_limit", year, limits[year], error * (limits - lower)[year] / _SLOPE_OVER)
        )
    return pd.DataFrame(rows, columns=["quantity", "year", "value", "mcse"])
