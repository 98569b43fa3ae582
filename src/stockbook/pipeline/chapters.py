"""Executed notebooks as pages of the book, and the methods chapter gathered from them."""

import base64
import copy
import re
from collections.abc import Sequence
from pathlib import Path

import nbformat

from stockbook.files import write_text
from stockbook.pipeline.notebook_cells import sections_in_use, set_parameters, shown_by, tags_of
from stockbook.pipeline.stages import STAGES, StockOutput
from stockbook.report import myst

_HEADING = re.compile(r"^#+ .*$", re.MULTILINE)
EXTRA = "_extra"  # copied into the site as it is


def methods(outputs: Sequence[StockOutput]) -> str:
    """The cells tagged `method` that any of these stocks uses. They are stated only here."""
    blocks = []
    for stage in STAGES:
        notebooks = [nbformat.read(output.notebook(stage), as_version=4) for output in outputs]
        used = {cell.source for notebook in notebooks for cell in sections_in_use(notebook)}
        title, *cells = notebooks[0].cells
        blocks.append(f"(methods-{stage})=\n{title.source}")
        blocks += [
            cell.source for cell in cells if "method" in tags_of(cell) and cell.source in used
        ]
    return _HEADING.sub(r"#\g<0>", "\n\n".join(blocks))


def write_page(output: StockOutput, stage: str, source: Path) -> list[str]:
    """Copy a notebook into the book with its code folded. Return what belongs in the appendix."""
    slug, notebook = (
        myst.slug(output.stock.key),
        nbformat.read(output.notebook(stage), as_version=4),
    )
    notebook.metadata.pop("papermill", None)  # it holds the paths of the machine that ran it
    set_parameters(notebook, output.stock.key, output.stock.overrides)
    for cell in notebook.cells:
        cell.metadata = {"tags": tags_of(cell)}
        if cell.cell_type == "code":
            cell.outputs = shown_by(cell)
    write_text(source / EXTRA / "notebooks" / slug / f"{stage}.ipynb", nbformat.writes(notebook))

    title, *cells = sections_in_use(copy.deepcopy(notebook))
    pointer = f"For the method, see {myst.numref(f'methods-{stage}')}. " * (stage in STAGES)
    download = (
        f'<a href="../../notebooks/{slug}/{stage}.ipynb" download>Download this notebook</a> to'
        " rerun it."
    )
    title.source = f"({stage}-of-{slug})=\n{title.source}\n\n{{.method-link}}\n{pointer}{download}"
    notebook.cells, appendix = [title], []
    for at, cell in enumerate(cells, start=1):
        if "method" in tags_of(cell) and stage in STAGES:
            cell.source = "\n".join(_HEADING.findall(cell.source))
        if cell.cell_type == "code":
            notebook.cells.append(
                nbformat.v4.new_markdown_cell(f'<div class="cell-anchor" id="cell-{at}"></div>')
            )
            for shown in cell.outputs:
                _save_exhibit(shown, source, f"{stage}.html#cell-{at}")
            moved = [shown for shown in cell.outputs if _notes(shown).get("appendix")]
            appendix += [shown.data["text/markdown"] for shown in moved]
            cell.outputs = [shown for shown in cell.outputs if not _notes(shown).get("appendix")]
        cell.metadata = {"tags": ["hide-input"] if cell.cell_type == "code" else []}
        if cell.source:
            notebook.cells.append(cell)
    write_text(source / "stocks" / slug / f"{stage}.ipynb", nbformat.writes(notebook))
    return appendix


def _notes(shown: nbformat.NotebookNode) -> dict:
    return shown.get("metadata", {}).get("stockbook", {})


def _save_exhibit(shown: nbformat.NotebookNode, source: Path, code: str) -> None:
    notes = _notes(shown)
    if "label" not in notes:
        return
    if notes.get("figure"):
        encoded = shown.data["text/html"].partition(";base64,")[2].partition('"')[0]
        (source / "figures" / f"{notes['label']}.svg").write_bytes(base64.b64decode(encoded))
    shown.data["text/markdown"] += "\n\n" + with_data(
        source, notes["label"], notes["csv"], code, "../../"
    )


def with_data(source: Path, label: str, csv: str, code: str, root: str) -> str:
    """Save an exhibit's data, and return the links that go beneath it."""
    write_text(source / EXTRA / "data" / f"{label}.csv", csv)
    return (
        f'<p class="screen-only exhibit-links" data-exhibit="{label}"><a href="{code}">Code</a> · '
        f'<a href="{root}data/{label}.csv" download>Data (CSV)</a></p>'
    )
