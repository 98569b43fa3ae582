"""Bringing one stock's results up to date."""

from collections.abc import Callable
from functools import partial

from stockbook.errors import StockbookError
from stockbook.inputs.stock import load_stock
from stockbook.pipeline.stages import StockOutput, stages_through


def run_stages(
    output: StockOutput,
    last: str,
    scheduler: str | None = None,
    on_progress: Callable[[str, str], None] = lambda stage, detail: None,
) -> None:
    """Run each stage through `last` whose results are not current."""
    stock = output.stock
    for stage in stages_through(last):
        stamp = output.stamp(stage)
        if stamp.is_current():
            on_progress(stage, "unchanged")
            continue
        from stockbook.pipeline.execute import execute_notebook  # slow to import

        on_progress(stage, "running")
        output.discard_from(stage)
        execute_notebook(output, stage, scheduler, partial(on_progress, stage))
        reread = StockOutput(load_stock(stock.folder, stock.overrides), output.out)
        if reread.stamp(stage).key != stamp.key:
            output.discard_from(stage)
            raise StockbookError(f"{stock.key}: its files changed during the build. Build again.")
        stamp.record()
        on_progress(stage, "done")
