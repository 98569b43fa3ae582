"""Settings that change from one period of years to the next."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from stockbook.errors import StockbookError


def by_period(values: Mapping[int, Any], years: Any, key: str) -> np.ndarray:
    """For each year, the value of the latest period to have begun."""
    starts = sorted(values)
    if starts[0] > min(years):
        raise StockbookError(f"{key} starts in {starts[0]}; start it in {min(years)} or earlier.")
    return np.array([values[start] for start in starts])[
        np.searchsorted(starts, years, "right") - 1
    ]
