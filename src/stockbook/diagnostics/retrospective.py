"""Refits without the latest years: Mohn's rho, and skill at predicting the index."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.advice.status import by_zone, trajectory
from stockbook.diagnostics.check import Check, Verdict
from stockbook.inputs.settings import Retrospective
from stockbook.inputs.settings.advice import Status
from stockbook.production.catchability import expected_index
from stockbook.production.fit import Fit
from stockbook.production.fitter import Fitter
from stockbook.production.pools import SAMPLES
from stockbook.production.summary import summarize
from stockbook.quantities import quantity

_RHO_RANGE = (-0.15, 0.20)
_FEWEST_PREDICTIONS = 3
_NO_PEELS = "no peels were asked for"


def fit_peels(fit: Fit, peels: int, settings: Retrospective, fitter: Fitter) -> list[Fit]:
    """The full fit, then each peel. If the survey is removed, the full fit goes without it too."""
    keeps = settings.catch == "kept", settings.survey == "kept"
    first = 0 if peels and fit.problem.model.survey and not keeps[1] else 1
    refits = fitter.fit_all(
        [fit.problem.peeled(peel, *keeps).as_refit() for peel in range(first, peels + 1)]
    )
    return [fit] * first + refits


def peel_trajectories(fits: Sequence[Fit], rule: Status) -> pd.DataFrame:
    """Yearly medians of the full fit, which is peel 0, and of each peel after it."""
    tables = [
        summarize(trajectory(pools, rule)).assign(peel=peel, zone=zone)
        for peel, fit in enumerate(fits)
        for zone, pools in by_zone(fit.pools).items()
    ]
    columns = ["peel", "year", "quantity", "median", *["zone"] * (len(fits[0].problem.zones) > 1)]
    return pd.concat(tables, ignore_index=True)[columns]


def mohns_rho(trajectories: pd.DataFrame) -> pd.DataFrame:
    """Each peel's last year against the same year of the full fit, as a mean and a sum."""
    full, peels = (trajectories[(trajectories.peel > 0) == peeled] for peeled in (False, True))
    last = peels[peels.year == peels.groupby("peel").year.transform("max")]
    pairs = last.merge(full, on=["year", "quantity"], suffixes=("", "_full"))
    departures = pairs["median"] / pairs.median_full - 1
    # A year of no catch has no harvest rate to depart from, so that rho is undefined.
    sums = departures.groupby(pairs.quantity, sort=False).agg(lambda x: x.sum(skipna=False))
    return pd.DataFrame({"mean": sums / pairs.peel.nunique(), "sum": sums}).reset_index()


def _unconverged(fits: Sequence[Fit]) -> str:
    peels = [peel for peel, fit in enumerate(fits) if not fit.converged]
    return f" These peels did not converge: {f.listing(peels)}." if peels else ""


def check_retrospective(fits: Sequence[Fit], trajectories: pd.DataFrame) -> Check:
    lowest, highest = _RHO_RANGE
    name = "Retrospective pattern"
    criterion = f"Rho of biomass and of status from {f.signed(lowest)} to {f.signed(highest)}"
    if len(fits) == 1:
        return Check.not_run(name, criterion, _NO_PEELS)
    table, doubt = mohns_rho(trajectories), _unconverged(fits)
    rho = table.set_index("quantity")["mean"]
    judged = rho[["biomass", "B_over_B_MSY"]]
    outside = judged[~judged.between(lowest, highest)]
    shown = {
        name: "+" * (round(value, 2) > 0) + f.beside(value, highest if value > 0 else lowest)
        for name, value in rho[["biomass", "B_over_B_MSY", "H"]].dropna().items()
    }
    found = f.listing(f"{text} for {quantity(name).words}" for name, text in shown.items())
    revisions = "".join(
        f" Estimates of {quantity(name).words} have been revised {'down' if value > 0 else 'up'} "
        "as years were added."
        for name, value in outside.items()
    )
    return Check(
        name,
        Verdict.CAUTION.unless(not doubt) if outside.empty else Verdict.FAIL,
        criterion,
        f.listing(shown[name] for name in judged.index),
        f"Over {f.count(len(fits) - 1, 'peel')}, Mohn’s rho averages {found}.{revisions}{doubt}",
        "The latest estimate may be revised in the same way; allow for that in the catch limit."
        if revisions
        else "Raise sampling.refit_draws so that every peel converges.",
        table,
    )


def hindcasts(fits: Sequence[Fit]) -> pd.DataFrame:
    """Each peel's prediction of the next year's index, beside the last value that it saw."""
    observed, rows = fits[0].observed_index, []
    for fit in fits[1:]:
        year = fit.problem.last_year + 1
        ahead = fit.posterior.assign(depletion=fit.pools.following_depletion())
        ahead = ahead.sel(year=[year - 1]).assign_coords(year=[year])
        data = fits[0].problem.data.sel(year=[year], series=fit.problem.series)
        predicted = expected_index(ahead, data, fit.problem.model).median(SAMPLES)[0]
        for series in fit.problem.series:
            naive = fit.observed_index.sel(series=series).dropna("year")[-1]
            values = observed.sel(year=year, series=series), predicted.sel(series=series), naive
            rows.append((series, year, *map(float, values)))
    return pd.DataFrame(rows, columns=["series", "year", "observed", "predicted", "naive"]).dropna()


def mase(predictions: pd.DataFrame) -> float:
    """The mean absolute error of the log index, over that of carrying the last value forward."""
    model, naive = (
        np.abs(np.log(predictions.observed / predictions[guess])).mean()
        for guess in ("predicted", "naive")
    )
    return float(model / naive) if naive else np.inf


def check_hindcast(fits: Sequence[Fit]) -> Check:
    name, criterion, table = "Hindcast skill", "MASE below 1", hindcasts(fits)
    if len(table) < _FEWEST_PREDICTIONS:
        few = f"fewer than {_FEWEST_PREDICTIONS} index values were peeled"
        return Check.not_run(name, criterion, few if len(fits) > 1 else _NO_PEELS)
    skill = mase(table)
    each = f.listing(f"{name} {f.decimals(mase(rows))}" for name, rows in table.groupby("series"))
    return Check(
        name,
        Verdict.CAUTION.unless(skill < 1),
        criterion,
        f.beside(skill, 1),
        f"Over {len(table)} predictions a year ahead, the mean absolute scaled error (MASE) is "
        f"{f.beside(skill, 1)}, so the model predicts the index "
        f"{'better' if skill < 1 else 'no better'} than its last value does."
        + (f" By series it is {each}." if table.series.nunique() > 1 else ""),
        "Short-term projections are no surer than assuming no change; update them as data arrive.",
        table,
    )
