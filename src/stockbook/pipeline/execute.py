"""Running a stock's notebooks with papermill."""

import io
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from stockbook.errors import StockbookError
from stockbook.files import write_text
from stockbook.pipeline.notebook_cells import set_parameters, tags_of
from stockbook.pipeline.stages import IN_BUILD, RARE_COLLECTION, StockOutput

_START_KERNEL = (
    f"{RARE_COLLECTION}; from ipykernel.kernelapp import launch_new_instance; launch_new_instance()"
)
_RESET = "%reset -f\n__import__('gc').collect();"
# The sampler is compiled once and left on disk, and not by every stock at once.
_COMPILE = (
    "\nwith __import__('filelock').FileLock({lock!r}): __import__('stockbook.production.kernel')"
)
# Stocks and fits already run side by side, so threads within NumPy would only contend.
_ENVIRONMENT = {IN_BUILD: "1", "OPENBLAS_NUM_THREADS": "1"}
# glibc would hand each large array back to the system, and fault the next one in page by page.
_ENVIRONMENT |= {"MALLOC_MMAP_THRESHOLD_": str(2**25), "MALLOC_TRIM_THRESHOLD_": str(2**28)}


class Kernel(AsyncKernelManager):
    """Runs this interpreter, whatever kernels the user has registered with Jupyter.

    A stock's stages share one, since the imports take longer than most of them. Each notebook
    starts with no names defined.
    """

    _client: Any = None

    def client(self, **options: Any) -> Any:
        self._disconnect()
        self._client = super().client(**options)
        return self._client

    def close(self) -> None:
        self._disconnect()
        if self.has_kernel:
            run_sync(self.shutdown_kernel)(now=True)

    def _disconnect(self) -> None:
        if self._client:
            self._client.stop_channels()

    @property
    def kernel_spec(self) -> KernelSpec:
        # -P: a stray .py file in the working folder must not shadow a library.
        launch = ["-P", "-c", _START_KERNEL, "-f", "{connection_file}"]
        quiet = ["--HistoryManager.enabled=False", "--log-level=CRITICAL"]
        return KernelSpec(
            argv=[sys.executable, *launch, *quiet], language="python", env=_ENVIRONMENT
        )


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
) -> None:
    """Run one stage. If a cell fails, the notebook is kept for inspection."""
    stock, executed = output.stock, output.notebook(stage)
    executed.parent.mkdir(parents=True, exist_ok=True)
    parameters: dict[str, Any] = {
        "stock": str(stock.folder),
        "overrides": dict(stock.overrides),
        "out": str(output.out),
        "scheduler": scheduler,
    }
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / executed.name
        notebook = jupytext.read(output.source(stage))
        opening = _RESET
        if stage == "fit":
            opening += _COMPILE.format(lock=str(output.out / ".cache" / "compile.lock"))
        notebook.cells.insert(0, nbformat.v4.new_code_cell(opening))
        jupytext.write(notebook, source)
        try:
            # papermill treats braces in a path as a template, so it writes to scratch too.
            papermill.execute_notebook(
                source,
                source,
                parameters,
                progress_bar=False,
                request_save_on_cell_execute=False,
                stdout_file=_Relay(on_output),
                stderr_file=_Relay(lambda text: on_output(f"warning: {text}")),
                km=kernel,
            )
        except papermill.PapermillExecutionError as error:
            _keep(source, output, executed)
            kind = "" if error.ename == StockbookError.__name__ else f"{error.ename}: "
            cause = f"{kind}{error.evalue}\nThe failed cell is in {executed}"
            raise StockbookError(f"{stock.key} failed at the {stage} stage: {cause}") from None
        except RuntimeError as error:
            raise StockbookError(
                f"{stock.key} failed at the {stage} stage: {error}. If memory ran out, lower "
                "sampling.draws. Building again resumes from this stage."
            ) from None
        _keep(source, output, executed)


def _keep(source: Path, output: StockOutput, executed: Path) -> None:
    """With one cell of parameters to edit, so that a rerun leaves the build's results alone."""
    notebook = nbformat.read(source, as_version=4)
    notebook.cells = [
        cell
        for cell in notebook.cells
        if not cell.source.startswith(_RESET) and "injected-parameters" not in tags_of(cell)
    ]
    set_parameters(notebook, str(output.stock.folder), output.stock.overrides)
    write_text(executed, nbformat.writes(notebook))
