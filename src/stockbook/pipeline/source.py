"""Laying out everything that jupyter-book reads, in one folder."""

import datetime
import re
import shutil
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import nbformat
import vl_convert
import yaml

from stockbook import formats as f
from stockbook import resources
from stockbook.files import write_text
from stockbook.pipeline import chapters
from stockbook.pipeline.outline import outline_for, pages_in_order
from stockbook.pipeline.stages import STAGES, StockOutput
from stockbook.report import myst, overview
from stockbook.results import Results

_FIGURE = re.compile(
    r"^:::\{figure\} .*\n:name: (?P<label>.+)\n.*\n\n\*\*(?P<title>.+?)\.\*\*", re.M
)
_TABLE = re.compile(r"^:::\{table\} \*\*(?P<title>.+?)\.\*\*.*\n:name: (?P<label>.+)", re.M)
_SITE_FONTS = ("Regular", "It", "Bold")


def write_source(outputs: Sequence[StockOutput], source: Path, with_pdf: bool) -> list[str]:
    """Write the book's source, and return its pages in reading order."""
    shutil.copytree(resources.BOOK, source, copy_function=shutil.copyfile)
    shutil.copyfile(resources.ROOT / "_config.yml", source / "_config.yml")
    shutil.copyfile(resources.PACKAGE / "production" / "model.py", source / "model.py")
    (source / "figures").mkdir()
    assessments = [overview.Assessment(o.stock, Results(o.results)) for o in outputs]
    for output, assessment in zip(outputs, assessments, strict=True):
        head = source / "stocks" / assessment.slug / "index.md"
        write_text(head, overview.chapter_head(assessment))
        for stage in STAGES:
            chapters.write_page(output.notebook(stage), output.stock, source)

    outline = outline_for([assessment.slug for assessment in assessments])
    write_text(source / "_toc.yml", yaml.safe_dump(outline))
    today = datetime.date.today()
    _fill(
        source,
        subject=f.listing(assessment.name for assessment in assessments),
        built=f"{today.day} {today:%B %Y}, with stockbook {version('stockbook')}",
        pdf='<p class="screen-only"><a href="../report.pdf">Read it as a PDF</a></p>' * with_pdf,
        summary=overview.executive_summary(assessments),
        stocks=overview.stock_list(assessments),
        methods=chapters.methods(),
        published=overview.published_sources(assessments),
    )
    pages = pages_in_order(outline)
    markup = "\n".join(_markup(source / page) for page in pages)
    _fill(source, tables=_listed(_TABLE, markup), figures=_listed(_FIGURE, markup))
    _write_assets(source / "_static")
    return pages


def _fill(source: Path, **parts: str) -> None:
    """Put each part in place of its `<!-- name -->` in the prose pages."""
    marker = re.compile(f"<!-- ({'|'.join(parts)}) -->")
    for page in source.glob("*.md"):
        write_text(page, marker.sub(lambda found: parts[found[1]], page.read_text("utf-8")))


def _markup(page: Path) -> str:
    if page.with_suffix(".md").exists():
        return page.with_suffix(".md").read_text("utf-8")
    cells = nbformat.read(page.with_suffix(".ipynb"), as_version=4).cells
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    return "\n".join(output.data.get("text/markdown", "") for output in outputs)


def _listed(pattern: re.Pattern[str], markup: str) -> str:
    found = pattern.finditer(markup)
    return "\n".join(f"- {myst.numref(match['label'])} {match['title']}" for match in found)


def _write_assets(static: Path) -> None:
    # Inside a function, so that the bundle's own names do not collide with the theme's.
    bundle = vl_convert.javascript_bundle("window.vegaEmbed = vegaEmbed;")
    write_text(static / "vega.js", f"(function () {{\n{bundle}\n}})();")
    (static / "fonts").mkdir()
    for name in ("LICENSE.txt", *(f"SourceSansPro-{style}.ttf" for style in _SITE_FONTS)):
        shutil.copyfile(resources.font_folder() / name, static / "fonts" / name)
