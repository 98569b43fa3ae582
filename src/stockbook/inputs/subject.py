"""A folder that `stockbook build` makes a chapter of: a stock, or a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stockbook import resources
from stockbook.errors import StockbookError, suggest
from stockbook.inputs.settings.subject import SubjectSettings


@dataclass(frozen=True, eq=False)
class Subject:
    folder: Path
    settings: SubjectSettings
    overrides: Mapping[str, Any]
    document: Mapping[str, Any]  # stock.yml with the overrides, and without the defaults

    @property
    def key(self) -> str:
        """The name of its folder, in its source and under `--out`."""
        return self.folder.name

    def inputs(self) -> dict[str, Path]:
        return self.settings.inputs(self.folder)

    @property
    def place(self) -> str:
        """How a message names its settings."""
        return place_of(self.folder, self.overrides)


def place_of(folder: Path, overrides: Mapping[str, Any]) -> str:
    path = folder / "stock.yml"
    return f"{path} with its overrides" if overrides else str(path)


def bundled() -> list[str]:
    return sorted(path.parent.name for path in resources.DATA.glob("*/stock.yml"))


def find_folder(name: str | Path) -> Path:
    given = Path(name)
    folder = given.parent if given.name == "stock.yml" else given
    if (folder / "stock.yml").is_file():
        return folder.resolve()
    if str(name) in bundled():
        return resources.DATA / name
    raise StockbookError(
        f"'{name}' is neither a folder holding stock.yml nor a bundled stock. "
        + suggest(str(name), bundled())
    )
