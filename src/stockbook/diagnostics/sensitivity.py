"""The base case against its alternatives."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.advice.determination import Determination
from stockbook.advice.status import status_by_year, trajectory
from stockbook.diagnostics.check import Check, Verdict
from stockbook.inputs.settings import BASE_CASE
from stockbook.inputs.settings.advice import Status
from stockbook.inputs.settings.model import WHOLE_STOCK
from stockbook.production.fit import Fit

_RESTART_QUANTITIES = ["K", "r", "MSY", "B_over_B_MSY"]
_MOST_STANDARD_ERRORS = 4
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Outcome:
    """What is kept of one scenario's fit."""

    values: pd.Series  # medians and probabilities; the yearly ones for the last year
    medians: pd.DataFrame  # by year
    errors: pd.Series  # Monte Carlo standard errors of the medians that were checked
    convergence: dict[str, float | bool]

    @classmethod
    def of(cls, fit: Fit, rule: Status, zone: str | None = None) -> Self:
        """Of one zone, or of the whole stock."""
        draws = trajectory(fit.pools.only(zone) if zone else fit.pools, rule)
        parameters = fit.parameters_in(zone) if zone else fit.parameters
        medians = pd.DataFrame(
            {name: np.median(x.data, axis=(0, 1)) for name, x in draws.items()},
            index=draws.indexes["year"],
        )
        values = [
            pd.Series({name: np.median(x.data) for name, x in parameters.items()}),
            medians.iloc[-1],
            status_by_year(draws.isel(year=[-1]), rule).iloc[-1].drop("year"),
        ]
        convergence = {
            "r_hat": fit.convergence.r_hat.max(skipna=False),
            "ess_bulk": fit.convergence.ess_bulk.min(),
            "divergent": fit.divergent,
            "converged": fit.converged,
        }
        watched = {**fit.varying, "B_over_B_MSY": draws.B_over_B_MSY[..., -1]}
        spreads = pd.Series({name: x.data.std() for name, x in watched.items()})
        sizes = fit.convergence.set_index("quantity").ess_bulk
        errors = spreads * np.sqrt(np.pi / 2 / sizes)
        return cls(pd.concat(values), medians, errors, convergence)

    @property
    def determination(self) -> Determination:
        return Determination.of(self.values)


def proportional_changes(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """Long form: scenario, quantity, value, change. A change from 0 is undefined."""
    values = pd.concat({name: outcome.values for name, outcome in outcomes.items()})
    table = values.rename_axis(["scenario", "quantity"]).reset_index(name="value")
    base = table.quantity.map(outcomes[BASE_CASE].values)
    return table.assign(change=table.value / base.where(base != 0) - 1)


def changes_by_zone(fits: Mapping[str, tuple[Fit, Status]], whole: pd.DataFrame) -> pd.DataFrame:
    """The whole stock's proportional changes, followed by each zone's if there are several."""
    zones = fits[BASE_CASE][0].problem.zones
    if len(zones) == 1:
        return whole
    tables = [whole.assign(zone=WHOLE_STOCK)]
    for zone in zones:
        own = {
            name: Outcome.of(*pair, zone)
            for name, pair in fits.items()
            if zone in pair[0].problem.zones
        }
        tables.append(proportional_changes(own).assign(zone=zone))
    return pd.concat(tables, ignore_index=True)


def scenario_table(outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """For each scenario, its status, whether that differs from the base case's, and convergence."""
    base = outcomes[BASE_CASE].determination
    return pd.DataFrame(
        {
            "scenario": name,
            **vars(outcome.determination),
            "status_changed": outcome.determination != base,
            **outcome.convergence,
        }
        for name, outcome in outcomes.items()
    )


def check_status_robustness(outcomes: Mapping[str, Outcome]) -> Check:
    name, criterion = "Robustness of status", "No scenario changes the status"
    scenarios = {name: outcome for name, outcome in outcomes.items() if name != BASE_CASE}
    if not scenarios:
        return Check.not_run(name, criterion, "no scenarios are set")
    changed: dict[Determination, list[str]] = {}
    for scenario, outcome in scenarios.items():
        if outcome.determination != outcomes[BASE_CASE].determination:
            doubt = "" if outcome.convergence["converged"] else " (not converged)"
            changed.setdefault(outcome.determination, []).append(f"“{scenario}”{doubt}")
    total = sum(map(len, changed.values()))
    return Check(
        name,
        Verdict.CAUTION.unless(not changed),
        criterion,
        f"{total} of {len(scenarios)} change it",
        f"The status changes in {total or 'none'} of the "
        f"{f.count(len(scenarios), 'sensitivity scenario')}."
        + "".join(
            f" The stock is {status} under {f.listing(names)}." for status, names in changed.items()
        ),
        "The status rests on these assumptions; weigh how plausible the alternatives are.",
        scenario_table(outcomes),
    )


def check_restarts(base: Outcome, restarts: Mapping[str, Outcome]) -> Check:
    name = "Starting values"
    criterion = f"Restarts agree within {_MOST_STANDARD_ERRORS} standard errors"
    if not restarts:
        return Check.not_run(name, criterion, "no restarts are set")
    table = proportional_changes({BASE_CASE: base, **restarts})
    largest = table.change[table.quantity.isin(_RESTART_QUANTITIES)].abs().max()
    distance = max(
        ((restart.values - base.values).abs() / np.hypot(restart.errors, base.errors)).max()
        for restart in restarts.values()
    )
    shown = f.beside(distance, _MOST_STANDARD_ERRORS, 1)
    return Check(
        name,
        Verdict.CAUTION.unless(distance <= _MOST_STANDARD_ERRORS),
        criterion,
        shown,
        f"Over {f.count(len(restarts), 'restart')} from other starting values, the medians of K, "
        f"r, MSY and relative biomass stay within {f.percent(largest, 1)} of the base case. No "
        f"parameter moves by more than {shown} Monte Carlo standard errors.",
        "The posterior may have more than one mode. Raise sampling.tune and sampling.chains.",
        table,
    )


def check_scenario_convergence(outcomes: Mapping[str, Outcome]) -> Check:
    name, criterion = "Scenario convergence", "Every scenario converges"
    table = scenario_table(outcomes).query("scenario != @BASE_CASE")
    if table.empty:
        return Check.not_run(name, criterion, "no scenarios are set")
    failed = table.scenario[~table.converged]
    named = f.listing(f"“{scenario}”" for scenario in failed[:_MOST_NAMED])
    return Check(
        name,
        Verdict.CAUTION.unless(failed.empty),
        criterion,
        f"{table.converged.sum()} of {len(table)}",
        f"Of {f.count(len(table), 'refit')}, {table.converged.sum()} converged, with R-hat at "
        f"most {f.decimals(table.r_hat.max(), 3)}, bulk ESS at least "
        f"{f.decimals(table.ess_bulk.min(), 0)} and at most {f.percent(table.divergent.max(), 2)} "
        "of transitions diverging."
        + (
            f" Not converged: {named}{' and others' * (len(failed) > _MOST_NAMED)}."
            if named
            else ""
        ),
        "Do not rely on the scenarios marked as not converged; raise sampling.refit_draws.",
        table,
    )
