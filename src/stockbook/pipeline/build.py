"""A whole build: every stock's stages, then the book."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

from stockbook.errors import StockbookError
from stockbook.inputs.stock import Stock
from stockbook.pipeline.book import PDF, SITE, build_book, refuse_foreign_report
from stockbook.pipeline.runner import run_stages
from stockbook.pipeline.stages import STAGES, StockOutput

BOOK_TASK = "book"


def build(
    stocks: Sequence[Stock],
    out: Path,
    until: str | None,
    with_pdf: bool,
    scheduler: str | None,
    on_progress: Callable[[str, str, str], None],
) -> list[StockOutput]:
    """`on_progress` hears a stock's key or `BOOK_TASK`, a step, and what has become of it."""
    _refuse_clashing_folders(stocks)
    if not until:
        refuse_foreign_report(out)
    outputs = [StockOutput(stock, out) for stock in stocks]
    (out / ".cache").mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(out / ".cache" / "lock", timeout=0):
            _run_stocks(outputs, until or list(STAGES)[-1], scheduler, on_progress)
            if not until:
                build_book(outputs, out, with_pdf, partial(on_progress, BOOK_TASK))
    except Timeout:
        raise StockbookError(
            f"{out} is in use by another build. Wait, or choose another --out."
        ) from None
    return outputs


def _refuse_clashing_folders(stocks: Sequence[Stock]) -> None:
    taken = {SITE, PDF, ".cache"}
    for stock in stocks:
        if stock.key.lower() in taken:
            raise StockbookError(
                f"{stock.folder}: its results would share the folder '{stock.key}' with other "
                "output. Give each stock once, and rename this one's folder if need be."
            )
        taken.add(stock.key.lower())


def _run_stocks(
    outputs: Sequence[StockOutput],
    last: str,
    scheduler: str | None,
    on_progress: Callable[[str, str, str], None],
) -> None:
    """Side by side. One stock's failure does not stop the others."""

    interrupted = threading.Event()

    def report(key: str, stage: str, state: str) -> None:
        if interrupted.is_set():
            raise StockbookError("interrupted")  # so that no further stage starts
        on_progress(key, stage, state)

    def run(output: StockOutput) -> str | None:
        try:
            run_stages(output, last, scheduler, partial(report, output.stock.key))
        except StockbookError as error:
            return str(error)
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
