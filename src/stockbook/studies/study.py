"""What every study has in common, and finding the one that a `stock.yml` names."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import ClassVar, Protocol

import pandas as pd

from stockbook.errors import StockbookError, suggest
from stockbook.inputs.overrides import apply_overrides
from stockbook.inputs.settings.subject import SubjectSettings
from stockbook.inputs.subject import Subject, find_folder, place_of
from stockbook.inputs.text import read_yaml
from stockbook.inputs.validation import validate
from stockbook.stocks.stock import Stock, load_stock

KINDS = tuple(sorted(path.parent.name for path in Path(__file__).parent.glob("*/settings.py")))


class StudyData(Protocol):
    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """What `stockbook check` prints, by title."""

    @property
    def notes(self) -> list[str]: ...


class StudySettings(SubjectSettings):
    """`studies/<kind>/settings.py` extends this as `Settings`. Its `notebook.py` runs it."""

    study: str
    """Which study this folder is."""

    # The files that its notebook writes, besides checks.csv and findings.csv.
    results: ClassVar[tuple[str, ...]] = ()

    def read(self, folder: Path) -> StudyData:
        """Read and check every table, without importing SciPy or a sampler."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Study(Subject):
    settings: StudySettings

    @cached_property
    def data(self) -> StudyData:
        return self.settings.read(self.folder)


def settings_of(kind: str) -> type[StudySettings]:
    return import_module(f"stockbook.studies.{kind}.settings").Settings


def load_subject(name: str | Path, overrides: Mapping[str, object] | None = None) -> Stock | Study:
    folder, overrides = find_folder(name), dict(overrides or {})
    written, place = read_yaml(folder / "stock.yml"), place_of(folder, overrides)
    if "study" not in written:
        return load_stock(folder, overrides)
    if (kind := written["study"]) not in KINDS:
        raise StockbookError(
            f"{place}: study: there is no study '{kind}'. {suggest(str(kind), KINDS)}"
        )
    document = apply_overrides(written, overrides, place)
    return Study(folder, validate(settings_of(kind), document, place), overrides, document)
