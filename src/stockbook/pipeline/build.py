"""A whole build: every stock's stages, then the book."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial

import psutil
from filelock import FileLock, Timeout

from stockbook.errors import StockbookError
from stockbook.inputs.subject import Subject
from stockbook.pipeline.book import EDITIONS, build_book, refuse_foreign_report
from stockbook.pipeline.manifest import write_manifest
from stockbook.pipeline.runner import run_stages
from stockbook.pipeline.stages import StockOutput, foreign_output

BOOK_TASK = "book"
Progress = Callable[[str, str, str], None]  # a stock's key or BOOK_TASK, a step, and its state


def build(
    outputs: Sequence[StockOutput],
    until: str | None,
    editions: Sequence[str],
    scheduler: str | None,
    on_progress: Progress,
) -> None:
    """With no editions there is no book."""
    out = outputs[0].out
    _refuse_clashing_folders([output.stock for output in outputs])
    refuse_foreign_report(out, editions)
    if (out / ".cache").is_symlink():
        raise foreign_output(out / ".cache")
    (out / ".cache").mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(out / ".cache" / "lock", timeout=0):
            _run_stocks(outputs, until, scheduler, on_progress)
            if editions:
                build_book(outputs, out, editions, partial(on_progress, BOOK_TASK))
    except Timeout:
        raise StockbookError(
            f"{out} is in use by another build. Wait, or choose another --out."
        ) from None


def _refuse_clashing_folders(stocks: Sequence[Subject]) -> None:
    taken = {*EDITIONS, ".cache"}
    for stock in stocks:
        if stock.key.lower() in taken:
            raise StockbookError(
                f"{stock.folder}: its results would share the folder '{stock.key}' with other "
                "output. Give each stock once, and rename this one's folder if need be."
            )
        taken.add(stock.key.lower())


def _run_stocks(
    outputs: Sequence[StockOutput],
    until: str | None,
    scheduler: str | None,
    on_progress: Progress,
) -> None:
    """Side by side. One stock's failure does not stop the others."""

    interrupted = threading.Event()

    def report(key: str, stage: str, state: str) -> None:
        if interrupted.is_set():
            raise StockbookError("interrupted")  # so that no further stage starts
        on_progress(key, stage, state)

    def run(output: StockOutput) -> str | None:
        try:
            run_stages(output, until, scheduler, partial(report, output.stock.key))
            write_manifest(output, until)
        except StockbookError as error:
            return str(error)
        except OSError as error:
            return f"{output.stock.key}: {error}. Put that right, and build again to resume."
        return None

    # One more than the cores, since a notebook spends part of its time waiting.
    with ThreadPoolExecutor((os.cpu_count() or 1) + 1) as pool:
        try:
            jobs = [pool.submit(run, output) for output in outputs]
            while wait(jobs, timeout=0.2).not_done:  # Windows cannot interrupt an endless wait
                pass
        except KeyboardInterrupt:
            interrupted.set()
            # Kernels run in sessions of their own, where Ctrl-C does not reach them.
            for kernel in psutil.Process().children(recursive=True):
                with suppress(psutil.Error):
                    kernel.kill()
            raise
    if failures := [failure for job in jobs if (failure := job.result())]:
        raise StockbookError("\n".join(failures))
