"""Catch by gear from every source, merged, beside the forcing biomass."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse, suggest
from stockbook.inputs.section import Source
from stockbook.inputs.tables import Column, bare, read_table, repeats
from stockbook.studies.immigration.sources import (
    MOST_YEARS,
    CatchSource,
    Forcing,
    quarter_name,
    read_quarterly,
)

MOST_GEARS, FEWEST_YEARS, _FEWEST_FISHED = 12, 10, 3


@dataclass(frozen=True, eq=False)
class Fishery:
    """Rows are numbered quarters, in whole years."""

    catch: pd.DataFrame  # a column for each gear
    forcing: pd.Series
    sources: Mapping[str, pd.DataFrame]
    notes: list[str]
    units: str
    truth: Mapping[str, float] | None = None  # of simulated data; shown, and never fitted

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "Catch": dated(self.catch),
            "Forcing biomass": dated(self.forcing.to_frame("biomass")),
        }


def dated(table: pd.DataFrame) -> pd.DataFrame:
    """With columns for the year and the quarter, in place of numbered quarters."""
    dates = pd.DataFrame({"year": table.index // 4, "quarter": table.index % 4 + 1})
    return pd.concat([dates, table.reset_index(drop=True)], axis=1)


def merge(sources: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """For each gear and quarter, the mean of the sources that give it. A zero is a value."""
    return pd.concat(sources.values()).groupby(level=0).mean()


def read_fishery(
    folder: Path,
    catch: Mapping[str, CatchSource],
    forcing: Forcing,
    years: tuple[int, int] | None,
    units: str,
) -> Fishery:
    sources, notes, spellings = {}, [], dict[str, str]()
    columns = Column("gear", "label"), Column("catch", "non-negative", may_be_blank=True)
    for name, source in catch.items():
        table, remarks = read_quarterly(folder, source, *columns, units)
        table = _grouped(table, source.gears, folder / source.file)
        sources[name] = table.rename(columns=lambda gear: spellings.setdefault(bare(gear), gear))
        notes += remarks
    merged, place = merge(sources), f.listing(folder / s.file for s in catch.values())
    first, last = years or (merged.index.min() // 4, merged.index.max() // 4)
    if not FEWEST_YEARS <= last - first + 1 <= MOST_YEARS:
        raise StockbookError(
            f"{place}: the study would run from {first} to {last}, but it takes {FEWEST_YEARS} to "
            f"{MOST_YEARS} years. Check the dates, and `years` in stock.yml."
        )
    quarters = pd.RangeIndex(4 * first, 4 * last + 4)
    if outside := len(merged.index.difference(quarters)):
        notes.append(f"Catch in {f.count(outside, 'quarter')} outside {first}–{last} is not used.")
    merged = merged.reindex(quarters)
    _check_catch(merged, place)
    biomass, remarks = _forcing(folder, forcing, quarters, units)
    sources = {name: table.reindex(quarters) for name, table in sources.items()}
    least = pd.concat(sources.values()).groupby(level=0).min()
    if disputed := ((least == 0) & (merged > 0)).to_numpy().sum():
        notes.append(
            f"For {f.count(disputed, 'catch', 'catches')}, one source gives 0 and another does "
            "not, and the 0 counts in their mean. If it means unreported, leave it blank."
        )
    return Fishery(merged, biomass, sources, notes + remarks, units)


def read_truth(folder: Path, has_every_year: bool) -> dict[str, float] | None:
    """What is true of the whole run of years is not true of a part."""
    source = Source(file="truth/parameters.csv")
    if not (folder / source.file).is_file():
        return None
    table = read_table(folder, source, [Column("quantity", "text"), Column("value", "number")])
    refuse(repeats(table, ["quantity"], folder / source.file))
    if not has_every_year:
        table = table[~table.quantity.str.match("psi|final_|mean_")]
    return dict(zip(table.quantity, table.value, strict=True))


def _named(table: pd.DataFrame, name: str, what: str, path: Path) -> str:
    for column in table:
        if bare(column) == bare(name):
            return column
    raise StockbookError(f"{path}: there is no {what} '{name}'. {suggest(name, table.columns)}")


def _grouped(table: pd.DataFrame, gears: Mapping[str, list[str]], path: Path) -> pd.DataFrame:
    groups = {gear: [_named(table, x, "gear", path) for x in xs] for gear, xs in gears.items()}
    members = [member for group in groups.values() for member in group]
    names = [*members, *(gear for gear in groups if bare(gear) not in map(bare, members))]
    grouped = table.drop(columns=members)
    if len(set(map(bare, [*names, *grouped]))) < len(names) + grouped.shape[1]:
        raise StockbookError(
            f"{path}: `gears` in stock.yml would count a gear twice, or replace one. List each "
            "once, and include in a group any gear that has the group's name."
        )
    for gear, group in groups.items():
        given = table[group].notna()
        if len(partial := table.index[given.any(axis=1) & ~given.all(axis=1)]):
            raise StockbookError(
                f"{path}: only some of {f.listing(group)} have a catch in "
                f"{f.some(map(quarter_name, partial), 4)}. Give the others, as 0 if there was none."
            )
        grouped[gear] = table[group].sum(axis=1, min_count=1)
    return grouped


def _check_catch(catch: pd.DataFrame, place: str) -> None:
    problems = []
    if catch.shape[1] > MOST_GEARS:
        problems.append(
            f"{place}: there are {catch.shape[1]} gears, over the limit of {MOST_GEARS}. Add some "
            "together with `gears` in stock.yml."
        )
    for gear, values in catch.items():
        if len(gaps := values.index[values.isna()]):
            problems.append(
                f"{place}: no catch is given for {gear} in {f.some(map(quarter_name, gaps), 4)}. "
                "Add it, as 0 if there was none, or narrow `years` in stock.yml."
            )
        elif (values.index[values > 0] // 4).nunique() < _FEWEST_FISHED:
            problems.append(
                f"{place}: {gear} has catch in fewer than {_FEWEST_FISHED} years. Add it to "
                "another gear with `gears` in stock.yml."
            )
    refuse(problems)


def _forcing(
    folder: Path, source: Forcing, quarters: pd.Index, units: str
) -> tuple[pd.Series, list[str]]:
    columns = (
        Column("region", "label", required=bool(source.region)),
        Column("biomass", "non-negative", may_be_blank=True),
    )
    (table, notes), path = read_quarterly(folder, source, *columns, units), folder / source.file
    if not source.region and table.shape[1] > 1:
        raise StockbookError(
            f"{path}: holds the regions {f.some(table.columns)}. Name one with forcing.region."
        )
    region = _named(table, source.region, "region", path) if source.region else table.columns[0]
    biomass = table[region].reindex(quarters)
    if len(gaps := quarters[~(biomass > 0)]):
        raise StockbookError(
            f"{path}: biomass is missing or 0 in {f.some(map(quarter_name, gaps), 4)}. Add it, or "
            "narrow `years` in stock.yml."
        )
    if outside := len(table.index.difference(quarters)):
        notes.append(f"Forcing biomass in {f.count(outside, 'other quarter')} is not used.")
    return biomass, notes
