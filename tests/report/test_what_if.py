import re
import shlex

import numpy as np
import pytest
from made_results import scattered_fit
from scipy.stats import multivariate_normal
from sites import browser_page
from support import known_fit

import stockbook
from stockbook import resources
from stockbook.advice.basis import Basis, Fitting
from stockbook.advice.future import Future
from stockbook.advice.reweighting import Reweighting
from stockbook.inputs.overrides import parse_assignments
from stockbook.inputs.priors import distribution
from stockbook.production.fitter import Fitter
from stockbook.report.what_if import form
from stockbook.stocks.stock import load_stock


def reweighting_of(stock, fit_of):
    fitting = Fitting(stock, stock.catch.table, stock.index.table, Fitter())
    basis = Basis.of(fitting, fit_of(fitting.problem), {}, {})
    return Reweighting(basis, Future.of(basis))


@pytest.mark.parametrize(
    "stated",
    [
        {"model.priors.r": {"dist": "lognormal", "mean": 0.4, "cv": 0.3, "upper": 2}},
        {"model.priors.r": {"dist": "normal", "mean": 0.4, "sd": 0.1}},
        {"model.priors.r": {"dist": "gamma", "shape": 8, "rate": 20}},
        {"model.priors.r": {"dist": "inverse-gamma", "shape": 8, "scale": 3}},
        {"model.priors.r": {"dist": "beta", "alpha": 12, "beta": 12, "range": [0.1, 1]}},
        {"model.priors.r": None, "model.resilience": "medium"},
    ],
)
def test_the_weights_are_the_ratio_of_the_prior_that_the_command_sets_to_the_old(stated):
    rates, overrides = np.linspace(0.2, 0.8, 40), {"sensitivities": None, **stated}
    stock = load_stock("guam", overrides)
    reweighting = reweighting_of(stock, lambda x: known_fit(x, 20, r=rates.reshape(2, 20, 1)))
    (slider,), fitting = reweighting.sliders, reweighting.basis.fitting
    old = distribution(fitting.problem.priors["r"])
    assert len(slider.steps) > 10
    for step in (slider.steps[0], slider.steps[-1]):
        moved = fitting.problem_of(load_stock("guam", overrides | step.overrides)).priors["r"]
        ratio = distribution(moved).logpdf(rates) - old.logpdf(rates)
        assert step.tilt * slider.statistic == pytest.approx(ratio - ratio.mean(), abs=1e-4)


def test_correlated_priors_move_as_their_joint_density_does():
    rates, sizes = np.random.default_rng(0).lognormal([-1, 6], 0.4, (40, 2)).T
    stock = load_stock("guam", {"sensitivities": None, "model.r_K_correlation": -0.6})
    draws = {"r": rates.reshape(2, 20, 1), "K": sizes.reshape(2, 20, 1)}
    growth, capacity = reweighting_of(stock, lambda x: known_fit(x, 20, **draws)).sliders
    covariance = np.log(1.25) * np.array([[1, -0.6], [-0.6, 1]])  # both CVs are 0.5

    def density(*medians):
        return multivariate_normal(np.log(medians), covariance).logpdf(np.log([rates, sizes]).T)

    ratio = density(0.23, 957) - density(0.46, 478.261)
    tilted = growth.steps[0].tilt * growth.statistic + capacity.steps[-1].tilt * capacity.statistic
    assert tilted == pytest.approx(ratio - ratio.mean())


def test_each_zone_has_its_own_answer_and_a_fixed_prior_no_slider():
    stock = load_stock("hawaii-archipelago", {"models": None})
    reweighting = reweighting_of(stock, lambda x: scattered_fit(x, [0.2, 0.9, 0.9]))
    assert [slider.name for slider in reweighting.sliders] == ["r", "K"]
    future = reweighting.future
    for at, zone in enumerate(future.pools.zones):
        total = np.median(reweighting.outcomes[zone].limit) / future.shares[at]
        assert future.standing(next(future.holding(total)), at).overfishing.mean() == 0.5


def answer_of(fit):
    last, at_risk = fit.status.iloc[-1], fit.project().catch_at_risk
    biomass = fit.trajectory.query("quantity == 'B_over_B_MSY'")["median"].iloc[-1]
    limit = at_risk.query("p_overfishing == 0.5").catch.iloc[0]
    return [100 * last.p_overfished, 100 * last.p_overfishing, 100 * biomass], limit


@pytest.mark.slow
def test_the_page_agrees_with_true_refits_and_refuses_what_its_draws_cannot_show(tmp_path):
    fit = stockbook.load("guam", {"sensitivities": None}).fit()
    script = (resources.BOOK / "_static" / "what-if.js").as_uri()
    markup = form(Reweighting(fit.basis, fit.project().future))
    (path := tmp_path / "page.html").write_text(
        f'<!doctype html><meta charset="utf-8"><script src="{script}"></script>{markup}', "utf-8"
    )
    with browser_page() as (page, trouble):
        page.goto(path.as_uri())

        def move(**steps):
            for name in ("r", "K", "psi"):
                page.locator(f"input[name={name}]").fill(str(8 + steps.get(name, 0)))
            return page.locator(".answer").inner_text()

        unmoved, answers = move(), [move(r=-6), move(K=5, psi=-4)]
        refusal = move(r=8, K=-8, psi=8)
        page.get_by_role("button", name="Reset").click()
        page.wait_for_function("!document.querySelector('.answer code')")
    assert trouble == []
    assert "Too few draws" in refusal
    assert '--set "model.priors.r={dist: lognormal, median: 0.92, cv: 0.5}"' in refusal
    assert "%" not in refusal

    for text in (unmoved, *answers):
        flags = shlex.split(text.partition("stockbook build guam")[2])[1::2]
        refit = stockbook.load("guam", parse_assignments(flags)).fit() if flags else fit
        percents, limit = answer_of(refit)
        shown = [int(x) for x in re.findall(r"(\d+)%", text)[:3]]
        shown_limit = float(re.search(r"about ([\d.]+) thousand lb", text)[1])
        assert shown == pytest.approx(percents, abs=3)
        assert shown_limit == pytest.approx(limit, rel=0.05)
        if flags:  # or doing nothing would pass
            assert answer_of(fit)[1] != pytest.approx(limit, rel=0.07)
