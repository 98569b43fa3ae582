"""No accepted setting may silently do nothing. A new key fails here until it has a trial."""

import pickle
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
import yaml
from support import known_fit

from stockbook.advice.basis import Basis, Fitting
from stockbook.errors import StockbookError
from stockbook.inputs.schema import keys
from stockbook.interface.fit import Fit
from stockbook.sampling.fast import kernel
from stockbook.sampling.fast.layout import Layout, starting_positions
from stockbook.stocks.conflicts import check_stock
from stockbook.stocks.idle import check_idle
from stockbook.stocks.stock import load_stock

YEARS = range(2000, 2015)


def near(median):
    return {"dist": "lognormal", "median": median, "cv": 0.2}


def each(prefix, needs, **values):
    return {f"{prefix}.{key}": (value, needs) for key, value in values.items()}


ZONES = {
    "catch.file": "zones.csv",
    "model.zones": {"a": {"habitat": 1}, "b": {"habitat": 2}},
}
SURVEY = {"model.survey": {"year": 2012, "biomass": 500, "se": 90}}
RADIUS = SURVEY | {"model.survey.radius": 2, "model.priors.survey_radius": near(2)}
TRAITS = {"natural_mortality": 0.2, "growth_rate": 0.2, "age_at_maturity": 4, "steepness": 0.7}
LOGNORMAL = {"catch.error": "lognormal", "catch.cv": 0.3}
UNREPORTED = {"catch.unreported": {"file": "ratios.csv"}}
ICES = {"status.framework": "ices"}
LATER = {"projections.years": [2018, 2020]}
TWO_MODELS = {"models": {"x": {}, "y": {"model.production": "fox"}}}
THREE_MODELS = {"models": TWO_MODELS["models"] | {"z": {"model.production": "power"}}}
SCENARIO = {"sensitivities": {"Fox": {"model.production": "fox"}}}
SOURCES = {"catch": {"sources": {"s": {"file": "records.csv"}}}}
CREEL = {"catch.sources.s.strata": ["area"], "catch.sources.s.effort": "trips.csv"}
CREEL = SOURCES | CREEL | {"catch.error": "lognormal"}
CPUE = {"cpue": {"records": "events.csv", "catch": "ehu", "effort": "hours"}}
MERGED = {"cpue": {"records": "records.csv", "catch": "ehu", "effort": "hours"}}
MERGED |= {"cpue.events.by": ["interview", "year"]}
TERMS = CPUE | {"cpue.positive.terms": ["depth", "area"]}
SPECIES_COLUMNS = CPUE | {"cpue.species_columns": ["ehu", "uku"]}
TARGETING = SPECIES_COLUMNS | {"cpue.filters": [{"stephens_maccall": {}}]}
PERIOD = CPUE | {"cpue.periods.s.where": {"year": {"from": 2003}}}
COUNTS = CPUE | {"cpue.catch": "vessel"}  # which holds whole numbers
WEIGHTED = TERMS | {"cpue.area_weights": {"file": "sizes.csv", "by": "area"}}
DEEP = {"depth": {"above": 60}}

