import re
import shlex
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from made_results import scattered_fit
from scipy.stats import multivariate_normal
from sites import browser_page, served
from support import known_fit
from support import stockbook as run

import stockbook
from stockbook import formats as f
from stockbook import resources
from stockbook.advice.basis import Basis, Fitting
from stockbook.advice.future import Future
from stockbook.advice.reweighting import Reweighting
from stockbook.inputs.overrides import parse_assignments
from stockbook.inputs.priors import distribution
from stockbook.report.what_if import form
from stockbook.sampling.fitter import Fitter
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


def test_format_3_s_default_for_k_stays_as_it_was_when_r_is_moved(folder):
    written = "format: 3\nname: A\nunits: t\ncatch: catch.csv\nindex: index.csv"
    plain_error = "model: {priors: {process_variance: {dist: fixed, value: 0.01}}}"
    (folder / "stock.yml").write_text(f"{written}\n{plain_error}")
    rates, sizes = np.random.default_rng(0).lognormal([-2, 6], 0.4, (40, 2)).T
    draws = {"r": rates.reshape(2, 20, 1), "K": sizes.reshape(2, 20, 1)}
    reweighting = reweighting_of(load_stock(folder), lambda x: known_fit(x, 20, **draws))
    fitting = reweighting.basis.fitting

    def density(problem):
        centres, sds = np.transpose([problem.priors[name].arguments for name in ("r", "K")])
        correlation = problem.model.r_K_correlation
        covariance = np.outer(sds, sds) * [[1, correlation], [correlation, 1]]
        return multivariate_normal(centres, covariance).logpdf(np.log([rates, sizes]).T)

    for slider in reweighting.sliders[:2]:
        step = slider.steps[0]
        moved = fitting.problem_of(load_stock(folder, reweighting.held | step.overrides))
        assert moved.model.harvest_prior
        ratio = density(moved) - density(fitting.problem)
        assert step.tilt * slider.statistic == pytest.approx(ratio - ratio.mean())


def test_each_zone_has_its_own_answer_and_a_fixed_prior_no_slider():
    stock = load_stock("hawaii-archipelago", {"models": None})
    reweighting = reweighting_of(stock, lambda x: scattered_fit(x, [0.2, 0.9, 0.9]))
    assert [slider.name for slider in reweighting.sliders] == ["r", "K"]
    chances = [reweighting.outcomes[x].overfished.mean() for x in reweighting.future.pools.zones]
    assert [chance > 0.5 for chance in chances] == [True, False, False]


@pytest.mark.parametrize(
    ("name", "depletion", "changes"),
    [
        ("guam", [0.8], {}),
        ("guam", [0.2], {}),
        ("guam", [0.8], {"projections.precaution": {"times_recent_catch": 50}}),
        ("guam", [0.8], {"projections.previous_advice": 5, "projections.max_change": 0.1}),
        ("guam", [0.6], {"status": {"framework": "tuna-commissions"}}),
        ("hawaii-archipelago", [0.4, 0.9, 0.9], {"projections.precaution": True}),
    ],
)
def test_quantiles_of_what_each_draw_can_bear_give_the_advised_catch(name, depletion, changes):
    stock = load_stock(name, {"models": None, "sensitivities": None} | changes)
    reweighting = reweighting_of(stock, lambda x: scattered_fit(x, depletion))
    limits = reweighting.limits
    assert limits.advised_catch > 0
    assert reweighting.aims.catch(limits.is_overfished) == pytest.approx(
        limits.advised_catch, rel=0.02
    )


@contextmanager
def panel(reweighting, folder):
    """Gives a function that moves the sliders by so many steps, and returns the answer."""
    shutil.copy(resources.BOOK / "_static" / "what-if.js", folder)
    head = '<meta charset="utf-8"><link rel="icon" href="data:,"><script src="what-if.js"></script>'
    (folder / "index.html").write_text(f"<!doctype html>{head}{form(reweighting)}", "utf-8")
    with served(folder) as root, browser_page(root) as (page, trouble):
        page.goto(root)

        def move(**steps):
            page.get_by_role("button", name="Reset").click()
            page.wait_for_function("!document.querySelector('.answer code')")
            for name, step in steps.items():
                page.locator(f"input[name={name}]").fill(str(8 + step))
            return page.locator(".answer").inner_text()

        yield move
    assert trouble == []


def flags_in(answer):
    return shlex.split(answer.partition("stockbook build guam")[2])


@pytest.mark.slow
def test_the_page_agrees_with_true_refits_and_refuses_what_its_draws_cannot_show(tmp_path):
    changes = {"sensitivities": None, "profiles": None, "retrospective.peels": 0}
    fit = stockbook.load("guam", changes).fit()
    advice = fit.project()
    with panel(advice.reweighting, tmp_path) as move:
        unmoved, answers, refusal = move(), [move(r=-6), move(K=5, psi=-4)], move(r=8, K=-8, psi=8)
    assert "Too few draws" in refusal
    assert '--set "model.priors.r={dist: lognormal, median: 0.92, cv: 0.5}"' in refusal
    assert "%" not in refusal
    assert f"advised catch is {f.number(advice.limits.advised_catch)} thousand lb" in unmoved

    run("build", "guam", *flags_in(answers[0]), "--until", "projections", cwd=tmp_path)
    refit = stockbook.load("guam", parse_assignments(flags_in(answers[1])[1::2])).fit()
    headlines = [
        pd.read_csv(tmp_path / "_build/guam/results/headline.csv"),
        refit.project().headline,
    ]
    for text, headline in zip(answers, headlines, strict=True):
        found = headline.set_index("quantity").value
        percents = 100 * found[["p_overfished", "p_overfishing", "B_over_B_MSY"]]
        shown = [float(x) for x in re.findall(r"([\d.]+)%", text)[:3]]
        assert shown == pytest.approx(percents.tolist(), abs=3)
        catch = float(re.search(r"about ([\d.]+) thousand lb", text)[1])
        assert catch == pytest.approx(found.advised_catch, rel=0.05)
        assert catch != pytest.approx(
            advice.limits.advised_catch, rel=0.07
        )  # or inaction would pass

    # ICES's rule is no quantile of what the draws can bear.
    basis = fit.basis
    by_ices = load_stock("guam", changes | {"status": {"framework": "ices"}, "projections": None})
    with panel(reweighting_of(by_ices, lambda _: basis.base), tmp_path) as move:
        assert "The advised catch is" in move()
        assert "cannot work out the advised catch" in move(K=2)
