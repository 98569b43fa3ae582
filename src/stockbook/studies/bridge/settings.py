"""The `stock.yml` of a bridge, which `compare` writes: the two assessments."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar

import pandas as pd
import yaml

from stockbook.errors import StockbookError
from stockbook.files import write_text
from stockbook.inputs.manifest import MANIFEST
from stockbook.inputs.section import FileName
from stockbook.stocks.stock import load_stock
from stockbook.studies.bridge.versions import Version, locate, read_version
from stockbook.studies.study import StudySettings


@dataclass(frozen=True)
class Pair:
    before: Version
    after: Version
    notes: list[str] = field(default_factory=list)

    @property
    def units(self) -> str:
        return self.after.settings.units or ""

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
        if any(version.settings.ensemble and not version.members for version in (before, after)):
            # One ensemble cannot be refitted, so like is compared with like: the base cases.
            before, after = (replace(version, members={}) for version in (before, after))
        return Pair(before, after)

    def inputs(self, folder: Path) -> dict[str, Path]:
        found: dict[str, Path] = {}
        for side, name in (("earlier", self.before), ("later", self.after)):
            place = locate(name, folder)
            files = {MANIFEST: place / MANIFEST}
            if (place / "stock.yml").is_file():
                files = {"stock.yml": place / "stock.yml", **load_stock(place).inputs()}
            found |= {f"{side}/{Path(name).name}": path for name, path in files.items()}
        return found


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
