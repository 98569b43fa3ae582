"""The `stockbook` command."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from stockbook import terminal
from stockbook.errors import StockbookError, suggest
from stockbook.inputs.overrides import parse_assignments
from stockbook.inputs.published import load_published
from stockbook.inputs.stock import Stock, load_stock
from stockbook.pipeline.build import build as run_build
from stockbook.pipeline.outline import default_stocks
from stockbook.pipeline.stages import STAGES, stages_through

app = typer.Typer(
    help="Executable fishery stock assessment reports.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_STOCK_HELP = "A bundled stock's name, or a folder holding stock.yml."
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a dotted key of stock.yml. Repeatable."
    ),
]


@app.command()
def build(
    stocks: Annotated[
        list[str] | None, typer.Argument(metavar="[STOCK]...", help=_STOCK_HELP)
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path("_build"),
    assignments: Assignments = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="STAGE", help=f"Stop, with no book, after one of: {', '.join(STAGES)}."
        ),
    ] = None,
    no_pdf: Annotated[bool, typer.Option("--no-pdf", help="Build the HTML alone.")] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask scheduler's workers.")
    ] = None,
) -> None:
    """Assess the stocks and write the report. With none named, build the whole book."""
    with _plain_errors():
        if until is not None and until not in STAGES:
            raise StockbookError(f"--until: there is no stage '{until}'. {suggest(until, STAGES)}")
        loaded = [_load(stock, assignments) for stock in stocks or default_stocks()]
        out = out.resolve()
        with terminal.progress() as show:
            outputs = run_build(loaded, out, until, not no_pdf, scheduler, show)
        stages = stages_through(until) if until else list(STAGES)
        terminal.print_outcome(outputs, stages, None if until else out)


@app.command()
def check(
    stock: Annotated[str, typer.Argument(metavar="STOCK", help=_STOCK_HELP)],
    assignments: Assignments = None,
) -> None:
    """Validate a stock without fitting it, and print its tables as understood."""
    with _plain_errors():
        terminal.print_tables(_load(stock, assignments))


def _load(stock: str, assignments: list[str] | None) -> Stock:
    loaded = load_stock(stock, parse_assignments(assignments or []))
    load_published(loaded)  # a mistake there should surface before the fits, not after
    return loaded


@contextmanager
def _plain_errors() -> Iterator[None]:
    terminal.tolerate_narrow_encodings()
    try:
        yield
    except (StockbookError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
