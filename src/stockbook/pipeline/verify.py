"""Rerunning some results from their manifest, and saying whether they hold."""

import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from stockbook import formats as f
from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.files import sha256_of
from stockbook.inputs.manifest import Manifest, built_folders, read_manifest
from stockbook.inputs.text import read_yaml
from stockbook.pipeline.agreement import additions, by_table
from stockbook.pipeline.build import run_stocks
from stockbook.pipeline.corrections import reason_for
from stockbook.pipeline.progress import Progress
from stockbook.pipeline.stages import STAGES, StockOutput, code_digest
from stockbook.results import Results
from stockbook.studies.study import load_subject

_READ_OTHERWISE = (
    "This release reads the tables differently, as where a heading states a unit or a column is a "
    "total. `stockbook check` shows how."
)


class Finding(NamedTuple):
    stock: str
    agrees: bool
    text: str


def verify(
    folder: Path,
    moved_to: str | None,
    scheduler: str | None,
    notebooks: Path | None,
    progress: Progress,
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
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        reruns = []
        for at, built in enumerate(folders):
            try:
                reruns.append(_prepare(built, moved_to, Path(scratch) / str(at), notebooks))
            except StockbookError as error:
                findings.append(Finding(built.name, False, str(error)))
        failures = run_stocks([(x.output, x.until) for x in reruns], scheduler, progress)
        for rerun, failure in zip(reruns, failures, strict=True):
            findings.append(_failed(rerun, failure) if failure else _judge(rerun))
    return findings


class _Rerun(NamedTuple):
    built: Path
    manifest: Manifest
    output: StockOutput

    @property
    def until(self) -> str | None:
        last = self.manifest["stages"][-1]
        return last if last in STAGES else None


def _is_of_other_release(manifest: Manifest) -> bool:
    return manifest["software"].get("code") != code_digest()


def _prepare(built: Path, moved_to: str | None, out: Path, notebooks: Path | None) -> _Rerun:
    manifest = read_manifest(built)
    home = resources.DATA if manifest["bundled"] else Path()
    source = Path(moved_to) if moved_to else home / manifest["stock"]
    if not (source / "stock.yml").is_file():
        raise StockbookError(f"its inputs are not at {source}. Say where they are with --stock.")
    overrides = manifest["overrides"]
    if _is_renewed(source / "stock.yml", manifest):  # back to the settings that the build had
        then, now = manifest["written"], read_yaml(source / "stock.yml")
        overrides = {key: then.get(key) for key in {**now, **then} if then.get(key) != now.get(key)}
    if edits := list(_edits(built, manifest, source, overrides)):
        raise StockbookError(" ".join(edits))
    own_notebooks = notebooks.resolve() if notebooks else None
    output = StockOutput(load_subject(source, overrides), out.resolve(), own_notebooks)
    return _Rerun(built, manifest, output)


def _is_renewed(path: Path, manifest: Manifest) -> bool:
    """Whether it is a bundled file, which came with another release than the build's."""
    return _is_of_other_release(manifest) and path.resolve().is_relative_to(resources.DATA)


def _edits(
    built: Path, manifest: Manifest, source: Path, overrides: dict[str, object]
) -> Iterator[str]:
    """The files that are no longer as the manifest recorded them."""
    for name, known in manifest["results"].items():
        if not (path := built / "results" / name).is_file():
            yield f"The result {name} is missing."
        elif sha256_of(path) != known:
            yield f"The result {name} differs from the one that the build wrote."
    paths = {"stock.yml": source / "stock.yml"}
    with suppress(StockbookError):  # an edit to stock.yml is reported as that, whatever it broke
        paths |= load_subject(source, overrides).inputs()
    for name in (name for name in manifest["inputs"] if name in paths):
        if not (path := paths[name]).is_file():
            yield f"The input {name} is missing."
        elif sha256_of(path) != manifest["inputs"][name]["sha256"]:
            if not _is_renewed(path, manifest):
                yield f"The input {name} differs from the one that the build read."
            elif path.name != "stock.yml":
                yield f"This release bundles another {name}. Name the build's with --stock."


def _failed(rerun: _Rerun, failure: str) -> Finding:
    if _is_of_other_release(rerun.manifest):
        failure = f"another release made these results, and this one cannot rerun them: {failure}"
    return Finding(rerun.built.name, False, failure)


def _judge(rerun: _Rerun) -> Finding:
    then, now, name = rerun.manifest, read_manifest(rerun.output.folder), rerun.built.name
    tables = sorted(x for x in {*then["results"], *now["results"]} if x.endswith(".csv"))
    unequal = [Path(x).stem for x in tables if then["results"].get(x) != now["results"].get(x)]
    runs = Results(rerun.built / "results"), rerun.output.results
    remarks, problems, corrected = list(_doubts(then, now)), [], []
    for table, text in by_table(*runs, unequal, _is_of_other_release(then)):
        if reason := reason_for(table, rerun.output.stock, then["corrections"]):
            corrected.append(f"\n  {text} {reason}")
        else:
            problems.append(text)
            if table in ("catch", "index") and _is_of_other_release(then):
                remarks.insert(0, _READ_OTHERWISE)
    if _is_of_other_release(then) and (added := list(additions(*runs, unequal))):
        remarks.append(f"New since the build, and so not compared: {'; '.join(added)}.")
    if problems:
        verdict = " ".join(problems)
    elif corrected:
        verdict = "Verified, but for the results below. The rest agree within Monte Carlo error."
    elif unequal:
        verdict = "Verified. The rerun agrees within Monte Carlo error."
    else:
        verdict = f"Verified. The rerun agrees exactly, in all {f.count(len(tables), 'table')}."
    if corrected:
        remarks.append(f"\nCorrected since the build, so build again:{''.join(corrected)}")
    return Finding(name, not problems, " ".join([verdict, *dict.fromkeys(remarks)]))


def _doubts(then: Manifest, now: Manifest) -> Iterator[str]:
    if then["notebooks"] != now["notebooks"]:
        yield "The notebooks are not those of the build; --notebooks names edited ones."
    if changed := [part for part, x in now["software"].items() if then["software"].get(part) != x]:
        yield f"The software differs from the build’s, in {f.listing(changed)}."
