"""Stitching finished stocks into the site and the PDF."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.files import digest, digest_files, sha256_of, write_text
from stockbook.inputs.manifest import MANIFEST
from stockbook.pipeline.stages import RARE_COLLECTION, StockOutput, software_digest
from stockbook.pipeline.stamp import Stamp

EDITIONS = SITE, PDF, WORD = "html", "report.pdf", "report.docx"
_MARKER, _SCRATCH = ".stockbook", "stockbook-source-"
_CLUTTER = (".DS_Store", "Thumbs.db", "desktop.ini")  # which file browsers leave behind


def _is_ours(path: Path) -> bool:
    """A marker lists the site's files, and the hash of each document built with it."""
    markers = (path.parent / folder / _MARKER for folder in (SITE, ".cache"))
    made = [
        line
        for marker in markers
        if marker.is_file()
        for line in marker.read_text("utf-8").splitlines()
    ]
    if path.is_symlink():
        return False
    if path.is_file():
        return sha256_of(path) in made
    return bool(made) and set(_names_within(path)) <= {*made, _MARKER}


def _names_within(site: Path) -> list[str]:
    files = (path for path in site.rglob("*") if path.is_file() and path.name not in _CLUTTER)
    return [path.relative_to(site).as_posix() for path in files]


def refuse_foreign_report(out: Path, editions: Sequence[str]) -> None:
    """A build replaces these, so they must be an earlier build's, and hold nobody's edits."""
    for path in (out / name for name in editions):
        if path.exists() and not _is_ours(path):
            raise StockbookError(
                f"{path} was not made by stockbook, or has been added to since. Move it, or choose"
                " another --out."
            )


def build_book(
    outputs: Sequence[StockOutput],
    out: Path,
    editions: Sequence[str],
    on_progress: Callable[[str, str], None],
) -> None:
    """The last good report stays in place until its successor is whole."""
    stamp = _stamp(outputs, out)
    if stamp.is_current() and all((out / name).exists() for name in editions):
        on_progress("report", "unchanged")
        return
    from stockbook.pipeline.pdf import typeset  # these are slow to import
    from stockbook.pipeline.source import write_source
    from stockbook.pipeline.word import export

    for abandoned in (out / ".cache").glob(f"{_SCRATCH}*"):
        shutil.rmtree(abandoned, ignore_errors=True)
    with tempfile.TemporaryDirectory(
        prefix=_SCRATCH, dir=out / ".cache", ignore_cleanup_errors=True
    ) as name:
        source = Path(name) / "source"
        on_progress("HTML", "running")
        pages = write_source(outputs, source, PDF in editions)
        site = _run_jupyter_book(source)
        on_progress("HTML", "done")
        made = _names_within(site)
        for edition, step, write in ((PDF, "PDF", typeset), (WORD, "Word", export)):
            if edition in editions:
                on_progress(step, "running")
                write(site, pages, source / edition)
                made.append(sha256_of(source / edition))
                on_progress(step, "done")
        write_text(site / _MARKER, "\n".join(made))
        refuse_foreign_report(out, editions)
        # An edition that was not asked for goes, being out of date, unless someone has edited it.
        documents = [out / name for name in (PDF, WORD) if name in editions or _is_ours(out / name)]
        _swap_in({path: source / path.name for path in documents} | {out / SITE: site}, Path(name))
    write_text(out / ".cache" / _MARKER, "\n".join(made))  # in case the site alone is deleted
    stamp.record()


def _swap_in(successors: dict[Path, Path], attic: Path) -> None:
    """All or nothing. Where there is no successor the old one just goes, being out of date."""
    moves = [(old, attic / old.name) for old in successors if old.exists()]
    moves += [(new, old) for old, new in successors.items() if new.exists()]
    for done, (origin, target) in enumerate(moves):
        try:
            origin.rename(target)
        except (OSError, KeyboardInterrupt) as error:
            for back, moved in reversed(moves[:done]):
                moved.rename(back)
            if not isinstance(error, OSError):
                raise
            raise StockbookError(
                f"{origin} could not be moved ({error.strerror}). If the report is open in another "
                "program, close it and build again."
            ) from None


def _stamp(outputs: Sequence[StockOutput], out: Path) -> Stamp:
    files = [resources.BOOK, resources.ROOT / "_config.yml", resources.ROOT / "_toc.yml"]
    for output in outputs:
        report = output.stock.settings.report
        files += [
            output.stock.folder / name for name in (report.introduction, report.discussion) if name
        ]
        files += [output.folder / MANIFEST, *map(output.notebook, output.stages())]
    key = digest([output.stock.key for output in outputs], digest_files(files), software_digest())
    return Stamp(out / ".cache" / "book.stamp", key, [out / name for name in EDITIONS])


def _run_jupyter_book(source: Path) -> Path:
    launch = [
        sys.executable,
        "-X",
        "utf8",
        "-P",
        "-c",
        f"{RARE_COLLECTION}; from jupyter_book.cli.main import main; main()",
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
    return source / "_build" / "html"
