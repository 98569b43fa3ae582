"""A stock's published results. They are for comparison and never feed a computation."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import Field

from stockbook.errors import suggest
from stockbook.files import digest
from stockbook.inputs.section import Section
from stockbook.inputs.settings import Settings, Text
from stockbook.inputs.stock import Stock
from stockbook.inputs.tables import Column, read_table, refuse
from stockbook.inputs.text import read_yaml
from stockbook.inputs.validation import validate

FIT_SECTIONS = ("units", "catch", "index", "model", "status")
_PROSE_AND_FILES = {"file", "note", "decimal", "encoding", "units"}
_YEAR = Column("year", "year")
_COLUMNS = {
    "parameters": [
        Column("quantity", "text"),
        Column("median", "non-negative"),
        Column("lower95", "non-negative", may_be_blank=True),
        Column("upper95", "non-negative", may_be_blank=True),
    ],
    "trajectory": [
        _YEAR,
        *(
            Column(name, "non-negative")
            for name in (
                *("biomass", "B_over_B_MSY", "p_overfished"),
                *("H", "H_over_H_CR", "p_overfishing"),
            )
        ),
    ],
    "catch_at_risk": [
        Column("p_overfishing", "non-negative"),
        _YEAR,
        Column("catch", "non-negative"),
    ],
}


class Source(Section):
    """`published/source.yml`: what was published, and from which settings and data."""

    cited_as: Text
    reference: Text
    settings: dict[str, Any]
    data_fingerprint: Text
    mohns_rho_sum: dict[str, float] = Field(default_factory=dict)
    notes: dict[str, Text] = Field(default_factory=dict)


@dataclass(frozen=True)
class Published:
    source: Source
    settings: Settings
    tables: dict[str, pd.DataFrame]

    def departures(self, stock: Stock, sections: Sequence[str]) -> list[str]:
        """The parts of the stock that are no longer as published."""
        changed = [
            f"{section} settings"
            for section in sections
            if _substance(stock.settings, section) != _substance(self.settings, section)
        ]
        return changed + (
            [] if data_fingerprint(stock) == self.source.data_fingerprint else ["data"]
        )


def load_published(stock: Stock) -> Published | None:
    folder = stock.folder / "published"
    path = folder / "source.yml"
    if not path.is_file():
        return None
    source = validate(Source, read_yaml(path), str(path))
    settings = validate(Settings, source.settings, f"{path}: settings")
    files: dict[str, Path] = {name: folder / f"{name}.csv" for name in _COLUMNS}
    tables = {
        name: read_table(file, _COLUMNS[name]) for name, file in files.items() if file.exists()
    }
    published = Published(source, settings, tables)
    if not published.departures(stock, FIT_SECTIONS):
        refuse(_mismatches(tables, stock, folder))
    return published


def _mismatches(tables: dict[str, pd.DataFrame], stock: Stock, folder: Path) -> list[str]:
    """What a fit of this stock would have no counterpart for."""
    series = stock.index.series.unique()
    known = ["r", "K", "m", "psi", "process_variance", "MSY", "H_MSY", "B_MSY", "B_MSY_over_K"]
    for name in ("q", "observation_variance"):
        known += [f"{name}[{one}]" for one in series] if len(series) > 1 else [name]
    names = tables["parameters"].quantity if "parameters" in tables else {}
    problems = [
        f"{folder / 'parameters.csv'}, line {line}: unknown quantity. {suggest(name, known)}"
        for line, name in names.items()
        if name not in known
    ]
    if "trajectory" in tables and sorted(tables["trajectory"].year) != list(stock.catch.year):
        problems.append(f"{folder / 'trajectory.csv'}: give one row for each year of the catch.")
    return problems


def data_fingerprint(stock: Stock) -> str:
    """A short hash of the catch and index values, however their files are laid out."""
    return digest(stock.catch.to_numpy().tolist(), stock.index.to_numpy().tolist())[:16]


def _substance(settings: Settings, section: str) -> Any:
    value = getattr(settings, section)
    return value.model_dump(exclude=_PROSE_AND_FILES) if isinstance(value, Section) else value
