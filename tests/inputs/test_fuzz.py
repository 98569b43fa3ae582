"""Seeded trials of what the readers say to any table, and the settings to any value."""

import copy
import os
import random
import shutil
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from asking import YEARS, amend, offered, read, write

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.inputs.schema import keys
from stockbook.inputs.text import read_yaml
from stockbook.pipeline.runner import check_inputs
from stockbook.stocks.stock import load_stock
from stockbook.studies.study import load_subject

SCALE = int(os.environ.get("STOCKBOOK_FUZZ", "1"))  # multiplies the number of trials
FIELD = Path(__file__).with_name("field")
FOLDERS = [x for x in sorted(FIELD.iterdir()) if x.name != "slow-with-many-rows"]
FOLDERS += [resources.DATA / "yellowfin", *sorted(Path(__file__).with_name("layouts").iterdir())]
CELLS = ["", "NA", "0", "-1", "999", "1e99", "1e-99", "1,234", "12%", "x", "Total", "year", "catch"]
CELLS += ["value", "cv", "se", "fleet", "series", "zone", "2001", "2001.5", "2001/02", "2001-03-04"]
CELLS += ['"', "\x07", "kg", "unit", "lower", "upper", "month", "obsI", "timeI", "bt", "²", "٣"]
VALUES = [None, True, 0, -1, 1, 2005, 0.5, 1e300, 10**30, "", "x", "all", "year", "catch", "cv", []]
VALUES += [{}, [1], ["x", "x"], [2010, 2012], [[1]], {"x": 1}, {"year": "catch"}, {"catch": "year"}]
VALUES += [{"x": {"y": None}}, {"year": {"from": "2000-01-01"}}, {1: 2}, float("nan"), "+10%", "\0"]
VALUES += [{"value": {"timing": "year"}}, {"value": ["year", "year"]}, {"catch": {"scale": "se"}}]


def spoilt(text, chance):
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(chance.randint(1, 3)):
        row, at = (
            chance.choice(rows[: chance.choice([1, len(rows)])]),
            chance.randrange(len(rows[0])),
        )
        cell = chance.choice(CELLS)
        match chance.randrange(8):
            case 0:
                rows = rows[: chance.randint(1, 3)]
            case 1:
                rows.insert(chance.randrange(len(rows) + 1), list(row))
            case 2:
                rows = [[*x, cell if x is rows[0] else x[at % len(x)]] for x in rows]
            case 3:
                rows = [rows[0], *([*x[:at], cell, *x[at + 1 :]] for x in rows[1:])]
            case 4:
                rows = list(map(list, zip(*rows, strict=False)))
            case _:
                row[at % len(row)] = cell
    return "\n".join(map(",".join, rows))


def survives(folder, overrides=None):
    """A refusal is an answer. Any other exception fails the test, as does a warning."""
    with warnings.catch_warnings(action="error"):
        try:
            check_inputs(load_subject(folder, overrides))
        except StockbookError as error:
            return bool(str(error))
    return True


@pytest.mark.parametrize("seed", range(3 * SCALE))
def test_no_spoilt_table_gives_a_traceback(tmp_path, seed):
    chance = random.Random(seed)
    for at, original in enumerate(FOLDERS):
        folder = shutil.copytree(original, tmp_path / str(at))
        settings = (folder / "stock.yml").read_text("utf-8")
        path = chance.choice(
            [x for x in sorted(folder.iterdir()) if x.is_file() and x.name in settings]
        )
        if path.suffix == ".csv":
            path.write_text(spoilt(path.read_text("utf-8"), chance), "utf-8")
        else:
            content = bytearray(path.read_bytes())
            content[chance.randrange(len(content))] = chance.randrange(256)
            path.write_bytes(content)
        assert survives(folder, {"format": chance.randint(1, 3)}), path


