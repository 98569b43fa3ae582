"""Draws reduced to the five numbers that the result files hold."""

import numpy as np
import pandas as pd
import xarray as xr

from stockbook.production.pools import SAMPLES


def summarize(draws: xr.Dataset) -> pd.DataFrame:
    """One row for each quantity and each of its coordinates, such as the year."""
    tables = []
    for name, variable in draws.items():
        labels = [dim for dim in variable.dims if dim not in SAMPLES]
        values = variable.transpose(*labels, *SAMPLES).to_numpy()
        values = values.reshape(-1, values.shape[-2] * values.shape[-1])
        median, lower, upper = np.quantile(values, [0.5, 0.025, 0.975], axis=1)
        table = pd.DataFrame(
            {
                "quantity": name,
                "mean": values.mean(axis=1),
                "sd": (values - median[:, None]).std(axis=1, ddof=1),  # exactly 0 when fixed
                "median": median,
                "lower95": lower,
                "upper95": upper,
            }
        )
        if labels:
            table.index = pd.MultiIndex.from_product([variable.indexes[dim] for dim in labels])
        tables.append(table.reset_index(drop=not labels))
    return pd.concat(tables).dropna(
        subset="median", ignore_index=True
    )  # before a zone's first year
