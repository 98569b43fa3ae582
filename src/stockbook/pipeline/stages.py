"""The five stages: what each reads and writes, and whether its results are current."""

from dataclasses import dataclass
from functools import cache
from importlib.metadata import distributions
from pathlib import Path

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.files import digest, digest_files
from stockbook.inputs.stock import Stock
from stockbook.pipeline.stamp import Stamp


@dataclass(frozen=True)
class StageSpec:
    settings: tuple[str, ...]  # the sections of stock.yml that it is the first to read
    results: tuple[str, ...]


STAGES = {
    "catch": StageSpec(("name", "units", "catch"), ("format.json", "catch.csv")),
    "cpue": StageSpec(("index",), ("index.csv",)),
    "fit": StageSpec(
        ("model", "status", "sampling"),
        ("posterior.nc", "convergence.csv", "parameters.csv", "trajectory.csv", "status.csv"),
    ),
    "diagnostics": StageSpec(
        ("retrospective", "sensitivities"),
        ("checks.csv", "retrospective.csv", "sensitivities.csv", "scenarios.csv"),
    ),
    "projections": StageSpec(("projections",), ("projections.csv", "catch_at_risk.csv")),
}


def foreign_output(path: Path) -> StockbookError:
    return StockbookError(f"{path} was not made by stockbook. Move it, or choose another --out.")


def stages_through(last: str) -> list[str]:
    return list(STAGES)[: list(STAGES).index(last) + 1]


@dataclass(frozen=True)
class StockOutput:
    """One stock's folder under `--out`."""

    stock: Stock
    out: Path

    @property
    def folder(self) -> Path:
        return self.out / self.stock.key

    @property
    def results(self) -> Path:
        return self.folder / "results"

    def notebook(self, stage: str) -> Path:
        return self.folder / "notebooks" / f"{stage}.ipynb"

    def stamp(self, stage: str) -> Stamp:
        outputs = [self.notebook(stage), *(self.results / name for name in STAGES[stage].results)]
        return Stamp(self.folder / ".cache" / f"{stage}.stamp", self._key(stage), outputs)

    def discard_from(self, stage: str) -> None:
        """Remove a stage's results and those built on them, so that old and new never mix."""
        self._claim()
        for name in list(STAGES)[list(STAGES).index(stage) :]:
            (self.folder / ".cache" / f"{name}.stamp").unlink(missing_ok=True)
            for result in STAGES[name].results:
                (self.results / result).unlink(missing_ok=True)
            if name != stage:
                self.notebook(name).unlink(missing_ok=True)

    def _claim(self) -> None:
        """Results are overwritten by name, so their folders must be an earlier build's."""
        ours = self.folder / ".cache"
        if not (ours.exists() or (self.results / "format.json").exists()):
            for folder in (self.results, self.folder / "notebooks"):
                if any(folder.glob("*")):
                    raise foreign_output(folder)
        ours.mkdir(parents=True, exist_ok=True)

    def _key(self, stage: str) -> str:
        """A hash of all that the stage and those before it may read."""
        stock, stages = self.stock, stages_through(stage)
        sections = {section for name in stages for section in STAGES[name].settings}
        files = [resources.NOTEBOOKS / f"{name}.py" for name in stages]
        files.append(stock.folder / "published")
        for variant in (stock, *(stock.scenarios.values() if "sensitivities" in sections else ())):
            sources = (getattr(variant.settings, name) for name in ("catch", "index"))
            files += [stock.folder / source.file for source in sources]
        settings = stock.settings.model_dump_json(include=sections)
        return digest(settings, digest_files(dict.fromkeys(files)), software_digest())


@cache
def software_digest() -> str:
    """A hash of the library's code and of the version of every package installed beside it."""
    code = [path for path in sorted(resources.PACKAGE.iterdir()) if path.suffix == ".py"]
    code += [path.parent for path in sorted(resources.PACKAGE.glob("*/__init__.py"))]
    installed = sorted({f"{package.name} {package.version}" for package in distributions()})
    return digest(digest_files(code), installed)
