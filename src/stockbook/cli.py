"""The `stockbook` command."""

import json
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from stockbook import terminal
from stockbook.errors import Problems, StockbookError, suggest
from stockbook.inputs.overrides import parse_assignments
from stockbook.pipeline.book import PDF, SITE, WORD
from stockbook.pipeline.build import build as run_build
from stockbook.pipeline.outline import default_stocks
from stockbook.pipeline.runner import check_inputs
from stockbook.pipeline.stages import STAGES, StockOutput
from stockbook.startup import prepare_own_process
from stockbook.stocks.conflicts import missing_for_fitting
from stockbook.stocks.stock import Stock
from stockbook.studies.study import load_subject

app = typer.Typer(
    help="Executable fishery stock assessment reports.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

_STOCK_HELP = "A bundled stock's name, or a folder holding stock.yml."
_VERSION_HELP = "A stock, or the folder of its results under some --out."
Assignments = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a dotted key of stock.yml. Repeatable."
    ),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")]
NoPdf = Annotated[bool, typer.Option("--no-pdf", help="Leave out the PDF.")]
Docx = Annotated[bool, typer.Option("--docx", help="Also write the report for Word.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask scheduler's workers.")
]
Notebooks = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR",
        exists=True,
        file_okay=False,
        help="Run the notebooks in this folder, which you trust, in place of ours.",
    ),
]


@app.command()
def build(
    stocks: Annotated[
        list[str] | None, typer.Argument(metavar="[STOCK]...", help=_STOCK_HELP)
    ] = None,
    out: Out = Path("_build"),
    assignments: Assignments = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="STAGE", help=f"Stop, with no book, after one of: {', '.join(STAGES)}."
        ),
    ] = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Build every bundled stock and study.")
    ] = False,
    no_pdf: NoPdf = False,
    docx: Docx = False,
    scheduler: Scheduler = None,
    notebooks: Notebooks = None,
) -> None:
    """Assess the stocks and write the report. By default: the one here, or the first three."""
    with _plain_errors():
        if until is not None and until not in STAGES:
            raise StockbookError(f"--until: there is no stage '{until}'. {suggest(until, STAGES)}")
        names = [*(default_stocks(everything) if everything or not stocks else []), *(stocks or [])]
        overrides, problems, outputs = parse_assignments(assignments or []), Problems(), []
        for name in names:
            with problems.gathering():
                outputs.append(
                    StockOutput(
                        load_subject(name, overrides),
                        out.resolve(),
                        notebooks and notebooks.resolve(),
                    )
                )
        if outputs:
            with problems.gathering():
                _build(
                    outputs,
                    until,
                    [] if until or problems.lines else _editions(no_pdf, docx),
                    scheduler,
                )
        problems.raise_any()


@app.command()
def check(
    stock: Annotated[str, typer.Argument(metavar="STOCK", help=_STOCK_HELP)],
    assignments: Assignments = None,
) -> None:
    """Validate a stock without fitting it, and print its tables as understood."""
    with _plain_errors():
        subject = load_subject(stock, parse_assignments(assignments or []))
        check_inputs(
            subject, "cpue" if isinstance(subject, Stock) and missing_for_fitting(subject) else None
        )
        terminal.print_tables(subject)


@app.command()
def new(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to start it.")]) -> None:
    """Start an assessment project that builds at once."""
    from stockbook.pipeline.project import start_project

    with _plain_errors():
        kept = start_project(folder)
        print(f"Started {folder}. Its stock.yml says what to change.")
        if kept:
            print(f"These files were there already, and are as they were: {', '.join(kept)}.")
        print(f'To build it: cd "{folder}", then stockbook build')


@app.command()
def verify(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="What a build wrote, or one stock's folder in it.")
    ],
    stock: Annotated[
        str | None,
        typer.Option(
            metavar="FOLDER", help="Where the stock's own folder is now, if it has moved."
        ),
    ] = None,
    scheduler: Scheduler = None,
    notebooks: Notebooks = None,
) -> None:
    """Rerun from the manifest, with no cache, and say whether the results agree."""
    from stockbook.pipeline.verify import verify as run_verify

    with _plain_errors():
        with terminal.progress() as show:
            findings = run_verify(folder, stock, scheduler, notebooks, show)
        print(*(f"{finding.stock}: {finding.text}" for finding in findings), sep="\n")
        if not all(finding.agrees for finding in findings):
            raise StockbookError("the results could not be verified.")


@app.command()
def compare(
    before: Annotated[
        str, typer.Argument(metavar="A", help=f"The earlier assessment. {_VERSION_HELP}")
    ],
    after: Annotated[str, typer.Argument(metavar="B", help="The later one.")],
    out: Out = Path("_compare"),
    no_pdf: NoPdf = False,
    docx: Docx = False,
    scheduler: Scheduler = None,
) -> None:
    """Write the chapter that bridges from one assessment of a stock to the next."""
    from stockbook.studies.bridge.settings import write_bridge

    with _plain_errors():
        bridge = load_subject(write_bridge(before, after, out.resolve() / ".cache" / "bridge"))
        _build([StockOutput(bridge, out.resolve())], None, _editions(no_pdf, docx), scheduler)


@app.command()
def schema() -> None:
    """Print the JSON Schema of stock.yml, for editors."""
    from stockbook.inputs.schema import json_schema

    print(json.dumps(json_schema(), indent=1))


def _editions(no_pdf: bool, docx: bool) -> list[str]:
    return [SITE, *[PDF] * (not no_pdf), *[WORD] * docx]


def _build(
    outputs: Sequence[StockOutput], until: str | None, editions: list[str], scheduler: str | None
) -> None:
    terminal.warn_of_unused_notebooks(outputs)
    with terminal.progress() as show:
        run_build(outputs, until, editions, scheduler, show)
    terminal.print_outcome(outputs, until, editions)


@contextmanager
def _plain_errors() -> Iterator[None]:
    prepare_own_process()
    terminal.tolerate_narrow_encodings()
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that kernels are stopped too
    try:
        yield
    except (StockbookError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
