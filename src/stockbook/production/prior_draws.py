"""What the priors alone imply, for comparison with a fit."""

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d

from stockbook.inputs.priors import quantile
from stockbook.inputs.settings import Model
from stockbook.production.curve import reference_points
from stockbook.production.fit import Fit

_DRAWS, _BINS = 40_000, 80


def prior_draws(model: Model, names: tuple[str, ...] = ()) -> dict[str, np.ndarray]:
    """A Latin hypercube sample of r, K, m and any other `names`, with their reference points."""
    random, evenly = np.random.default_rng(0), (np.arange(_DRAWS) + 0.5) / _DRAWS
    draws = {
        name: quantile(model.prior(name), random.permutation(evenly))
        for name in dict.fromkeys(("r", "K", "m", *names))
    }
    return draws | reference_points(draws["r"], draws["K"], draws["m"])


def prior_and_posterior(fit: Fit) -> pd.DataFrame:
    """Both densities of each quantity, over a window that keeps the posterior in view."""
    bases = {str(name): str(name).partition("[")[0] for name in fit.varying}
    prior = prior_draws(fit.problem.model, tuple(bases[name] for name in fit.estimated))
    tables = [pd.DataFrame(columns=["quantity", "source", "value", "density"])]
    for name in (name for name in bases if name != "B_MSY_over_K"):
        sources = {"Prior": prior[bases[name]], "Posterior": fit.parameters[name].data.ravel()}
        low, high = np.quantile(sources["Posterior"], [0.0005, 0.997])
        prior_low, prior_high = np.quantile(sources["Prior"], [0.01, 0.95], method="nearest")
        margin = (high - low) * 0.6
        window = np.clip(prior_low, low - margin, low), np.clip(prior_high, high, high + margin)
        for source, draws in sources.items():
            counts, edges = np.histogram(draws, _BINS, window)
            density = gaussian_filter1d(counts / len(draws) / np.diff(edges), 1.2, mode="nearest")
            columns = {"value": (edges[1:] + edges[:-1]) / 2, "density": density}
            tables.append(pd.DataFrame({"quantity": name, "source": source, **columns}))
    return pd.concat(tables[1:] or tables, ignore_index=True)
