"""The prior on the last harvest rate, against SciPy's log-logistic and a case worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import known_fit, problem_of, write_stock

import stockbook
from stockbook.model.terms.harvest_prior import HarvestPrior
from stockbook.sampling.fast import audit
from stockbook.sampling.fast.layout import Layout, starting_positions
from stockbook.stocks.stock import load_stock

YEARS = range(2000, 2010)
CATCH = pd.DataFrame({"year": YEARS, "catch": [100.0] * 7 + [300, 20, 0]})
SCALES = {"a": 3, "b": 1, "c": 0}
ZONED = pd.concat(CATCH.assign(zone=x, catch=SCALES[x] * CATCH.catch) for x in SCALES)
ZONES = "zones: {a: {habitat: 1}, b: {habitat: 1}, c: {habitat: 1}}"
NEAR = {"dist": "lognormal", "median": 0.5, "cv": 0.2}


def problem_with(folder, model="", catch=CATCH):
    settings = f"format: 3\ncatch: catch.csv\nmodel: {{{model}}}"
    return problem_of(write_stock(folder, settings, catch=catch))


def density(problem):
    """Of a stock whose catch at H_MSY is 100."""
    draws = known_fit(problem, process_autocorrelation=0).draws
    return problem.term(HarvestPrior).log_density(draws.pick(0, 0))


@pytest.mark.parametrize(("peel", "catch"), [(0, 0), (1, 20), (2, 300)])
@pytest.mark.parametrize("keep_catch", [False, True])
def test_it_is_the_log_logistic_density_of_each_peels_last_catch(tmp_path, peel, catch, keep_catch):
    problem = problem_with(tmp_path).peeled(peel, keep_catch)
    assert density(problem) == pytest.approx([stats.fisk(1, scale=100).logpdf(catch + 1e-9)])


@pytest.mark.parametrize(("shared", "weights"), [("[r, K]", [0.75, 0.25]), ("[r]", [1, 1])])
def test_zones_share_it_as_they_share_k_and_a_reserve_has_none(tmp_path, shared, weights):
    problem = problem_with(tmp_path, f"shared: {shared}, {ZONES}", ZONED).peeled(1)
    assert density(problem) == pytest.approx(weights * stats.fisk(1, scale=100).logpdf([60, 20]))


@pytest.mark.slow
@pytest.mark.parametrize("peel", [0, 1])
def test_its_three_forms_agree_for_zones_and_for_a_closed_fishery(tmp_path, peel):
    problem = problem_with(tmp_path, f"production: power, {ZONES}", ZONED).peeled(peel)
    layout = Layout(problem)
    gaps = audit.discrepancies(problem, layout, starting_positions(layout, 5))
    assert max(gaps.values()) < audit.TOLERANCE


@pytest.mark.parametrize(
    ("changes", "is_used"),
    [
        ({}, True),
        ({"model.resilience": "low", "model.fishing_at_start": "light"}, True),
        ({"model.harvest_prior": False}, False),
        ({"format": 2}, False),
        ({"format": 2, "model.harvest_prior": True}, True),
        ({"model.survey": {"year": 2009, "biomass": 900, "se": 200}}, False),
        ({"model.priors.K": NEAR | {"median": 5000}}, False),
        ({"model.status_priors.depletion": {2009: NEAR}}, False),
    ],
    ids=str,
)
def test_the_default_gives_way_to_knowledge_of_size_or_status(tmp_path, changes, is_used):
    problem_with(tmp_path)
    assert problem_of(load_stock(tmp_path, changes)).term(HarvestPrior).is_used == is_used


def test_only_the_standard_scenario_that_is_named_for_it_goes_without(tmp_path):
    problem_with(tmp_path)
    scenarios = load_stock(tmp_path).scenarios
    without = [name for name, x in scenarios.items() if not problem_of(x).model.harvest_prior]
    assert without == ["No prior on the last harvest rate"]


def test_a_closure_moves_a_lognormal_size_down_by_its_variance(tmp_path):
    """With no catch the density is 1/Y, and a stock far above its catches has Y in step with K."""
    priors = {name: {"dist": "fixed", "value": x} for name, x in (("r", 0.4), ("psi", 1))}
    priors["K"] = {"dist": "lognormal", "median": 1e7, "log_sd": 0.5}
    priors["process_variance"] = {"dist": "fixed", "value": 1e-4}
    settings = {"format": 3, "model.priors": priors, "model.harvest_prior": True}
    fit = stockbook.Stock.from_tables(CATCH, name="Closed", units="t", settings=settings).fit()
    log_size = np.log(fit.draws.K / 1e7)
    assert (log_size.mean(), log_size.std()) == pytest.approx((-0.25, 0.5), abs=0.03)
