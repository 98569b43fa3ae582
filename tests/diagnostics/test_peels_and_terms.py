"""The peels on known cases, and every check under the model's rarer terms."""

import pandas as pd
import pytest
from support import EXAMPLES, simulate, write_stock

import stockbook
from stockbook.stocks.published import load_published

pytestmark = pytest.mark.slow
SHORT = {"sampling.draws": 1000, "sampling.chains": 2, "sampling.refit_draws": 1000}


def test_an_index_that_ends_early_does_not_dilute_rho(tmp_path):
    """The catch runs to 2024. Counting two peels that remove nothing would give +0.13."""
    files = {"catch": "catch.csv", "index": "ends-2022.csv"}
    tables = {name: pd.read_csv(EXAMPLES / "empty-peels" / file) for name, file in files.items()}
    write_stock(tmp_path, "catch: catch.csv\nindex: index.csv\nretrospective: {peels: 3}", **tables)
    found = stockbook.load(tmp_path, SHORT).fit().retrospective()
    assert found.last_years == [2024, 2021, 2020, 2019]
    assert found.rho["mean"].B_over_B_MSY == pytest.approx(0.22, abs=0.05)


def test_deep_7_has_the_published_signs_only_against_the_fit_with_the_survey():
    # The full fit's Monte Carlo error enters the sum five times, so it needs long chains.
    found = (
        stockbook.load("deep7", {"sampling.draws": 4000, "sampling.refit_draws": 2000})
        .fit()
        .retrospective()
    )
    published = load_published(found.stock).source.mohns_rho_sum
    assert found.rho["sum"].biomass < 0 < found.rho["sum"].H
    against = found.rho.sum_against_assessment
    assert pytest.approx(published["H"], abs=0.15) == against.H
    assert 0 < against.biomass < published["biomass"]  # a gap of about 0.15 remains


def test_every_check_runs_on_effort_a_shared_q_a_hockey_stick_and_a_prior_on_status(folder):
    biomass = simulate(folder, seed=6, years=25, series=("first", "second", "effort"))
    index, catch = (pd.read_csv(folder / f"{name}.csv") for name in ("index", "catch"))
    at = index.year[index.series == "effort"] - 1993
    index.loc[index.series == "second", "value"] /= 2
    index.loc[index.series == "effort", "value"] *= catch.catch.to_numpy()[at] / biomass[at] ** 2
    index.to_csv(folder / "index.csv", index=False)
    model = {
        "resilience": "medium",
        "hockey_stick": 0.25,
        "process_error_from": 1996,
        "indices": {"second": {"shares_q_with": "first"}, "effort": {"measures": "effort"}},
        "status_priors": {"depletion": {2000: {"dist": "lognormal", "median": 0.1, "cv": 0.3}}},
    }
    changes = {"model": model, "catch.error": "none", "retrospective.peels": 3}
    changes |= {
        "sensitivities": {"No stick": {"model.hockey_stick": None}},
        "self_test.replicates": 1,
    }
    checks = stockbook.load(folder, SHORT | changes).fit().diagnose()
    tables = checks.tables
    assert "depletion in 2000" in checks["Prior conflict"].sentence
    assert tables["scenarios"].evidence.tolist() == [False, True]
    assert len(tables["self_test"]) == 3
    assert len(tables["one_step"]) == len(index)
    assert tables["one_step"].groupby("series").residual.std().between(0.5, 1.6).all()
    predictions = checks.hindcast.table
    assert set(predictions.series) == {"first", "second", "effort"}
    assert (predictions.predicted / predictions.observed).between(0.6, 1.6).all()
