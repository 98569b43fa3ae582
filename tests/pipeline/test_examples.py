"""The other bundled stocks in one book, with fewer refits than they ship with."""

import shutil
import zipfile

import pandas as pd
import pypandoc
import pytest
import yaml
from sites import assert_site_is_whole, pages, words
from support import EXAMPLES, external, stockbook

from stockbook import resources
from stockbook.inputs.overrides import apply_overrides
from stockbook.inputs.text import read_yaml

pytestmark = pytest.mark.slow
SHORT = {
    "sensitivities": None,
    "retrospective.peels": 1,
    "sampling.draws": 3500,
    "sampling.chains": 2,
}
CHANGES = {
    "opakapaka": {
        "profiles": {"model.priors.psi.mean": [0.3, 0.6]},
        "projections.catch_grid.step": 0.02,
    },
    "simulated-creel": {"self_test.replicates": 3},
    "hawaii-archipelago": {f"models.{n}": None for n in (*range(2, 5), *range(7, 15))}
    | {"ensemble": {"models": [5, 6], "weights": "equal"}},
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    root = tmp_path_factory.mktemp("examples")
    for name, changes in CHANGES.items():
        path = shutil.copytree(resources.DATA / name, root / name) / "stock.yml"
        path.write_text(
            yaml.safe_dump(apply_overrides(read_yaml(path), SHORT | changes, ""), sort_keys=False)
        )
    assert "warning" not in stockbook("build", *CHANGES, "--docx", cwd=root).stderr
    return root / "_build"


def result(out, stock, name):
    return pd.read_csv(out / stock / "results" / f"{name}.csv", dtype={"model": str})


def test_the_site_is_whole(out):
    assert_site_is_whole(out)


def test_the_simulated_fishery_recovers_its_truth_and_is_labelled_on_every_page(out):
    truth = resources.DATA / "simulated-creel" / "truth"
    parameters = result(out, "simulated-creel", "parameters").merge(
        pd.read_csv(truth / "parameters.csv")
    )
    yearly = pd.read_csv(truth / "trajectory.csv").melt("year", var_name="quantity")
    trajectory = result(out, "simulated-creel", "trajectory").merge(yearly)
    assert parameters.value.between(parameters.lower95, parameters.upper95).all()
    assert trajectory.value.between(trajectory.lower95, trajectory.upper95).mean() > 0.9
    for page in pages(out):
        assert page.parent.name != "simulated-creel" or "Simulated creel fishery" in words(page)


def test_opakapaka_is_compared_with_its_complex_and_projected_with_process_error_too(out):
    chapter = out / "html" / "stocks" / "opakapaka"
    assert "This stock is part of Main Hawaiian Islands Deep 7" in words(chapter / "fit.html")
    without, with_it = (
        result(out, "opakapaka", f"catch_at_risk{name}").query("p_overfishing == 0.3").catch
        for name in ("", "_with_process_error")
    )
    assert (with_it < without).all()


def test_an_ensemble_gives_the_status_between_its_members(out):
    last = result(out, "hawaii-archipelago", "trajectory").query(
        "year == 2004 and zone == 'mhi' and quantity == 'B_over_B_MSY'"
    )
    means = last.set_index("model")["mean"]
    assert list(means.index) == ["1", "5", "6", "Ensemble"]
    assert means["Ensemble"] == pytest.approx(means[["5", "6"]].mean(), rel=0.01)
    summary = words(out / "html" / "index.html")
    assert "The results average 2 models" in summary
    assert "Main Hawaiian Islands: overfished and subject to overfishing" in summary
    head = words(out / "html" / "stocks" / "hawaii-archipelago" / "index.html")
    assert "an ensemble of models 5 (50%) and 6 (50%)" in head


def test_the_word_edition_has_every_figure_and_native_tables_and_equations(out):
    with zipfile.ZipFile(out / "report.docx") as document:
        body = document.read("word/document.xml").decode()
    assert body.count("<w:drawing>") == len(list((out / "html" / "_images").iterdir()))
    assert body.count("<w:tbl>") > 50 < body.count("<m:oMath>")
    assert "Executive summary" in pypandoc.convert_file(out / "report.docx", "plain")


def test_standardization_alone_needs_no_catch_and_no_model(tmp_path):
    shutil.copyfile(external("ccfrp") / "samples.csv", tmp_path / "samples.csv")
    shutil.copyfile(EXAMPLES / "cpue-only.yml", tmp_path / "stock.yml")
    assert "--until cpue" in stockbook("build", cwd=tmp_path, fails=True).stderr
    assert "2 rows may be duplicated" in stockbook("build", "--until", "cpue", cwd=tmp_path).stderr
    expected = pd.read_csv(external("ccfrp") / "lme4" / "lingcod_index.csv")
    ours = result(tmp_path / "_build", tmp_path.name, "index")[list(expected)]
    assert ours.to_numpy() == pytest.approx(expected.to_numpy(), rel=0.005)
