"""How well default settings recover the status in official assessments.

python benchmarks/official.py FOLDER [SETUP ...]

FOLDER holds `series.csv` (stock, year, catch, index, official_B_over_B_MSY) and `stocks.csv`
(stock, official_B_over_B_MSY). Official values score the fits. They enter one only in the setups
that stand in for what an analyst knows. `--record` rewrites the figures that reports quote, and
the plot in docs/.
"""

import argparse
import json
import sys
import time
from collections.abc import Callable
from itertools import product
from pathlib import Path

import altair as alt
import numpy as np
import pandas as pd
import vl_convert

import stockbook
from stockbook import resources
from stockbook.advice.status import trajectory
from stockbook.inputs.priors import distribution
from stockbook.report.charts.render import styled
from stockbook.stocks.track_record import RECORD

Settings = dict[str, object]
SHORT = {"sampling.chains": 2, "sampling.draws": 1500}
TUNED = ("r", "K", "m", "psi", "process_variance")
FOLDS = 5


def start_known(series: pd.DataFrame) -> Settings:
    first = series.official_B_over_B_MSY.dropna().iloc[0]
    levels = ("heavy", "moderate", "light", "none")
    return {"model.fishing_at_start": levels[np.digitize(first, [0.8, 1.5, 2.2])]}


def variability_known(series: pd.DataFrame) -> Settings:
    steps = np.log(series.official_B_over_B_MSY.dropna()).diff().tail(30)
    return {"model.variability": ("low", "medium", "high")[np.digitize(steps.std(), [0.06, 0.16])]}


def prior(name: str, **written: object) -> Callable[[pd.DataFrame], Settings]:
    return lambda _: {f"model.priors.{name}": {"dist": "lognormal"} | written}


SETUPS: dict[str, Callable[[pd.DataFrame], Settings]] = {
    "format-1": lambda _: {"format": 1},
    "format-2": lambda _: {},
    # Format 2, with one of format 1's defaults put back.
    "old-curve": lambda _: {"model.production": "schaefer"},
    "old-start": prior("psi", median=0.9, cv=0.25),
    "old-growth": prior("r", range=[0.05, 1]),
    "old-process": prior("process_variance", dist="inverse-gamma", shape=4, scale=0.01),
    "old-capacity": lambda x: prior("K", median=8 * x.catch.max(), cv=1)(x),
    "autocorrelated": prior("process_autocorrelation", dist="beta", alpha=2, beta=2),
    "start-known": start_known,
    "variability-known": variability_known,
}


def fit_each(series: pd.DataFrame, setup: str) -> dict[str, pd.DataFrame]:
    """By stock, draws of log status and of each tuned parameter in SDs from its prior's centre."""
    found = {}
    for name, rows in series.groupby("stock"):
        started = time.process_time()
        fit = stockbook.Stock.from_tables(
            catch=rows[["year", "catch"]],
            index=rows[["year", "index"]].dropna().rename(columns={"index": "value"}),
            name=name,
            units="t",
            settings=SHORT | SETUPS[setup](rows),
        ).fit()
        base = fit.basis.base
        status = trajectory(base.pools, fit.basis.settings.status).B_over_B_MSY.isel(year=-1)
        draws = pd.DataFrame({"status": np.log(status.data.ravel())})
        for label in TUNED if setup == "format-2" else ():
            own = base.problem.priors[label]
            centre, sd = np.log(distribution(own).median()), own.arguments[1]
            draws[label] = (
                np.log(base.parameters[label].data.ravel()) / own.exponent - centre
            ) / sd
        draws.attrs = {"converged": fit.converged, "seconds": time.process_time() - started}
        found[name] = draws
        print(name, draws.attrs, file=sys.stderr)
    return found


def intervals(fits: dict[str, pd.DataFrame], shifts: np.ndarray | None = None) -> pd.DataFrame:
    """Of log status; reweighted, if asked, to priors whose centres are moved by so many SDs."""
    rows = {}
    for name, draws in fits.items():
        weights = None if shifts is None else np.exp(draws[list(TUNED)].to_numpy() @ shifts)
        rows[name] = np.quantile(
            draws.status, [0.025, 0.5, 0.975], weights=weights, method="inverted_cdf"
        )
    return pd.DataFrame(rows, ["lower", "median", "upper"]).T


def interval_scores(found: pd.DataFrame, truth: pd.Series) -> pd.Series:
    outside = (found.lower - truth).clip(lower=0) + (truth - found.upper).clip(lower=0)
    return found.upper - found.lower + 40 * outside


