"""The whole book, as the README's command builds it."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pandas as pd
import pypdf
import pytest
from bs4 import BeautifulSoup
from sites import (
    article,
    assert_accessible,
    assert_site_is_whole,
    browser_page,
    open_live,
    pages,
    words,
)
from support import TERRITORIES, published

from stockbook.diagnostics.retrospective import mohns_rho
from stockbook.model.summary import summarize

pytestmark = pytest.mark.slow
FOOTER = 60  # points from the foot of a page
FIVE = ["mean", "sd", "median", "lower95", "upper95"]
# Ours by name, in the order of the published table.
SCENARIOS = [
    *("r prior increased 50%", "r prior reduced 50%", "r prior median 0.33, CV 0.3"),
    *("r prior range 0.015–0.8", "K prior increased 50%", "K prior reduced 50%", "K prior CV 0.2"),
    *("K prior range 118–4,550", "psi prior increased 50%", "psi prior reduced 50%"),
    *("psi prior CV 0.2", "psi prior range 0.2–0.6", "psi prior range 0.5–0.9"),
    *("psi prior beta(1.5, 1.5)", "m prior median 3", "m prior median 1", "m prior CV 1.0"),
    *("m prior median 0.92, CV 0.8", "Schaefer curve", "Process variance prior ÷ 10"),
    *("Process variance prior × 10", "Observation variance prior ÷ 10"),
    *("Observation variance prior × 10", "Uniform priors on both SDs", "No catch error"),
    "Independent MSY estimate",
]


def result(book, stock, name):
    return pd.read_csv(book[0] / stock / "results" / f"{name}.csv")


@pytest.fixture(scope="module")
def pdf(book):
    reader = pypdf.PdfReader(book[0] / "report.pdf")
    return reader, " ".join(" ".join(page.extract_text() for page in reader.pages).split())


def test_the_build_is_clean_and_ends_with_each_status(book):
    out, run = book
    assert "warning" not in (run.stdout + run.stderr).lower()
    assert "Guam bottomfish: overfished but not subject to overfishing in 2017" in run.stdout
    assert "CNMI bottomfish: neither overfished nor subject to overfishing" in run.stdout
    assert "American Samoa bottomfish: overfished and subject to overfishing" in run.stdout
    assert str(out / "html" / "index.html") in run.stdout


@pytest.mark.parametrize("stock", TERRITORIES)
def test_result_files_have_their_documented_columns(book, stock):
    expected = {
        "catch": ["year", "catch", "cv"],
        "index": ["year", "series", "value", "log_se"],
        "parameters": ["quantity", *FIVE],
        "trajectory": ["year", "quantity", *FIVE],
        "status": ["year", "p_overfished", "p_overfishing"],
        "catch_at_risk": ["p_overfishing", "year", "catch"],
        "headline": ["quantity", "year", "value", "mcse", "lower95", "upper95"],
        "sensitivities": ["scenario", "quantity", "value", "change"],
        "retrospective": ["peel", "year", "quantity", "median"],
    }
    assert {name: list(result(book, stock, name)) for name in expected} == expected
    assert len(list((book[0] / stock / "notebooks").glob("*.ipynb"))) == 5


@pytest.mark.parametrize("stock", TERRITORIES)
def test_another_compilation_gives_the_same_numbers(book, base_fits, stock):
    expected = summarize(base_fits[stock].parameters)["median"].tolist()
    assert result(book, stock, "parameters")["median"].tolist() == pytest.approx(
        expected, rel=1e-12
    )


def test_every_guam_sensitivity_matches_the_published_one(book):
    ours = result(book, "guam", "sensitivities").pivot(index="scenario", columns="quantity")
    theirs = published("guam", "sensitivities")[1:].set_axis(SCENARIOS)
    theirs = theirs.rename(columns={"B_over_B_MSY_2017": "B_over_B_MSY"})
    for name in ("K", "r", "MSY", "B_over_B_MSY"):
        gaps = (ours["change", name][SCENARIOS] - theirs[name]).abs()
        assert (gaps <= (theirs[name].abs() / 5).clip(lower=0.06)).all(), gaps
    assert ours["value", "B_over_B_MSY"]["No soft bounds"] == pytest.approx(0.81, rel=0.05)
    assert result(book, "guam", "scenarios").set_index("scenario").status_changed["No soft bounds"]


@pytest.mark.parametrize(
    ("stock", "sums"),
    [("guam", (0.30, -0.43)), ("cnmi", (-0.25, 0.21)), ("american-samoa", (-0.014, 0.080))],
)
def test_mohns_rho_matches_the_published_one(book, stock, sums):
    rho = mohns_rho(result(book, stock, "retrospective")).set_index("quantity")["mean"]
    assert rho[["biomass", "H"]].tolist() == pytest.approx([total / 5 for total in sums], abs=0.06)


def test_a_failed_check_stands_beside_the_results(book):
    for page in ("index", "stocks/cnmi/index", "stocks/cnmi/projections"):
        assert re.search(r"failed \d+ (check|of its)", words(book[0] / "html" / f"{page}.html"))


def test_the_site_is_whole(book):
    assert_site_is_whole(book[0])


def test_every_exhibit_links_to_the_function_that_computes_it(book):
    for path in pages(book[0]):
        for links in article(path).select("[data-exhibit]"):
            assert re.search(r"model\.html#\w+\.", links.a["href"]), (
                f"add {links['data-exhibit']} to pipeline/computed_by.py"
            )


def test_no_link_to_code_is_stacked_on_another(book):
    for path in book[0].glob("html/stocks/*/*.html"):
        page = BeautifulSoup(path.read_text("utf-8"), "html.parser")
        for below in page.select(".cell + .cell-anchor + .cell"):
            cell = below.find_previous_sibling(class_="cell")
            assert "".join(x.get_text(strip=True) for x in cell.select(".cell_output")), path


def test_methods_are_stated_once_and_only_those_that_are_used(book):
    with_equations = [page.stem for page in pages(book[0]) if article(page).select("div.math")]
    assert with_equations == ["methods"]
    assert "Creel expansion" not in words(book[0] / "html" / "methods.html")


def test_the_site_is_live_and_offline(book):
    charts = figures = formulas = 0
    with browser_page() as (page, trouble):
        for path in (path for path in pages(book[0]) if path.parent.name not in TERRITORIES[1:]):
            figures += len(article(path).select("figure img"))
            open_live(page, path)
            charts += page.locator("figure .vega-embed svg").count()
            formulas += page.locator("mjx-container").count()
            assert page.locator("mjx-merror").count() == 0
        open_live(page, book[0] / "html" / "stocks" / "guam" / "catch.html")
        page.locator("figure .mark-rect path").first.hover(position={"x": 1, "y": 20})
        tooltip = page.locator("#vg-tooltip-element").inner_text()
        assert re.search(r"Catch \(1000 lb\)\s+27\.4\b", tooltip)
        code = page.locator("details .highlight", has_text="sections.catch_history(")
        assert not code.is_visible()
        page.locator("[data-exhibit=fig-catch-of-guam]").get_by_text("Notebook cell").click()
        code.wait_for(state="visible")
    assert trouble == []
    assert charts == figures > 20
    assert formulas > 60


def test_the_pdf_is_tagged_and_has_the_site_s_exhibits_but_no_code(book, pdf):
    reader, text = pdf
    assert reader.trailer["/Root"]["/MarkInfo"]["/Marked"]
    assert "/StructTreeRoot" in reader.trailer["/Root"]
    assert reader.metadata.title.startswith("Stock assessment of Guam bottomfish")
    squeezed = text.replace(" ", "")
    for page in pages(book[0]):
        for caption in article(page).select("caption, figcaption"):
            heading = caption.select_one(".caption-number").text + caption.strong.text
            assert squeezed.count(heading.replace(" ", "").rstrip(".")) == 2, heading  # also listed
    assert not re.search(r"Show code|import |stage\.|\\mathrm", text)


def test_the_summary_opens_the_pdf_and_the_lists_close_it(pdf):
    pages = pdf[0].pages
    assert pages[1].extract_text().startswith("Contents")
    assert "This memorandum assesses" in pages[1].extract_text()
    assert "Tables and figures" in pages[-1].extract_text()


def test_no_page_of_the_pdf_is_half_empty(pdf):
    for number, page in enumerate(pdf[0].pages[1:-1], start=2):
        heights = []
        page.extract_text(visitor_text=partial(_note_height, heights))
        assert min(x for x in heights if x > FOOTER) < page.mediabox.height / 2, number


def _note_height(heights, text, transform, matrix, *_):
    if text.strip():
        heights.append(pypdf.mult(matrix, transform)[5])


def test_the_lists_give_the_page_of_each_exhibit(pdf):
    texts = [page.extract_text() for page in pdf[0].pages]
    start = next(at for at, text in enumerate(texts) if "List of tables" in text)
    entries = re.findall(r"^((?:Table|Figure)\s\d.*?)\W+(\d+)$", "\n".join(texts[start:]), re.M)
    assert len(entries) > 100
    for caption, page in entries:
        assert "".join(caption.split()) in "".join(texts[int(page) - 1].split())


def test_a_reader_goes_from_a_risk_to_its_catch_and_back(book):
    at_risk = result(book, "guam", "catch_at_risk").set_index(["p_overfishing", "year"]).catch
    with browser_page() as (page, trouble):
        open_live(page, book[0] / "html" / "stocks" / "guam" / "projections.html")
        opening = float(page.get_by_label("constant catch (").first.input_value())
        page.get_by_label("Year").first.select_option("2023")
        page.get_by_label("Acceptable risk").select_option("35")
        page.get_by_label("constant catch (").first.fill(f"{at_risk[0.2, 2023]:.3f}")
        allowed, risks = page.locator("form.explorer output").all_inner_texts()
    assert (
        f"Catch {at_risk[0.35, 2023]:.1f} thousand lb each year from 2020 through 2023" in allowed
    )
    assert "overfishing is 20%" in risks
    headline = result(book, "guam", "headline").set_index("quantity")
    assert opening == pytest.approx(headline.value.advised_catch, rel=0.005)
    assert trouble == []


def test_only_overfished_stocks_have_a_rebuilding_plan(book):
    assert not (book[0] / "cnmi" / "results" / "rebuilding.csv").exists()
    plan = result(book, "guam", "rebuilding").iloc[0]
    assert f"at the start of {plan.earliest:.0f}" in words(
        book[0] / "html" / "stocks" / "guam" / "projections.html"
    )


def test_pages_are_accessible_and_fit_a_phone(book):
    with browser_page() as (page, _):
        for path in (path for path in pages(book[0]) if path.parent.name not in TERRITORIES[1:]):
            assert_accessible(page, path)


def test_the_pdf_has_bookmarks_and_a_language(pdf):
    titles = [entry.title for entry in pdf[0].outline if not isinstance(entry, list)]
    assert {"Executive summary", "Glossary"} <= set(titles)
    assert pdf[0].trailer["/Root"]["/Lang"] == "en"


def test_a_downloaded_notebook_reruns_in_jupyterlab_with_new_parameters(book, tmp_path):
    shutil.copy(book[0] / "html" / "notebooks" / "guam" / "catch.ipynb", tmp_path)
    with jupyterlab(tmp_path) as address, browser_page() as (page, _):
        page.set_default_timeout(120_000)
        page.goto(address.replace("/?", "/lab/tree/catch.ipynb?"))
        page.get_by_text("Python 3 (ipykernel) | Idle").wait_for()
        page.locator(".jp-CodeCell .cm-content").first.click()
        page.keyboard.press("Control+End")
        page.keyboard.insert_text('\noverrides = {"catch.multiplier": 2}')
        page.get_by_role("menuitem", name="Run").click()
        page.locator(".lm-Menu [data-command='runmenu:run-all']").click()
        page.get_by_text("It peaked at 137 thousand lb in").wait_for(state="attached")
    assert pd.read_csv(tmp_path / "_rerun/guam/results/catch.csv").catch[0] == 2 * 27.357


@contextmanager
def jupyterlab(folder):
    """A server on loopback, with settings of its own and nothing that reaches the network."""
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--LabApp.news_url=None",
    ]
    options += [
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    homes = {f"JUPYTER_{name}_DIR": str(folder / name) for name in ("CONFIG", "DATA", "RUNTIME")}
    path = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    server = subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *options],
        cwd=folder,
        env=os.environ | homes | path,
        stderr=subprocess.DEVNULL,
    )
    try:
        while not (records := list(folder.glob("RUNTIME/jpserver-*-open.html"))):
            assert server.poll() is None
            time.sleep(0.2)
        record = json.loads(next(records[0].parent.glob("jpserver-*.json")).read_text())
        yield f"{record['url']}?token={record['token']}"
    finally:
        server.terminate()
        server.wait()
