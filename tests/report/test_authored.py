import re
import shutil
from dataclasses import replace

import pytest
from made_results import made_chapter

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.inputs.subject import bundled
from stockbook.report.overview import authored
from stockbook.stocks.stock import load_stock

WRITTEN = [name for name in bundled() if (resources.DATA / name / "rationale.md").exists()]


@pytest.fixture(scope="module")
def chapter(tmp_path_factory):
    """Guam, overfished."""
    return made_chapter(load_stock("guam"), tmp_path_factory.mktemp("made"), 0.2)


def resolved(chapter, text):
    return authored.resolved(chapter, "discussion.md", text)


@pytest.mark.parametrize(
    ("condition", "holds"),
    [
        ("overfished", True),
        ("overfished = false", False),
        ("overfished and B_over_B_MSY > 0.7", False),
        ("last_year = 2017 and as_published", True),
        ("B_MSY < K", True),
        ("status.natural_mortality = 0.3", True),
        ("model.production = schaefer", False),
        ("model.priors.r = {dist: lognormal,\n  median: 0.46, cv: 0.5}", True),
        ("model.priors.r = {dist: lognormal, median: 0.46}", False),
        ("model.priors.r.mean > 0", False),
        ("projections.process_error", True),  # by default
        ("verdict[Soft bounds] = caution", True),
        ("overfished[No soft bounds] = false", False),  # that scenario was not run
    ],
)
def test_a_passage_stays_only_while_its_condition_holds(chapter, condition, holds):
    text, dropped = resolved(
        chapter, f"- One\n<!-- if: {condition} -->\n- Two\n<!-- end -->\n- Six"
    )
    assert (text, dropped) == (("- One\n- Two\n- Six", 0) if holds else ("- One\n- Six", 1))


def test_passages_nest_and_may_lie_within_a_sentence(chapter):
    text = "A<!-- if: overfished --> b<!-- if: K < 0 --> c<!-- end --> d<!-- end -->."
    assert resolved(chapter, text) == ("A b d.", 1)


def test_a_placeholder_quotes_the_result_with_its_unit(chapter):
    msy = chapter.results.read("parameters").set_index("quantity")["median"].MSY
    text, _ = resolved(chapter, "In {{ last_year }}: {{ MSY }}, $x^{{r}}$ and {{ other }}.")
    assert (
        text.replace("\\", "")
        == f"In 2017: {msy:.1f} thousand lb, $x^{{{{r}}}}$ and {{{{ other }}}}."
    )


def test_a_paragraph_goes_if_this_run_lacks_what_it_quotes(chapter):
    text, dropped = resolved(chapter, "Kept.\n\nIt is\n{{ MSY[Gone] }}.\n\nKept too.")
    assert (text.split(), dropped) == (["Kept.", "Kept", "too."], 1)


def test_a_reason_goes_with_the_setting_that_it_justified(chapter):
    assert "midway" in authored.section(chapter, "rationale.md")
    rerun = replace(chapter, stock=load_stock("guam", {"model.priors.r.median": 0.23}))
    text = authored.section(rerun, "rationale.md")
    assert "midway" not in text
    assert "1 passage written for other settings" in text


def test_a_result_goes_when_a_rerun_reverses_it(chapter, tmp_path):
    assert "reversal" in authored.section(chapter, "discussion.md")
    healthy = made_chapter(chapter.stock, tmp_path, 0.8)
    assert "reversal" not in authored.section(healthy, "discussion.md")


@pytest.mark.parametrize("name", WRITTEN)
def test_every_bundled_reason_holds_as_shipped_and_no_name_is_mistyped(chapter, name):
    stock = load_stock(name)
    authored.check(replace(stock, settings=stock.settings.model_copy(update={"format": 2})))
    text = (stock.folder / "rationale.md").read_text("utf-8")
    assert resolved(replace(chapter, stock=stock), text)[1] == 0
    for part in re.findall(r"\w\[(.+?)\]", (stock.folder / "discussion.md").read_text("utf-8")):
        assert part in {*stock.scenarios, *stock.settings.model.zones}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n<!-- if: overfised -->x<!-- end -->", "line 2: 'overfised' is neither.*overfished"),
        ("<!-- if: model.prior.r = 1 -->x<!-- end -->", "'model.prior.r' is neither"),
        ("<!-- if: MSY >> 5 -->x<!-- end -->", "line 1"),
        ("<!-- if: MSY > large -->x<!-- end -->", "write a number"),
        ("<!-- if: not overfished -->x<!-- end -->", "overfished = false"),
        ("x\n\n<!-- if: overfished -->x", "line 3: close this passage"),
        ("{{ msy }}", "'msy' is neither"),
    ],
)
def test_a_faulty_mark_is_refused_before_any_fit(tmp_path, text, message):
    shutil.copytree(resources.DATA / "guam", tmp_path / "own")
    (tmp_path / "own" / "discussion.md").write_text(text, "utf-8")
    with pytest.raises(StockbookError, match=f"discussion.md.*{message}"):
        authored.check(load_stock(tmp_path / "own", {"format": 2, "sensitivities": None}))
