"""The PyMC model as its users meet it, and terms of their own."""

import re

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from posteriors import assert_same_posterior
from scipy import stats
from support import write_stock
from test_model import variant

import stockbook
from stockbook import resources
from stockbook.diagnostics.own_terms import check_own_terms, why_not_predictable
from stockbook.model.draws import Draws
from stockbook.model.in_pymc.assembly import assemble
from stockbook.sampling import compiled_model
from stockbook.sampling.fitter import Fitter

pytestmark = pytest.mark.filterwarnings("ignore:The effect of Potentials")
SHORT = {"sampling.chains": 2, "sampling.draws": 1000}
EFFECT = 0.5


def tagging_study(model):
    pm.Normal("tagged_growth", mu=model["r"], sigma=0.05, observed=0.25)


def problem_with(*terms, stock="guam"):
    return stockbook.load(stock)._fitting(Fitter(), terms).problem


def test_the_model_has_named_priors_years_and_observed_data():
    stock = stockbook.load("guam")
    model = stock.pymc_model()
    assert {"r", "K", "m", "psi", "q", "depletion"} <= {x.name for x in model.free_RVs}
    assert model.coords["year"] == tuple(stock.catch.year)
    (index,) = model.observed_RVs
    assert model.rvs_to_values[index].data == pytest.approx(stock.index.value)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["every family", "power, surveyed", "every kind of dynamics"])
def test_prior_predictive_histories_follow_the_dynamics_that_are_fitted(name, folder):
    problem = variant(name, folder)
    model = assemble(problem, problem.terms).model
    drawn = pm.sample_prior_predictive(300, model=model, random_seed=1)["prior"]
    arrays = {
        x: drawn[x].to_numpy().reshape(300, *(problem.data.sizes[dim] for dim in dims))
        for x, dims in problem.variables.items()
    }
    with np.errstate(all="ignore"):
        residuals = problem.process.residuals(Draws(arrays))
    is_tame = arrays["process_variance"][:, 0] < 4  # The vaguest priors overflow.
    assert stats.kstest(residuals[is_tame].ravel(), "norm").pvalue > 0.001


@pytest.mark.slow
@pytest.mark.parametrize("name", ["guam", "deep7", "hawaii-archipelago"])
def test_pymc_replicates_the_index_from_a_fit(name):
    stock = stockbook.load(name, SHORT)
    fit = stock.fit()
    thinned = fit.to_arviz().isel(draw=slice(None, None, 4))
    drawn = pm.sample_posterior_predictive(thinned, model=stock.pymc_model(), random_seed=1)
    replicates = np.log(drawn["posterior_predictive"]["index"].to_numpy())
    indices, draws = fit.basis.base.problem.indices, fit.basis.base.draws
    scores = (replicates - indices.expected(draws)[:, ::4]) / indices.sd(draws)[:, ::4]
    assert stats.kstest(scores.ravel(), "norm").pvalue > 0.001


def discrete(model):
    pm.Poisson("count", 3)


def misspelt(model):
    pm.Potential("belief", model["growth"])


def flat_multiplier(model):
    pm.Deterministic("r_multiplier", model["r"])


def circular(model):
    pm.Deterministic("r_multiplier", model["depletion"], dims="year")


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (discrete, "count is discrete"),
        (misspelt, "misspelt failed for the years 1982 to 2017, with KeyError"),
        (flat_multiplier, 'Give it dims="year"'),
        (circular, "into a second term"),
        ("r", "list of functions"),
    ],
)
def test_a_term_that_cannot_work_says_why(term, message):
    with pytest.raises(stockbook.StockbookError, match=message):
        stockbook.load("guam").fit(terms=[term])


def test_a_fit_is_keyed_by_the_data_of_its_terms_as_well_as_their_code():
    def tagging(value):
        return lambda model: pm.Normal("tagged", model["r"], 0.05, observed=value)

    digests = [problem_with(tagging(x)).digest for x in (0.25, 0.25, 0.26)]
    assert digests[0] == digests[1] != digests[2] != problem_with().digest


@pytest.mark.slow
def test_a_term_multiplies_the_posterior_and_its_peels_share_its_compiled_code():
    stock = stockbook.load("guam", SHORT | {"retrospective.peels": 2})
    fit = stock.fit(terms=[tagging_study])
    assert fit.converged
    plain = stockbook.load("guam").fit().basis.base.parameters
    weights = stats.norm(0.25, 0.05).pdf(plain.r.data.ravel())
    picks = np.random.default_rng(0).choice(len(weights), (2, 500), p=weights / weights.sum())
    reweighted = {name: plain[name].data.ravel()[picks] for name in ("r", "K", "MSY")}
    assert_same_posterior(fit.basis.base.parameters, reweighted)

    compiled = len(compiled_model._functions)
    assert len(fit.retrospective().medians.peel.unique()) == 3
    assert len(compiled_model._functions) == compiled
    assert not fit.basis.base.problem.without_data().own_terms


