"""The index that a fit expects, under whichever kinds of catchability its model has."""

import numpy as np
import xarray as xr

from stockbook.inputs.settings.model import Model
from stockbook.production.pools import SAMPLES


def at_home(by_zone: xr.DataArray, data: xr.Dataset) -> xr.DataArray:
    """For each series, the value in its own zone."""
    return by_zone.isel(zone=data.home).drop_vars("zone")


def relative_catchability(draws: xr.Dataset, data: xr.Dataset, model: Model) -> xr.DataArray:
    """By year and series, catchability as a multiple of the parameter q."""
    factor = xr.ufuncs.exp(data.log_multiplier + draws.get("q_walk", 0.0))
    if "q_trend" in draws:
        factor = factor * draws.q_trend**data.elapsed
    if "q_covariate" in draws:
        factor = factor * draws.q_covariate**data.covariate
    if "q_exponent" in draws:
        density = draws.depletion * draws.K / (model.catchability.reference_biomass or draws.K)
        factor = factor * np.power(at_home(density, data), (draws.q_exponent - 1) * data.varies)
    return factor


def expected_index(draws: xr.Dataset, data: xr.Dataset, model: Model) -> xr.DataArray:
    index = (
        at_home(draws.depletion * draws.K, data)
        * draws.q
        * relative_catchability(draws, data, model)
    )
    return index.transpose(*SAMPLES, "year", "series")
