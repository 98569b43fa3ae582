"""The curve against its textbook forms, and the kernel against the PyMC model."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytensor.compile.mode import Mode
from scipy import stats
from support import guam, problem_of, simulate

from stockbook.errors import StockbookError
from stockbook.production import audit, curve, kernel, layout
from stockbook.production import model as definition
from stockbook.production.fit import Fit, Run
from stockbook.production.starts import starting_positions
from stockbook.stocks.stock import load_stock

VARIANTS = {
    "published": {},
    "fox, bare": {"model.production": "fox", "catch.error": "none", "model.soft_bounds": None},
    "every family": {
        "model.priors.r": {"dist": "beta", "alpha": 12, "beta": 9, "range": [0.1, 1]},
        "model.priors.K": {"dist": "normal", "mean": 900, "sd": 300, "upper": 5000},
        "model.priors.m": {"dist": "gamma", "shape": 2, "rate": 1, "lower": 0.3},
        "model.priors.psi": {"dist": "lognormal", "mean": 0.8, "cv": 0.2, "lower": 0.1, "upper": 1},
        "model.priors.q": {"dist": "log-uniform", "lower": 1e-3, "upper": 0.1},
        "model.priors.process_variance": {
            "dist": "uniform",
            "lower": 0,
            "upper": 1,
            "applies_to": "sd",
        },
        "model.msy_observation": {"value": 55, "cv": 0.2},
        "index.fixed_log_se": 0.1,
    },
    "fixed": {
        "model.priors.K": {"dist": "fixed", "value": 1100},
        "model.priors.psi": {"dist": "fixed", "value": 1},
        "model.priors.observation_variance": {"dist": "fixed", "value": 0},
    },
    "power, surveyed": {
        "model.production": "power",
        "model.priors.M": {"dist": "gamma", "shape": 0.5, "rate": 0.5},
        "model.soft_bounds": None,
        "model.first_year_error": False,
        "model.msy_observation": {"value": 55, "cv": 0.2},
        "model.survey": {"year": 2018, "biomass": 400, "se": 80, "radius": 20},
        "model.priors.survey_radius": {"dist": "lognormal", "mean": 20, "cv": 0.5, "upper": 40},
        "catch.error": "uniform",
        "catch.error_range": {1990: [0.6, 1.4], 2010: [1, 1]},
    },
    "every kind of catchability": {
        "environment": "environment.csv",
        "model.catchability": {"series": ["a", "c"], "periods": {2000: 0.8, 2010: 1.1}},
        "model.priors.q_trend": {"dist": "lognormal", "median": 1.02, "cv": 0.02},
        "model.priors.q_exponent": {"dist": "uniform", "lower": 0.1, "upper": 3},
        "model.priors.q_covariate": {"dist": "lognormal", "median": 1, "cv": 0.3},
        "model.priors.q_walk_variance": {"dist": "inverse-gamma", "shape": 3, "scale": 0.01},
        "model.survey": {"year": 2010, "biomass": 400, "se": 80},
    },
    "tight bounds": {
        "model.soft_bounds": {"depletion": [0.55, 0.6], "process_sd": 0.05, "observation_sd": 0.1}
    },
}


@pytest.fixture(params=[*VARIANTS, "9", "10", "12"])
def problem(request, folder):
    if request.param not in VARIANTS:
        return problem_of(load_stock("hawaii-archipelago").models[request.param])
    years = np.arange(2000, 2018)
    pd.DataFrame({"year": years, "value": np.sin(years)}).to_csv(
        folder / "environment.csv", index=False
    )
    simulate(folder, seed=1, years=15, series=("a", "b", "c"))
    return problem_of(load_stock(folder, {"sensitivities": None, **VARIANTS[request.param]}))


def scattered(problem):
    starts = starting_positions(problem, 6)
    return starts + np.random.default_rng(0).normal(0, 0.25, starts.shape)


def test_the_kernel_equals_the_pymc_model(problem):
    assert audit.kernel_discrepancy(problem, scattered(problem)) < audit.TOLERANCE


def test_the_kernel_equals_the_pymc_model_on_the_floor():
    problem = guam(catch__error="none")
    positions = scattered(problem)
    positions[:, 1] = np.log(90)  # a carrying capacity that the catches exhaust
    values = layout.values_at(problem, positions)
    assert (values.catch > 2 * 90 * values.depletion).any()
    assert audit.kernel_discrepancy(problem, positions) < 1e-4


def test_the_audit_notices_a_difference(monkeypatch):
    monkeypatch.setattr(layout, "SOFT_BOUND_WEIGHT", 400.0)
    with pytest.raises(StockbookError, match="differs from the PyMC model"):
        audit.audit_kernel(guam(model__soft_bounds__depletion=[0.02, 0.5]))


@pytest.mark.slow
def test_the_gradient_is_the_density_s_own(problem):
    memory = layout.pack(problem)
    for position in scattered(problem):
        gradient, steps = np.empty_like(position), 1e-6 * np.eye(len(position))
        kernel.evaluate(position, gradient, memory)
        above, below = (kernel.evaluate_each(position + s, memory)[0] for s in (steps, -steps))
        assert gradient == pytest.approx((above - below) / 2e-6, rel=1e-5, abs=1e-4)


def test_the_curve_takes_its_textbook_forms():
    p = np.array([0.1, 0.5, 1.2])
    assert curve.surplus(p, 0.4, 2) == pytest.approx(0.4 * p * (1 - p))
    assert curve.surplus(p, 0.4, 3.5) == pytest.approx(0.4 / 2.5 * p * (1 - p**2.5))
    for m in (1, 1 + 1e-12, 1 - 1e-12):
        assert curve.surplus(p, 0.4, m) == pytest.approx(-0.4 * p * np.log(p))
        assert curve.reference_points(0.4, 100, m)["B_MSY"] == pytest.approx(100 / np.e)


def test_the_power_form_is_the_same_curve():
    p, (r, m) = np.array([0.1, 0.5, 1.2]), curve.pella_tomlinson({"r": 0.1, "M": 2.5})
    assert curve.surplus(p, r, m) == pytest.approx(0.1 * p * (1 - p**2.5))
    points = curve.reference_points(r, 1, m)
    assert (points["H_MSY"], points["B_MSY"]) == pytest.approx((0.1 * 2.5 / 3.5, 3.5 ** (-1 / 2.5)))


def test_a_fit_expects_the_index_that_the_pymc_model_does(problem):
    values = layout.values_at(problem, scattered(problem)[None])
    arrays = layout.posterior_arrays(problem, values) | Run(0.9, 0, 1, 0)._asdict()
    fit = Fit.from_arrays(problem, arrays | {"diverging": np.zeros((1, 6), bool)})
    model = definition.build_model(problem)
    point = definition.model_point(problem, layout.Blocks(*(block[0, 0] for block in values)))
    expected = model.compile_logp(model["index"], mode=Mode("py", "None"))(point)
    median, sd = np.log(fit.predicted_index[0, 0]), fit.index_variance[0, 0] ** 0.5
    assert np.nansum(stats.norm.logpdf(np.log(fit.observed_index), median, sd)) == pytest.approx(
        expected
    )


@given(r=st.floats(0.01, 2), m=st.floats(0.2, 10))
def test_msy_is_the_peak_of_the_curve(r, m):
    p = np.linspace(1e-4, 1, 20_000)
    production, points = 50 * curve.surplus(p, r, m), curve.reference_points(r, 50, m)
    assert points["MSY"] == pytest.approx(production.max(), rel=1e-6)
    assert points["B_MSY"] == pytest.approx(50 * p[production.argmax()], abs=0.01)