@pytest.fixture(scope="module")
def warmed(tmp_path_factory):
    """The guide's example as written, on a stock whose r follows a temperature that is forecast."""
    folder, random = tmp_path_factory.mktemp("warmed"), np.random.default_rng(3)
    years = np.arange(1985, 2025)
    anomaly = np.r_[random.normal(0, 1, len(years)), -2, -2]
    harvest, biomass = np.interp(years, [1985, 2000, 2012, 2024], [0.1, 0.3, 0.1, 0.2]), [800.0]
    for rate, warmth in zip(harvest[:-1], anomaly, strict=False):
        b = biomass[-1]
        growth = 0.4 * np.exp(EFFECT * warmth) * b * (1 - b / 1000)
        biomass.append((b + growth - rate * b) * random.lognormal(0, 0.04))
    write_stock(
        folder / "my-stock",
        """
        catch: catch.csv
        index: index.csv
        sampling: {chains: 2, draws: 1000}
        retrospective: {peels: 1}
        projections: {process_error: false}
        sensitivities: {Slower: {model.resilience: low}}
        """,
        catch=pd.DataFrame({"year": years, "catch": harvest * biomass}),
        index=pd.DataFrame({"year": years, "value": biomass * random.lognormal(0, 0.07, 40)}),
        temperature=pd.DataFrame({"year": np.r_[years, 2025, 2026], "anomaly": anomaly}),
    )
    guide = (resources.ROOT / "docs" / "terms.md").read_text("utf-8")
    (example,) = (x for x in re.findall(r"(?s)```python\n(.*?)```", guide) if "anomaly" in x)
    assert example.count("\n") < 30
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        exec(example, names := {})
    return names["fit"]


@pytest.mark.slow
def test_the_guides_example_recovers_an_effect_of_temperature(warmed):
    effect = warmed.parameters.set_index("quantity").loc["temperature_effect"]
    assert warmed.converged
    assert 0.2 < effect.lower95 < EFFECT < effect.upper95 < 0.8


@pytest.mark.slow
def test_the_diagnostics_see_the_changed_dynamics(warmed):
    base = warmed.basis.base
    assert base.problem.process.residuals(base.draws).std() == pytest.approx(1, abs=0.15)
    by_pools = np.log(base.pools.following_depletion().transpose("chain", "draw", "year", "zone"))
    assert by_pools.data[..., :-1, 0] == pytest.approx(
        base.problem.process.expected(base.draws)[..., 1:]
    )


@pytest.mark.slow
def test_projections_follow_the_forecast_and_then_return_to_r(warmed):
    base = warmed.basis.base
    r, effect = base.draws["r"].ravel(), base.draws["temperature_effect"].ravel()
    for year, anomaly in ((2026, -2), (2027, 0)):
        state = base.pools.state(2024)._replace(year=year)
        p = state.depletion[0]
        expected = p + r * np.exp(effect * anomaly) * p * (1 - p)
        assert base.pools.dynamics.step(state, 0.0).depletion[0] == pytest.approx(expected)
    unfished = warmed.project().projections.query("catch == 0").set_index("year").B_over_B_MSY
    gains = unfished.diff()
    assert gains[2028] > 1.5 * gains[2027] > 0


@pytest.mark.slow
def test_peels_and_sensitivities_keep_the_term_without_compiling_again(warmed):
    compiled, checks = len(compiled_model._functions), warmed.diagnose()
    assert "temperature_effect" in checks._peels[1].heaviest.parameters
    scenario = warmed.basis.fitting.refit(warmed.basis.stock.scenarios)["Slower"]
    assert float(scenario.parameters.temperature_effect.median()) == pytest.approx(EFFECT, abs=0.2)
    assert len(compiled_model._functions) == compiled


@pytest.mark.slow
def test_a_die_off_in_one_zone_acts_on_the_next_years_biomass_there_alone(tmp_path):
    """Two unfished zones at K, with next to no process error, so the history is known."""
    years = range(2000, 2006)
    catch = pd.concat(pd.DataFrame({"year": years, "zone": x, "catch": 1e-3}) for x in "ab")
    fixed = {"r": 0.4, "psi": 1, "process_variance": 1e-6}
    priors = {name: {"dist": "fixed", "value": x} for name, x in fixed.items()}
    priors["K"] = {"dist": "lognormal", "median": 1000, "cv": 0.1}
    model = {"priors": priors, "zones": {x: {"habitat": 1} for x in "ab"}}
    write_stock(tmp_path, f"catch: catch.csv\nmodel: {model}", catch=catch)

    def die_off(model):
        is_hit = np.outer(np.isin(model.coords["year"], (2003, 2006)), [False, True])
        left = pm.math.constant(np.where(is_hit, 0.5, 1.0))
        pm.Deterministic("biomass_multiplier", left, dims=("year", "zone"))

    base = stockbook.load(tmp_path, SHORT).fit(terms=[die_off]).basis.base
    history = np.median(base.draws["depletion"], axis=(0, 1))
    assert history == pytest.approx(np.c_[[1] * 6, [1, 1, 1, 1, 0.5, 0.6]], abs=0.01)
    forecast = base.pools.dynamics.step(base.pools.state(2005)._replace(year=2006), 0.0)
    expected = [1, 0.5 * (0.6 + 0.4 * 0.6 * 0.4)]
    assert np.median(forecast.depletion, axis=-1) == pytest.approx(expected, abs=0.01)


def test_checks_that_cannot_allow_for_a_term_say_so():
    def census(model):
        pm.LogNormal("census", pm.math.log(model["biomass"][-1]), 0.2, observed=150)

    (check,) = check_own_terms(problem_with(census))
    assert check.verdict == "not run"
    assert "integrated out of census" in check.sentence
    assert "no self-test" in check.sentence
    assert not why_not_predictable(problem_with(tagging_study))
    assert not check_own_terms(problem_with())
