"""Priors against posteriors: what the catch informs, and what only returns its prior."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import special, stats

from stockbook.inputs.priors import quantile
from stockbook.studies.immigration.fit import OUTCOMES, Fit

INFORMED, SLIGHTLY = "informed", "slightly informed"
MOVED, UNINFORMED = "moved but not narrowed", "returns its prior"
STATED, CONSTRAINED, POSTERIOR = "Stated prior", "Prior with the proportion local", "Posterior"
# Narrowings of the 95% interval, and a shift of the median in prior SDs.
NARROWED, SLIGHTLY_NARROWED, SHIFTED = 0.5, 0.2, 0.5
_LEVELS, ENDS = [0.5, 0.025, 0.975], ("median", "lower95", "upper95")
_EVEN = (np.arange(2000) + 0.5) / 2000


def is_bounded(name: str) -> bool:
    return name in ("correlation", "apportionment", "mean_proportion_local")


def unbounded(name: str, values: np.ndarray) -> np.ndarray:
    """On the scale that widths and errors are measured on: logit if bounded, and otherwise log."""
    share = (1 + values) / 2 if name == "correlation" else values
    return special.logit(share) if is_bounded(name) else np.log(values)


def distributions(fit: Fit, unfished: Fit) -> dict[str, dict[str, np.ndarray]]:
    """Draws of each quantity. The prior on the proportion local reshapes those it bears on."""
    found = {}
    for name in (*fit.problem.estimated, *OUTCOMES):
        draws = {}
        if name in fit.problem.priors:
            stated = quantile(fit.problem.priors[name], _EVEN)
            draws[STATED] = 2 * stated - 1 if name == "correlation" else stated
        if name in unfished.parameters:
            draws[CONSTRAINED] = unfished.parameters[name].data.ravel()
        found[name] = draws | {POSTERIOR: fit.parameters[name].data.ravel()}
    return found


def learning(draws: Mapping[str, Mapping[str, np.ndarray]]) -> pd.DataFrame:
    """Each posterior against all that was assumed, so that the catch gets only its own credit."""
    rows = []
    for name, own in draws.items():
        prior = own.get(CONSTRAINED, own.get(STATED, own[POSTERIOR]))
        ends = np.quantile(prior, _LEVELS), np.quantile(own[POSTERIOR], _LEVELS)
        before, after = (unbounded(name, values) for values in ends)
        narrowing = 1 - (after[2] - after[1]) / (before[2] - before[1])
        shift = (after[0] - before[0]) / unbounded(name, prior).std()
        met = [narrowing >= NARROWED, narrowing >= SLIGHTLY_NARROWED, abs(shift) >= SHIFTED]
        verdict = str(np.select(met, [INFORMED, SLIGHTLY, MOVED], UNINFORMED))
        rows.append((name, *ends[0], *ends[1], narrowing, shift, verdict))
    prior_ends = (f"prior_{end}" for end in ENDS)
    columns = ["quantity", *prior_ends, *ENDS, "narrowing", "shift", "verdict"]
    return pd.DataFrame(rows, columns=columns)


def densities(draws: Mapping[str, Mapping[str, np.ndarray]]) -> pd.DataFrame:
    """Smoothed, and of the logarithm unless the quantity is bounded."""
    tables = []
    for name, own in draws.items():
        for source, values in own.items():
            scaled = values if is_bounded(name) else np.log(values)
            grid = np.linspace(np.quantile(scaled, 0.002), np.quantile(scaled, 0.998), 40)
            curve = {"value": grid if is_bounded(name) else np.exp(grid)}
            curve["density"] = stats.gaussian_kde(scaled)(grid)
            tables.append(pd.DataFrame(curve).assign(quantity=name, source=source))
    return pd.concat(tables, ignore_index=True)
