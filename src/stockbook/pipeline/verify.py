"""Rerunning some results from their manifest, and saying whether they hold."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from stockbook import formats as f
from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.files import sha256_of
from stockbook.inputs.manifest import built_folders, read_manifest
from stockbook.pipeline.agreement import disagreements
from stockbook.pipeline.build import Progress, build
from stockbook.pipeline.manifest import software
from stockbook.pipeline.stages import STAGES, StockOutput
from stockbook.results import Results
from stockbook.studies.study import load_subject


class Finding(NamedTuple):
    stock: str
    agrees: bool
    text: str


def verify(
    folder: Path,
    moved_to: str | None,
    scheduler: str | None,
    notebooks: Path | None,
    on_progress: Progress,
) -> list[Finding]:
    """Nothing in `folder` is changed."""
    folders = built_folders(folder.resolve())
    if not folders:
        raise StockbookError(
            f"{folder}: no manifest.json here. Name the --out of a finished build."
        )
    if moved_to and len(folders) > 1:
        raise StockbookError(f"--stock is for one stock. Name its folder within {folder}.")
    unlisted = [
        path.parents[1].name
        for path in folder.glob("*/results/format.json")
        if path.parents[1].resolve() not in folders
    ]
    findings = [Finding(name, False, "it has no manifest. Build it again.") for name in unlisted]
    for built in folders:
        try:
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
                manifest = read_manifest(built)
                source = (
                    moved_to
                    or (resources.DATA if manifest["bundled"] else Path()) / manifest["stock"]
                )
                if not (Path(source) / "stock.yml").is_file():
                    raise StockbookError(
                        f"its inputs are not at {source}. Say where they are with --stock."
                    )
                _refuse(list(_edits(built, manifest, Path(source))))
                output = StockOutput(
                    load_subject(source, manifest["overrides"]),
                    Path(scratch).resolve(),
                    notebooks and notebooks.resolve(),
                )
                findings.append(
                    Finding(
                        built.name, True, _rerun(built, manifest, output, scheduler, on_progress)
                    )
                )
        except StockbookError as error:
            findings.append(Finding(built.name, False, str(error)))
    return findings


def _refuse(problems: list[str]) -> None:
    if problems:
        raise StockbookError(" ".join(problems))


def _edits(built: Path, manifest: dict[str, Any], source: Path) -> Iterator[str]:
    """The files that are no longer as the manifest recorded them."""
    recorded = [
        ("result", name, built / "results" / name, known)
        for name, known in manifest["results"].items()
    ]
    paths = {"stock.yml": source / "stock.yml"}
    with suppress(StockbookError):  # an edit to stock.yml is reported as that, whatever it broke
        paths |= load_subject(source, manifest["overrides"]).inputs()
    recorded += [
        ("input", name, paths[name], known["sha256"])
        for name, known in manifest["inputs"].items()
        if name in paths
    ]
    for kind, name, path, known in recorded:
        if not path.is_file():
            yield f"The {kind} {name} is missing."
        elif sha256_of(path) != known:
            yield (
                f"The {kind} {name} differs from the one that the build"
                f" {'wrote' if kind == 'result' else 'read'}."
            )


def _rerun(
    built: Path,
    manifest: dict[str, Any],
    output: StockOutput,
    scheduler: str | None,
    on_progress: Progress,
) -> str:
    last = manifest["stages"][-1]
    build([output], last if last in STAGES else None, [], scheduler, on_progress)
    fresh, doubts = read_manifest(output.folder), []
    if manifest["notebooks"] != fresh["notebooks"]:
        doubts.append("The notebooks are not those of the build; --notebooks names edited ones.")
    if changed := [
        name for name, now in software().items() if manifest["software"].get(name) != now
    ]:
        doubts.append(f"The software differs from the build’s, in {f.listing(changed)}.")
    tables = {
        name for found in (manifest, fresh) for name in found["results"] if name.endswith(".csv")
    }
    unequal = sorted(
        name for name in tables if manifest["results"].get(name) != fresh["results"].get(name)
    )
    if not unequal:
        return " ".join(
            [
                f"Verified. The rerun agrees exactly, in all {f.count(len(tables), 'table')}.",
                *doubts,
            ]
        )
    problems = list(
        disagreements(
            Results(built / "results"),
            output.results,
            [name.removesuffix(".csv") for name in unequal],
        )
    )
    _refuse(problems and problems + doubts)
    return " ".join(["Verified. The rerun agrees within Monte Carlo error.", *doubts])
