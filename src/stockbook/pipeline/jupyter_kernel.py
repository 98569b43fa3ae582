"""A Jupyter kernel that runs this interpreter, whatever kernels the user has registered."""

import sys
import tempfile

import psutil
from jupyter_client.asynchronous import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync

from stockbook.pipeline.stages import IN_BUILD
from stockbook.startup import PREPARE

_LAUNCH = (
    f"{PREPARE}; from stockbook.pipeline.kernel_app import BareKernelApp; "
    "BareKernelApp.launch_instance()"
)
_ENVIRONMENT = {
    IN_BUILD: "1",
    # Stocks and fits already run side by side, so threads within NumPy would only contend.
    "OPENBLAS_NUM_THREADS": "1",
    # glibc would hand each large array back to the system, and fault the next one in by pages.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}


class Kernel(AsyncKernelManager):
    """It starts when a notebook first needs it."""

    def __init__(self) -> None:
        super().__init__()
        self._client: AsyncKernelClient | None = None
        self._profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)

    @property
    def kernel_spec(self) -> KernelSpec:
        # -P: a stray .py file in the working folder must not shadow a library.
        launch = ["-P", "-c", _LAUNCH, "-f", "{connection_file}"]
        quiet = ["--HistoryManager.enabled=False", "--log-level=CRITICAL"]
        return KernelSpec(
            argv=[sys.executable, *launch, *quiet],
            language="python",
            env=_ENVIRONMENT | {"IPYTHONDIR": self._profile.name},
        )

    def client(self, **options: object) -> AsyncKernelClient:  # type: ignore[override]
        self._client = super().client(**options)
        return self._client

    def disconnect(self) -> None:
        """On the thread that connected, since a client belongs to that thread's event loop."""
        if self._client:
            self._client.stop_channels()
        self._client = None

    def resident_bytes(self) -> int:
        try:
            process = psutil.Process(self.provisioner.pid)  # type: ignore[union-attr]
            # On Windows, a virtual environment's Python runs the real one as its child.
            return sum(x.memory_info().rss for x in (process, *process.children()))
        except psutil.Error:
            return 0

    def close(self) -> None:
        self.disconnect()
        if self.has_kernel:
            run_sync(self.shutdown_kernel)(now=True)
        self._profile.cleanup()
