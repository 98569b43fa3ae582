"""Helpers that several test files share."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

from stockbook import resources
from stockbook.production.fit import Fit, Run
from stockbook.production.problem import Problem
from stockbook.stocks.stock import load_stock

EXAMPLES = Path(__file__).with_name("examples")
EXTERNAL = resources.ROOT.parent / "shared" / "external"
TERRITORIES = ("guam", "cnmi", "american-samoa")
QUICK = ("sensitivities=null", "retrospective.peels=0", "sampling.draws=1000")


def stockbook(*arguments, sets=(), cwd=None, fails=False, **variables):
    command = [sys.executable, "-m", "stockbook", *map(str, arguments)]
    command += [f"--set={assignment}" for assignment in sets]
    environment = os.environ | {"PYTHONIOENCODING": "utf-8"} | variables
    result = subprocess.run(
        command, cwd=cwd, env=environment, capture_output=True, encoding="utf-8"
    )
    assert bool(result.returncode) == fails, result.stdout + result.stderr
    assert "Traceback" not in result.stderr
    return result


def program(name):
    """The path of a reference program. CI installs them all, so there none may be missing."""
    if path := shutil.which(name):
        return path
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


def external(name):
    """Third-party data, which may not be kept in this repository."""
    if not (EXTERNAL / name).exists():
        pytest.skip(f"../shared/external/{name} is not here, and may not be distributed")
    return EXTERNAL / name


def problem_of(stock):
    index = stock.index.table
    return Problem.from_tables(stock.settings, stock.catch.table, index, stock.environment(index))


def guam(**overrides):
    """Guam's problem. In a keyword, a double underscore stands for a dot."""
    dotted = {key.replace("__", "."): value for key, value in overrides.items()}
    return problem_of(load_stock("guam", {"sensitivities": None, **dotted}))


def published(stock, name):
    return pd.read_csv(resources.DATA / stock / "published" / f"{name}.csv")


def known_fit(problem, draws=1, **values):
    """A fit whose draws are given, so that what follows from them can be worked by hand."""
    years, series = len(problem.years), len(problem.series)
    defaults = {"r": 0.4, "K": 1000, "m": 2, "psi": 1, "process_variance": 0, "q": 0.01}
    defaults |= {"observation_variance": 0.1, "depletion": 0.5, "catch": 100}
    shapes = {"q": series, "observation_variance": series, "depletion": years, "catch": years}
    arrays = {
        name: np.broadcast_to(value, (2, draws, *([shapes[name]] if name in shapes else [])))
        for name, value in (defaults | values).items()
    }
    return Fit.from_arrays(
        problem, arrays | {"diverging": np.zeros((2, draws), bool), **Run(0.9, 0, 1, 0)._asdict()}
    )


def simulate(folder, seed, years=40, process_sd=0.05, series=("survey",)):
    """Write simulated tables for a Schaefer stock with r 0.4 and K 1000; return its biomass."""
    random = np.random.default_rng(seed)
    harvest = np.interp(
        np.arange(years), [0, years / 2, 0.7 * years, years], [0.02, 0.35, 0.05, 0.15]
    )
    biomass = [900.0]
    for rate in harvest[:-1]:
        b = biomass[-1]
        biomass.append((b + 0.4 * b * (1 - b / 1000) - rate * b) * random.lognormal(0, process_sd))
    biomass, calendar = np.array(biomass), np.arange(2018 - years, 2018)
    catch = pd.DataFrame({"year": calendar, "catch": harvest * biomass, "cv": 0.05})
    catch.to_csv(folder / "catch.csv", index=False)
    tables = []
    for at, name in enumerate(series):
        values = 0.01 * (at + 1) * biomass * random.lognormal(0, 0.12, years)
        table = pd.DataFrame({"year": calendar, "series": name, "value": values, "log_se": 0.05})
        tables.append(table[2 * at :: 1 + at % 3])  # later series start late, and have gaps
    pd.concat(tables).to_csv(folder / "index.csv", index=False)
    return biomass


def article(page):
    """A built page's article, without its code and chart specifications."""
    soup = BeautifulSoup(page.read_text("utf-8"), "html.parser").select_one("article.bd-article")
    for hidden in soup.select("details, script"):
        hidden.decompose()
    return soup


def words(page):
    return " ".join(article(page).get_text().split())


@contextmanager
def browser_page():
    """A page in Chromium, and a list that gathers its errors, dialogs and network requests."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        trouble = []
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.on("console", lambda m: m.type in ("error", "warning") and trouble.append(m.text))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("requestfailed", lambda request: trouble.append(request.url))
        page.on("request", lambda r: r.url.startswith(("file:", "data:")) or trouble.append(r.url))
        yield page, trouble


def open_live(page, path):
    """Open a page, and wait until every figure is a live chart and all maths is typeset."""
    page.goto(path.as_uri())
    page.wait_for_function(
        """() => !document.querySelector("figure img")
            && !document.querySelector(".math:not(:has(mjx-container))")"""
    )
