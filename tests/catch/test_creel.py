"""A creel survey's CVs, against known cases and against many repeats of a simulated survey."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import write_stock

from stockbook.stocks.stock import load_stock

FIELD = Path(__file__).parents[1] / "inputs" / "field"
REPEATS = 300  # each is one year of the survey


def test_species_share_one_estimate_of_trips():
    catch = load_stock(FIELD / "creel-species-rows").catch
    assert catch.table.cv[0] == pytest.approx(0.3)
    assert catch.strata.trips.sum() == 1000


@pytest.mark.parametrize("case", ["creel-borrowed-rate", "creel-other-species"])
def test_with_trips_known_the_cv_is_that_of_the_mean_assessed_catch(case):
    assessed = pd.read_csv(FIELD / case / "i.csv").query("species == 'A'").catch
    cv = load_stock(FIELD / case, {"catch.bootstraps": 20_000}).catch.table.cv[0]
    assert cv == pytest.approx(assessed.sem() / assessed.mean(), rel=0.02)


def assert_cvs_match_the_scatter(table):
    """An SD from 300 repeats is itself uncertain by about 4%."""
    stated = np.sqrt(((table.cv * table.catch) ** 2).mean())
    assert stated == pytest.approx(table.catch.std(), rel=0.12)


@pytest.mark.slow
@pytest.mark.parametrize("interviews", [(12, 8, 10, 6), (14, 1, 1, 0), (1, 1, 1, 1, 1, 1, 1, 1)])
def test_interviews_cvs_match_the_scatter_of_repeated_surveys(tmp_path, interviews):
    random, strata = np.random.default_rng(1), np.arange(len(interviews))
    days = pd.MultiIndex.from_product([1700 + np.arange(REPEATS), strata], names=["year", "day"])
    trips = days.to_frame(index=False).assign(
        trips=random.normal(100, 15, len(days)), trips_variance=225
    )
    met = trips.loc[trips.index.repeat(np.tile(interviews, REPEATS)), ["year", "day"]]
    met["interview"] = np.arange(len(met))
    records = pd.concat(
        [
            met.assign(species="ehu", catch=random.gamma(4, 2, len(met))),
            met.assign(species="tuna", catch=random.lognormal(2, 1.5, len(met))),
        ]
    )
    layout = """
        species: {assessed: ehu}
        catch: {bootstraps: 200, sources: {boats: {file: met.csv, effort: trips.csv, strata: day}}}
    """
    assert_cvs_match_the_scatter(
        write_stock(tmp_path, layout, met=records, trips=trips).catch.table
    )


def test_stratas_cvs_match_the_scatter_of_repeated_surveys(tmp_path):
    random = np.random.default_rng(1)
    levels = [1700 + np.arange(REPEATS), ["week", "end"], list("abcde")]
    rows = pd.MultiIndex.from_product(levels, names=["year", "day", "species"]).to_frame(
        index=False
    )
    rows["trips"] = np.repeat(random.normal(100, 20, 2 * REPEATS), 5)
    rows = rows.assign(
        trips_variance=400, catch_rate=random.normal(5, 1, len(rows)), catch_rate_variance=1
    )
    layout = (
        "species: {assessed: [a, b, c, d]}\ncatch: {sources: {boats: {file: s.csv, strata: day}}}"
    )
    assert_cvs_match_the_scatter(write_stock(tmp_path, layout, s=rows).catch.table)


@pytest.mark.slow
def test_nominal_rates_mislead_as_the_simulated_stock_describes():
    stock = load_stock("simulated-creel")
    index = stock.index.table.set_index("year")
    index["truth"] = pd.read_csv(stock.folder / "truth" / "index.csv", index_col="year").value
    relative = index[["nominal", "truth"]] / index[["nominal", "truth"]].head(5).mean()
    trough, end = relative.loc[2011:2015].mean(), relative.tail(5).mean()
    assert trough.truth + 0.05 < trough.nominal < 1
    assert end.truth < 1 < end.nominal


def test_records_are_converted_by_their_column_of_units(tmp_path):
    records = "year,catch,unit\n2000,10,lb\n2000,1,kg\n"
    catch = write_stock(tmp_path, "catch: {sources: {boats: boats.csv}}", boats=records).catch
    assert catch.table.catch[0] == pytest.approx(12.20462)
