"""Bringing one stock's results up to date."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import dropwhile

from stockbook.errors import StockbookError
from stockbook.inputs.prose import read_prose
from stockbook.pipeline.stages import StockOutput
from stockbook.stocks.conflicts import check_stock
from stockbook.stocks.published import load_published
from stockbook.stocks.stock import Stock
from stockbook.studies.study import Study, load_subject


def check_inputs(subject: Stock | Study, until: str | None = None) -> None:
    """Find what can be found before the fits, and not after them."""
    report = subject.settings.report
    for name in filter(None, (report.introduction, report.discussion)):
        read_prose(subject.folder, name)
    if isinstance(subject, Study):
        subject.settings.read(subject.folder)
    else:
        check_stock(subject, for_fitting=until not in ("catch", "cpue"))
        load_published(subject)


def run_stages(
    output: StockOutput,
    until: str | None,
    scheduler: str | None = None,
    on_progress: Callable[[str, str], None] = lambda stage, detail: None,
) -> None:
    """Run each stage, through `until`, whose results are not current."""
    stock, stamps = output.stock, {stage: output.stamp(stage) for stage in output.stages(until)}
    waiting = list(dropwhile(lambda stage: stamps[stage].is_current(), stamps))
    for stage in (stage for stage in stamps if stage not in waiting):
        on_progress(stage, "unchanged")
    if not waiting:
        return
    check_inputs(stock, until)
    from stockbook.pipeline.execute import Kernel, execute_notebook  # slow to import

    with closing(Kernel()) as kernel:
        for stage in waiting:
            on_progress(stage, "running")
            output.discard_from(stage)
            execute_notebook(output, stage, kernel, scheduler, partial(on_progress, stage))
            reread = replace(output, stock=load_subject(stock.folder, stock.overrides))
            if reread.stamp(stage).key != stamps[stage].key:
                output.discard_from(stage)
                raise StockbookError(
                    f"{stock.key}: its files changed during the build. Build again."
                )
            stamps[stage].record()
            on_progress(stage, "done")
