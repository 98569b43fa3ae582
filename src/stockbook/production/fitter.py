"""Fitting many problems at once, on local cores or a Dask cluster, and never one twice."""

import os
import zipfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.files import digest, digest_files, replacing
from stockbook.production.fit import Fit
from stockbook.production.problem import Problem

_CACHE_BYTES, _FITS_AT_ONCE = 10**9, 64


@dataclass(frozen=True)
class Fitter:
    cache: Path | None = None
    scheduler: str | None = None
    on_progress: Callable[[int, int], None] = lambda done, total: None

    def fit(self, problem: Problem) -> Fit:
        return self.fit_all([problem])[0]

    def fit_each(self, problems: Sequence[Problem]) -> Iterator[Fit]:
        """The same as `fit_all`, holding only some of the fits in memory at a time."""
        for start in range(0, len(problems), _FITS_AT_ONCE):
            yield from self.fit_all(problems[start : start + _FITS_AT_ONCE])

    def fit_all(self, problems: Sequence[Problem]) -> list[Fit]:
        """One fit for each problem. The seed alone decides its draws, wherever it runs."""
        fits = [self._recall(problem) for problem in problems]
        waiting = [at for at, fit in enumerate(fits) if fit is None]
        if waiting:
            cores = 1 if self.scheduler or len(waiting) > 1 else None
            with self._executor() as executor:
                jobs = {
                    executor.submit(_sample, problems[at], cores, _code_digest()): at
                    for at in waiting
                }
                for done, job in enumerate(as_completed(jobs), start=1):
                    fits[jobs[job]] = self._store(job.result())
                    self.on_progress(done, len(jobs))
            self._prune()
        return [fit for fit in fits if fit]

    @contextmanager
    def _executor(self) -> Iterator[Executor]:
        if not self.scheduler:
            pool = ThreadPoolExecutor(os.cpu_count())  # nutpie samples outside the GIL
            try:
                yield pool
            finally:
                pool.shutdown(cancel_futures=True)
            return
        try:
            from distributed import Client

            client = Client(self.scheduler, timeout=15, set_as_default=False)
        except ImportError:
            raise StockbookError("--scheduler needs Dask: pip install distributed") from None
        except (OSError, ValueError) as error:
            raise StockbookError(
                f"no Dask scheduler answers at {self.scheduler} ({error}). Check the address."
            ) from None
        with client:
            yield client.get_executor(pure=False)

    def _path(self, problem: Problem) -> Path | None:
        return self.cache and self.cache / f"{digest(problem.digest, _code_digest())[:32]}.npz"

    def _recall(self, problem: Problem) -> Fit | None:
        if not (path := self._path(problem)):
            return None
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                fit = Fit.from_arrays(problem, arrays)
            os.utime(path)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None  # absent or damaged, so fitted afresh
        return fit

    def _store(self, fit: Fit) -> Fit:
        if path := self._path(fit.problem):
            with replacing(path) as partial, partial.open("wb") as file:
                np.savez(file, **fit.to_arrays())
        return fit

    def _prune(self) -> None:
        """Keep the cache to its size by forgetting the fits used least recently."""
        if not self.cache:
            return
        kept = 0
        for path in sorted(self.cache.glob("*.npz"), key=os.path.getmtime, reverse=True):
            kept += path.stat().st_size
            if kept > _CACHE_BYTES:
                path.unlink()


def _sample(problem: Problem, cores: int | None, code_digest: str) -> Fit:
    if code_digest != _code_digest():
        raise StockbookError(
            "a Dask worker has another version of stockbook or its sampler. "
            "Install the same requirements.txt and stockbook on every worker."
        )
    from stockbook.production.engines import sample  # slow to import, and cached fits skip it

    return sample(problem, cores)


@cache
def _code_digest() -> str:
    inputs = resources.PACKAGE / "inputs"
    code = [
        resources.PACKAGE / "production",
        inputs / "priors.py",
        inputs / "settings" / "model.py",
    ]
    libraries = ("nutpie", "numba", "numpy", "scipy", "pymc", "pytensor", "arviz")
    return digest(digest_files(code), [version(name) for name in libraries])
