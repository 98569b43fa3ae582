"""Result tables as rounded, labelled cells of MyST."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.inputs.priors import Beta, Fixed, Prior, quantile
from stockbook.inputs.settings import Model, Priors
from stockbook.inputs.stock import BASE_CASE
from stockbook.quantities import quantity
from stockbook.report.myst import escape

_MOST_YEARS_ACROSS = 10
_LONG_TABLE = 12


def cells(table: pd.DataFrame, **columns: tuple[str, Callable[[Any], str]]) -> pd.DataFrame:
    """Each keyword is a column of the table; its value is a heading and a way to show a cell."""
    shown = [table[name].map(show).rename(heading) for name, (heading, show) in columns.items()]
    return pd.concat(shown, axis=1).reset_index(drop=True)


def symbol(name: str) -> str:
    return f"${quantity(name).tex}$"


def named(name: str, units: str = "") -> str:
    """Such as “Carrying capacity, K (t)”. `units` is already escaped."""
    known = quantity(name)
    text = escape(known.words[0].upper() + known.words[1:])
    text += f", {symbol(name)}" if known.tex else ""
    return text + (f" ({known.unit.format(units=units)})" if known.unit and units else "")


def verdict(value: str) -> str:
    return {"fail": "**Fail**", "caution": "*Caution*"}.get(value, value.capitalize())


def places_for(values: pd.Series, figures: int = 3) -> int:
    """One number of decimals for a whole column, enough for its typical value."""
    typical = values[values > 0].median()
    return max(figures - 1 - math.floor(math.log10(typical)), 0) if typical > 0 else 0


def evenly_rounded(values: pd.Series, figures: int = 3) -> Callable[[float], str]:
    places = places_for(values, figures)
    least = 10.0**-places

    def show(value: float) -> str:
        return f"<{least:.{places}f}" if 0 < value <= least / 2 else f.decimals(value, places)

    return show


def folded(table: pd.DataFrame, blocks: int) -> pd.DataFrame:
    """A long, narrow table set as blocks side by side."""
    if len(table) <= _LONG_TABLE:
        return table
    height = math.ceil(len(table) / blocks)
    parts = [table[at : at + height].reset_index(drop=True) for at in range(0, len(table), height)]
    gutter = pd.DataFrame({"&emsp;": [""]})
    return pd.concat([piece for part in parts for piece in (gutter, part)][1:], axis=1).fillna("")


def catch(table: pd.DataFrame, with_error: bool) -> pd.DataFrame:
    columns = {"year": ("Year", str), "catch": ("Catch", evenly_rounded(table.catch))}
    errors = {"cv": ("CV", f.decimals)} if with_error else {}
    return folded(cells(table, **columns, **errors), 3)


def index(table: pd.DataFrame) -> pd.DataFrame:
    several = table.series.nunique() > 1
    columns = {
        "year": ("Year", str),
        "value": ("Index", f.number if several else evenly_rounded(table.value)),
        "log_se": ("Log SE", lambda value: f.decimals(value, 3)),
    }
    series = {"series": ("Series", escape)} if several else {}
    return folded(cells(table, **series, **columns), 2 if several else 3)


def priors(model: Model, units: str) -> pd.DataFrame:
    rows = []
    for name in Priors.model_fields:
        prior = model.prior(name)
        ends = quantile(prior, np.array([0.025, 0.975]))
        low, high = (f.number(float(f"{end:.2g}"), 2) for end in ends)
        interval = f"{low} to {high}" if np.isfinite(ends[1]) else f"above {low}"
        shown = f.MISSING if isinstance(prior, Fixed) else interval
        rows.append((named(name, units), _stated(prior), shown))
    return pd.DataFrame(rows, columns=["Parameter", "Prior", "Central 95%"])


def _stated(prior: Prior) -> str:
    if isinstance(prior, Fixed):
        return f"Fixed at {f.exact(prior.value)}"
    given = prior.model_dump(
        exclude_defaults=True, exclude={"dist", "applies_to", "lower", "upper"}
    )
    labels = {"cv": "CV", "sd": "SD", "log_sd": "log SD"}
    if not isinstance(prior, Beta):
        labels["range"] = "95% range"
    terms = [
        f"{labels.get(key, key)} {' to '.join(map(f.exact, np.atleast_1d(value)))}"
        for key, value in given.items()
    ]
    limits = {"from": prior.lower, "up to": prior.upper}
    terms += [" ".join(f"{word} {f.exact(x)}" for word, x in limits.items() if x is not None)]
    family = prior.dist.capitalize() + (" on the SD" if prior.applies_to else "")
    return ", ".join(filter(None, [family, *terms]))


def parameters(summary: pd.DataFrame, units: str) -> pd.DataFrame:
    shown = summary.copy()
    shown.loc[shown.lower95 == shown.upper95, ["mean", "sd", "lower95", "upper95"]] = np.nan
    headings = {
        "median": "Median",
        "lower95": "2.5%",
        "upper95": "97.5%",
        "mean": "Mean",
        "sd": "SD",
    }
    return cells(
        shown,
        quantity=("Quantity", lambda name: named(name, units)),
        **{name: (heading, f.number) for name, heading in headings.items()},
    )


def yearly(summary: pd.DataFrame, status: pd.DataFrame, units: str) -> pd.DataFrame:
    table = summary.pivot(index="year", columns="quantity", values="median").reset_index()
    return cells(
        table.merge(status),
        year=("Year", str),
        biomass=(f"Biomass ({units})", evenly_rounded(table.biomass)),
        B_over_B_MSY=(symbol("B_over_B_MSY"), f.decimals),
        p_overfished=("Overfished", f.probability),
        H=("Harvest rate", evenly_rounded(table.H, 2)),
        H_over_H_CR=(symbol("H_over_H_CR"), f.decimals),
        p_overfishing=("Overfishing", f.probability),
    )


def convergence(chains: pd.DataFrame, stationarity: pd.DataFrame) -> pd.DataFrame:
    whole = lambda value: f.decimals(value, 0)  # noqa: E731
    columns: dict[str, Any] = {
        "quantity": ("Quantity", named),
        "r_hat": ("R-hat", lambda value: f.decimals(value, 3)),
        "ess_bulk": ("Bulk ESS", whole),
        "ess_tail": ("Tail ESS", whole),
    }
    if not stationarity.empty:
        chains = chains.merge(stationarity, how="left")
        columns["geweke_z"] = ("Geweke score", f.decimals)
        columns["stationary_chains"] = ("Stationary chains", whole)
        columns["half_width"] = ("Half-width", lambda share: f.percent(share, 1))
    return cells(chains, **columns)


def residual_tests(tests: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in tests if name.startswith("Residual ")]
    return cells(
        tests,
        series=("Series", escape),
        points=("Points", str),
        rmse=("RMSE", f.decimals),
        **{name: (f"{name.split()[1].capitalize()} *p*", f.p_value) for name in names},
    )


def learning(table: pd.DataFrame, units: str) -> pd.DataFrame:
    def spread(prefix: str) -> pd.Series:
        ends = table[[prefix + end for end in ("median", "lower95", "upper95")]].map(f.number)
        return ends.apply(lambda row: "{} ({}–{})".format(*row), axis=1)

    return cells(
        table.assign(prior=spread("prior_"), posterior=spread(""), change=-table.narrowing),
        quantity=("Quantity", lambda name: named(name, units)),
        prior=("Prior", str),
        posterior=("Posterior", str),
        change=("Width", f.change),
    )


def power_scaling(table: pd.DataFrame) -> pd.DataFrame:
    three_places = lambda value: f.decimals(value, 3)  # noqa: E731
    return cells(
        table,
        quantity=("Quantity", named),
        prior=("Prior", three_places),
        likelihood=("Likelihood", three_places),
        diagnosis=("Reading", str.capitalize),
    )


def bounds(*tables: pd.DataFrame) -> pd.DataFrame:
    return cells(
        pd.concat(table for table in tables if not table.empty),
        bound=("Bound", lambda words: escape(words[0].upper() + words[1:])),
        share=("Share of draws", lambda share: f.percent(share, 1)),
    )


def mohns_rho(table: pd.DataFrame, published: Mapping[str, float]) -> pd.DataFrame:
    columns: dict[str, Any] = {
        "quantity": ("Quantity", named),
        "mean": ("Mean", f.signed),
        "sum": ("Sum", f.signed),
    }
    if published:
        table = table.assign(published=table.quantity.map(published))
        table["difference"] = table["sum"] - table.published
        columns |= {
            "published": ("Published sum", f.signed),
            "difference": ("Difference", f.signed),
        }
    return cells(table, **columns)


def sensitivities(changes: pd.DataFrame, scenarios: pd.DataFrame) -> pd.DataFrame:
    """The base case's values, then each scenario's change from them."""
    names = ["K", "r", "m", "MSY", "B_over_B_MSY", "H_over_H_CR"]
    by_scenario = changes.set_index(["scenario", "quantity"])
    rows = []
    for scenario in scenarios.itertuples():
        found = by_scenario.loc[scenario.scenario]
        is_base = scenario.scenario == BASE_CASE
        values = found.value[names].map(f.number) if is_base else found.change[names].map(f.change)
        odds = found.value[["p_overfished", "p_overfishing"]].map(f.probability)
        row = [escape(scenario.scenario) + ("" if scenario.converged else " †"), *values, *odds]
        marked = [f"**{row[0]}** ‡", *(f"**{cell}**" for cell in row[1:])]
        rows.append(marked if scenario.status_changed else row)
    return pd.DataFrame(
        rows, columns=["Scenario", *map(symbol, names), "Overfished", "Overfishing"]
    )


def years_shown(years: Any) -> list[int]:
    """All the years, or as many as fit across a page, first and last included."""
    distinct = sorted(set(years))
    picks = np.linspace(0, len(distinct) - 1, min(len(distinct), _MOST_YEARS_ACROSS))
    return [distinct[round(pick)] for pick in picks]


def catch_at_risk(table: pd.DataFrame) -> pd.DataFrame:
    wide = table.pivot(index="p_overfishing", columns="year", values="catch")
    wide = wide[years_shown(table.year)].rename(columns=str)
    shown = cells(
        wide.reset_index(),
        p_overfishing=("Risk", f.percent),
        **{year: (year, evenly_rounded(table.catch.nlargest(wide.shape[1]))) for year in wide},
    )
    narrow = wide.shape[1] * (2 + shown.iloc[:, 1:].map(len).max(axis=None)) <= 44
    return folded(shown, 2) if narrow else shown
