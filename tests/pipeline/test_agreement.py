"""Comparing the results of two releases."""

import json

import pandas as pd
import pytest
from support import stockbook

from stockbook.files import sha256_of
from stockbook.pipeline.agreement import additions, disagreements
from stockbook.pipeline.corrections import CORRECTIONS, reason_for
from stockbook.results import Results
from stockbook.stocks.stock import load_stock

OLD = pd.DataFrame({"quantity": ["MSY", "biomass"], "year": 2017, "value": [100, 600], "mcse": 1})
NEW_ROW = pd.DataFrame([{"quantity": "recent_catch", "year": 2017, "value": 5, "mcse": 0}])


@pytest.fixture
def runs(tmp_path):
    old, new = Results(tmp_path / "old"), Results(tmp_path / "new")
    old.write("headline", OLD)
    return old, new


def test_another_release_may_add_to_the_results_and_the_same_one_may_not(runs):
    runs[1].write("headline", pd.concat([NEW_ROW, OLD[::-1]]).assign(lower95=0))
    runs[1].write("zone_limits", NEW_ROW)
    names = ["headline", "zone_limits"]
    assert list(disagreements(*runs, names, other_release=True)) == []
    assert list(additions(*runs, names)) == ["columns and rows of headline.csv", "zone_limits.csv"]
    assert len(list(disagreements(*runs, names))) == 2


@pytest.mark.parametrize(
    ("new", "said"),
    [
        (
            pd.concat([NEW_ROW, OLD.assign(value=[100, 620])]),
            "line 3, value is 600.0, but the rerun gives 620.0",
        ),
        (pd.concat([NEW_ROW, OLD[:1]]), "has other rows"),
        (OLD.drop(columns="year"), "has other columns"),
        (None, "Only one of the runs has"),
    ],
)
def test_but_it_may_not_change_or_drop_any(runs, new, said):
    if new is not None:
        runs[1].write("headline", new)
    (text,) = disagreements(*runs, ["headline"], other_release=True)
    assert said in text


def test_a_correction_excuses_only_the_tables_stocks_and_builds_that_it_reaches():
    creel, guam = load_stock("simulated-creel"), load_stock("guam")
    assert "creel survey" in reason_for("catch", creel, 0)
    assert reason_for("catch", creel, len(CORRECTIONS)) is None
    assert reason_for("index", creel, 0) is None
    for table in ("catch", "parameters", "status", "catch_at_risk", "headline"):
        assert reason_for(table, guam, 0) is None


@pytest.mark.slow
def test_verify_reruns_a_bundled_stock_as_an_earlier_release_had_it(tmp_path):
    stockbook("build", "simulated-creel", "--out", tmp_path, "--until=catch", sets=["units=kg"])
    built = tmp_path / "simulated-creel"
    record = json.loads((built / "manifest.json").read_bytes())
    # As if that release had bundled those settings, and had understated the CVs.
    record["overrides"], record["software"]["code"] = {}, "earlier"
    record["inputs"]["stock.yml"]["sha256"] = "earlier"
    del record["corrections"]
    catch = Results(built / "results").read("catch")
    Results(built / "results").write("catch", catch.assign(cv=catch.cv / 2))
    record["results"]["catch.csv"] = sha256_of(built / "results" / "catch.csv")
    (built / "manifest.json").write_text(json.dumps(record))
    said = stockbook("verify", tmp_path).stdout
    assert "Verified, but for the results below" in said
    assert "In catch.csv, line" in said
    assert "cv is" in said
    assert "A creel survey's CVs now allow" in said
