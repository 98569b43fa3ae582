"""The steps that `compare` takes, and what it says of them."""

import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from support import EXAMPLES, external, known_fit

from stockbook import resources
from stockbook.inputs.overrides import apply_overrides
from stockbook.studies.bridge import outcomes, route, sections, sentences
from stockbook.studies.bridge.differences import data_changes
from stockbook.studies.bridge.settings import Pair
from stockbook.studies.bridge.versions import read_version

SCHAEFER = {"model.production": "schaefer", "model.priors.m": None}
CHANGES = [
    SCHAEFER,
    {"model.production": "power", "model.priors.m": None},
    {"model.priors.K": None},
    {"model.priors.r": None, "model.resilience": "low"},
    {"model.priors.process_variance": None, "model.priors.observation_variance": None},
    {"model.priors.q_trend": {"dist": "lognormal", "median": 1.01, "cv": 0.01}},
    {"model.soft_bounds": None, "format": 2},
    {"status": {"framework": "ices"}},
    {"status.framework": "tuna-commissions", "projections.risk": 0.4},
    {"catch.error": "none", "index.fixed_log_se": 0.1},
    {"sampling.seed": 2},
    {"model.priors.psi": None, "model.fishing_at_start": "heavy", "model.hockey_stick": 0.2},
    {"model.priors.process_autocorrelation": {"dist": "fixed", "value": 0.5}},
    {"model.status_priors.depletion": {2000: {"dist": "lognormal", "median": 0.5, "cv": 0.2}}},
    {"model.process_error_from": 1990, "model.production_lag": 2},
]


@pytest.fixture(scope="module")
def guam():
    return route.base_case(read_version(resources.DATA / "guam"))


@pytest.fixture(scope="module")
def deep7():
    return read_version(resources.DATA / "deep7")


def changed(version, overrides, through=9999):
    catch, index = (table[table.year <= through] for table in (version.catch, version.index))
    document = apply_overrides(version.document, overrides, "")
    return replace(version, catch=catch, index=index, document=document)


class KnownFits:
    """Draws of biomass that straddle 500, at a harvest rate at MSY of r/2."""

    def __init__(self, **values):
        self.values = {"depletion": np.linspace(0.4, 0.6, 101)[:, None, None]} | values

    def fit_all(self, problems):
        return [known_fit(x, 101, catch=0, **self.values) for x in problems]


def told(before, after, fitter):
    versions = outcomes.with_ensembles(before, route.steps(before, after), after)
    bridge = outcomes.refit(versions, fitter)
    return bridge.table, " ".join(sections.findings(bridge, Pair(before, after)))


def test_data_come_first_and_new_years_bring_the_years_projected(guam):
    settings = {"model.priors.r.median": 0.3, "catch.error": "none"}
    before = changed(guam, settings | {"projections.years": [2016, 2020]}, 2014)
    revised = before.catch.catch.mask(before.catch.year == 1990, 1)
    before = replace(before, catch=before.catch.assign(catch=revised))
    steps = route.steps(before, guam)
    assert list(steps) == [
        *("Revised catch", "Catch through 2017", "Index through 2017"),
        *("catch.error", "model.priors.r"),
    ]
    assert steps["Index through 2017"].settings.catch.error == "none"
    assert steps["Revised catch"].catch.equals(guam.catch[:-3])
    assert steps["Catch through 2017"].settings.projections.years == guam.settings.projections.years
    assert steps["model.priors.r"].title == "Prior for the growth rate"
    values = data_changes(before, guam).dropna(subset="before")
    assert values[["table", "year", "before"]].to_numpy().tolist() == [["catch", 1990, 1]]
    shown = sentences.data(data_changes(before, guam))
    assert list(shown.Change + " " + shown.Years) == ["Revised 1990", *["Added 2015–2017"] * 2]


def test_a_survey_waits_for_the_catch_that_reaches_it(deep7):
    before = changed(deep7, {"model.survey": None, "model.last_year": None}, 2012)
    steps = route.steps(before, deep7)
    assert list(steps) == ["Catch through 2016", "Index through 2015", "model.survey"]
    assert {step.problem.last_year for step in steps.values()} == {2015}


def test_what_alters_nothing_is_no_step(guam):
    before = changed(guam, {"projections.catch_grid": None})
    assert route.steps(before, changed(guam, {"model.first_year_error": True})) == {}


def test_a_curve_never_passes_through_its_default_shape(guam):
    before = changed(guam, SCHAEFER)
    for ends in ((before, guam), (guam, before)):
        assert [step.title for step in route.steps(*ends).values()] == ["Production curve"]


def assert_only_theirs(before, after):
    steps = route.steps(before, after)
    assert route.OTHER not in steps
    ends = [version.problem.priors.items() for version in (before, after)]
    theirs = [(label.partition("[")[0], prior) for end in ends for label, prior in end]
    for step in steps.values():
        for label, prior in step.problem.priors.items():
            assert (label.partition("[")[0], prior) in theirs
        assert step.problem.last_year in (before.last_year, after.last_year)
        assert step.settings.status in (before.settings.status, after.settings.status)
        assert "." not in step.title and "_" not in step.title
    assert step.problem.digest == after.problem.digest
    return steps


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_steps_pass_only_through_what_one_of_the_two_assumes(guam, seed):
    random, ends = np.random.default_rng(seed), []
    for through in random.permutation([2005, 2017]):
        version = changed(guam, {"projections": None}, through)
        for at in random.permutation(len(CHANGES))[:4]:
            version = changed(version, CHANGES[at])
        ends.append(version)
    assert_only_theirs(*ends)


