"""The two assessments to bridge, each read from a stock's folder or from its results."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd
import yaml

from stockbook.errors import StockbookError
from stockbook.files import sha256_of, write_text
from stockbook.inputs.manifest import MANIFEST, built_folders, read_manifest
from stockbook.inputs.section import FileName
from stockbook.inputs.settings import Settings as StockSettings
from stockbook.inputs.subject import bundled, find_folder
from stockbook.inputs.validation import validate
from stockbook.results import Results
from stockbook.stocks.conflicts import check_stock
from stockbook.stocks.stock import load_stock
from stockbook.studies.study import StudySettings


@dataclass(frozen=True, eq=False)
class Version:
    """All that a fit and its projections take."""

    document: dict[str, Any]
    catch: pd.DataFrame
    index: pd.DataFrame
    environment: pd.DataFrame | None

    @property
    def settings(self) -> StockSettings:
        return validate(StockSettings, self.document, "the settings")


@dataclass(frozen=True)
class Pair:
    before: Version
    after: Version
    notes: list[str]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        sides = {"earlier": self.before, "later": self.after}
        return {
            f"The {side} {name}": getattr(version, name)
            for side, version in sides.items()
            for name in ("catch", "index")
        }


class Settings(StudySettings):
    before: FileName
    """The earlier assessment: a stock, or the folder of its results."""
    after: FileName
    """The later one."""

    results: ClassVar[tuple[str, ...]] = ("bridge.csv", "changes.csv", "trajectory.csv")

    def read(self, folder: Path) -> Pair:
        before, after = (read_version(locate(name, folder)) for name in (self.before, self.after))
        if before.settings.units != after.settings.units:
            raise StockbookError(
                f"the two assessments are in {before.settings.units} and in {after.settings.units}."
                " Give them the same `units`, and convert a table with catch.units."
            )
        has_ensemble = before.settings.ensemble or after.settings.ensemble
        return Pair(
            before, after, ["This compares the base cases, not the ensembles."] * bool(has_ensemble)
        )

    def inputs(self, folder: Path) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for side, name in (("earlier", self.before), ("later", self.after)):
            place = locate(name, folder)
            files = {MANIFEST: place / MANIFEST}
            if (place / "stock.yml").is_file():
                files = {"stock.yml": place / "stock.yml", **load_stock(place).inputs()}
            found |= {f"{side}/{Path(name).name}": path for name, path in files.items()}
        return found


def locate(name: str, relative_to: Path) -> Path:
    path = relative_to / name
    if (path / "stock.yml").is_file():
        return path.resolve()
    if len(built := built_folders(path)) > 1:
        raise StockbookError(f"{path} holds several stocks. Name one, such as {built[0]}.")
    return (
        built[0].resolve()
        if built
        else find_folder(name if name in bundled() or not path.exists() else path)
    )


def read_version(folder: Path) -> Version:
    if (folder / "stock.yml").is_file():
        check_stock(stock := load_stock(folder))
        return Version(
            dict(stock.document),
            stock.catch.table,
            stock.index.table,
            stock.environment(stock.index.table),
        )
    manifest, results = read_manifest(folder), Results(folder / "results")
    if not {"catch", "cpue"} <= set(manifest["stages"]):
        raise StockbookError(
            f"{folder}: these results lack a catch or an index. Build the stock in full."
        )
    tables = []
    for name in ("catch", "index", "environment"):
        path = results.folder / f"{name}.csv"
        if path.name in manifest["results"] and (
            not path.is_file() or sha256_of(path) != manifest["results"][path.name]
        ):
            raise StockbookError(f"{path}: edited or removed since it was built. Build it again.")
        tables.append(results.read(name) if path.name in manifest["results"] else None)
    return Version(manifest["written"], *tables)


def write_bridge(before: str, after: str, folder: Path) -> Path:
    """Write the `stock.yml` of a bridge between two assessments named on the command line."""
    places = [locate(name, Path.cwd()) for name in (before, after)]
    versions = [read_version(place).settings for place in places]
    document = {
        "study": "bridge",
        "name": f"Bridging analysis for {versions[1].name}",
        "simulated": any(version.simulated for version in versions),
        "before": str(places[0]),
        "after": str(places[1]),
    }
    write_text(folder / "stock.yml", yaml.safe_dump(document))
    return folder
