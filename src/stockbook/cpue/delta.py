"""A delta model: one regression for whether the target was caught, and one for how much."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from stockbook.cpue.design import Design
from stockbook.cpue.families import BINOMIAL, POSITIVE
from stockbook.cpue.regression import Regression, regress
from stockbook.inputs.settings.cpue import Cpue, Part, Positives


@dataclass(frozen=True, eq=False)
class Sample:
    """One series' events, in the years when the target was caught."""

    design: Design
    cpue: np.ndarray

    @classmethod
    def of(cls, events: pd.DataFrame, settings: Cpue, series: str) -> Self:
        names = (name for part in settings.parts_of(series) for name in (*part.terms, part.random))
        columns = list(dict.fromkeys(name for name in names if name and ":" not in name))
        rows = events[events.series == series]
        # Sorted, so that the order of the records changes nothing.
        rows = rows[rows.groupby("year").cpue.transform("max") > 0].sort_values([*columns, "cpue"])
        return cls(Design(rows, columns, settings.categories), rows.cpue.to_numpy())

    @property
    def years(self) -> pd.Index:
        return self.design.levels["year"]


@dataclass(frozen=True, eq=False)
class Component:
    """One part of the model on its own events. It is fitted when first asked."""

    sample: Sample
    part: Part
    is_final: bool = False

    @property
    def name(self) -> str:
        return "positive" if isinstance(self.part, Positives) else "presence"

    @cached_property
    def rows(self) -> pd.DataFrame:
        coded = self.sample.design.coded
        return coded[self.sample.cpue > 0] if self.name == "positive" else coded

    @property
    def response(self) -> np.ndarray:
        cpue = self.sample.cpue
        return cpue[cpue > 0] if self.name == "positive" else 1.0 * (cpue > 0)

    @cached_property
    def fit(self) -> Regression:
        part = self.part
        family = POSITIVE[part.family, part.link] if isinstance(part, Positives) else BINOMIAL
        groups = pd.factorize(self.rows[part.random])[0] if part.random else None
        design = self.sample.design.matrix(part.terms, self.rows)
        return regress(design, self.response, family, groups, reml=self.is_final)

    def with_terms(
        self, terms: list[str], random: str | None, is_final: bool = False
    ) -> "Component":
        part = self.part.model_copy(update={"terms": terms, "random": random})
        return Component(self.sample, part, is_final)

    @property
    def term_of_column(self) -> np.ndarray:
        return np.repeat(self.part.terms, list(map(self.sample.design.width, self.part.terms)))


Delta = tuple[Component, Component]  # presence, then positive catches
