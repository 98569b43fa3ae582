"""Running one notebook with papermill."""

import io
import json
from collections.abc import Callable

import jupytext
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from papermill.engines import NBClientEngine
from papermill.exceptions import PapermillExecutionError
from papermill.execute import raise_for_execution_errors
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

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
    notebook.cells.insert(0, new_code_cell(f"{_BEGIN}({cores})"))
    # The steps of papermill.execute_notebook, but for its three slow copies of the outputs.
    notebook = parameterize_notebook(load_notebook_node(notebook), parameters, language="python")
    failed = f"{stock.key} failed at the {stage} stage"
    try:
        notebook = NBClientEngine.execute_notebook(
            notebook,
            "python3",
            progress_bar=False,
            stdout_file=_Relay(on_output),
            stderr_file=_Relay(lambda text: on_output(f"warning: {text}")),
            km=kernel,
        )
        raise_for_execution_errors(notebook, None)
    except PapermillExecutionError as error:
        keep_notebook(output, stage, notebook)
        kind = "" if error.ename == StockbookError.__name__ else f"{error.ename}: "
        where = f"The failed cell is in {output.notebook(stage)}"
        raise StockbookError(f"{failed}: {kind}{error.evalue}\n{where}") from None
    except RuntimeError as error:
        raise StockbookError(
            f"{failed}: {error}. If memory ran out, lower --jobs or sampling.draws. Building "
            "again resumes from this stage."
        ) from None
    keep_notebook(output, stage, notebook)


def keep_notebook(output: StockOutput, stage: str, notebook: NotebookNode) -> None:
    """With one cell of parameters to edit, so that a rerun leaves the build's results alone."""
    notebook.metadata.pop("papermill", None)
    notebook.cells = [
        cell
        for cell in notebook.cells
        if not cell.source.startswith(_BEGIN) and "injected-parameters" not in tags_of(cell)
    ]
    set_parameters(notebook, str(output.stock.folder), output.stock.overrides)
    write_text(output.notebook(stage), json.dumps(notebook, ensure_ascii=False))
