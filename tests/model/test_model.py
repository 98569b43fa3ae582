"""The curve against its textbook forms, and the kernel against the PyMC model."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import guam, problem_of, simulate

from stockbook.errors import StockbookError
from stockbook.model import curve
from stockbook.model.in_pymc import inspection, potentials
from stockbook.model.own_terms import OwnData, OwnPriors
from stockbook.model.problem import TERMS
from stockbook.model.terms.base import Observed
from stockbook.model.terms.indices import Indices
from stockbook.sampling.fast import audit, kernel
from stockbook.sampling.fast.layout import Layout, starting_positions
from stockbook.stocks.stock import load_stock

NEAR = {"dist": "lognormal", "median": 0.6, "cv": 0.3}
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
    "every kind of index": {
        "model.indices": {
            "a": {"timing": 0.5, "degrees_of_freedom": 4, "priors": {"q": NEAR}},
            "b": {"measures": "effort", "shares_variance_with": "a"},
            "c": {"timing": 1, "shares_q_with": "a"},
        },
        "model.catchability.reference_biomass": 500,
        "model.priors.q_exponent": {"dist": "uniform", "lower": 0.1, "upper": 3},
    },
    "every kind of dynamics": {
        "model.harvest_prior": True,
        "model.hockey_stick": 0.5,
        "model.production_lag": 2,
        "model.process_error_from": 2007,
        "model.priors.process_autocorrelation": {"dist": "beta", "alpha": 3, "beta": 3},
        "model.priors.m": None,
        "model.priors.B_MSY_over_K": {"dist": "uniform", "lower": 0.05, "upper": 0.9},
    },
    "catch only": {
        "index": None,
        "model.soft_bounds": None,
        "model.priors.K": {"dist": "lognormal", "median": 300, "cv": 0.1, "upper": 330},
        "model.r_K_correlation": -0.6,
        "model.priors.r": None,
        "model.life_history": {
            "natural_mortality": NEAR,
            "growth_rate": 0.3,
            "age_at_maturity": 3,
            "steepness": 0.7,
        },
        "model.status_priors": {
            "depletion": {
                2003: NEAR,
                2006: {"dist": "beta", "mean": 0.6, "sd": 0.1},
                2010: {"dist": "beta", "alpha": 3, "beta": 2, "range": [0.05, 0.3]},
            },
            "B_over_B_MSY": {2017: NEAR},
            "H_over_H_MSY": {2017: NEAR},
        },
    },
    "a lag, and catches that the stock can hardly supply": {
        "model.soft_bounds": {"depletion": [0, 1.5]},
        "model.production_lag": 1,
        "model.hockey_stick": 0.5,
        "model.priors.K": {"dist": "lognormal", "median": 250, "cv": 0.1, "upper": 270},
    },
    "errors that persist": {
        "model.index_autocorrelation": 0.6,
        "model.indices": {
            "a": {"timing": 0.5},
            "b": {"measures": "effort"},
            "c": {"degrees_of_freedom": 4},
        },
        "model.priors.q_trend": {"dist": "lognormal", "median": 1.02, "cv": 0.02},
    },
    "tight bounds": {
        "model.soft_bounds": {"depletion": [0.55, 0.6], "process_sd": 0.05, "observation_sd": 0.1}
    },
}


def variant(name, folder):
    years = np.arange(2000, 2018)
    environment = pd.DataFrame({"year": years, "value": np.sin(years)})
    environment.to_csv(folder / "environment.csv", index=False)
    simulate(folder, seed=1, years=15, series=("a", "b", "c"))
    return problem_of(load_stock(folder, {"sensitivities": None, **VARIANTS[name]}))


@pytest.fixture(params=[*VARIANTS, "9", "10", "12"])
def problem(request, folder):
    if request.param in VARIANTS:
        return variant(request.param, folder)
    return problem_of(load_stock("hawaii-archipelago").models[request.param])


def scattered(layout):
    starts = starting_positions(layout, 5)
    return starts + np.random.default_rng(0).normal(0, 0.25, starts.shape)


def failures(layout, positions):
    found = audit.discrepancies(layout.problem, layout, positions)
    return {what: gap for what, gap in found.items() if not gap < audit.TOLERANCE}


@pytest.mark.slow
def test_every_form_of_every_term_equals_the_pymc_model(problem):
    layout = Layout(problem)
    assert not failures(layout, scattered(layout))


def test_every_term_is_among_the_variants(folder):
    used = {type(term) for name in VARIANTS for term in variant(name, folder).terms}
    assert used == set(TERMS) - {OwnData, OwnPriors}


def test_the_kernel_equals_the_pymc_model_on_the_floor():
    layout = Layout(guam(catch__error="none"))
    positions = scattered(layout)
    positions[:, 1] = np.log(90)  # a carrying capacity that the catches exhaust
    values = kernel.values_at(layout, positions)
    assert (values["catch"] > 2 * 90 * np.exp(values["depletion"])).any()
    assert not failures(layout, positions)


@pytest.fixture
def unaudited(monkeypatch, tmp_path):
    monkeypatch.setattr(audit, "cache_folder", lambda: tmp_path)
    problem = guam(model__soft_bounds__depletion=[0.02, 0.5]).peeled(25)
    kernel.pack(Layout(problem))
    return problem


@pytest.mark.parametrize(
    ("owner", "name", "fault", "message"),
    [
        (potentials, "SOFT_BOUND_WEIGHT", 400.0, "the fast log density"),
        (Indices, "sd", lambda self, draws, at=None: 0.3, "the log density of the indices"),
        (Observed, "with_residuals", lambda self, draws, z: self.expected(draws) + z, "simulation"),
    ],
)
def test_the_audit_notices_a_difference(unaudited, monkeypatch, owner, name, fault, message):
    monkeypatch.setattr(owner, name, fault)
    for _ in range(2):  # a failure is not remembered as a pass
        with pytest.raises(StockbookError, match=message):
            audit.audit_kernel(unaudited)


def test_a_passed_audit_serves_only_the_same_code_and_structure(unaudited, monkeypatch):
    audited, evaluate = [], inspection.log_density_function
    monkeypatch.setattr(
        inspection,
        "log_density_function",
        lambda x: audited.append(x.problem.digest) or evaluate(x),
    )
    renumbered = guam(model__priors__psi__median=1, catch__multiplier=2).peeled(25)
    reshaped = guam(model__hockey_stick=0.2).peeled(25)
    for problem in (unaudited, renumbered, reshaped):
        audit.audit_kernel(problem)
    monkeypatch.setattr(audit, "_code_digest", lambda: "edited")
    audit.audit_kernel(renumbered)
    assert audited == [x.digest for x in (unaudited, reshaped, renumbered)]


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


@given(peak=st.floats(1e-4, 0.999))
def test_a_shape_stated_as_its_peak_has_that_peak(peak):
    r, m = curve.pella_tomlinson({"r": 0.3, "B_MSY_over_K": peak})
    assert curve.reference_points(r, 1, m)["B_MSY"] == pytest.approx(peak, rel=1e-9)


@given(r=st.floats(0.01, 2), m=st.floats(0.2, 10))
def test_msy_is_the_peak_of_the_curve(r, m):
    p = np.linspace(1e-4, 1, 20_000)
    production, points = 50 * curve.surplus(p, r, m), curve.reference_points(r, 50, m)
    assert points["MSY"] == pytest.approx(production.max(), rel=1e-6)
    assert points["B_MSY"] == pytest.approx(50 * p[production.argmax()], abs=0.01)
