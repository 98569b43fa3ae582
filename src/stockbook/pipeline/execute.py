"""Running one notebook with papermill."""

import io
import tempfile
from collections.abc import Callable
from pathlib import Path

import jupytext
import nbformat
import papermill

from stockbook.errors import StockbookError
from stockbook.files import write_text
from stockbook.pipeline.jupyter_kernel import Kernel
from stockbook.pipeline.notebook_cells import set_parameters, tags_of
from stockbook.pipeline.stages import StockOutput

_BEGIN = "__import__('importlib').import_module('stockbook.pipeline.kernel_app').begin_notebook"


class _Relay(io.StringIO):
    def __init__(self, on_output: Callable[[str], None]) -> None:
        super().__init__()
        self._on_output = on_output

    def write(self, text: str) -> int:
        for line in filter(None, text.strip().split("\n")):
            self._on_output(line.rpartition("\r")[2])
        return len(text)


def execute_notebook(
    output: StockOutput,
    stage: str,
    kernel: Kernel,
    scheduler: str | None,
    on_output: Callable[[str], None],
    cores: int,
) -> None:
    """Run one stage. If a cell fails, the notebook is kept for inspection."""
    stock = output.stock
    parameters = {
        "stock": str(stock.folder),
        "overrides": dict(stock.overrides),
        "out": str(output.out),
        "scheduler": scheduler,
    }
    notebook = jupytext.read(output.source(stage))
    needs_dask = bool(scheduler or output.notebooks)
    opening = f"{_BEGIN}({cores}, {needs_dask})"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(opening))
    with tempfile.TemporaryDirectory() as scratch:
        # papermill treats braces in a path as a template, so it writes to scratch.
        executed = Path(scratch) / "executed.ipynb"
        try:
            papermill.execute_notebook(
                notebook,
                executed,
                parameters,
                progress_bar=False,
                request_save_on_cell_execute=False,
                stdout_file=_Relay(on_output),
                stderr_file=_Relay(lambda text: on_output(f"warning: {text}")),
                km=kernel,
            )
        except papermill.PapermillExecutionError as error:
            keep_notebook(output, stage, executed.read_bytes())
            kind = "" if error.ename == StockbookError.__name__ else f"{error.ename}: "
            cause = f"{kind}{error.evalue}\nThe failed cell is in {output.notebook(stage)}"
            raise StockbookError(f"{stock.key} failed at the {stage} stage: {cause}") from None
        except RuntimeError as error:
            raise StockbookError(
                f"{stock.key} failed at the {stage} stage: {error}. If memory ran out, lower "
                "--jobs or sampling.draws. Building again resumes from this stage."
            ) from None
        keep_notebook(output, stage, executed.read_bytes())


def keep_notebook(output: StockOutput, stage: str, executed: bytes) -> None:
    """With one cell of parameters to edit, so that a rerun leaves the build's results alone."""
    notebook = nbformat.reads(executed.decode(), as_version=4)
    notebook.metadata.pop("papermill", None)  # it names scratch folders
    notebook.cells = [
        cell
        for cell in notebook.cells
        if not cell.source.startswith(_BEGIN) and "injected-parameters" not in tags_of(cell)
    ]
    set_parameters(notebook, str(output.stock.folder), output.stock.overrides)
    write_text(output.notebook(stage), nbformat.writes(notebook))
