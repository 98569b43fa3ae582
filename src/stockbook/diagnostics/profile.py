"""How the fit to the indices changes along the values of one setting."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockbook.advice.status import trajectory
from stockbook.inputs.settings.advice import Status
from stockbook.production.fit import Fit
from stockbook.production.pools import SAMPLES


def profile(fits: Mapping[float, Fit], rule: Status) -> pd.DataFrame:
    """For each value: the sum over series of the mean RMSE, the status, and convergence."""
    rows = []
    for value, fit in fits.items():
        squares = np.log(fit.predicted_index / fit.observed_index) ** 2
        rmse = (squares.mean("year") ** 0.5).mean(SAMPLES).sum()  # type: ignore[call-overload]
        status = trajectory(fit.pools, rule).B_over_B_MSY.isel(year=-1).median()
        rows.append((value, float(rmse), float(status), fit.converged))
    return pd.DataFrame(rows, columns=["value", "rmse", "B_over_B_MSY", "converged"])
