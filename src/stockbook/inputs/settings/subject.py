"""What the `stock.yml` of a stock and of a study have in common."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal

from pydantic import Field, StrictBool

from stockbook.inputs.section import FileName, Names, Section, Source, Text


class Report(Section):
    title: Text | None = None
    """For the cover. In a build of several folders, the first to give one decides."""
    authors: Names = Field(default_factory=list)
    """For the cover and the document's properties."""
    introduction: FileName | None = None
    """A Markdown file that opens the chapter."""
    discussion: FileName | None = None
    """A Markdown file that closes it."""


class SubjectSettings(Section):
    format: Literal[1, 2] = 1
    """The version of this file's format."""
    name: Text
    """What the report calls it."""
    description: Text | None = None
    """A paragraph of plain text to open its chapter."""
    simulated: StrictBool = False
    """Labels the data as simulated wherever they appear."""
    labels: dict[Text, Text] = Field(default_factory=dict)
    """What the report calls a zone or a series, by its name in the tables. Results keep that."""
    report: Report = Report()
    """The title, the authors and prose of your own."""

    @property
    def title(self) -> str:
        """The name, which for simulated data always says so."""
        is_unsaid = self.simulated and "simulated" not in self.name.lower()
        return f"{self.name} (simulated)" if is_unsaid else self.name

    def label(self, name: str) -> str:
        """What a reader is shown for a zone or a series."""
        return self.labels.get(name, name)

    def inputs(self, folder: Path) -> dict[str, Path]:
        """Every file that the results depend on, by the name that these settings give it."""
        return {source.file: folder / source.file for source in sources(self)}


def sources(value: Any) -> Iterator[Source]:
    """Every table that some settings name."""
    if isinstance(value, Source) and value.file:
        yield value
    if isinstance(value, Section):
        value = dict(value)
    if isinstance(value, dict | list):
        for inner in value.values() if isinstance(value, dict) else value:
            yield from sources(inner)