# By key: a value other than its default, and the other settings that it needs to have an effect.
TRIALS = {
    "format": (2, {}),
    "units": ("kg", {"catch": {"file": "catch.csv", "units": "t"}}),
    "environment": ("height.csv", {}),
    **each("species", SOURCES, assessed=["ehu"]),
    **each("species", SOURCES | {"species.assessed": ["ehu"]}, synonyms={"uku": "ehu"}),
    **each("species", SOURCES | {"species.assessed": ["ehu"]}, groups={"uku": ["ehu", "gindai"]}),
    **each("fishing_year", SOURCES | {"index.years": [2001, 2014]}, first_month=7),
    "fishing_year.named_for": ("start", SOURCES | {"fishing_year.first_month": 7}),
    **each("catch", {}, units="kg", multiplier=2, reported_share=0.5, unreported="ratios.csv"),
    **each("catch", {"index.years": [2002, 2014]}, years=[2002, 2014]),
    **each("catch", {"catch.file": "fleets.csv"}, fleets=["trawl"]),
    **each("catch", {"catch.file": "with-cv.csv"}, error="lognormal"),
    **each("catch", {"catch.file": "with-cv.csv", "catch.error": "lognormal"}, cv=0.2),
    **each("catch", {"catch.file": "with-cv.csv", "catch.error": "lognormal"}, cv_in_percent=True),
    "catch.error_range": ([1, 2], {"catch.error": "uniform", "catch.error_range": [0.5, 1.5]}),
    **each("catch", CREEL, bootstraps=200),
    **each("catch.unreported", UNREPORTED, multiplier=2, recent_years=2),
    **each("catch.sources.NAME", SOURCES, units="kg", exclude={"deep": DEEP}),
    **each("catch.sources.NAME", CREEL, fewest_interviews=50, effort="more-trips.csv"),
    **each(
        "catch.sources.NAME.areas",
        SOURCES | {"catch.sources.s.areas": {"inside": {"area": 1}, "outside": {"area": 2}}},
        inside={"area": [1, 3]},
        outside={"area": [2, 3]},
    ),
    **each("index", {}, series=["a"], fixed_log_se=0.1, years=[2003, 2014]),
    **each("index", {"index.file": "wide.csv"}, se_file="errors.csv"),
    **each("index", {"index.file": "wide.csv", "index.se_file": "errors.csv"}, errors="cv"),
    **each(
        "index", {"index": {"file": "limits.csv", "series": {"a": ["lo", "hi"]}}}, confidence=0.8
    ),
    **each("cpue", CPUE, catch="uku", effort="depth", series="named", index="observed-records"),
    **each("cpue", CPUE, fixed_log_se=0.1, vessel="area"),
    **each("cpue", TERMS, factors=["area"], selection="backward"),
    **each("cpue", TERMS | {"cpue.selection": "backward"}, threshold=1000),
    **each("cpue", TARGETING, species_columns=["ehu", "opaka"]),
    **each("cpue.presence", CPUE, terms=["depth"], random="vessel"),
    **each("cpue.positive", CPUE, terms=["depth"], random="vessel", family="gamma"),
    **each("cpue.positive", TERMS | {"cpue.positive.family": "gamma"}, link="inverse"),
    **each("cpue.single", CPUE, terms=["s(depth)"], random=["vessel", "year:area"]),
    "cpue.single.family": ("negative-binomial", COUNTS | {"cpue.single.terms": ["depth"]}),
    **each("cpue.area_weights", WEIGHTED, by="vessel", habitat="depth"),
    **each("cpue.periods.NAME", PERIOD, single={"terms": "depth"}),
    **each("cpue.events", MERGED, by=["vessel", "hours"], largest="hours"),
    **each("cpue.events", MERGED, summed="hours"),
    **each("cpue.periods.NAME", PERIOD, where={"year": {"from": 2005}}, effort="depth"),
    **each("cpue.periods.NAME", PERIOD, presence={"terms": "depth"}, positive={"terms": "depth"}),
    **each("model", {}, production="fox", resilience="low", fishing_at_start="heavy"),
    **each("model", {}, variability="high", hockey_stick=0.5, production_lag=2),
    **each("model", {}, process_error_from=2005, first_year_error=False, depletion_floor=0.01),
    **each("model", {}, index_autocorrelation=0.5, harvest_prior=True),
    **each("model", {"format": 3}, default_K_multiplier=2),
    **each("projections.precaution", {}, risk=0.1),
    **each("projections.precaution", {"projections.precaution.risk": 0.5}, times_recent_catch=1),
    **each("model", {"index.years": [2000, 2012]}, last_year=2012),
    **each("model", {"model.priors": {"r": near(0.3), "K": near(900)}}, r_K_correlation=-0.5),
    **each("model", ZONES, shared=["r"]),
    **each("model.priors", {}, r=near(0.3), K=near(900), psi=near(0.5), q=near(0.01)),
    **each("model.priors", {}, process_variance=near(0.01), observation_variance=near(0.1)),
    **each("model.priors", {}, q_trend=near(1), q_exponent=near(1), q_walk_variance=near(0.1)),
    **each("model.priors", {}, process_autocorrelation={"dist": "fixed", "value": 0.5}),
    **each("model.priors", {}, B_MSY_over_K={"dist": "fixed", "value": 0.4}),
    **each("model.priors", {"model.production": "pella-tomlinson"}, m=near(3)),
    **each("model.priors", {"model.production": "power"}, M=near(3)),
    **each("model.priors", {"environment": "height.csv"}, q_covariate=near(1)),
    **each("model.priors", RADIUS, survey_radius=near(3)),
    **each(
        "model.life_history",
        {"model.life_history": TRAITS},
        natural_mortality=0.3,
        growth_rate=0.4,
        age_at_maturity=2,
        steepness=0.9,
        age_at_zero_length=-1,
        weight_exponent=2.5,
    ),
    **{
        f"{block}.status_priors.{name}": ({2010: near(0.5)}, needs)
        for block, needs in (("model", {}), ("model.zones.NAME", ZONES))
        for name in ("depletion", "B_over_B_MSY", "H_over_H_MSY")
    },
    **each("model.indices.NAME.priors", {}, q=near(0.01), observation_variance=near(0.1)),
    **each("model.indices.NAME", {}, timing=0.5, degrees_of_freedom=4, measures="effort"),
    **each("model.indices.NAME", {}, shares_q_with="b", shares_variance_with="b"),
    **each("model.soft_bounds", {}, depletion=[0.2, 0.3], process_sd=0.01, observation_sd=0.01),
    **each(
        "model.msy_observation", {"model.msy_observation": {"value": 90, "cv": 0.2}}, value=9, cv=1
    ),
    **each("model.survey", SURVEY, year=2010, biomass=300, se=10, units="kg"),
    **each("model.survey", RADIUS, radius=3),
    **each("model.survey", ZONES | SURVEY | {"model.survey.zone": "a"}, zone="b"),
    **each("model.catchability", {}, periods={2000: 1, 2005: 2}),
    **each("model.catchability", {"model.priors.q_exponent": near(1)}, series="a"),
    **each("model.catchability", {"model.priors.q_exponent": near(1)}, reference_biomass=10),
    **each("model.zones.NAME", ZONES, habitat=5, priors={"psi": near(0.5)}),
    "models": (TWO_MODELS["models"], {}),
    "grid": ({"curve": TWO_MODELS["models"]}, {}),
    **each("ensemble", THREE_MODELS | {"ensemble.weights": "equal"}, models=["x", "y"]),
    **each("ensemble", TWO_MODELS | {"ensemble.weights": "equal"}, weights={"x": 3, "y": 1}),
    **each("status", {}, framework="ices", natural_mortality=0.1, overfished_below=0.9),
    **each("status", {}, overfishing_above=0.5, control_rule="sliding"),
    **each("status", ICES | {"status.overfished_below": 1.9}, no_fishing_below=1.8),
    **each("projections", {}, years=[2016, 2017], risk=0.2, process_error=False),
    **each("projections", LOGNORMAL, last_catch="tabulated"),
    **each("projections", LATER, interim_catch=5),
    **each("projections", ICES, intermediate_year=False),
    **each("projections", ICES, previous_advice=50),
    **each("projections.max_change", {"projections.previous_advice": 5}, rise=0.1),
    **each(
        "projections.max_change",
        {"projections.previous_advice": 500, "status.framework": "tuna-commissions"},
        fall=0.1,
    ),
    **{
        key: trial
        for rung in ("projections.abc", "projections.acl", "projections.act")
        for key, trial in (
            each(rung, {}, risk=0.3, fraction=0.8) | each(rung, {f"{rung}.risk": 0.3}, sigma=0.5)
        ).items()
    },
    **each("projections.rebuilding", {}, deadline="three-quarters-limit", generation_time=5),
    **each("status", {}, mean_of_last=3),
    **each("status.proxy", {}, target=0.3),
    **each("status.proxy", {"status.proxy.target": 0.4}, threshold=0.35),
    **each("projections", UNREPORTED, catch="total"),
    **each("projections.interim_catch", LATER, mean_of_last=10),
    **each(
        "projections.catch_grid",
        {"projections.catch_grid": {"to": 300, "step": 50}},
        **{"from": 50, "to": 400, "step": 100},
    ),
    **each("projections.strategies.NAME", {}, catch=5, harvest_rate=0.1),
    **each("projections.strategies.NAME", {"projections.strategies.s.catch": 5}, multiplier=2),
    **each("projections.rebuilding", {}, by=2020, probability=0.9),
    **each("retrospective", {}, peels=2, catch="removed"),
    **each("retrospective", SURVEY, survey="removed"),
    "sensitivities": (SCENARIO["sensitivities"], {}),
    "profiles": ({"catch.multiplier": [1, 2]}, {}),
    "self_test.replicates": (2, {}),
    **each("sampling", {}, seed=2, chains=3, draws=200, refit_chains=3, refit_draws=200),
    **each("sampling", {}, tune=500, target_accept=0.99, engine="pymc"),
}
# One entry of a list, or one kind of derived column, against none.
STEPS = {
    "cpue.lookups.N.by": [{"file": "areas.csv", "by": "area"}],
    **{
        f"cpue.filters.N.{key}": [step]
        for step in [
            {"keep": DEEP},
            {"drop": DEEP},
            {"complete": "wind"},
            {"never_caught": "vessel"},
            {"monthly_reporters": "vessel"},
        ]
        for key in step
    },
    **{
        f"cpue.derive.NAME.{key}": {"d": way}
        for way in [
            *({kind: "depth"} for kind in ("product", "log", "sqrt", "square")),
            {"bins": "depth", "edges": [50]},
            {"days_from": "depth", "per_day": 30},
            {"experience": "vessel"},
            {"catch_of": "uku"},
            {"share_of": "uku"},
        ]
        for key in way
    },
}
TRIALS |= {
    "cpue.filters.N.within": (DEEP, CPUE | {"cpue.filters": [{"drop": {"area": 1}}]}),
    **each("cpue.filters.N.stephens_maccall", TARGETING, coverage=0.3, threshold=0.3),
    **each("cpue", CPUE, records="fewer-events.csv"),
}
SECOND = SOURCES | {"catch.sources": {"t": "catch.csv", "s": {"file": "short.csv"}}}
SECOND |= {"catch.sources.s.missing_years": "zero"}
TRIALS |= {
    "catch.sources.NAME.missing_years": ("mean", SECOND),
    "catch.sources.NAME.role": (
        "floor",
        SOURCES | {"catch.sources": {"t": "catch.csv", "s": {"file": "records.csv"}}},
    ),
}
# These change words and never numbers; the tests of the report find them there.
WORDS = ("name", "description", "simulated", "labels", "report", "part_of")
WORDS += ("index.units", "cpue.units", "cpue.filters.N.name", "environment.name")
# These add checks of a standardization, and never move its index; see tests/cpue.
WORDS += ("cpue.coordinates", "cpue.cross_validation")
# These say how a table is written, and without them such a table is refused; see tests/inputs.
LAYOUT = ("catch.as_written", "catch.sum_over", "index.as_written", "index.cv_in_percent")
LAYOUT += ("index.missing_log_se", "catch.sources.NAME.strata")
# These never move an assessment; tests/evaluation/test_design.py gives each of them a trial.
WORDS += ("evaluation",)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("settings"), np.random.default_rng(0)
    catch = pd.DataFrame({"year": YEARS, "catch": random.uniform(40, 120, len(YEARS)).round(1)})
    wide = catch[["year"]].assign(a=random.uniform(3, 7, 15), b=random.uniform(3, 7, 15))
    n = 12 * len(YEARS)
    events = pd.DataFrame(
        {
            "interview": range(n),
            "date": [
                f"{year}-{month:02}-{1 + month % 4:02}" for year in YEARS for month in range(1, 13)
            ],
            "vessel": np.tile(range(12), len(YEARS)),
            "area": np.tile([1, 2, 3], n // 3),
            "depth": random.uniform(20, 100, n).round(),
            "wind": np.where(random.random(n) < 0.1, np.nan, 5),
            "hours": random.uniform(1, 8, n).round(1),
        }
    )
    skill = np.tile(np.linspace(0, 1, 12), len(YEARS))
    for species in ("ehu", "opaka", "uku"):
        weights = random.lognormal(2 * skill + events.depth / 50, 0.3)
        events[species] = np.where(random.random(n) < 1.2 * skill, weights.round(1), 0)
    records = events.melt(list(events)[:7], var_name="species", value_name="catch")
    trips = pd.DataFrame([(y, a, 10 * a, 1) for y in YEARS for a in (1, 2, 3)])
    trips.columns = ["year", "area", "trips", "trips_variance"]
    tables = {
        "catch": catch,
        "short": catch.head(10),
        "with-cv": catch.assign(cv=1.5),
        "fleets": catch.rename(columns={"catch": "trawl"}).assign(line=wide.a),
        "zones": pd.concat([catch.assign(zone="a"), catch.assign(zone="b", catch=wide.b)]),
        "ratios": catch[["year"]].assign(ratio=wide.a / 10),
        "height": catch[["year"]].assign(value=wide.b),
        "index": wide.melt("year", var_name="series"),
        "wide": wide,
        "errors": wide.assign(a=0.2, b=0.3),
        "limits": wide[["year", "a"]].assign(lo=wide.a / 1.5, hi=wide.a * 1.5),
        "events": events,
        "fewer-events": events.iloc[3:],
        "records": records.assign(hours=records.hours + records.index % 7),
        "trips": trips,
        "more-trips": trips.assign(trips=20),
        "sizes": events[["vessel", "area"]].head(12).assign(size=range(1, 13)),
        "areas": pd.DataFrame({"area": [1, 2, 3], "distance": [5, 6, 7]}),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    plain = {"name": "Trial", "units": "t", "catch": "catch.csv", "index": "index.csv"}
    (folder / "stock.yml").write_text(yaml.safe_dump(plain))
    return folder


@dataclass
class Pretending:
    """A fitter that notes what it is asked for, and makes up draws."""

    asked: list = field(default_factory=list)

    def fit_all(self, problems):
        self.asked += [problem.digest for problem in problems]
        random = np.random.default_rng(0)
        shape = (2, 60, 1)
        return [
            known_fit(
                problem,
                draws=shape[1],
                r=random.uniform(0.2, 0.6, shape),
                depletion=random.uniform(0.1, 0.9, (*shape, 1)),
                process_variance=0.01,
                **dict.fromkeys(["M", *problem.optional_parameters], 1.0),
            )
            for problem in problems
        ]

    def fit(self, problem):
        return self.fit_all([problem])[0]

    fit_each = fit_all


def effects(folder, settings, section):
    """What the settings decide, from the tables to the advice. Never the settings themselves."""
    stock = load_stock(folder, settings)
    check_stock(stock)
    yield stock.catch.table.drop(columns="cv", errors="ignore")  # which only the model uses
    yield stock.events and (stock.events.table, stock.events.steps)
    yield stock.environment(stock.index.table)
    fitting = Fitting(stock, stock.catch.table, stock.index.table, Pretending())
    layout = Layout(fitting.problem)
    yield fitting.problem.series, fitting.problem.sampling.model_dump()
    starts = starting_positions(layout, 20)
    yield kernel.evaluate(layout, starts + np.random.default_rng(0).normal(0, 1, starts.shape))
    members = fitting.refit(fitting.rival_members)
    weights = stock.settings.ensemble and stock.settings.ensemble.weights
    shares = weights if isinstance(weights, dict) else dict.fromkeys(stock.models, 1)
    fit = Fit(Basis.of(fitting, fitting.fitter.fit(fitting.problem), members, shares))
    if section in ("retrospective", "sensitivities", "profiles", "self_test"):
        checks = fit.diagnose()
        for group in ("retrospective", "robustness", "profiles", "self_test"):
            getattr(checks, group)
        yield fitting.fitter.asked
    else:
        yield fit.parameters, fit.status
        yield fit.project().tables


def differ(folder, before, after, key):
    pairs = zip(*(effects(folder, x, key.partition(".")[0]) for x in (before, after)), strict=True)
    return any(as_bytes(first) != as_bytes(second) for first, second in pairs)


def as_bytes(value):
    if isinstance(value, pd.DataFrame):
        return value.to_csv()
    if isinstance(value, dict | tuple | list):
        return [as_bytes(x) for x in (value.items() if isinstance(value, dict) else value)]
    return value.tobytes() if isinstance(value, np.ndarray) else pickle.dumps(value)


def concrete(key):
    name = "a" if key.startswith("model.") else "s"
    return key.replace(".NAME", f".{name}").replace(".N.", ".1.")


def test_every_key_of_the_schema_has_a_trial():
    every = keys()
    leaves = [key for key in every if not any(x.startswith(f"{key}.") for x in every)]
    exempt = tuple(f"{key}." for key in (*WORDS, *LAYOUT))
    assert [x for x in leaves if x not in TRIALS | STEPS and not f"{x}.".startswith(exempt)] == []
    assert {*TRIALS, *STEPS, *WORDS, *LAYOUT} <= set(every)


@pytest.mark.slow
@pytest.mark.parametrize("key", TRIALS)
def test_a_setting_has_an_effect(folder, key):
    value, needs = TRIALS[key]
    assert differ(folder, needs, needs | {concrete(key): value}, key)


@pytest.mark.slow
@pytest.mark.parametrize("key", STEPS)
def test_a_step_of_standardization_has_an_effect(folder, key):
    block = ".".join(key.split(".")[:2])
    needs = SPECIES_COLUMNS | {"cpue.vessel": "vessel"}
    used = {"cpue.lookups": "distance", "cpue.derive": "d"}
    term = {"cpue.positive.terms": [used[block]]} if block in used else {}
    assert differ(folder, needs, needs | term | {block: STEPS[key]}, key)


# Without their companions, these two still change the report's words.
SHOWN_ALONE = ("units", "projections.previous_advice")


@pytest.mark.slow
@pytest.mark.parametrize(
    "key", [x for x, (_, needs) in TRIALS.items() if needs and x not in SHOWN_ALONE]
)
def test_without_what_it_needs_a_setting_is_refused_or_named(folder, key):
    """Each of its companions is left out in turn, and then all of them."""
    value, needs = TRIALS[key]
    for kept in [*({x: needs[x] for x in needs if x != gone} for gone in needs), {}]:
        try:
            changed = kept | {concrete(key): value}
            if not check_idle(load_stock(folder, changed)):
                assert differ(folder, kept, changed, key), kept
        except StockbookError:
            continue


def test_format_1_warns_of_an_idle_setting_and_format_2_refuses_it(folder):
    idle = {"catch.cv": 0.2}
    assert "catch.cv has no effect unless" in check_idle(load_stock(folder, idle))[0]
    with pytest.raises(StockbookError, match=r"catch\.cv has no effect unless"):
        check_idle(load_stock(folder, idle | {"format": 2}))
    serving = idle | {"format": 2, "sensitivities.noisy": {"catch.error": "lognormal"}}
    assert not check_idle(load_stock(folder, serving))
    in_scenario = check_idle(load_stock(folder, {"sensitivities.noisy": idle}))
    assert "sensitivity 'noisy': catch.cv has no effect" in in_scenario[0]
    assert "no zone or series" in check_idle(load_stock(folder, {"labels.c": "Third"}))[0]


def test_an_override_may_switch_off_what_the_file_sets():
    assert not check_idle(load_stock("guam", {"retrospective.peels": 0, "format": 2}))
