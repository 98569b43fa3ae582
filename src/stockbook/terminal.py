"""What the command line prints."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from stockbook import formats as f
from stockbook.advice.determination import Determination
from stockbook.inputs.published import data_fingerprint
from stockbook.inputs.stock import Stock
from stockbook.pipeline.book import PDF, SITE
from stockbook.pipeline.stages import StockOutput
from stockbook.results import Results


def tolerate_narrow_encodings() -> None:
    """A Windows console may lack a stock name's letters; that must not end the run."""
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")


@contextmanager
def progress() -> Iterator[Any]:
    """A live line for each task on a terminal, and a line for each finished step everywhere."""
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    columns = (
        SpinnerColumn("line"),
        TextColumn("{task.description}", markup=False),
        TimeElapsedColumn(),
    )
    running: dict[str, Any] = {}
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as live:

        def show(task: str, step: str, state: str) -> None:
            line = f"{task}: {step}: {state}"
            if task not in running:
                running[task] = live.add_task(line)
            live.update(running[task], description=line)
            if state in ("done", "unchanged"):
                live.remove_task(running.pop(task))
            if (
                state in ("done", "unchanged")
                or state.startswith("warning")
                or (state == "running" and live.disable)
            ):
                console.print(line, soft_wrap=True)

        yield show


def print_tables(stock: Stock) -> None:
    """The tables as they were understood, in full and unrounded."""
    settings = stock.settings
    print(f"{settings.name}\n")
    for title, table in ((f"Catch ({settings.units})", stock.catch), ("Index", stock.index)):
        print(title, table.to_string(index=False, float_format="{:.12g}".format), sep="\n")
        print(*table.attrs["notes"], "", sep="\n")
    print(f"Data fingerprint: {data_fingerprint(stock)}")
    print(
        f"No problems found: {settings.model.production} model, "
        f"catch error {settings.catch.error}, "
        f"{f.count(len(stock.scenarios), 'sensitivity', 'sensitivities')}, "
        f"{f.count(settings.retrospective.peels, 'peel')}."
    )


def print_outcome(outputs: Sequence[StockOutput], stages: Sequence[str], book: Path | None) -> None:
    for output in outputs:
        print(f"{output.stock.settings.name}: {_status(Results(output.results), stages)}")
        if skipped := output.stock.skipped_scenarios:
            print(f"  Left out, since --set makes them meaningless: {f.listing(skipped)}.")
        print(f"  Results: {output.results}")
    if book:
        print(f"Report: {book / SITE / 'index.html'}")
        if (book / PDF).exists():
            print(f"PDF: {book / PDF}")
    else:
        print(f"Stopped after the {stages[-1]} stage; the report was not rebuilt.")


def _status(results: Results, stages: Sequence[str]) -> str:
    if "fit" not in stages:
        return "not fitted."
    last = results.read("status").iloc[-1]
    text = (
        f"{Determination.of(last)} in {last.year:.0f} (probability overfished "
        f"{f.probability(last.p_overfished)}, overfishing {f.probability(last.p_overfishing)})."
    )
    if "diagnostics" not in stages:
        converged = results.read("convergence").converged.all()
        return text + "\n  The chains did not converge; do not rely on this." * (not converged)
    failed = results.read("checks").query("verdict == 'fail'").check.str.lower()
    return text + f"\n  Checks failed: {f.listing(failed)}." * (not failed.empty)
