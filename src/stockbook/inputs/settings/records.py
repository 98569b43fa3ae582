"""Settings that catch assembly and CPUE standardization share."""

from typing import Literal, Self

import pandas as pd
from pydantic import Field, model_validator

from stockbook.inputs.section import Names, Section, Text, Whole
from stockbook.inputs.text import bare


class FishingYear(Section):
    first_month: Whole = Field(default=1, ge=1, le=12)
    """The month in which it starts. Years are then taken from records' dates."""
    named_for: Literal["end", "start"] = "end"
    """Which calendar year gives its name to one that spans two."""

    def year_of(self, year: pd.Series, month: pd.Series) -> pd.Series:
        is_named_later = self.named_for == "end" and self.first_month > 1
        return year + int(is_named_later) - (month < self.first_month).astype(int)


class Species(Section):
    assessed: Names = Field(default_factory=list)
    """The species that make up the stock. With none listed, every species counts."""
    synonyms: dict[Text, Text] = Field(default_factory=dict)
    """Other names or codes, each with the name that it stands for."""
    groups: dict[Text, Names] = Field(default_factory=dict)
    """Group codes such as `snappers`, each with all its species, assessed or not."""

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        members = [name for names in self.groups.values() for name in names]
        species, groups = {bare(x) for x in [*self.assessed, *members]}, set(map(bare, self.groups))
        if both := species & groups:
            raise ValueError(f"'{min(both)}' is both a group and a species; rename one")
        meanings = species | groups | set(map(bare, self.synonyms.values()))
        replaced = {bare(name) for name, same in self.synonyms.items() if bare(name) != bare(same)}
        if both := replaced & meanings:
            raise ValueError(f"'{min(both)}' is a synonym, so use what it stands for elsewhere")
        if self.groups and not self.assessed:
            raise ValueError("groups need a list of assessed species; add it")
        return self
