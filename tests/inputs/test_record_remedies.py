"""Each setting that a message about records suggests does what the message says."""

import pytest
import yaml

from stockbook.errors import StockbookError
from stockbook.stocks.stock import load_stock

GAP = "year,catch\n2000,4\n2002,8\n2003,6\n"
DATED = "date,catch\n01/02/2000,4\n03/04/2001,8\n"
LOG = "year,catch,hours\n2000,4,2\n2000,3,{}\n2001,8,4\n"
BY_SPECIES = "year,trip,species,catch,hours\n2000,1,ehu,4,2\n2000,1,uku,9,2\n2001,2,ehu,8,4\n"


def stock(folder, text, **settings):
    (folder / "records.csv").write_text(text)
    (folder / "stock.yml").write_text(yaml.safe_dump({"name": "Trial", "units": "t"} | settings))
    return folder


@pytest.mark.parametrize(
    ("text", "said", "change", "right"),
    [
        (GAP, "missing_years: mean or zero", {"sources.Boats.missing_years": "mean"}, [4, 6, 8, 6]),
        (GAP, "missing_years: mean or zero", {"sources.Boats.missing_years": "zero"}, [4, 0, 8, 6]),
        (GAP, "narrow catch.years", {"years": [2002, 2003]}, [8, 6]),
        (DATED, "dates: day-first", {"sources.Boats.dates": "day-first"}, [4, 8]),
        ('year,catch\n2000,"1,234"\n', 'decimal: "."', {"sources.Boats.decimal": "."}, [1234]),
        (
            "year,peso\n2000,5\n",
            "columns: {catch:",
            {"sources.Boats.columns": {"catch": "peso"}},
            [5],
        ),
    ],
)
def test_a_remedy_for_a_source_of_catch(tmp_path, text, said, change, right):
    stock(tmp_path, text, catch={"sources": {"Boats": {"file": "records.csv"}}})
    with pytest.raises(StockbookError, match=said):
        _ = load_stock(tmp_path).catch
    mended = load_stock(tmp_path, {f"catch.{key}": value for key, value in change.items()})
    assert mended.catch.table.catch.tolist() == right


@pytest.mark.parametrize(
    ("text", "said", "change"),
    [
        (LOG.format(""), "add {complete: [hours]}", {"filters": [{"complete": ["hours"]}]}),
        (
            LOG.format(0),
            "add {keep: {hours: {above: 0}}}",
            {"filters": [{"keep": {"hours": {"above": 0}}}]},
        ),
        (BY_SPECIES, "name the target in cpue.catch", {"catch": "ehu", "events": {"by": "trip"}}),
    ],
)
def test_a_remedy_for_fishing_events(tmp_path, text, said, change):
    cpue = {"records": "records.csv", "effort": "hours"}
    with pytest.raises(StockbookError) as refusal:
        _ = load_stock(stock(tmp_path, text, cpue=cpue)).events
    assert said in str(refusal.value)
    assert load_stock(stock(tmp_path, text, cpue=cpue | change)).events.table.cpue.tolist() == [
        2,
        2,
    ]
