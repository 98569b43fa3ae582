"""The estimates again, under each assumption that the data leave open."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stockbook.studies.catchability.least_squares import Moments, pooled
from stockbook.studies.catchability.mixed import fit_mixed
from stockbook.studies.catchability.region import StockData
from stockbook.studies.catchability.settings import FEWEST_STOCKS
from stockbook.studies.catchability.tuning import Tuned, observations, tune
from stockbook.studies.catchability.vpa import Population, selectivity_years

_RECENT_YEARS = 3


def _with_reference(tuned: Tuned) -> Tuned:
    """Each cohort's fall to the next year gives its mortality; the VPA's stands where none does."""
    numbers, mortality = tuned.stock.reference, tuned.stock.mortality
    assert numbers is not None
    fishing = tuned.population.fishing.copy()
    fishing[:-1, :-2] = np.log(numbers[:-1, :-2] / numbers[1:, 1:-1]) - mortality[:-2]
    oldest = np.log(numbers[:-1, -2:].sum(axis=1) / numbers[1:, -1])
    fishing[:-1, -2:] = oldest[:, None] - mortality[-2:]
    return replace(tuned, population=Population(numbers, fishing, mortality))


def _can_start(stock: StockData, recent_years: int | None) -> bool:
    years = selectivity_years(stock.catch.shape, recent_years)
    has_years = recent_years or len(stock.years) >= len(stock.ages) - 1
    return bool(has_years and stock.catch[:-1][years].any(axis=0).all())


def variants(tuned: Sequence[Tuned], recent_years: int | None) -> pd.DataFrame:
    """Mixed-effects means, and the pooled estimates. The first row is the base case."""
    stocks, cases = [one.stock for one in tuned], {"Base case": tuned}
    cases["Uniform selectivity"] = [
        tune(replace(stock, selectivity=np.ones_like(stock.selectivity)), recent_years)
        for stock in stocks
    ]
    if all(stock.weight is not None for stock in stocks):
        cases["Every index in weight"] = [
            tune(replace(stock, indices=stock.indices.assign(in_weight=True)), recent_years)
            for stock in stocks
        ]
    other = None if recent_years else _RECENT_YEARS
    if all(_can_start(stock, other) for stock in stocks):
        name = f"Last selectivity from {f'{other} recent' if other else 'complete'} years"
        cases[name] = [tune(stock, other) for stock in stocks]
    if all(stock.reference is not None for stock in stocks):
        cases["Reference abundance"] = [_with_reference(one) for one in tuned]
    sound = [one for one in tuned if one.is_tuned]
    if FEWEST_STOCKS <= len(sound) < len(tuned):
        cases["Without untuned stocks"] = sound
    rows = []
    for name, case in cases.items():
        moments = Moments.of(observations(case))
        mixed, (alpha, beta) = fit_mixed(moments), pooled(moments).centre
        is_sound = name == "Reference abundance" or all(one.is_tuned for one in case)
        rows.append(
            mixed.mean.row
            | {"method": name, "pooled_density_dependence": alpha, "pooled_trend": np.expm1(beta)}
            | {"converged": mixed.converged and is_sound}
        )
    return pd.DataFrame(rows).rename(columns={"method": "scenario"})
