"""Reading and checking each stock's tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.errors import Problems, StockbookError, refuse, suggest
from stockbook.inputs.section import Source
from stockbook.inputs.tables import Column, bare, read_table, repeats
from stockbook.studies.catchability.region import Region, StockData
from stockbook.studies.catchability.sources import FEWEST_YEARS, UNIFORM, Member, Tables
from stockbook.studies.catchability.vpa import selectivity_years

_MOST_YEARS, _OLDEST, _MOST_VALUES = 200, 100, 2000
_FEWEST_AGES, _FEWEST_IN_INDEX, _FEWEST_FISHERY_VALUES = 3, 3, 6
_HIGHEST_M, _HIGHEST_CV = 3, 5  # beyond these, a value is most likely a percentage
_YEAR, _AGE, _INDEX = Column("year", "year"), Column("age", "non-negative"), Column("index", "text")


def read_region(
    folder: Path,
    members: Mapping[str, Member],
    tables: Tables,
    truth: Source | None,
    recent_years: int | None,
) -> Region:
    problems, stocks = Problems(), []
    readers = [
        _Reader(name, member, tables, recent_years, folder / member.folder)
        for name, member in members.items()
    ]
    first: dict[Path, str] = {}
    for reader in readers:
        with problems.gathering():
            place = f"{folder / 'stock.yml'}: stocks.{reader.name}"
            if not reader.folder.is_dir():
                raise StockbookError(f"{place}: there is no folder {reader.folder}. Correct it.")
            if (other := first.setdefault(reader.folder.resolve(), reader.name)) != reader.name:
                raise StockbookError(f"{place}: {other} has the same folder. Keep one of them.")
            stocks.append(reader.stock())
    problems.raise_any()
    return Region(
        stocks,
        _truth(truth, folder, list(members)) if truth else None,
        [f"{source.file}: {source.note}" for _, source in tables if source and source.note]
        + [f"{reader.name}: {text}" for reader in readers for text in reader.assumptions],
        [f"{reader.name}, {text}" for reader in readers for text in reader.remarks],
    )


def _truth(source: Source, folder: Path, names: list[str]) -> pd.DataFrame:
    numbers = [Column("density_dependence", "number"), Column("trend", "number")]
    table, path = (
        read_table(folder, source, [Column("stock", "text"), *numbers]),
        folder / source.file,
    )
    absent = [f"{path}: no row for {name}. Add it." for name in names if name not in {*table.stock}]
    refuse(repeats(table, ["stock"], path) + absent)
    return table.set_index("stock").loc[names].reset_index()


def _refuse_rows(rows: pd.DataFrame, path: Path, problem: str) -> None:
    if len(rows):
        lines = "lines" if len(rows) > 1 else "line"
        raise StockbookError(f"{path}, {lines} {f.some(rows.index)}: {problem}")


def _grid(table: pd.DataFrame, column: str, path: Path, **axes: np.ndarray) -> np.ndarray:
    """A column at every combination of the axes, none of which may be missing."""
    wanted = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    found = wanted.merge(table, how="left", on=list(axes))
    gaps = wanted[found[column].isna()].to_dict("records")
    if gaps:
        places = (" ".join(f"{key} {value}" for key, value in gap.items()) for gap in gaps)
        raise StockbookError(f"{path}: no {column} for {f.some(places, 4)}. Add the missing rows.")
    return found[column].to_numpy(float).reshape([len(axis) for axis in axes.values()])


@dataclass
class _Reader:
    name: str
    member: Member
    tables: Tables
    recent_years: int | None
    folder: Path
    assumptions: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def stock(self) -> StockData:
        years, ages, catch = self._catch()
        mortality, weight = self._biology(ages)
        indices = self._indices(years)
        selectivity, reference = self._selectivity(indices, ages), None
        if source := self.tables.reference:
            table, path = self._table(source, [_YEAR, _AGE], [Column("n", "positive")], ages)
            reference = _grid(table, "n", path, year=years, age=ages)
        return StockData(
            self.name, years, ages, catch, mortality, weight, indices, selectivity, reference
        )

    def _table(
        self,
        source: Source,
        keys: list[Column],
        values: list[Column],
        ages: np.ndarray | None = None,
    ) -> tuple[pd.DataFrame, Path]:
        table, path = read_table(self.folder, source, keys + values), self.folder / source.file
        self.remarks += [f"{source.file}: {note}" for note in table.attrs.pop("notes")]
        if "age" in table:
            is_odd = (table.age % 1 != 0) | (table.age > _OLDEST)
            _refuse_rows(table[is_odd], path, f"write ages as whole numbers up to {_OLDEST}.")
            table["age"] = table.age.astype(int)
            if self.member.youngest_age is not None:
                table["age"] = self._renumbered(table, self.member.youngest_age, source.file)
        if ages is not None:
            _refuse_rows(
                table[~table.age.isin(ages)],
                path,
                f"the catch has only ages {ages[0]} to {ages[-1]}. Give every table the same ages;"
                f" if they are only numbered differently, set stocks.{self.name}.youngest_age.",
            )
        refuse(repeats(table, [key.name for key in keys if key.name in table], path))
        return table.rename(columns={"index": "series"}), path

    def _renumbered(self, table: pd.DataFrame, youngest: int, file: str) -> pd.Series:
        parts = table["index"] if "index" in table else pd.Series("", table.index)
        shift = youngest - table.age.groupby(parts).transform("min")
        for by, moved in parts[shift != 0].groupby(shift):
            which = f" for {f.listing(moved.unique())}" if "index" in table else ""
            self.assumptions.append(
                f"age {youngest - by} in {file}{which} is read as age {youngest}, and so on."
            )
        return table.age + shift

    def _catch(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        source = self.tables.catch_at_age
        table, path = self._table(source, [_YEAR, _AGE], [Column("catch_n", "non-negative")])
        years, ages = (np.arange(x.min(), x.max() + 1) for x in (table.year, table.age))
        if not FEWEST_YEARS <= len(years) <= _MOST_YEARS or len(ages) < _FEWEST_AGES:
            raise StockbookError(
                f"{path}: it spans {f.count(len(years), 'year')} and {f.count(len(ages), 'age')}."
                f" Give {FEWEST_YEARS} to {_MOST_YEARS} years and at least {_FEWEST_AGES} ages,"
                " or leave the stock out."
            )
        catch = _grid(table, "catch_n", path, year=years, age=ages)
        if len(years) < len(ages) - 1 and not self.recent_years:
            raise StockbookError(
                f"{path}: with {len(ages)} ages and {len(years)} years, no year has only complete"
                " cohorts. Set vpa.recent_years in stock.yml, or use a younger plus group."
            )
        starts_a_cohort = (table.age >= ages[-2]) | (table.year == years[-1])
        _refuse_rows(
            table[starts_a_cohort & (table.catch_n == 0)],
            path,
            "a cohort cannot be rebuilt from a catch of 0 in the last year or at the two oldest"
            " ages. Use a younger plus group, or remove an age that is not caught.",
        )
        averaged = catch[:-1][selectivity_years(catch.shape, self.recent_years)]
        if len(uncaught := ages[~averaged.any(axis=0)]):
            raise StockbookError(
                f"{path}: age {f.some(uncaught)} is never caught in the years that give the last"
                " year's selectivity. Choose others with vpa.recent_years, or remove the age."
            )
        return years, ages, catch

    def _biology(self, ages: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        weight = Column("weight_kg", "positive", required=bool(self.member.in_weight))
        columns = [Column("m", "non-negative"), weight]
        table, path = self._table(self.tables.biology, [_AGE], columns, ages)
        _refuse_rows(
            table[table.m > _HIGHEST_M], path, f"m is over {_HIGHEST_M}. Give it as a yearly rate."
        )
        weights = _grid(table, "weight_kg", path, age=ages) if "weight_kg" in table else None
        return _grid(table, "m", path, age=ages), weights

    def _indices(self, years: np.ndarray) -> pd.DataFrame:
        numbers = [Column(name, "positive", may_be_blank=True) for name in ("value", "cv")]
        table, path = self._table(
            self.tables.indices, [_INDEX, _YEAR], [Column("type", "label"), *numbers]
        )
        member, known = self.member, list(table.series.unique())
        refuse(
            [
                f"{path}: it has no index '{name}', which stocks.{self.name}.{key} names."
                f" {suggest(name, known)}"
                for key in ("leave_out", "in_weight", "selectivity")
                for name in getattr(member, key)
                if name not in known
            ]
        )
        if member.leave_out:
            self.assumptions.append(f"the settings leave out {f.listing(member.leave_out)}.")
        table = table[~table.series.isin(member.leave_out)]
        used = list(table.series.unique())
        if blanks := table.value.isna().sum():
            self.assumptions.append(f"{f.count(blanks, 'blank index value')} taken as unobserved.")
        table = table.dropna(subset="value").assign(type=lambda rows: rows.type.map(bare))
        for is_wrong, problem in (
            (~table.type.isin(["survey", "fishery"]), "write the type as survey or fishery."),
            (
                table.type != table.groupby("series").type.transform("first"),
                "the type differs from the index's first row. Give each index one type.",
            ),
            (table.cv.isna(), "the value has no cv. Fill it in."),
            (table.cv > _HIGHEST_CV, f"the cv is over {_HIGHEST_CV}. Write 20% as 0.2."),
        ):
            _refuse_rows(table[is_wrong], path, problem)
        has_catch = table.year.isin(years)
        for series, rows in table[~has_catch].groupby("series"):
            self.assumptions.append(
                f"{series} is not used in {f.some(sorted(rows.year))}, for want of catch at age."
            )
        table = table[has_catch].sort_values(["type", "series", "year"], ignore_index=True)
        self._refuse_too_few(table, used, path)
        columns = ["series", "type", "year", "value", "cv"]
        return table[columns].assign(in_weight=table.series.isin(member.in_weight))

    def _refuse_too_few(self, table: pd.DataFrame, used: list[str], path: Path) -> None:
        counts, kinds = table.series.value_counts(), table.type.value_counts()
        problems = [
            f"{path}: {name} has fewer than {_FEWEST_IN_INDEX} values in the years of the catch."
            f" Check its name, or list it in stocks.{self.name}.leave_out."
            for name in used
            if counts.get(name, 0) < _FEWEST_IN_INDEX
        ]
        if not kinds.get("survey") or kinds.get("fishery", 0) < _FEWEST_FISHERY_VALUES:
            problems.append(
                f"{path}: a stock needs a survey, and at least {_FEWEST_FISHERY_VALUES} values of"
                " fishery indices. Add them, or leave the stock out."
            )
        if len(table) > _MOST_VALUES:
            problems.append(f"{path}: over {_MOST_VALUES:,} values. Leave some indices out.")
        refuse(problems)

    def _selectivity(self, indices: pd.DataFrame, ages: np.ndarray) -> np.ndarray:
        table, path = self._table(
            self.tables.selectivity,
            [_INDEX, Column("year", "year", required=False), _AGE],
            [Column("selectivity", "non-negative")],
            ages,
        )
        known, values = list(table.series.unique()), np.ones((len(indices), len(ages)))
        for series, rows in indices.groupby("series"):
            lender = self.member.selectivity.get(series, series)
            if lender != series:
                whose = UNIFORM if lender == UNIFORM else f"that of {lender}"
                self.assumptions.append(f"the selectivity of {series} is taken to be {whose}.")
                if lender == UNIFORM:
                    continue
            if lender not in known:
                raise StockbookError(
                    f"{path}: no selectivity for '{lender}'. Add it; or under stocks.{self.name}"
                    f" in stock.yml, put selectivity: {{{series}: {UNIFORM}}}, name another index"
                    f" there, or list it in leave_out. {suggest(lender, known)}"
                )
            axes = {"year": rows.year.to_numpy()} if "year" in table else {}
            own = table[table.series == lender].rename(columns={"series": "index"})
            values[rows.index] = _grid(
                own, "selectivity", path, index=np.array([lender]), **axes, age=ages
            )[0]
            if not values[rows.index].any(axis=1).all():
                raise StockbookError(f"{path}: {lender} selects no age at all. Correct it.")
        return values
