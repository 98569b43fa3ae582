"""What runs inside a build's kernel, besides the notebooks."""

import gc
import os

from ipykernel.kernelapp import IPKernelApp
from ipykernel.zmqshell import ZMQInteractiveShell

from stockbook.cores import JOBS


class BareKernelApp(IPKernelApp):
    """Reads no IPython settings and runs no start-up file, whether a user's or the machine's."""

    def load_config_file(self, *_: object, **__: object) -> None:
        pass

    def init_code(self) -> None:
        pass

    def init_extensions(self) -> None:
        pass


def begin_notebook(cores: int) -> None:
    """Forget the last notebook's names, and take this one's share of the cores."""
    os.environ[JOBS] = str(cores)
    shell = ZMQInteractiveShell.instance()
    if shell.execution_count > 2:  # this call is not the first that the kernel has run
        shell.reset(new_session=False)
        gc.collect()
    shell.execution_count = 1
