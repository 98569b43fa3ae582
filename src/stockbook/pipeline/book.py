"""Stitching finished stocks into the site and the PDF."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.files import digest, digest_files
from stockbook.pipeline.stages import STAGES, StockOutput, foreign_output, software_digest
from stockbook.pipeline.stamp import Stamp

SITE, PDF = "html", "report.pdf"
_MARKER = ".stockbook"


def refuse_foreign_report(out: Path) -> None:
    """A build replaces the site and the PDF, so they must be an earlier build's."""
    ours = (out / SITE / _MARKER).exists() or (out / ".cache" / "book.stamp").exists()
    for path in (out / SITE, out / PDF):
        if path.exists() and not ours:
            raise foreign_output(path)


def build_book(
    outputs: Sequence[StockOutput],
    out: Path,
    with_pdf: bool,
    on_progress: Callable[[str, str], None],
) -> None:
    """The last good report stays in place until its successor is whole."""
    stamp = _stamp(outputs, out, with_pdf)
    if stamp.is_current() or _stamp(outputs, out, with_pdf=True).is_current():
        on_progress("report", "unchanged")
        return
    from stockbook.pipeline.pdf import typeset  # these two are slow to import
    from stockbook.pipeline.source import write_source

    with tempfile.TemporaryDirectory(dir=out / ".cache", ignore_cleanup_errors=True) as name:
        source = Path(name) / "source"
        on_progress("HTML", "running")
        pages = write_source(outputs, source, with_pdf)
        site = _run_jupyter_book(source)
        (site / _MARKER).touch()
        on_progress("HTML", "done")
        if with_pdf:
            on_progress("PDF", "running")
            typeset(site, pages, source / PDF)
            on_progress("PDF", "done")
        _swap_in({out / PDF: source / PDF, out / SITE: site}, Path(name))
    stamp.record()


def _swap_in(successors: dict[Path, Path], attic: Path) -> None:
    """All or nothing. Where there is no successor the old one just goes, being out of date."""
    moves = [(old, attic / old.name) for old in successors if old.exists()]
    moves += [(new, old) for old, new in successors.items() if new.exists()]
    for done, (origin, target) in enumerate(moves):
        try:
            origin.rename(target)
        except OSError as error:
            for back, moved in reversed(moves[:done]):
                moved.rename(back)
            raise StockbookError(
                f"{origin} could not be moved ({error.strerror}). If the report is open in another "
                "program, close it and build again."
            ) from None


def _stamp(outputs: Sequence[StockOutput], out: Path, with_pdf: bool) -> Stamp:
    book = [resources.BOOK, resources.ROOT / "_config.yml", resources.ROOT / "_toc.yml"]
    stocks = [
        (
            output.stock.key,
            output.stock.settings.description,
            output.stock.overrides,
            digest_files([output.results, *map(output.notebook, STAGES)]),
        )
        for output in outputs
    ]
    key = digest(stocks, digest_files(book), software_digest(), with_pdf)
    return Stamp(out / ".cache" / "book.stamp", key, [out / SITE, out / PDF])


def _run_jupyter_book(source: Path) -> Path:
    launch = [
        sys.executable,
        "-X",
        "utf8",
        "-P",
        "-c",
        "from jupyter_book.cli.main import main; main()",
    ]
    result = subprocess.run(
        [*launch, "build", str(source), "--warningiserror", "--keep-going", "--quiet"],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {"NO_COLOR": "1"},
    )
    if result.returncode:
        cause = result.stderr.partition("Traceback")[0].strip() or result.stderr[-2000:]
        raise StockbookError(f"jupyter-book could not build the report:\n{cause}")
    site = source / "_build" / "html"
    return site
