"""One small stock's report, made again and again as its prose changes."""

import json
import shutil

import pypdf
import pytest
from nbformat import v4
from PIL import Image
from sites import browser_page, open_live, words
from support import QUICK, stockbook

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.inputs.overrides import parse_assignments
from stockbook.pipeline import book, methods, pdf, site
from stockbook.pipeline.notebook_cells import sections_in_use
from stockbook.pipeline.stages import StockOutput
from stockbook.stocks.stock import load_stock

PROSE = """Landings were worth $2 million in 2010 and $3 million in 2024.

## Fleets

| Fleet | Vessels |
|---|---|
| Line | 41 |

***

![The grounds](map.png)

$$
B_{\\rm MSY} = {K \\over 2}
$$
"""
MOST_ADDED = 110  # of the 260 characters that Windows allows a path


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stitching") / "snapper"
    folder.mkdir()
    for name in ("catch.csv", "index.csv"):
        shutil.copyfile(resources.DATA / "guam" / name, folder / name)
    settings = "name: Snapper\nunits: t\ncatch: catch.csv\nindex: index.csv\n"
    (folder / "stock.yml").write_text(settings + "report: {introduction: own.md}")
    (folder / "own.md").write_text(PROSE)
    Image.new("RGB", (40, 30), "navy").save(folder / "map.png")
    stockbook("build", folder, "--until", "projections", sets=QUICK, cwd=folder.parent)
    output = StockOutput(load_stock(folder, parse_assignments(QUICK)), folder.parent / "_build")
    paths, remove = [], shutil.rmtree
    with pytest.MonkeyPatch.context() as patch:  # to see the working files before they go
        patch.setattr(
            shutil, "rmtree", lambda path, **x: (paths.extend(path.rglob("*")), remove(path, **x))
        )
        stitch(output)
    return output, paths


def stitch(output):
    book.build_book([output], output.out, [book.SITE, book.PDF], lambda step, state: None)


def head(output):
    return output.out / "html" / "stocks" / "snapper" / "index.html"


def printed(output):
    pages = pypdf.PdfReader(output.out / "report.pdf").pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


@pytest.mark.slow
def test_prose_is_shown_and_found(built):
    output, _ = built
    assert "$2 million in 2010 and $3 million" in printed(output)
    with browser_page() as (page, trouble):
        open_live(page, head(output))
        assert page.locator(".inset mjx-mfrac").count() == 1
        assert page.get_by_alt_text("The grounds").evaluate("x => x.naturalWidth") == 40
    assert trouble == []
    index = json.loads((output.out / "html" / "searchindex.js").read_text().partition("(")[2][:-1])
    assert index["docnames"].index("stocks/snapper/index") in index["terms"]["vessel"]


@pytest.mark.slow
def test_paths_are_short_and_the_site_is_as_open_as_its_folder(built):
    output, working = built
    added = [str(path.relative_to(output.out)) for path in [*working, *output.out.rglob("*")]]
    assert any("doctrees" in path for path in added)
    assert len(max(added, key=len)) <= MOST_ADDED, max(added, key=len)
    assert {x.stat().st_mode for x in working if x.is_dir()} <= {output.out.stat().st_mode}
    assert (output.out / "html").stat().st_mode == output.out.stat().st_mode


@pytest.mark.slow
def test_new_prose_and_pictures_need_no_jupyter_book_and_are_never_stale(built, monkeypatch):
    output, _ = built
    monkeypatch.delattr(site, "_run_jupyter_book")
    (output.stock.folder / "own.md").write_text(PROSE.replace("41", "4177"))
    stitch(output)
    assert "Line 4177" in words(head(output))
    assert "Line 4177" in printed(output)
    Image.new("RGB", (50, 30)).save(output.stock.folder / "map.png")
    stitch(output)
    assert [Image.open(x).width for x in output.out.glob("html/_images/picture-*")] == [50]


@pytest.mark.slow
def test_a_failed_pdf_keeps_the_site_and_leaves_no_old_pdf(built, monkeypatch):
    output, _ = built
    (output.stock.folder / "own.md").write_text(PROSE.replace("41", "4188"))
    monkeypatch.setattr(pdf, "compiled", lambda *_: [][0])
    with pytest.raises(StockbookError, match=r"(?s)report.pdf could not be made.*index.html"):
        stitch(output)
    assert "Line 4188" in words(head(output))
    assert "report.pdf" not in (output.out / "html" / "index.html").read_text("utf-8")
    assert not (output.out / "report.pdf").exists()
    monkeypatch.undo()
    stitch(output)
    assert "Line 4188" in printed(output)


@pytest.mark.slow
def test_the_methods_are_whole_without_an_index_stage(built, monkeypatch):
    monkeypatch.setattr(StockOutput, "stages", lambda _: ["catch", "fit", "projections"])
    chapter = methods.methods([built[0]])
    cited = {label.partition("`")[0] for label in chapter.split("{eq}`")[1:]}
    assert cited
    assert all(f"$$ ({label})" in chapter for label in cited)


@pytest.mark.parametrize(("metadata", "kept"), [({}, 3), ({"stockbook": {"previews": True}}, 1)])
def test_a_last_expression_is_left_out_only_where_the_notebook_says_so(metadata, kept):
    shown = v4.new_output("execute_result", {"text/plain": "1"})
    cells = [*map(v4.new_markdown_cell, ("# A", "## B")), v4.new_code_cell("1", outputs=[shown])]
    assert len(sections_in_use(v4.new_notebook(cells=cells, metadata=metadata))) == kept
