"""The whole book, as the README's command builds it."""

import re

import pandas as pd
import pypdf
import pytest
from support import TERRITORIES, article, browser_page, open_live, published, words

from stockbook.diagnostics.retrospective import mohns_rho
from stockbook.production.summary import summarize

pytestmark = pytest.mark.slow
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


def pages(book):
    site = book[0] / "html"
    return [
        p
        for p in site.rglob("*.html")
        if p.stem not in ("search", "genindex") and "_static" not in p.parts
    ]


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
    for page in ("summary", "stocks/cnmi/index", "stocks/cnmi/projections"):
        assert re.search("failed .* precision of status", words(book[0] / "html" / f"{page}.html"))


def test_every_exhibit_is_listed_and_cited_from_its_own_stock(book):
    listed = {
        a["href"].partition("#")[2] for a in article(book[0] / "html" / "lists.html").select("li a")
    }
    exhibits = set()
    for page in pages(book):
        content = article(page)
        here = {exhibit["id"] for exhibit in content.select("figure, table")}
        cited = {a["href"].partition("#")[2] for a in content.select("p a.reference")}
        assert here <= cited, page
        if page.parent.name in TERRITORIES:
            assert all(label.endswith(page.parent.name) for label in cited if "-of-" in label)
        exhibits |= here
    assert listed == exhibits


def test_methods_are_stated_once_and_no_path_of_the_machine_shows(book):
    with_equations = [page.stem for page in pages(book) if article(page).select("div.math")]
    assert with_equations == ["methods"]
    for page in pages(book):
        assert str(book[0]) not in page.read_text("utf-8")
        assert not re.search(r"\bnan\b|\{numref\}|\*\*", words(page)) or page.stem == "model"


def test_the_site_is_live_and_offline(book):
    charts = formulas = 0
    with browser_page() as (page, trouble):
        for path in pages(book):
            open_live(page, path)
            charts += page.locator("figure .vega-embed svg").count()
            formulas += page.locator("mjx-container").count()
            assert page.locator("mjx-merror").count() == 0
        open_live(page, book[0] / "html" / "stocks" / "guam" / "catch.html")
        page.locator("figure .mark-rect path").first.hover(position={"x": 1, "y": 30})
        assert "27.357" in page.locator("#vg-tooltip-element").inner_text()
        code = page.locator("details .highlight").first
        assert not code.is_visible()
        page.locator("article details summary").first.click()
        assert code.is_visible()
    assert trouble == []
    assert charts == len(list((book[0] / "html" / "_images").glob("*.svg"))) > 50
    assert formulas > 100


def test_the_pdf_is_tagged_and_has_the_site_s_exhibits_but_no_code(book, pdf):
    reader, text = pdf
    assert reader.trailer["/Root"]["/MarkInfo"]["/Marked"]
    assert "/StructTreeRoot" in reader.trailer["/Root"]
    assert reader.metadata.title.startswith("Stock assessment of Guam bottomfish")
    squeezed = text.replace(" ", "")
    for page in pages(book):
        for caption in article(page).select("caption, figcaption"):
            heading = caption.select_one(".caption-number").text + caption.strong.text
            assert squeezed.count(heading.replace(" ", "")) == 2, heading  # listed, and shown
    assert not re.search(r"Show code|import |stage\.|\\mathrm", text)