@pytest.mark.slow
def test_an_index_comes_and_goes_with_its_own_settings(guam):
    name = guam.index.series.iloc[0]
    timed = changed(guam, {"model.indices": {name: {"timing": 0.5}}})
    bare = replace(changed(guam, {"index": None}), index=guam.index.head(0))
    assert list(route.steps(bare, timed)) == list(route.steps(timed, bare)) == ["Revised index"]
    assert "later assessment has no index" in told(timed, bare, KnownFits())[1]


@pytest.mark.slow
def test_the_2018_deep_7_leads_to_the_2024_through_their_own_settings(deep7, tmp_path):
    folder = shutil.copytree(external("deep7-2024"), tmp_path / "later")
    shutil.copyfile(EXAMPLES / "deep7-2024.yml", folder / "stock.yml")
    steps = assert_only_theirs(deep7, read_version(folder))
    joined = steps["Index through 2023"]
    assert joined.title == "Index through 2023, adding BFISH and dropping the survey"
    assert joined.problem.priors["observation_variance[BFISH]"].value == 0
    assert steps["Catch through 2023"].settings.projections.years == (2025, 2029)
    assert deep7.counted.total_per_unit == pytest.approx(2.09, rel=0.02)


@pytest.mark.slow
def test_limits_are_compared_in_total_catch_when_only_one_counts_reported_catch(guam):
    plain = {"catch.error": "none", "projections": None, "status.control_rule": "constant"}
    total = changed(guam, plain)
    halves = total.catch.assign(reported=total.catch.catch / 2, unreported=total.catch.catch / 2)
    reported = replace(changed(total, {"catch.reported_share": 0.5}), catch=halves)

    table, said = told(reported, total, KnownFits())
    # Half of K grows by r·K/4 to 600, and H_MSY takes a fifth of that.
    assert list(table.overfishing_limit) == pytest.approx([120, 120], rel=0.01)
    assert list(table.stated_limit) == pytest.approx([60, 120], rel=0.01)
    assert "in total catch, stays at 120 thousand lb" in said
    assert "earlier assessment states its limit in reported catch, as 60" in said
    assert "2.00 times the reported catch" in said

    table, said = told(reported, changed(reported, {"sampling.seed": 2}), KnownFits())
    assert list(table.overfishing_limit) == pytest.approx([60, 60], rel=0.01)
    assert "in reported catch, stays at" in said


@pytest.mark.slow
def test_an_ensemble_is_an_end_of_the_bridge(folder, tmp_path):
    plain = read_version(shutil.copytree(folder, tmp_path / "plain"))
    with (folder / "stock.yml").open("a") as file:
        file.write("models: {A: {}, B: {model.priors.r.median: 0.2}}\n")
        file.write("ensemble: {models: [A, B], weights: {A: 0.1, B: 0.9}}\n")
    pooled = read_version(folder)

    class ByPrior:
        def fit_all(self, problems):
            return [KnownFits(r=x.priors["r"].median).fit_all([x])[0] for x in problems]

    table, said = told(plain, pooled, ByPrior())
    assert list(table.step) == [outcomes.START, outcomes.ENSEMBLE]
    assert table.MSY[1] == pytest.approx(0.2 * 1000 / 4)
    assert "later advice rests on an ensemble of the models “A” (10%) and “B” (90%)" in said
    assert list(told(pooled, plain, ByPrior())[0].step) == [outcomes.START, outcomes.BASE_ALONE]
    assert len(told(pooled, pooled, ByPrior())[0]) == 1
    said = told(replace(pooled, members={}), plain, ByPrior())[1]
    assert "earlier advice rests on an ensemble, but only its base case" in said


@pytest.mark.slow
def test_a_zone_that_differs_is_named_and_so_are_zones_that_were_dropped():
    whole = route.base_case(read_version(resources.DATA / "hawaii-archipelago"))
    fewer = changed(whole, {"model.zones.mau": None})

    class ByZone:
        def fit_all(self, problems):
            depletion = np.linspace(0.99, 1.01, 50)[:, None, None] * [0.2, 0.9, 0.9]
            return [
                known_fit(x, 50, catch=0, depletion=depletion[..., : len(x.zones)])
                for x in problems
            ]

    said = told(whole, fewer, ByZone())[1]
    assert "later assessment, unlike the stock as a whole, Main Hawaiian Islands is overf" in said
    assert "and the later Main Hawaiian Islands and Hoʻomalu Zone" in said


def test_a_move_within_monte_carlo_error_is_blamed_on_no_step():
    table = pd.DataFrame({"title": list("ABCD"), "overfishing_limit": [100, 103, 80, 82]}).assign(
        **dict.fromkeys(("B_over_B_MSY", "B_over_B_MSY_mcse", "limit_mcse"), 1),
        **dict.fromkeys(("p_overfished", "p_overfishing"), 0),
        **dict.fromkeys(("counted_in", "stated_in"), "catch"),
        **dict.fromkeys(("year", "limit_year"), 2020),
        advised_catch=70,
        rests_on=outcomes.ONE_MODEL,
    )
    assert sentences.findings(table, "t")[1:] == [
        "The overfishing limit for 2020 goes from 100 t to 82.0 t, a change of −18%.",
        "The catch that each advises under its own rules stays at 70.0 t.",
        "Step by step, the limit is lowered most by “C” (−22%).",
    ]
