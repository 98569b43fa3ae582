"""Catch assembly, against cases worked by hand and published tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import external, published, write_stock

from stockbook.errors import StockbookError
from stockbook.stocks.stock import load_stock

SPECIES = """
species:
  assessed: [onaga, ehu]
  synonyms: {ʻula ʻula: onaga}
  groups: {snappers: [onaga, taape], jacks: [ulua]}
"""


def yearly(stock):
    return stock.catch.table.set_index("year").catch.to_dict()


def test_groups_are_apportioned_by_the_year_then_by_all_years_then_not_at_all(tmp_path):
    records = """
        year,species,catch
        2000,ʻUla ʻula,30
        2000,taape,10
        2000,snappers,100
        2001,onaga,10
        2001,taape,50
        2002,snappers,100
        2002,jacks,500
        2002,ehu,1
    """
    stock = write_stock(tmp_path, SPECIES + "catch: {sources: {boats: boats.csv}}", boats=records)
    assert yearly(stock) == pytest.approx({2000: 30 + 75, 2001: 10, 2002: 40 + 1})


def test_shore_catch_is_filled_and_purchases_are_a_floor(tmp_path):
    layout = """
        catch:
          sources:
            boats: boats.csv
            shore: {file: shore.csv, missing_years: mean}
            dealers:
              {file: dealers.csv, role: floor, units: 10 lb, exclude: {resales: {resold: true}}}
    """
    stock = write_stock(
        tmp_path,
        layout,
        boats="year,catch\n2000,100\n2001,100\n2002,100\n",
        shore="year,catch\n2001,10\n2002,30\n",
        dealers="year,catch,resold\n2000,11,N\n2000,50,Y\n2001,15,N\n",
    )
    assert yearly(stock) == pytest.approx({2000: 120, 2001: 150, 2002: 130})
    ledger = stock.catch.reconciliation.set_index(["source", "step"]).weight
    assert ledger["dealers"].to_dict() == pytest.approx(
        {"Recorded": 760, "Excluded: resales": -500, "Not the yearly maximum": -110}
    )


def test_fishing_years_unknown_areas_and_unreported_catch(tmp_path):
    layout = """
        fishing_year: {first_month: 7}
        catch:
          sources:
            reports:
              file: reports.csv
              areas: {inside: {area: {from: 100, to: 599}}, outside: {area: {from: 600}}}
          unreported: ratios.csv
          error: uniform
          error_range: [0.5, 1.5]
    """
    reports = """
        date,species,area,catch
        2000-06-30,ehu,100,7
        1 Jul 2000,ehu,100,30
        30/06/2001,ehu,700,10
        2001-01-15,ehu,,20
        2001-01-15,onaga,200,5
    """
    ratios = "year,species,ratio\n2000,ehu,0\n2001,ehu,2\n2001,onaga,1\n"
    table = write_stock(tmp_path, layout, reports=reports, ratios=ratios).catch.table
    assert table.to_numpy().tolist() == [[2000, 7, 7, 0, 7, 7], [2001, 145, 50, 95, 97.5, 192.5]]


CREEL = "catch: {sources: {boats: {file: interviews.csv, effort: trips.csv, strata: day}}}"


def test_a_creel_expansion_by_hand(tmp_path):
    # Weekdays: 100 trips × 4, with variances 25 and 4. Weekends take the year's rate, 6.
    interviews = (
        "year,day,interview,catch\n2000,week,1,2\n2000,week,2,5\n2000,week,2,1\n2000,end,3,10\n"
    )
    trips = "year,day,trips,trips_variance\n2000,week,100,25\n2000,end,10,0\n"
    catch = write_stock(tmp_path, CREEL, interviews=interviews, trips=trips).catch
    strata = catch.strata.set_index("day")
    assert strata.catch.to_dict() == pytest.approx({"week": 400, "end": 60})
    assert strata.variance["week"] == pytest.approx(100**2 * 4 + 4**2 * 25 - 25 * 4)
    assert "1 stratum had fewer than 2 interviews" in catch.notes[0]


def test_the_expansion_matches_guams_own(tmp_path):
    path = external("guam-creel") / "bottomfishing_effort_by_stratum.csv"
    columns = {
        "trips": "expanded_trips",
        "trips_variance": "var_expanded_trips",
        "catch_rate": "cpue_kg_per_trip",
        "catch_rate_variance": "var_cpue",
    }
    source = {"file": str(path), "strata": ["zone_code", "day_type", "charter"], "columns": columns}
    ours, theirs = (
        write_stock(tmp_path, f"catch: {{sources: {{boats: {source}}}}}").catch,
        pd.read_csv(path),
    )
    assert ours.strata.catch.to_numpy() == pytest.approx(theirs.catch_kg, rel=1e-5)
    known = theirs.var_catch_kg2.notna()
    assert ours.strata.variance[known].to_numpy() == pytest.approx(
        theirs.var_catch_kg2[known], rel=1e-4
    )
    assert ours.table.catch.to_numpy() == pytest.approx(theirs.groupby("year").catch_kg.sum())


def test_bootstrap_cvs_describe_the_error_from_the_simulated_truth():
    stock = load_stock("simulated-creel", {"catch.sources.Purchases": None, "sensitivities": None})
    truth = pd.read_csv(stock.folder / "truth" / "total_catch.csv").total
    scores = np.log(stock.catch.table.catch / truth) / stock.catch.table.cv
    assert abs(scores.mean()) < 0.5
    assert 0.6 < scores.std() < 1.4


def test_deep_7_total_catch_matches_the_published_table():
    ours = load_stock("deep7").catch.table.catch
    assert 1000 * ours.to_numpy() == pytest.approx(
        published("deep7", "total_catch").total, rel=0.001
    )


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.integers(2000, 2002),
            st.sampled_from(["onaga", "taape", "snappers", "jacks", ""]),
            st.sampled_from("ab?x"),
            st.integers(0, 99),
        ),
        max_size=20,
    )
)
@pytest.mark.slow
def test_every_pound_is_accounted_for(tmp_path_factory, rows):
    records = pd.DataFrame(
        [(2001, "ehu", "a", 1), *rows], columns=["year", "species", "area", "catch"]
    )
    source = (
        "file: records.csv, exclude: {imports: {area: x}}, areas: {inside: {area: a}, outside:"
        " {area: b}}"
    )
    layout = (
        f"catch: {{multiplier: 1.3, sources: {{one: {{{source}, missing_years: mean}}, two: {{file:"
        " records.csv, role: floor}}}"
    )
    catch = write_stock(
        tmp_path_factory.getbasetemp() / "ledger", SPECIES + layout, records=records
    ).catch
    ledger = catch.reconciliation
    assert ledger.weight[ledger.step == "Recorded"].sum() == 2 * records.catch.sum()
    assert ledger.weight.sum() == pytest.approx(catch.table.catch.sum())


def test_duplicates_are_kept_with_a_warning(tmp_path):
    catch = write_stock(
        tmp_path, "catch: {sources: {boats: boats.csv}}", boats="year,catch\n2000,5\n2000,5\n"
    ).catch
    assert catch.table.catch[0] == 10
    assert "1 row may be duplicated, repeating an earlier row: line 3" in catch.warnings[0]


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ("catch: {sources: {boats: boats.csv}}", "boats.csv: no records in 2001.*missing_years"),
        (
            (
                "catch: {sources: {boats: {file: boats.csv, missing_years: zero}}, unreported:"
                " ratios.csv}"
            ),
            "ratios.csv: no ratio for .* in 2002",
        ),
    ],
)
def test_a_gap_is_refused(tmp_path, layout, message):
    stock = write_stock(
        tmp_path, layout, boats="year,catch\n2000,5\n2002,5\n", ratios="year,ratio\n2000,1\n"
    )
    with pytest.raises(StockbookError, match=message):
        _ = stock.catch
