"""How much a figure would change with another seed."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

_BATCHES = 25


def with_error(draws: ArrayLike, statistic: Callable[[np.ndarray], float]) -> tuple[float, float]:
    """From the scatter among batches of consecutive draws, which allows for autocorrelation."""
    values = np.ravel(draws)
    batches = [statistic(batch) for batch in np.array_split(values, min(_BATCHES, len(values)))]
    return float(statistic(values)), float(np.std(batches, ddof=1) / np.sqrt(len(batches)))
