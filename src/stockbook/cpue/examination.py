"""What a reviewer looks at in a standardization, reduced to a size that any sample can show."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from stockbook.cpue.delta import Component
from stockbook.cpue.families import BINOMIAL, LOGNORMAL
from stockbook.cpue.series import relative
from stockbook.cpue.standardize import Standardized, index_of
from stockbook.inputs.settings.cpue import Cpue

_BINS, _QUANTILES = 20, 150
_BOX = {"lower95": 0.025, "lower50": 0.25, "median": 0.5, "upper50": 0.75, "upper95": 0.975}


class Examination(NamedTuple):
    """Each table has all the series."""

    steps: pd.DataFrame
    influence: pd.DataFrame
    residual_spread: pd.DataFrame
    normal_quantiles: pd.DataFrame


def examine(results: Sequence[Standardized], settings: Cpue) -> Examination:
    def of_each(summarize: Callable[[Standardized], pd.DataFrame]) -> pd.DataFrame:
        tables = [summarize(result).assign(series=result.series) for result in results]
        return pd.concat(tables, ignore_index=True)

    added = of_each(partial(steps, settings=settings))
    return Examination(
        added, of_each(influence), of_each(residual_spread), of_each(normal_quantiles)
    )


def quantile_residuals(part: Component) -> np.ndarray:
    """Standard normal if the model holds. For presence they are randomized."""
    fit, y = part.fit, part.response
    if fit.family is LOGNORMAL:
        return pearson_residuals(part)
    mean = fit.mean(fit.predictor)
    if fit.family is BINOMIAL:
        uniform = np.random.default_rng(0).uniform(size=len(y))
        level = np.where(y > 0, 1 - mean * uniform, (1 - mean) * uniform)
    else:
        level = stats.gamma.cdf(y / mean / fit.dispersion, 1 / fit.dispersion)
    return stats.norm.ppf(np.clip(level, 1e-12, 1 - 1e-12))


def pearson_residuals(part: Component) -> np.ndarray:
    """Of the positive catches; for the lognormal, on the log scale."""
    ratio = part.response / part.fit.family.mean(part.fit.predictor)
    return (np.log(ratio) if part.fit.family is LOGNORMAL else ratio - 1) / part.fit.dispersion**0.5


def residual_spread(result: Standardized) -> pd.DataFrame:
    """Quantiles of each part's residuals, within years and within bins of the prediction."""
    tables = []
    for part in result.model:
        residuals = pd.Series(
            quantile_residuals(part) if part.name == "presence" else pearson_residuals(part)
        )
        predicted = pd.Series(part.fit.mean(part.fit.predictor))
        bins = np.ceil(predicted.rank(pct=True) * np.clip(len(predicted) // 30, 1, _BINS))
        places = {
            "prediction": predicted.groupby(bins).transform("median"),
            "year": part.sample.years[part.rows.year],
        }
        for against, place in places.items():
            spread = residuals.groupby(np.asarray(place)).quantile(list(_BOX.values())).unstack()
            table = spread.set_axis(list(_BOX), axis=1).rename_axis("at").reset_index()
            tables.append(table.assign(part=part.name, against=against))
    return pd.concat(tables, ignore_index=True)


def normal_quantiles(result: Standardized) -> pd.DataFrame:
    """A Q-Q plot's points, evenly spaced so that both tails keep their extremes."""
    tables = []
    for part in result.model:
        observed = np.sort(quantile_residuals(part))
        expected = stats.norm.ppf((np.arange(len(observed)) + 0.5) / len(observed))
        picks = np.unique(
            np.searchsorted(expected, np.linspace(expected[0], expected[-1], _QUANTILES))
        )
        tables.append(
            pd.DataFrame(
                {"part": part.name, "expected": expected[picks], "observed": observed[picks]}
            )
        )
    return pd.concat(tables, ignore_index=True)


def steps(result: Standardized, settings: Cpue) -> pd.DataFrame:
    """The index as each term joins both parts in turn, relative to its geometric mean."""
    model = result.model
    order = sorted(
        {term: None for part in model for term in part.part.terms}, key=lambda t: t.count(":")
    )
    order = list(dict.fromkeys([*order, *filter(None, (part.part.random for part in model))]))
    tables = []
    for count, term in enumerate(order, start=1):
        presence, positive = (
            part.with_terms(
                [name for name in part.part.terms if name in order[:count]],
                part.part.random if part.part.random in order[:count] else None,
                is_final=True,
            )
            for part in model
        )
        index = result.index if count == len(order) else index_of((presence, positive), settings)[0]
        tables.append(
            pd.DataFrame(
                {
                    "step": f"+ {term}" if count > 1 else term,
                    "year": index.year,
                    "value": relative(index.value),
                }
            )
        )
    return pd.concat(tables, ignore_index=True)


def influence(result: Standardized) -> pd.DataFrame:
    """By term and year, the factor by which that year's mix of events raises positive CPUE."""
    part = result.model[1]
    fit, design = part.fit, part.sample.design.matrix(part.part.terms, part.rows)
    owner, typical = part.term_of_column[fit.kept], fit.predictor.mean()
    effects = {
        term: design[:, fit.kept] @ (fit.coefficients * (owner == term))
        for term in part.part.terms
        if "year" not in term.split(":")
    }
    table = pd.DataFrame(
        effects | ({part.part.random: fit.intercepts} if part.part.random else {}), part.rows.index
    )
    yearly = (table - table.mean()).groupby(part.sample.years[part.rows.year].rename("year")).mean()
    factors = fit.family.mean(typical + yearly) / fit.family.mean(typical)
    return factors.reset_index().melt("year", var_name="term", value_name="influence")
