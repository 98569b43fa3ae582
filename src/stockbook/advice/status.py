"""Stock status under the harvest control rule, judged draw by draw."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stockbook.advice.determination import Determination
from stockbook.inputs.settings.advice import Status
from stockbook.inputs.settings.model import WHOLE_STOCK
from stockbook.production.pools import SAMPLES, Pools


def harvest_limit(relative_biomass: Any, rule: Status) -> Any:
    """H_CR as a fraction of H_MSY."""
    if rule.control_rule == "constant":
        return 1.0
    return np.minimum(relative_biomass / rule.overfished_below, 1.0)


def trajectory(pools: Pools, rule: Status) -> xr.Dataset:
    """Draws of biomass and harvest rate by year, as they are and against their references.

    Over several zones, the ratios are means by habitat, from the year when all have begun.
    """
    has_begun = pools.draws.depletion[0, 0].notnull().all("zone")
    draws = pools.draws.isel(year=(has_begun & (has_begun.year <= pools.last_year)).data)
    biomass, references = draws.depletion * draws.K, pools.zone_references
    relative_biomass = pools.weighted(biomass / references["B_MSY"])
    relative_harvest = pools.weighted(draws.catch / biomass / references["H_MSY"])
    total = biomass.reduce(np.sum, "zone")
    return xr.Dataset(
        {
            "biomass": total,
            "B_over_B_MSY": relative_biomass,
            "H": draws.catch.reduce(np.sum, "zone") / total,
            "H_over_H_MSY": relative_harvest,
            "H_over_H_CR": relative_harvest / harvest_limit(relative_biomass, rule),
        }
    )


def by_zone(pools: Pools) -> dict[str, Pools]:
    """Each zone, after the whole stock if there are several."""
    zones = {zone: pools.only(zone) for zone in pools.zones}
    return {WHOLE_STOCK: pools, **zones} if len(zones) > 1 else zones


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
