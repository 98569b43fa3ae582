"""What runs inside a build's kernel, besides the notebooks."""

import gc
import os

from ipykernel.kernelapp import IPKernelApp

from stockbook.cores import JOBS
from stockbook.startup import hide


class BareKernelApp(IPKernelApp):
    """Reads no IPython settings and runs no start-up file, whether a user's or the machine's."""

    def load_config_file(self, *_: object, **__: object) -> None:
        pass

    def init_code(self) -> None:
        pass

    def init_extensions(self) -> None:
        pass


def begin_notebook(cores: int, needs_dask: bool) -> None:
    """Forget the last notebook's names, and take this one's share of the cores."""
    os.environ[JOBS] = str(cores)
    if not needs_dask:
        hide("dask", "distributed")  # xarray would import both
    shell = BareKernelApp.instance().shell
    if shell.execution_count > 2:
        shell.reset(new_session=False)
        gc.collect()
    shell.execution_count = 1
