"""The study as a user meets it: its files, its errors, its chapter and the real data."""

import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import yaml
from support import external, stockbook

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.studies.catchability import example, least_squares, tuning
from stockbook.studies.catchability.mixed import fit_mixed
from stockbook.studies.study import load_subject

BUNDLED = resources.DATA / "catchability"
MANUAL = resources.ROOT / "docs" / "catchability.md"
THREE_STOCKS = {f"stocks.Stock {letter}": None for letter in "DEFG"}


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(BUNDLED, tmp_path / "region")


def edit(folder, name, change):
    path = folder / "stock-a" / f"{name}.csv"
    change(pd.read_csv(path)).to_csv(path, index=False)


def put(row, column, value):
    return lambda table: table.assign(
        **{column: table[column].astype(object).mask(table.index == table.index[row], value)}
    )


def test_the_example_is_what_its_simulator_writes(tmp_path):
    example.write_tables(tmp_path)
    names = [path.relative_to(BUNDLED) for path in BUNDLED.rglob("*.csv")]
    assert len(names) == len(list(tmp_path.rglob("*.csv"))) == 36
    for name in names:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(BUNDLED / name))


@pytest.mark.slow
def test_every_table_is_hashed_and_checking_needs_no_scipy():
    assert set(load_subject("catchability").inputs().values()) == set(BUNDLED.rglob("*.csv"))
    script = (
        "import sys; from stockbook.studies.study import load_subject;"
        " load_subject('catchability').data.tables; print('scipy' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("catch_at_age", lambda t: t.drop(3), "no catch_n for year 1999 age 4. Add"),
        ("catch_at_age", lambda t: pd.concat([t, t[:1]]), "given more than once"),
        ("catch_at_age", put(7, "catch_n", 0), "line 9: a cohort cannot be rebuilt"),
        ("catch_at_age", put(-8, "catch_n", 0), "a cohort cannot be rebuilt"),
        ("catch_at_age", put(0, "age", 1.5), "line 2: write ages as whole numbers"),
        ("catch_at_age", put(0, "age", 1e9), "line 2: write ages as whole numbers"),
        ("catch_at_age", lambda t: t[t.year > 2010], "spans 10 years"),
        ("biology_at_age", lambda t: t.assign(age=t.age - 1), "stocks.Stock A.youngest_age"),
        ("biology_at_age", put(0, "m", 30), "line 2: m is over"),
        ("indices", put(0, "type", "logbook"), "line 2: write the type as"),
        ("indices", put(1, "type", "survey"), "line 3: the type differs"),
        ("indices", put(0, "cv", 20), "Write 20% as 0.2"),
        ("indices", put(0, "cv", None), "line 2: the value has no cv"),
        ("indices", put(0, "index", "Handlin"), "Handlin has fewer than 3 values"),
        ("indices", lambda t: t[t.type == "fishery"], "needs a survey"),
        ("selectivity", lambda t: t[8:], "no selectivity for 'Handline'.*uniform"),
        ("selectivity", lambda t: t.assign(selectivity=0), "selects no age"),
        ("selectivity", lambda t: t.assign(year=2020), "no selectivity for index Handline year"),
    ],
)
def test_a_bad_table_is_refused_by_name(folder, name, change, message):
    edit(folder, name, change)
    with pytest.raises(StockbookError, match=f"{name}.csv.*{message}"):
        load_subject(folder, THREE_STOCKS).settings.read(folder)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"stocks.Stock A.leave_out": "Handlin"}, "Did you mean 'Handline'"),
        ({"stocks.Stock A.folder": "stock-b"}, "Stock A has the same folder"),
        ({"stocks.Stock A.folder": "nowhere"}, "there is no folder"),
        ({"stocks.Stock C": None}, "stocks"),
        ({"priors_for": "Stock Z"}, "no stock is called"),
        ({"simulated": False}, "only simulated data have a truth"),
        ({"simulation.replicates": 10**9}, "simulation.replicates"),
    ],
)
def test_bad_settings_are_refused(overrides, message):
    with pytest.raises(StockbookError, match=message):
        load_subject("catchability", THREE_STOCKS | overrides).settings.read(BUNDLED)


