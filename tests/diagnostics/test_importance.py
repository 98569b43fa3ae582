"""Our own Pareto smoothing and power-scaling, against ArviZ 0.23 or 1."""

from importlib.util import find_spec

import numpy as np
import pytest
import xarray as xr
from scipy import special

from stockbook.diagnostics.importance import pareto_smoothed, power_sensitivities


def their_smoothing(log_weights):
    if find_spec("arviz_stats"):
        from arviz_stats.base import array_stats

        return array_stats.psislw(-log_weights)  # it takes the log likelihood
    import arviz as az

    return az.psislw(log_weights)


def their_sensitivity(draws, log_prior):
    import arviz as az

    groups = {
        name: xr.Dataset({"x": (("chain", "draw"), x[None])}, {"chain": [0], "draw": range(len(x))})
        for name, x in {"posterior": draws, "log_prior": log_prior}.items()
    }
    if find_spec("arviz_stats"):
        return float(az.psense(xr.DataTree.from_dict(groups), group="prior")["x"])
    return float(az.psens(az.InferenceData(**groups), component="prior")["x"])


@pytest.mark.slow
@pytest.mark.parametrize(("size", "spread"), [(200, 0.3), (1600, 1), (3600, 3)])
def test_smoothing_and_sensitivity_match_arviz(size, spread):
    """These sizes give tails of whole lengths; the two majors round others differently."""
    random = np.random.default_rng(size)
    log_weights = spread * random.standard_t(8, size)
    (ours, k), (theirs, their_k) = pareto_smoothed(log_weights), their_smoothing(log_weights)
    assert k == pytest.approx(float(their_k), abs=1e-6)
    assert ours == pytest.approx(special.log_softmax(theirs), abs=1e-6)
    draws = random.lognormal(0, 0.5, size)
    log_prior = -spread * (draws - 2) ** 2
    found = power_sensitivities(draws[None], log_prior)[0]
    assert found == pytest.approx(their_sensitivity(draws, log_prior), rel=5e-3)


def test_the_shape_of_a_known_tail_is_recovered():
    weights = np.random.default_rng(1).pareto(1 / 0.8, 100_000)
    assert pareto_smoothed(np.log(weights))[1] == pytest.approx(0.8, abs=0.12)
