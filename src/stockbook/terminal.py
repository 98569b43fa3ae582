"""What the command line prints."""

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd
from rich.console import Console
from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

from stockbook import formats as f
from stockbook import resources
from stockbook.advice.determination import Determination
from stockbook.files import digest_files
from stockbook.pipeline.book import PDF, SITE, WORD
from stockbook.pipeline.stages import StockOutput
from stockbook.results import whole_stock
from stockbook.stocks.conflicts import missing_for_fitting
from stockbook.stocks.published import data_fingerprint
from stockbook.stocks.stock import Stock
from stockbook.studies.study import Study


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


def _print_table(title: str, table: pd.DataFrame, notes: Sequence[str] = ()) -> None:
    print(
        title,
        table.to_string(index=False, float_format="{:.12g}".format, na_rep="-"),
        *notes,
        "",
        sep="\n",
    )


def print_tables(subject: Stock | Study) -> None:
    """The tables as they were understood, in full and unrounded."""
    print(f"{subject.settings.title}\n")
    if isinstance(subject, Study):
        for title, table in subject.data.tables.items():
            _print_table(title, table)
        print(*subject.data.notes, "No problems found.", sep="\n")
        return
    settings = subject.settings
    if settings.catch:
        catch = subject.catch
        _print_table(
            f"Catch ({settings.units})",
            catch.table,
            [*catch.notes, *(f"Warning: {w}" for w in catch.warnings)],
        )
        if catch.parts.shape[1] > 1:
            _print_table(
                "The parts that were summed", catch.parts.reset_index(allow_duplicates=True)
            )
        if catch.assembly:
            _print_table("Reconciliation", catch.reconciliation)
    if index := subject.finished_index:
        _print_table("Index", index.table, index.notes)
    if events := subject.events:
        _print_table(
            "Fishing events",
            events.steps,
            [*events.notes, *(f"Warning: {w}" for w in events.warnings)],
        )
        _print_table(
            "Nominal CPUE",
            events.nominal[events.nominal.step == events.steps.step.iloc[-1]].drop(columns="step"),
        )
    if lacking := missing_for_fitting(subject):
        print(f"No problems found, but a fit would need {lacking}. Build with --until cpue.")
        return
    if (subject.folder / "published").is_dir():
        print(f"Data fingerprint: {data_fingerprint(subject)}")
    print(
        f"No problems found: {settings.model.production} model,"
        f" {f.count(len(subject.scenarios), 'sensitivity', 'sensitivities')}."
    )


def warn_of_unused_notebooks(outputs: Sequence[StockOutput]) -> None:
    """A stock's folder may be someone else's, so its notebooks run only when asked for."""
    for output in (output for output in outputs if not output.notebooks):
        folder = output.stock.folder / "notebooks"
        own = [path for stage in output.stages() if (path := folder / f"{stage}.py").is_file()]
        if any(
            digest_files([path]) != digest_files([resources.notebook(path.stem)]) for path in own
        ):
            print(
                f"{output.stock.key}: warning: its own notebooks differ from stockbook's, and are"
                f' not run. If you trust them, add --notebooks "{folder}".',
                file=sys.stderr,
            )


def print_outcome(
    outputs: Sequence[StockOutput], until: str | None, editions: Sequence[str]
) -> None:
    for output in outputs:
        print(f"{output.stock.settings.title}: {_status(output, output.stages(until))}")
        if skipped := getattr(output.stock, "skipped", None):
            print(f"  Left out, since --set makes them meaningless: {f.listing(skipped)}.")
        print(f"  Results: {output.results.folder}")
    for name, label in ((SITE, "Report"), (PDF, "PDF"), (WORD, "Word")):
        if name in editions:
            print(f"{label}: {outputs[0].out / (f'{name}/index.html' if name == SITE else name)}")
    if until:
        print(f"Stopped after the {until} stage; the report was not rebuilt.")


def _status(output: StockOutput, stages: Sequence[str]) -> str:
    results, subject = output.results, output.stock
    if isinstance(subject, Study):
        if not stages:
            return "not run."
        text = results.read("findings").finding.iloc[0]
    elif "fit" not in stages:
        return "not fitted."
    else:
        status = results.read("status")
        status = (
            status[status.model == subject.settings.advice_model] if "model" in status else status
        )
        last = whole_stock(status).iloc[-1]
        text = (
            f"{Determination.of(last)} in {last.year:.0f} (probability overfished "
            f"{f.probability(last.p_overfished)}, overfishing {f.probability(last.p_overfishing)})."
        )
        if len(subject.settings.model.zones) > 1:
            zones = status[
                (status.year == last.year) & status.zone.isin(list(subject.settings.model.zones))
            ]
            text += "".join(
                f"\n  Zone {row.zone}: {Determination.of(row)}." for _, row in zones.iterrows()
            )
        if "diagnostics" not in stages:
            converged = results.read("convergence").converged.all()
            return text + "\n  The chains did not converge; do not rely on this." * (not converged)
    failed = results.read("checks").query("verdict == 'fail'").check.str.lower()
    return text + f"\n  Checks failed: {f.listing(failed)}." * (not failed.empty)