def test_whatever_is_left_out_or_assumed_is_said(folder):
    edit(folder, "indices", lambda table: put(1, "year", 1950)(put(0, "value", None)(table)))
    edit(folder, "biology_at_age", lambda table: table.assign(age=table.age - 1))
    own = {
        "folder": "stock-a",
        "leave_out": "Longline",
        "in_weight": "Headboat",
        "youngest_age": 1,
        "selectivity": {"Handline": "Longline", "Headboat": "uniform"},
    }
    region = load_subject(folder, THREE_STOCKS | {"stocks.Stock A": own}).data
    said = " ".join(region.assumptions)
    for words in ("leave out Longline", "1 blank", "in 1950", "is read as age 1", "be uniform"):
        assert words in said
    stock = region.stocks[0]
    seen = (
        pd.Series(stock.available(np.ones_like(stock.catch))).groupby(stock.indices.series).mean()
    )
    written = pd.read_csv(folder / "stock-a" / "selectivity.csv").groupby("index").selectivity.sum()
    assert "Longline" not in seen
    assert seen["Handline"] == pytest.approx(written["Longline"])
    assert seen["Headboat"] == pytest.approx(stock.weight.sum())


def test_the_manuals_south_atlantic_study_gives_its_stated_findings(tmp_path):
    manual, data = MANUAL.read_text("utf-8"), external("south-atlantic")
    written = next(x for x in re.findall(r"```yaml\n(.*?)```", manual, re.S) if "amberjack" in x)
    (tmp_path / "stock.yml").write_text(written.replace("south-atlantic/", f"{data.as_posix()}/"))
    tuned = [tuning.tune(stock) for stock in load_subject(tmp_path).data.stocks]
    assert [one.is_tuned for one in tuned] == [True] * 8
    for one in tuned:  # in the early years a VPA has converged, whatever its terminal F
        ratio = (one.population.numbers / one.stock.reference)[:10, :-1]
        assert np.median(ratio) == pytest.approx(1, abs=0.1)
    moments = least_squares.Moments.of(tuning.observations(tuned))
    for fit in (fit_mixed(moments).mean, least_squares.pooled(moments)):
        stated = re.search(rf"\| {fit.method} \| (\S+) .*?\| (\S+)%", manual)
        assert float(stated[1]) == round(fit.row["density_dependence"], 2)
        assert float(stated[2]) == round(100 * fit.row["trend"], 1)


@pytest.mark.slow
def test_the_notebook_writes_its_results_and_says_when_a_vpa_fails(folder, tmp_path):
    edit(folder, "indices", lambda t: t.assign(value=t.value * 0.5 ** (t.year - 2010)))
    sets = [f"{key}=null" for key in (*THREE_STOCKS, "truth", "tables")]
    sets += ["trial.replicates=0", "simulation.replicates=100", "priors_for=Stock B"]
    stockbook("build", folder, "--out", tmp_path / "out", "--until", "fit", sets=sets)
    built = tmp_path / "out" / "region"
    names = {*load_subject(folder).settings.results, "checks.csv", "findings.csv", "format.json"}
    assert {path.name for path in (built / "results").iterdir()} == names - {"trial.csv"}
    verdicts = pd.read_csv(built / "results" / "checks.csv").set_index("check").verdict
    assert (verdicts["VPA tuning"], verdicts["Convergence in the trial"]) == ("fail", "not run")
    exported = (built / "results" / "priors.yml").read_text("utf-8")
    assert "FAILED CHECK" in exported
    assert "simulated" in exported
    row = pd.read_csv(built / "results" / "priors.csv").set_index("left_out").loc["Stock B"]
    mean = yaml.safe_load(exported)["model"]["priors"]["q_exponent"]["mean"]
    assert mean == pytest.approx(row.q_exponent_mean, rel=0.01)
    notebook = (built / "notebooks" / "catchability.ipynb").read_text("utf-8")
    shown, cited = (re.findall(x, notebook) for x in (r":name: ([\w-]+)", r"\{numref\}`([\w-]+)`"))
    assert set(shown) == set(cited)
