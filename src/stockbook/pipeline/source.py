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
from stockbook.inputs.manifest import read_manifest
from stockbook.inputs.prose import read_prose
from stockbook.inputs.text import read_yaml
from stockbook.pipeline import chapters
from stockbook.pipeline.outline import outline_for, pages_in_order, part_of
from stockbook.pipeline.stages import StockOutput
from stockbook.report import myst, overview, provenance
from stockbook.report.charts.render import data_of, render
from stockbook.results import as_csv
from stockbook.stocks.stock import Stock

_FIGURE = re.compile(
    r"^:::\{figure\} .*\n:name: (?P<label>.+)\n.*\n\n\*\*(?P<title>.+?)\.\*\*", re.M
)
_TABLE = re.compile(r"^:::\{table\} \*\*(?P<title>.+?)\.\*\*.*\n:name: (?P<label>.+)", re.M)
_SITE_FONTS = ("Regular", "It", "Bold")
_MOST_IN_TITLE = 4
_SHOWN_CODE = {
    "model": ("production/model.py", "production/terms/*.py", "terms/*.py"),
    "overview": ("report/overview.py", "report/overview/*.py"),
    "provenance": ("report/provenance.py",),
}


def write_source(outputs: Sequence[StockOutput], source: Path, with_pdf: bool) -> list[str]:
    """Write the book's source, and return its pages in reading order."""
    shutil.copytree(resources.BOOK, source, copy_function=shutil.copyfile)
    for own in resources.PACKAGE.glob("studies/*/references.bib"):
        shutil.copyfile(own, source / f"{own.parent.name}.bib")
    config = read_yaml(resources.ROOT / "_config.yml")
    config["bibtex_bibfiles"] = sorted(path.name for path in source.glob("*.bib"))
    write_text(source / "_config.yml", yaml.safe_dump(config))
    for name, patterns in _SHOWN_CODE.items():
        files = [path for pattern in patterns for path in sorted(resources.PACKAGE.glob(pattern))]
        write_text(source / f"{name}.py", "\n\n".join(x.read_text("utf-8") for x in files))
    (source / "figures").mkdir()
    outputs = sorted(outputs, key=lambda output: part_of(myst.slug(output.stock.key)))
    subjects = [overview.chapter_of(output.stock, output.results) for output in outputs]
    sections = {
        chapter.slug: _write_chapter(output, chapter, source)
        for output, chapter in zip(outputs, subjects, strict=True)
    }

    stocks = [output for output in outputs if isinstance(output.stock, Stock)]
    reports = [output.stock.settings.report for output in outputs]
    names = f.listing(chapter.name for chapter in subjects)
    title = next((myst.escape(report.title) for report in reports if report.title), None)
    if not title:
        title = f"Stock assessment of {names}" if stocks else names
        title = title if len(subjects) <= _MOST_IN_TITLE else "Stock assessments and studies"
    authors = dict.fromkeys(author for report in reports for author in report.authors)
    today = datetime.date.today()
    _fill(
        source,
        title=title,
        authors=f"{{.authors}}\n{myst.escape(f.listing(authors))}" * bool(authors),
        simulated=overview.simulated_notice(subjects),
        built=f"{today.day} {today:%B %Y}, with stockbook {version('stockbook')}",
        pdf='<p class="screen-only"><a href="../report.pdf">Read it as a PDF</a></p>' * with_pdf,
        summary=_joined(overview.executive_summary(subjects), source, "overview", ""),
        stocks=overview.stock_list(subjects),
        methods=chapters.methods(stocks) if stocks else "",
        published=overview.published_sources(subjects),
        software=_joined(
            provenance.software(read_manifest(outputs[0].folder)), source, "provenance", ""
        ),
    )
    omitted = [] if stocks else ["introduction", "methods"]
    markup = "\n".join(
        _markup(source / page) for page in pages_in_order(outline_for(sections, omitted))
    )
    outline = outline_for(sections, omitted + ["references"] * ("{cite:" not in markup))
    write_text(source / "_toc.yml", yaml.safe_dump(outline))
    _fill(source, tables=_listed(_TABLE, markup), figures=_listed(_FIGURE, markup))
    _write_assets(source / "_static")
    return pages_in_order(outline)


def _write_chapter(output: StockOutput, chapter: overview.Chapter, source: Path) -> list[str]:
    """Write its head, its notebooks and its appendix, and return the names of its sections."""
    folder, report, sections = (
        source / "stocks" / chapter.slug,
        output.stock.settings.report,
        output.stages(),
    )
    if hasattr(overview, "discussion"):
        head, discussion = overview.chapter_head(chapter), overview.discussion(chapter)
        opening = overview.appendix(chapter)
    else:
        introduction, closing = (
            myst.own_prose(read_prose(output.stock.folder, name)) if name else ""
            for name in (report.introduction, report.discussion)
        )
        head, opening = overview.chapter_head(chapter, introduction), []
        discussion = ["# Discussion", closing] if closing else []
    write_text(folder / "index.md", _joined(head, source, "overview", "../../"))
    details = [block for stage in sections for block in chapters.write_page(output, stage, source)]
    origins = provenance.of_chapter(chapter, read_manifest(output.folder))
    appendix = [
        f"# Appendix: {chapter.name}",
        _joined(opening, source, "overview", "../../"),
        *["## Supporting tables and figures"] * bool(details),
        *details,
    ]
    write_text(
        folder / "appendix.md", _joined([*appendix, *origins], source, "provenance", "../../")
    )
    if discussion:
        write_text(folder / "discussion.md", _joined(discussion, source, "overview", "../../"))
    return sections + ["discussion"] * bool(discussion)


def _joined(blocks: Sequence[myst.Block], source: Path, module: str, root: str) -> str:
    """These tables come from a module and not from a cell, so they link to its listing."""

    def markup(block: myst.Block) -> str:
        if isinstance(block, str):
            return block
        code = f"{root}model.html#{module}"
        if isinstance(block, myst.Figure):
            spec, svg = render(block.draw())
            write_text(source / "figures" / f"{block.label}.svg", svg)
            shown = myst.figure(block.label, block.caption, spec["description"], spec)
            links = chapters.with_data(source, block.label, as_csv(data_of(spec)), code, root)
            return f"{shown}\n\n{links}"
        return f"{block.markup}\n\n{chapters.with_data(source, block.label, block.csv, code, root)}"

    return "\n\n".join(map(markup, blocks))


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
    texts = [cell.source for cell in cells if cell.cell_type == "markdown"]
    return "\n".join([*texts, *(output.data.get("text/markdown", "") for output in outputs)])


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
