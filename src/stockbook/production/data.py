"""A stock's tables as arrays by year, zone and series."""

import numpy as np
import pandas as pd
import xarray as xr

from stockbook.inputs.periods import by_period
from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.model import WHOLE_STOCK


def catch_arrays(settings: Settings, catch: pd.DataFrame, years: np.ndarray) -> xr.Dataset:
    """The true catch is catch_base·exp(catch_log_sd·z) + catch_span·Φ(z), for a normal z.

    All are NaN before a zone's first year. A survey's year may follow the last catch, and takes 0.
    """
    assert settings.catch
    error = settings.catch.error
    table = catch.assign(
        zone=catch.zone if settings.model.zones else WHOLE_STOCK,
        catch_base=catch.low if error == "uniform" else catch.catch,
        catch_span=catch.high - catch.low if error == "uniform" else 0.0,
        catch_log_sd=np.sqrt(np.log1p(catch.cv**2)) * (catch.catch > 0)
        if error == "lognormal"
        else 0.0,
    )
    names = ["catch", "catch_base", "catch_span", "catch_log_sd"]
    arrays = table.set_index(["year", "zone"])[names].astype(float).to_xarray()
    arrays = arrays.reindex(year=years, zone=list(settings.model.zones) or [WHOLE_STOCK])
    return arrays.where(arrays.year <= catch.year.max(), 0.0)


def index_arrays(
    settings: Settings, index: pd.DataFrame, environment: pd.DataFrame | None, years: np.ndarray
) -> xr.Dataset:
    """The variance of a log index is known_variance + variance_weight·observation_variance."""
    varying, names = settings.model.catchability, sorted(set(index.series))
    standardized = settings.cpue.names if settings.cpue else []
    fixed = {
        name: getattr(settings, "cpue" if name in standardized else "index").fixed_log_se
        for name in names
    }
    table = index.assign(variance_weight=index.get("relative_cv", 1.0) ** 2)
    columns = table.set_index(["year", "series"])[["value", "log_se", "variance_weight"]]
    wide = columns.astype(float).to_xarray().reindex(year=years, series=names)

    def by_series(values: list) -> xr.DataArray:
        return xr.DataArray(values, {"series": wide.series})

    zones, first = list(settings.model.zones), index.groupby("series").first()
    varies = by_series([name in (varying.series or names) for name in names])
    multiplier = xr.ones_like(wide.year, float)
    if varying.periods:  # the first period reaches back to the years before the index
        multiplier[:] = by_period(varying.periods, np.maximum(years, min(varying.periods)), "")
    covariate = xr.full_like(wide.value, np.nan)
    if environment is not None:
        covariate = environment.set_index(["year", "series"]).value.to_xarray().reindex_like(wide)
    return xr.Dataset(
        {
            "index": wide.value,
            "fixed_variance": (fixed_variance := by_series([fixed[name] ** 2 for name in names])),
            "known_variance": wide.log_se.fillna(0) ** 2 + fixed_variance,
            "variance_weight": wide.variance_weight.fillna(1),
            "home": by_series([zones.index(first.zone[name]) if zones else 0 for name in names]),
            "varies": varies,
            "log_multiplier": np.log(multiplier) * varies,
            "elapsed": (wide.year - by_series(list(first.year[names]))) * varies,
            "covariate": (covariate - covariate.where(wide.value.notnull()).mean("year")).fillna(0)
            * varies,
        }
    )
