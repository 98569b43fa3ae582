"""Making the libraries quick and safe to import."""

import gc
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType

# Python code that a child interpreter runs first.
PREPARE = "import stockbook.startup; stockbook.startup.prepare_own_process()"

_surroundings: dict[str, Callable[[], AbstractContextManager[None]]] = {}


def prepare_own_process() -> None:
    """For the command line and its children, and never for a user's own interpreter."""
    gc.set_threshold(100_000)  # a build makes many objects and frees few
    # Where JupyterLab is installed, jsonschema would spend over a second on a grammar of web
    # addresses that nothing here is checked against, and jupytext would load the server.
    hide("rfc3987_syntax", "jupyter_server")
    guard_arviz()
    _surround("nutpie", _arviz_deferred)


def hide(*packages: str) -> None:
    """As if they were not installed, for libraries that import them whenever they can."""
    for package in packages:
        sys.modules.setdefault(package, None)  # type: ignore[arg-type]


def guard_arviz() -> None:
    """ArviZ 0.23 notes each day's first import in its cache folder. It fails if another process
    is doing so too, or if the folder is unusable."""
    _surround("arviz", _private_arviz_cache)


@contextmanager
def _private_arviz_cache() -> Iterator[None]:
    import platformdirs

    usual = platformdirs.user_cache_dir
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as private:
        vars(platformdirs)["user_cache_dir"] = lambda *names, **options: (
            private if names == ("arviz", "arviz") else usual(*names, **options)
        )
        try:
            yield
        finally:
            platformdirs.user_cache_dir = usual


@contextmanager
def _arviz_deferred() -> Iterator[None]:
    """nutpie imports ArviZ, and with it Matplotlib, for a conversion that we never ask for."""
    if "arviz" in sys.modules:
        yield
        return

    def forward(name: str) -> object:
        if sys.modules.get("arviz") is not stand_in:
            return getattr(import_module("arviz"), name)
        if name == "InferenceData":  # in nutpie's annotations
            return object
        raise AttributeError(name)

    sys.modules["arviz"] = stand_in = ModuleType("arviz")
    vars(stand_in)["__getattr__"] = forward
    try:
        yield
    finally:
        del sys.modules["arviz"]


def _surround(package: str, context: Callable[[], AbstractContextManager[None]]) -> None:
    """Whoever first imports the package does so within the context."""
    if not _surroundings:
        sys.meta_path.insert(0, _Finder())
    _surroundings[package] = context


class _Finder:
    def find_spec(
        self, fullname: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        spec = PathFinder.find_spec(fullname, path) if fullname in _surroundings else None
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            spec.loader = _Loader(fullname, spec.origin)
        return spec


class _Loader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        with _surroundings[self.name]():
            super().exec_module(module)
