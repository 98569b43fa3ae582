"""Tables of a fit and its diagnostics, as rounded, labelled cells of MyST."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.inputs.priors import Beta, Fixed, Prior, quantile
from stockbook.inputs.settings import BASE_CASE
from stockbook.report.cells import (
    cells,
    evenly_rounded,
    named,
    sentence_case,
    symbol,
    three_places,
    whole,
)
from stockbook.report.myst import escape


def priors(by_label: Mapping[str, Prior], defaults: Collection[str], units: str) -> pd.DataFrame:
    """Zones or series that all have one prior share a row."""
    rows = []
    for label, prior in by_label.items():
        name = label.partition("[")[0]
        alike = [other for other in by_label if other.partition("[")[0] == name]
        is_common = len(alike) > 1 and len({by_label[other] for other in alike}) == 1
        if is_common and label != alike[0]:
            continue
        ends = quantile(prior, np.array([0.025, 0.975]))
        low, high = (f.number(float(f"{end:.2g}"), 2) for end in ends)
        interval = f"{low} to {high}" if np.isfinite(ends[1]) else f"above {low}"
        shown = f.MISSING if isinstance(prior, Fixed) else interval
        rows.append(
            (
                named(name if is_common else label, units),
                _stated(prior) + " (default)" * (label in defaults),
                shown,
            )
        )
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
    columns: dict[str, Any] = {
        "quantity": ("Quantity", named),
        "r_hat": ("R-hat", three_places),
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
        bound=("Bound", sentence_case),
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
    by_scenario = changes.set_index(["scenario", "quantity"])
    wanted = ("K", "r", "m", "M", "MSY", "B_over_B_MSY", "H_over_H_CR")
    names = [name for name in wanted if (BASE_CASE, name) in by_scenario.index]
    rows = []
    for scenario in scenarios.itertuples():
        found = by_scenario.loc[scenario.scenario].reindex(
            [*names, "p_overfished", "p_overfishing"]
        )
        is_base = scenario.scenario == BASE_CASE
        values = found.value[names].map(f.number) if is_base else found.change[names].map(f.change)
        odds = found.value[["p_overfished", "p_overfishing"]].map(f.probability)
        row = [escape(scenario.scenario) + ("" if scenario.converged else " †"), *values, *odds]
        marked = [f"**{row[0]}** ‡", *(f"**{cell}**" for cell in row[1:])]
        rows.append(marked if scenario.status_changed else row)
    return pd.DataFrame(
        rows, columns=["Scenario", *map(symbol, names), "Overfished", "Overfishing"]
    )


def zones(yearly: pd.DataFrame, status: pd.DataFrame, parameters: pd.DataFrame) -> pd.DataFrame:
    """Each zone in the last year."""
    last = yearly[yearly.year == yearly.year.max()]
    medians = pd.concat([parameters, last]).pivot(index="zone", columns="quantity", values="median")
    return cells(
        status[status.year == status.year.max()].join(medians, on="zone"),
        zone=("Zone", escape),
        biomass=("Biomass", f.number),
        MSY=("MSY", f.number),
        B_over_B_MSY=(symbol("B_over_B_MSY"), f.decimals),
        p_overfished=("Overfished", f.probability),
        H_over_H_CR=(symbol("H_over_H_CR"), f.decimals),
        p_overfishing=("Overfishing", f.probability),
    )


def self_test(table: pd.DataFrame) -> pd.DataFrame:
    return cells(
        table.assign(coverage=table.covered / table.replicates),
        quantity=("Quantity", named),
        bias=("Bias", f.change),
        bias_se=("Its standard error", lambda share: f.percent(share, 1)),
        coverage=("Coverage of 95% intervals", f.percent),
    )
