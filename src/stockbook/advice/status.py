"""Stock status under the harvest control rule, judged draw by draw."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stockbook.advice.determination import Determination
from stockbook.inputs.settings import Status
from stockbook.production.fit import SAMPLES, Fit


def harvest_limit(relative_biomass: Any, rule: Status) -> Any:
    """H_CR as a fraction of H_MSY."""
    if rule.control_rule == "constant":
        return 1.0
    return np.minimum(relative_biomass / rule.overfished_below, 1.0)


def trajectory(fit: Fit, rule: Status) -> xr.Dataset:
    """Draws of biomass and harvest rate by year, as they are and against their references."""
    relative_biomass = fit.biomass / fit.reference_points["B_MSY"]
    harvest_rate = fit.posterior.catch / fit.biomass
    relative_harvest = harvest_rate / fit.reference_points["H_MSY"]
    return xr.Dataset(
        {
            "biomass": fit.biomass,
            "B_over_B_MSY": relative_biomass,
            "H": harvest_rate,
            "H_over_H_MSY": relative_harvest,
            "H_over_H_CR": relative_harvest / harvest_limit(relative_biomass, rule),
        }
    )


def _conditions(draws: xr.Dataset, rule: Status) -> tuple[xr.DataArray, xr.DataArray]:
    return draws.B_over_B_MSY < rule.overfished_below, draws.H_over_H_CR > 1


def status_by_year(draws: xr.Dataset, rule: Status) -> pd.DataFrame:
    overfished, overfishing = _conditions(draws, rule)
    shares = xr.Dataset({"p_overfished": overfished, "p_overfishing": overfishing}).mean(SAMPLES)
    return shares.to_dataframe().reset_index()


def quadrants(draws: xr.Dataset, rule: Status) -> dict[Determination, float]:
    """The probability of each of the four determinations in the last year."""
    overfished, overfishing = _conditions(draws.isel(year=-1), rule)
    return {
        Determination(low, high): float(((overfished == low) & (overfishing == high)).mean())
        for low in (False, True)
        for high in (False, True)
    }
