"""What `verify` catches."""

import json
import shutil

import pytest
from support import QUICK, stockbook

from stockbook.advice.estimates import estimates
from stockbook.files import sha256_of
from stockbook.inputs.settings.advice import Status
from stockbook.pipeline.agreement import disagreements
from stockbook.production.fitter import Fitter
from stockbook.results import Results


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
