"""Surplus production against depletion, and the stock's path beside it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from stockbook.production.curve import surplus
from stockbook.production.pools import SAMPLES, Pools
from stockbook.production.summary import summarize

_POINTS, _DRAWS_A_CHAIN = 41, 500


class ProductionCurve(NamedTuple):
    curve: pd.DataFrame  # zone, depletion, median, lower95, upper95
    path: pd.DataFrame  # zone, year, and the medians of depletion and catch


def production_curve(pools: Pools) -> ProductionCurve:
    thinning = max(pools.draws.sizes["draw"] // _DRAWS_A_CHAIN, 1)
    draws = pools.draws.isel(draw=slice(None, None, thinning))
    points = np.linspace(0, 1, _POINTS).clip(min=1e-6)
    depletion = xr.DataArray(points, {"point": points})
    production = surplus(depletion, draws.r, draws.m) * draws.K
    curve = summarize(xr.Dataset({"production": production})).rename(columns={"point": "depletion"})
    assessed = draws[["depletion", "catch"]].sel(year=slice(None, pools.last_year))
    path = assessed.reduce(np.median, SAMPLES).to_dataframe().dropna().reset_index()
    return ProductionCurve(curve[["zone", "depletion", "median", "lower95", "upper95"]], path)
