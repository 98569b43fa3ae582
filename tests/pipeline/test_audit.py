"""What `verify` catches, and the steps that `compare` takes."""

import json
import shutil
from dataclasses import replace

import pytest
from support import QUICK, stockbook

from stockbook import resources
from stockbook.advice.estimates import estimates
from stockbook.files import sha256_of
from stockbook.inputs.overrides import apply_overrides
from stockbook.inputs.settings.advice import Status
from stockbook.pipeline.agreement import disagreements
from stockbook.production.fitter import Fitter
from stockbook.results import Results
from stockbook.studies.bridge import changes
from stockbook.studies.bridge.settings import read_version


@pytest.mark.slow
def test_verify_names_an_edited_input_or_result_even_behind_an_edited_manifest(folder, tmp_path):
    out = tmp_path / "out"
    stockbook("build", folder, "--out", out, "--until", "catch", sets=QUICK)
    moved = shutil.move(folder, tmp_path / "moved")
    assert "Say where they are with --stock" in stockbook("verify", out, fails=True).stdout

    def verdict():
        return stockbook("verify", out, "--stock", moved, fails=True).stdout

    original = (moved / "index.csv").read_text()
    (moved / "index.csv").write_text(original.replace("3.73", "3.74"))
    assert "The input index.csv differs" in verdict()
    (moved / "index.csv").write_text(original)

    result, manifest = out / "my stock/results/catch.csv", out / "my stock/manifest.json"
    result.write_text(result.read_text().replace("27.357", "28.357"))
    assert "The result catch.csv differs" in verdict()
    record = json.loads(manifest.read_text())
    record["results"]["catch.csv"] = sha256_of(result)
    manifest.write_text(json.dumps(record))
    assert "In catch.csv, line 2, catch is 28.36, but the rerun gives 27.36" in verdict()


@pytest.mark.slow
def test_another_seed_agrees_within_monte_carlo_error_and_another_catch_does_not(
    base_fits, tmp_path
):
    problem = base_fits["guam"].problem.as_refit()
    others = Fitter().fit_all(
        [problem.sampled_with(seed=2), problem.with_data(catch_base=1.2 * problem["catch_base"])]
    )
    runs = [Results(tmp_path / name) for name in "abc"]
    for results, fit in zip(runs, [base_fits["guam"], *others], strict=True):
        tables = estimates({"": fit}, Status()) | {"convergence": fit.convergence}
        for name, table in tables.items():
            results.write(name, table)
    assert list(disagreements(runs[0], runs[1], list(tables))) == []
    assert "Monte Carlo error does not explain" in next(
        disagreements(runs[0], runs[2], list(tables))
    )


def earlier(version, through, overrides):
    catch, index = (table[table.year <= through] for table in (version.catch, version.index))
    return replace(
        version, catch=catch, index=index, document=apply_overrides(version.document, overrides, "")
    )


def test_a_bridge_makes_one_change_at_a_time_and_ends_at_the_later_assessment():
    after = read_version(resources.DATA / "guam")
    before = earlier(
        after,
        2014,
        {"model.priors.r.median": 0.3, "catch.error": "none", "projections.years": [2016, 2020]},
    )
    before = replace(
        before,
        catch=before.catch.assign(catch=before.catch.catch.mask(before.catch.year == 1990, 1)),
    )
    steps = changes.steps(before, after)
    assert list(steps) == [
        *("Revised catch", "catch.error", "model.priors.r", "projections.years"),
        *("Catch through 2017", "Index through 2017"),
    ]
    assert steps["Revised catch"].settings.catch.error == "none"
    assert steps["Revised catch"].catch.equals(after.catch[:-3])
    assert (
        changes.problem_of(steps["Index through 2017"]).digest == changes.problem_of(after).digest
    )
    revised = changes.data_changes(before, after).dropna(subset="before")
    assert revised[["table", "year", "before"]].to_numpy().tolist() == [["catch", 1990, 1]]
    assert changes.steps(after, after) == {}


def test_a_survey_waits_for_the_catch_that_reaches_it():
    after = read_version(resources.DATA / "deep7")
    steps = changes.steps(
        earlier(after, 2012, {"model.survey": None, "model.last_year": None}), after
    )
    assert list(steps) == [
        "Catch through 2016",
        "Index through 2015",
        "model.last_year",
        "model.survey",
    ]
    assert [changes.problem_of(step).last_year for step in steps.values()] == [
        2016,
        2016,
        2015,
        2015,
    ]
