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
    # Where JupyterLab is installed, jsonschema spends over a second on a grammar of web addresses
    # that no notebook or chart is checked against. It does without if the import fails.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]


def guard_arviz() -> None:
    """ArviZ 0.23 notes each day's first import in its cache folder, and fails if another process
    is doing so too or the folder is unusable. So it is lent a folder of its own for the import."""
    if not any(isinstance(finder, _ArvizFinder) for finder in sys.meta_path):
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
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as lent:

            def cache_folder(*names: str, **options: bool) -> str:
                return lent if names == ("arviz", "arviz") else usual(*names, **options)  # type: ignore[arg-type]

            warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
            platformdirs.user_cache_dir = cache_folder  # type: ignore[assignment]
            try:
                super().exec_module(module)
            finally:
                platformdirs.user_cache_dir = usual
