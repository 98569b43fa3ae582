"""Making the libraries quick and safe to import."""

import gc
import sys
import tempfile
import warnings
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

# Python code that a child interpreter runs first.
PREPARE = "import stockbook.startup; stockbook.startup.prepare_own_process()"


def prepare_own_process() -> None:
    """For the command line and its children, and never for a user's own interpreter."""
    gc.set_threshold(100_000)  # a build makes many objects and frees few
    # Where JupyterLab is installed, jsonschema would spend over a second on a grammar of web
    # addresses that nothing here is checked against, and jupytext would load the server.
    # Both do without when the import fails.
    for package in ("rfc3987_syntax", "jupyter_server"):
        sys.modules.setdefault(package, None)  # type: ignore[arg-type]


def guard_arviz() -> None:
    """ArviZ 0.23, which PyMC imports, notes each day's first import in its cache folder. It fails
    if another process is doing so too, or if the folder is unusable. So it is lent a new one."""
    sys.meta_path.insert(0, _ArvizFinder())


class _ArvizFinder:
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(fullname, path) if fullname == "arviz" else None
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            spec.loader = _ArvizLoader(fullname, spec.origin)
        return spec


class _ArvizLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        import platformdirs

        usual = platformdirs.user_cache_dir
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as lent:
            vars(platformdirs)["user_cache_dir"] = lambda *names, **options: (
                lent if names == ("arviz", "arviz") else usual(*names, **options)
            )
            try:
                super().exec_module(module)
            finally:
                platformdirs.user_cache_dir = usual
