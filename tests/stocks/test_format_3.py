"""Format 3's default priors, and the precaution on advice that rests on them."""

import runpy

import numpy as np
import pandas as pd
import pytest
from support import checked, external, known_fit, problem_of, write_stock

from stockbook import resources
from stockbook.advice.catch_limits import CatchLimits
from stockbook.advice.future import Future
from stockbook.model.prior_draws import prior_draws
from stockbook.report.precaution import statement
from stockbook.stocks.belief_priors import ESTABLISHED_START
from stockbook.stocks.precaution import open_questions, precaution_of
from stockbook.stocks.stock import load_stock
from stockbook.stocks.upgrade import format_3_changes, questions_to_ask

YEARS = range(1990, 2020)
CATCH = pd.DataFrame({"year": YEARS, "catch": [100.0] * 20 + [40.0] * 10})
INDEX = pd.DataFrame({"year": YEARS, "value": np.linspace(4, 2, 30)})
KNOWN = {
    "model.resilience": "low",
    "model.fishing_at_start": "light",
    "model.survey": {"year": 2019, "biomass": 900, "se": 200},
}
TRAITS = {"natural_mortality": 0.6, "growth_rate": 0.5, "age_at_maturity": 2, "steepness": 0.8}


@pytest.fixture
def stock_with(tmp_path):
    settings = "format: 3\ncatch: catch.csv\nindex: index.csv"
    write_stock(tmp_path, settings, catch=CATCH, index=INDEX)
    return lambda changes=None: load_stock(tmp_path, changes)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"model.resilience": "high"},
        {"model.production": "schaefer"},
        {"model.production": "fox", "status.natural_mortality": 0.05},
        {"model.life_history": TRAITS},
        {"model.priors.B_MSY_over_K": {"dist": "beta", "mean": 0.3, "sd": 0.03}},
        {"model.priors.r": {"dist": "fixed", "value": 0.9}},
    ],
    ids=str,
)
def test_the_belief_about_msy_holds_whatever_is_known_of_growth_and_shape(stock_with, changes):
    log_msy = np.log(prior_draws(problem_of(stock_with(changes)))["MSY"])
    assert np.exp(np.median(log_msy)) == pytest.approx(0.7 * 100, rel=0.08)
    assert log_msy.std() == pytest.approx(0.61, abs=0.06)


@pytest.mark.parametrize("curve", ["pella-tomlinson", "schaefer", "fox", "power"])
def test_natural_mortality_centres_the_harvest_rate_at_msy(stock_with, tmp_path, curve):
    changes = {"status.natural_mortality": 0.5, "status.framework": "ices"}
    stock = checked(tmp_path, changes | {"model.production": curve})
    median = np.median(prior_draws(problem_of(stock))["H_MSY"])
    assert median == pytest.approx(0.26 * 0.5**0.61, rel=0.08)


def test_the_prior_for_the_start_is_the_one_that_the_benchmark_cross_validates():
    series = pd.read_csv(external("official-assessments") / "series.csv")
    benchmark = runpy.run_path(str(resources.ROOT / "benchmarks" / "official.py"))
    assert benchmark["established_start"](series) == ESTABLISHED_START


def test_a_standard_scenario_moves_its_own_prior_and_keeps_the_rest(stock_with):
    stock = stock_with({"model.resilience": "low", "model.fishing_at_start": "light"})
    base = problem_of(stock).model
    for scenario in stock.scenarios.values():
        model = problem_of(scenario).model
        assert precaution_of(scenario.settings)
        assert model.priors.process_autocorrelation == base.priors.process_autocorrelation
        assert model.r_K_correlation == base.r_K_correlation
    halved = problem_of(stock.scenarios["Carrying capacity prior halved"]).model.priors.K
    assert halved.median == pytest.approx(base.priors.K.median / 2, rel=0.01)


@pytest.mark.parametrize(("last_index", "sustained_catch"), [(3, 20.5), (10, 28)])
def test_a_recovery_takes_msy_from_its_best_five_years(tmp_path, last_index, sustained_catch):
    catch = CATCH.assign(catch=np.arange(1.0, 31))
    index = INDEX.assign(value=np.geomspace(1, last_index, 30))
    settings = "format: 3\ncatch: catch.csv\nindex: index.csv"
    stock = write_stock(tmp_path, settings, catch=catch, index=index)
    for variant, factor in ((stock, 1), (stock.scenarios["Carrying capacity prior doubled"], 2)):
        msy = np.median(prior_draws(problem_of(variant))["MSY"])
        assert msy == pytest.approx(factor * 0.7 * sustained_catch, rel=0.08)


def test_zones_that_share_k_take_msy_from_their_whole_catch(tmp_path):
    catch = pd.concat([CATCH.assign(zone="a"), CATCH.assign(zone="b", catch=CATCH.catch / 2)])
    for shared in ("[r, K, shape]", "[shape]"):
        settings = f"""
        format: 3
        catch: catch.csv
        index: index.csv
        model: {{shared: {shared}, zones: {{a: {{habitat: 1}}, b: {{habitat: 3}}}}}}
        """
        stock = write_stock(tmp_path, settings, catch=catch, index=INDEX.assign(series="a"))
        msy = prior_draws(problem_of(stock))["MSY"]
        assert np.median(msy) == pytest.approx(0.7 * 150, rel=0.1)


def limits_of(stock, draws=1, **values):
    fit = known_fit(problem_of(stock), draws, process_autocorrelation=0, **values)
    return CatchLimits(Future(fit.pools, stock.settings, stock.catch.table))


def test_the_precaution_caps_the_rise_from_the_recent_catch(stock_with):
    """At B_MSY with an MSY of 100, the rules alone would allow all of it."""
    limits = limits_of(stock_with())
    assert limits.unbuffered_catch == pytest.approx(100, rel=1e-3)
    assert limits.advised_catch == 2 * 40
    assert limits.named["unbuffered_catch"].catch == limits.unbuffered_catch


@pytest.mark.parametrize("framework", ["united-states", "ices"])
def test_the_precaution_takes_the_catch_at_its_lower_risk(stock_with, framework):
    changes = {"status.framework": framework, "projections.years": [2020, 2020]}
    sizes = np.linspace(200, 600, 1001)[:, None]  # each at B_MSY, with an MSY of a tenth of it
    limits = limits_of(stock_with(changes), 1001, K=sizes, catch=sizes[..., None] / 10)
    assert limits.advised_catch == pytest.approx(np.quantile(sizes / 10, 0.2), rel=0.01)


def test_a_closed_fishery_may_reopen(stock_with):
    stock = stock_with()
    closed = stock.catch.table.assign(catch=CATCH.catch.where(CATCH.year < 2010, 0).to_numpy())
    fit = known_fit(problem_of(stock), process_autocorrelation=0)
    assert CatchLimits(Future(fit.pools, stock.settings, closed)).advised_catch == pytest.approx(20)


def test_knowledge_lifts_the_precaution_and_a_looser_risk_does_not(stock_with):
    assert not precaution_of(stock_with(KNOWN).settings)
    assert not precaution_of(stock_with({"projections.precaution": False}).settings)
    assert not precaution_of(stock_with({"format": 2}).settings)
    assert precaution_of(stock_with({"projections.risk": 0.45}).settings)
    for key in KNOWN:
        settings = stock_with({x: KNOWN[x] for x in KNOWN if x != key}).settings
        (question,) = open_questions(settings)
        assert key in question.asked
        assert question.asked in questions_to_ask(settings)[1]
        said = statement(settings, 80, 100, str)
        assert "would be 100" in said
        assert question.knowledge in said
    assert not format_3_changes(stock_with().settings)
