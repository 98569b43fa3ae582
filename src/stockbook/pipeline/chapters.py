"""Executed notebooks as pages of the book, and the methods chapter gathered from them."""

import base64
import re
from pathlib import Path
from pprint import pformat

import jupytext
import nbformat

from stockbook import resources
from stockbook.inputs.stock import Stock
from stockbook.pipeline.stages import STAGES
from stockbook.report import myst

_HEADING = re.compile(r"^#+ .*$", re.MULTILINE)


def methods() -> str:
    """The cells tagged `method`, under their notebooks' titles. They are stated only here."""
    blocks = []
    for stage in STAGES:
        title, *cells = jupytext.read(resources.NOTEBOOKS / f"{stage}.py").cells
        blocks.append(f"(methods-{stage})=\n{title.source}")
        blocks += [cell.source for cell in cells if "method" in cell.metadata.get("tags", [])]
    return _HEADING.sub(r"#\g<0>", "\n\n".join(blocks))


def write_page(executed: Path, stock: Stock, source: Path) -> None:
    """Copy a notebook into the book with its code folded, and save its figures beside it."""
    stage, slug = executed.stem, myst.slug(stock.key)
    notebook = nbformat.read(executed, as_version=4)
    title, *cells = notebook.cells
    pointer = f"For the method, see {myst.numref(f'methods-{stage}')}."
    title.source = f"({stage}-of-{slug})=\n{title.source}\n\n{{.method-link}}\n{pointer}"
    notebook.cells = [title]
    for cell in cells:
        tags = cell.metadata.get("tags", [])
        if "injected-parameters" in tags:
            continue
        if "parameters" in tags:  # as they were run, less the paths of the machine that ran them
            overrides = pformat(dict(stock.overrides), sort_dicts=False)
            cell.source = (
                f'stock = {stock.key!r}\noverrides = {overrides}\nout = "_build"\nscheduler = None'
            )
        if "method" in tags:
            cell.source = "\n".join(_HEADING.findall(cell.source))
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.output_type != "stream"]
            for output in cell.outputs:
                _save_figure(output, source / "figures")
        cell.metadata = {"tags": ["hide-input"] if cell.cell_type == "code" else []}
        if cell.source:
            notebook.cells.append(cell)
    notebook.metadata.pop("papermill", None)
    nbformat.write(notebook, source / "stocks" / slug / executed.name)


def _save_figure(output: nbformat.NotebookNode, folder: Path) -> None:
    if label := output.get("metadata", {}).get("stockbook", {}).get("figure"):
        encoded = output.data["text/html"].partition(";base64,")[2].partition('"')[0]
        (folder / f"{label}.svg").write_bytes(base64.b64decode(encoded))
