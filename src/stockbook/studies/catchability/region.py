"""A region's stocks, as they were read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook.inputs.lognormal import log_sd_of


@dataclass(frozen=True, eq=False)
class StockData:
    name: str
    years: np.ndarray
    ages: np.ndarray
    catch: np.ndarray  # by year and age
    mortality: np.ndarray  # by age
    weight: np.ndarray | None
    indices: pd.DataFrame  # series, type, year, value, cv, in_weight
    selectivity: np.ndarray  # by row of `indices`, and age
    reference: np.ndarray | None = None  # numbers by year and age

    @property
    def is_survey(self) -> np.ndarray:
        return (self.indices.type == "survey").to_numpy()

    @property
    def log_se(self) -> np.ndarray:
        return log_sd_of(self.indices.cv.to_numpy())

    def available(self, numbers: np.ndarray) -> np.ndarray:
        """What each index value sees of numbers by year and age, which are the last two axes."""
        seen = self.selectivity
        if self.weight is not None:
            seen = np.where(self.indices.in_weight.to_numpy()[:, None], seen * self.weight, seen)
        rows = self.indices.year.to_numpy() - self.years[0]
        return np.einsum("...ia,ia->...i", numbers[..., rows, :], seen)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        def by_age(values: np.ndarray, **labels: object) -> pd.DataFrame:
            columns = [f"age {age}" for age in self.ages]
            return pd.DataFrame(labels).join(pd.DataFrame(values, columns=columns))

        biology = pd.DataFrame({"age": self.ages, "m": self.mortality, "weight_kg": self.weight})
        selectivity = by_age(self.selectivity, series=self.indices.series, from_=self.indices.year)
        changes = selectivity.drop(columns="from_").pipe(lambda x: x.ne(x.shift()).any(axis=1))
        tables = {
            "catch at age": by_age(self.catch, year=self.years),
            "biology": biology.dropna(axis=1),
            "indices": self.indices,
            "selectivity": selectivity[changes].rename(columns={"from_": "from"}),
        }
        if self.reference is not None:
            tables["reference numbers"] = by_age(self.reference, year=self.years)
        return {f"{self.name}: {title}": table for title, table in tables.items()}


@dataclass(frozen=True, eq=False)
class Region:
    stocks: list[StockData]
    truth: pd.DataFrame | None
    assumptions: list[str]  # what was left out or assumed, which the report repeats
    remarks: list[str]  # on how the files were read

    @property
    def notes(self) -> list[str]:
        return [*self.remarks, *self.assumptions]

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {title: table for stock in self.stocks for title, table in stock.tables.items()}
        return tables | ({} if self.truth is None else {"The truth": self.truth})
