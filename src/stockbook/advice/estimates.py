"""The tables of parameters, trajectories and status, for every model and zone."""

from collections.abc import Mapping

import pandas as pd
import xarray as xr

from stockbook.advice.status import by_zone, status_by_year, trajectory
from stockbook.inputs.settings.advice import Status
from stockbook.inputs.settings.model import WHOLE_STOCK
from stockbook.production.fit import Fit
from stockbook.production.pools import Pools
from stockbook.production.summary import summarize


def estimates(
    models: Mapping[str, Fit | Pools], rule: Status | Mapping[str, Status]
) -> dict[str, pd.DataFrame]:
    """Under one rule, or each model's own. A `model` or `zone` column appears only if needed."""
    found: dict[str, list[pd.DataFrame]] = {"parameters": [], "trajectory": [], "status": []}
    for model, fit in models.items():
        own = rule if isinstance(rule, Status) else rule[model]
        for zone, pools in by_zone(fit.pools if isinstance(fit, Fit) else fit).items():
            if isinstance(fit, Fit) and zone in fit.problem.zones:
                parameters = fit.parameters_in(zone)
            else:
                parameters = xr.Dataset(pools.references)
            draws = trajectory(pools, own)
            tables = summarize(parameters), summarize(draws), status_by_year(draws, own)
            for name, table in zip(found, tables, strict=True):
                found[name].append(table.assign(model=model, zone=zone))
    joined = {name: pd.concat(tables, ignore_index=True) for name, tables in found.items()}
    needless = ["model"] if len(models) == 1 else []
    if all(joined["status"].zone == WHOLE_STOCK):
        needless.append("zone")
    return {name: table.drop(columns=needless) for name, table in joined.items()}