@pytest.mark.parametrize("seed", range(2 * SCALE))
def test_no_setting_gives_a_traceback(tmp_path, seed):
    chance = random.Random(seed)
    folder = shutil.copytree(
        resources.DATA / "guam", tmp_path / "stock", ignore=lambda *_: ["published"]
    )
    plain = {"name": "Trial", "units": "t", "catch": "catch.csv", "index": "index.csv"}
    (folder / "stock.yml").write_text(yaml.safe_dump(plain))
    of_tables = ["where", "columns", "sheet", "decimal", "missing", "encoding", "file"]
    names = [key.replace("NAME", "x").replace(".N", ".1") for key in keys()]
    names += 4 * [f"{section}.{key}" for section in ("catch", "index") for key in of_tables]
    names += 8 * ["catch.fleets", "catch.sum_over", "index.series"]
    for _ in range(150):
        changes = {chance.choice(names): copy.deepcopy(chance.choice(VALUES)) for _ in range(2)}
        changes = dict(list(changes.items())[: chance.randint(1, 2)])
        assert survives(folder, {"format": chance.randint(1, 3)} | changes), changes


def test_too_many_sensitivities_are_counted():
    scenarios = {f"Restart {seed}": {"sampling.seed": seed} for seed in range(501)}
    with pytest.raises(StockbookError, match="sensitivities: there are 501; keep to 500"):
        load_stock("guam", {"sensitivities": scenarios})


def invented(section, draw):
    """A table, the settings beside its file, and for each stock and series what it holds."""
    stocks = list(
        draw.choice(["sole, north", "NO", "27", "010", "a: b"], draw.integers(1, 3), False)
    )
    names = list(draw.choice(["trawl", "Line (west)", "video", "No"], draw.integers(1, 4), False))
    kinds = {name: draw.choice(["", "cv", "percent", "timing"]) for name in names}
    frames, truth = [], {}
    for stock in stocks:
        columns = {"Stock": stock, "year": YEARS}
        for name in names:
            values = np.round(draw.lognormal(5, 0.3, len(YEARS)), 1)
            cvs, kind = np.round(draw.uniform(0.1, 0.4, len(YEARS)), 2), kinds[name]
            columns[name], truth[stock, name] = values, {"value": values}
            if section == "index" and kind == "timing":
                truth[stock, name]["timing"] = 0.25
                columns[f"year.{name}"] = YEARS + 0.25
            elif section == "index" and kind:
                truth[stock, name]["log_se"] = np.sqrt(np.log1p(cvs**2))
                columns[f"{name}_cv"] = cvs * (100 if kind == "percent" else 1)
        frames.append(pd.DataFrame(columns))
    options = {"note": "Kept: as it is", "years": [1990, 2020], "missing": ["-999"]}
    return pd.concat(frames).to_csv(index=False), options, truth


@pytest.mark.parametrize("section", ["catch", "index"])
@pytest.mark.parametrize("seed", range(10 * SCALE))
def test_every_line_offered_is_accepted_and_changes_only_what_was_asked(tmp_path, section, seed):
    """Whichever is taken, the table is read, each series as it was written and none added up."""
    text, options, truth = invented(section, np.random.default_rng(seed))
    write(tmp_path, section, text, 2 + seed % 2, **options)
    waiting = [(read_yaml(tmp_path / "stock.yml")[section], [])]
    while waiting:
        given, asked = waiting.pop()
        amend(tmp_path, section, given, is_whole=True)
        try:
            found = read(tmp_path, section).table
        except StockbookError as error:
            question = str(error)
            assert question not in asked
            sections, _, choices = offered(question)
            assert len(sections) + bool(choices) == 1, question
            for remedy in sections or [given | choice for choice in choices]:
                changed = {key for key in given | remedy if given.get(key) != remedy.get(key)}
                assert len(changed) == 1 and not changed & {"file", *options}
                waiting.append((remedy, [*asked, question]))
            continue
        stock = given.get("where", {"Stock": next(iter(truth))[0]})["Stock"]
        if section == "catch":
            (name,) = given.get("fleets") or [next(iter(truth))[1]]
            found = found.assign(series=name, value=found.catch)
        for name, rows in found[found.series != "Stock"].groupby(
            "series"
        ):  # a code is a choice too
            for column, right in truth[stock, name].items():
                assert rows[column].to_numpy() == pytest.approx(right), given


def test_a_last_year_beyond_any_integer_type_is_refused():
    with pytest.raises(StockbookError, match="the catch ends in 2017"):
        check_inputs(load_stock("guam", {"model.last_year": 10**30, "sensitivities": None}))
