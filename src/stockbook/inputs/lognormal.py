"""The two ways of stating a lognormal's spread."""

from typing import TypeVar

import numpy as np
import pandas as pd

Spread = TypeVar("Spread", float, np.ndarray, pd.Series)


def log_sd_of(cv: Spread) -> Spread:
    return np.sqrt(np.log1p(cv**2))


def cv_of(log_sd: Spread) -> Spread:
    return np.sqrt(np.expm1(log_sd**2))