def scores(found: pd.DataFrame, truth: pd.Series) -> dict[str, float]:
    error, is_overfished = found["median"] - truth, truth < np.log(0.5)
    return {
        "stocks": len(found),
        "coverage": truth.between(found.lower, found.upper).mean(),
        "width": np.exp((found.upper - found.lower).median()),
        "error": np.exp(error.abs().median()),
        "bias": np.expm1(error.median()),
        "score": interval_scores(found, truth).mean(),
        "overfished": is_overfished.sum(),
        "put_above_B_MSY": (found["median"][is_overfished] > 0).sum(),
    }


def folds(truth: pd.Series) -> list[pd.Index]:
    order = np.random.default_rng(0).permutation(len(truth))
    return [truth.index[part] for part in np.array_split(order, FOLDS)]


def guess(truth: pd.Series) -> pd.DataFrame:
    """Ignoring the data: the spread of official status among the other folds."""
    ends = {
        x: truth.drop(held).quantile([0.025, 0.5, 0.975]).to_numpy()
        for held in folds(truth)
        for x in held
    }
    return pd.DataFrame(ends, ["lower", "median", "upper"]).T.loc[truth.index]


def cross_validated(fits: dict[str, pd.DataFrame], truth: pd.Series) -> pd.DataFrame:
    """Each fold, under whichever of 243 sets of priors scores best on the other folds."""
    grid = product((-0.7, 0, 0.7), repeat=len(TUNED))
    candidates = [intervals(fits, np.array(shifts)) for shifts in grid]
    scored = pd.concat([interval_scores(found, truth) for found in candidates], axis=1)
    parts = [candidates[scored.drop(held).mean().argmin()].loc[held] for held in folds(truth)]
    return pd.concat(parts).loc[truth.index]


def plot(found: dict[str, pd.DataFrame], truth: pd.Series, path: Path) -> None:
    table = pd.concat(
        np.exp(rows.assign(official=truth)).assign(
            defaults=setup.replace("-", " ").capitalize(),
            interval=np.where(truth.between(rows.lower, rows.upper), "Holds it", "Misses it"),
        )
        for setup, rows in found.items()
    )
    scale = alt.Scale(type="log", domain=[0.01, 10], clamp=True)
    ticks = {"values": [0.01, 0.1, 0.5, 1, 2, 10], "format": "~g"}
    x = alt.X("official:Q", title="Official B / Bmsy", scale=scale).axis(**ticks)
    y = alt.Y("median:Q", title="Estimated B / Bmsy", scale=scale).axis(**ticks)
    colour = alt.Color("interval:N", title="95% interval").scale(range=["#0072b2", "#d55e00"])
    layers = alt.layer(
        alt.Chart().mark_line(color="grey").encode(x, y="official:Q"),
        alt.Chart().mark_rule(opacity=0.3).encode(x, y="lower:Q", y2="upper:Q", color=colour),
        alt.Chart().mark_circle(opacity=1).encode(x, y, color=colour),
        data=table,
    )
    chart = layers.properties(width=300, height=300).facet(alt.Facet("defaults:N", title=None))
    path.write_bytes(vl_convert.vegalite_to_png(styled(chart).to_dict(), scale=1.5))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("setups", nargs="*", default=list(SETUPS), help=", ".join(SETUPS))
    parser.add_argument("--record", action="store_true")
    asked = parser.parse_args()
    series = pd.read_csv(asked.folder / "series.csv")
    stocks = pd.read_csv(asked.folder / "stocks.csv", index_col="stock").sort_index()
    truth = np.log(stocks.official_B_over_B_MSY)

    def show(name: str, figures: dict[str, float]) -> None:
        print(f"{name}:", ", ".join(f"{key} {x:.3g}" for key, x in figures.items()), flush=True)

    show("guess", scores(guess(truth), truth))
    found = {}
    for setup in asked.setups:
        fits = fit_each(series, setup)
        found[setup], runs = intervals(fits), pd.DataFrame(x.attrs for x in fits.values())
        slowest = runs.seconds[1:].max() / runs.seconds.median()  # the first loads the sampler
        sampled = {"converged": runs.converged.mean(), "slowest_over_median": slowest}
        show(setup, scores(found[setup], truth) | sampled)
        if setup == "format-2":
            show("cross-validated", scores(cross_validated(fits, truth), truth))
    if asked.record:
        formats = {setup: found[setup] for setup in ("format-1", "format-2")}
        record = {
            setup[-1]: {key: round(float(x), 3) for key, x in scores(rows, truth).items()}
            for setup, rows in formats.items()
        }
        RECORD.write_text(json.dumps(record, indent=1) + "\n")
        plot(formats, truth, resources.ROOT / "docs" / "official.png")


if __name__ == "__main__":
    main()
