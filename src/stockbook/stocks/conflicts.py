"""Reading all of a stock's tables, and finding where they and its settings disagree."""

from collections.abc import Iterator

import pandas as pd

from stockbook import formats as f
from stockbook.errors import Problems, StockbookError, refuse, suggest
from stockbook.inputs import limits
from stockbook.inputs.zones import with_zones
from stockbook.stocks.advice_conflicts import advice_conflicts
from stockbook.stocks.model_conflicts import model_conflicts
from stockbook.stocks.stock import CATCH_SECTIONS, INDEX_SECTIONS, Stock

FEWEST_YEARS = 5
Checked = dict[object, tuple[pd.DataFrame, pd.DataFrame, list[str]]]


def check_stock(stock: Stock, for_fitting: bool = True) -> None:
    """Raise one error with every problem that can be found without fitting anything."""
    problems = Problems()
    checked: Checked = {}
    tables = ["catch"] if stock.settings.catch else []
    for table in (*tables, "finished_index", "events"):
        with problems.gathering():
            getattr(stock, table)
    problems.raise_any()
    if not for_fitting:
        return
    if lacking := missing_for_fitting(stock):
        raise StockbookError(
            f"{stock.place}: a fit needs {lacking}. Add it, or build with --until cpue."
        )
    with problems.gathering():
        _check_variant(stock, checked)
        catch, index = _tables(stock)
        found = [*advice_conflicts(stock, catch), *_peel_conflicts(stock, catch, index)]
        refuse([f"{stock.place}: {problem}" for problem in found])
    problems.raise_any()  # which every variant would repeat
    for variant in stock.variants:
        with problems.gathering():
            if lacking := missing_for_fitting(variant):
                raise StockbookError(f"{variant.place}: a fit needs {lacking}; keep it.")
            _check_variant(variant, checked)
            if _last_year(variant) != _last_year(stock):
                raise StockbookError(
                    f"{variant.place}: it must end in the same year as the base case."
                )
    with problems.gathering():
        refuse([f"{stock.place}: {problem}" for problem in _unknown_series(stock)])
    if whole := stock.complex:
        with problems.gathering():
            _check_variant(whole, checked)
    problems.raise_any()


def missing_for_fitting(stock: Stock) -> str:
    return "" if stock.settings.catch else "catch"


def _last_year(stock: Stock) -> int:
    return stock.settings.model.final_year(stock.catch.table)


def _tables(stock: Stock) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The catch, and the years and series of the indices, with the file and line of each."""
    settings, parts = stock.settings, []
    if stock.finished_index and settings.index:
        table, remedy = stock.finished_index.table, "narrow index.years"
        error = table.log_se + settings.index.fixed_log_se
        parts.append(
            table.assign(
                path=stock.folder / settings.index.file, remedy=remedy, has_error=error > 0
            )
        )
    if events := stock.events:
        table = events.table[events.table.catch > 0].drop_duplicates(["year", "series"])[
            ["year", "series"]
        ]
        parts.append(table.assign(path=events.path, remedy="add a filter on year", has_error=True))
    none = pd.DataFrame(columns=["year", "series", "path", "remedy", "has_error"])
    index = pd.concat(parts or [none.astype({"year": int})]).rename_axis("line").reset_index()
    catch, index = (with_zones(table, settings.model.zones) for table in (stock.catch.table, index))
    return catch, index


def _check_variant(stock: Stock, checked: Checked) -> None:
    model = stock.settings.model
    sections = (*CATCH_SECTIONS, *INDEX_SECTIONS, "environment")
    key = stock.folder, stock.substance(sections), tuple(model.zones), model.last_year
    if key not in checked:  # most variants share their tables
        checked[key] = _checked_tables(stock)
    catch, index, problems = checked[key]
    found = model_conflicts(model, catch, index)
    found += _sampling_conflicts(stock, catch, index)
    refuse(problems + [f"{stock.place}: {problem}" for problem in found])


def _checked_tables(stock: Stock) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """The catch and indices of the zones assessed, and what is wrong with their years."""
    catch, index = _tables(stock)
    refuse([f"{stock.place}: {problem}" for problem in _zone_conflicts(stock, catch, index)])
    catch, index = _within_zones(stock, catch), _within_zones(stock, index)
    problems = list(_index_year_conflicts(stock, catch, index))
    problems += [f"{stock.place}: {problem}" for problem in _year_conflicts(stock, catch)]
    if len(index) and (environment := stock.environment(index)) is not None:
        values = environment[["year", "series", "value"]].rename(columns={"value": "environment"})
        index = index.merge(values, how="left", on=["year", "series"])
    return catch, index, problems


def _index_year_conflicts(stock: Stock, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
    """An index of abundance may run on past the catch, as far as the first year of management."""
    settings, last = stock.settings, int(catch.year.max())
    starts = catch.groupby("zone" if settings.model.zones else lambda _: "").year.min()
    managed = settings.projections.managed_years(last, settings.status)[0]
    for row in index.itertuples():
        place = f"{row.path}, line {row.line}: {row.year} is"
        if row.year < (start := starts[row.zone if settings.model.zones else ""]):
            yield f"{place} before the first catch, of {start}. Extend the catch, or {row.remedy}."
        elif row.year > last and settings.model.index(row.series).measures == "effort":
            yield f"{place} after the last catch, and effort needs one. Add it, or {row.remedy}."
        elif row.year > max(managed, last):
            yield (
                f"{place} after the last catch, of {last}, and after management begins in"
                f" {managed}. Extend the catch, start projections.years later, or {row.remedy}."
            )


def index_outruns_catch(stock: Stock) -> bool:
    """Whether the fit of the stock, or of a rival model, needs the projections' interim catch."""
    having = (x for x in (stock, *stock.models.values()) if x.settings.catch)
    return any((index.year > catch.year.max()).any() for catch, index in map(_tables, having))


def _unknown_series(stock: Stock) -> Iterator[str]:
    """A variant may leave out a series that has settings, so a name need be known only to one."""
    having = [x for x in (stock, *stock.variants) if x.settings.model.indices and x.settings.catch]
    known = {name for x in (stock, *having) if having for name in _tables(x)[1].series}
    for variant in having:
        for name, options in variant.settings.model.indices.items():
            for named in filter(None, (name, options.shares_q_with, options.shares_variance_with)):
                if named not in known:
                    remedy = suggest(named, sorted(known)) if known else "Remove it."
                    yield f"model.indices: no series is called '{named}'. {remedy}"


def _within_zones(stock: Stock, table: pd.DataFrame) -> pd.DataFrame:
    zones = list(stock.settings.model.zones)
    return table[table.zone.isin(zones)] if zones else table


def _zone_conflicts(stock: Stock, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
    zones = stock.settings.model.zones
    for series, rows in index.groupby("series"):
        if rows.path.nunique() > 1 or rows.year.duplicated().any():
            yield f"index and cpue both have a series '{series}'. Rename one."
        if zones and rows.zone.nunique() > 1:
            yield (
                f"the series '{series}' lies in several zones. Give each zone's part a name of its"
                " own."
            )
    if "zone" not in stock.catch.table:
        if zones:
            yield "model.zones needs a catch table with a zone column. Add it."
        return
    known = list(catch.zone.unique())
    if not zones and len(known) > 1:
        yield (
            f"the catch has the zones {f.some(known)}. List them, with their habitat, in"
            " model.zones."
        )
    for name in dict.fromkeys([*zones, *(index.zone if zones else [])]):
        if name not in known:
            yield (
                f"'{name}' is not a zone of the catch. {suggest(name, known)} Each index needs a"
                " zone column, or a zone's name."
            )
    if zones and len(index) and not index.zone.isin(list(zones)).any():
        yield "no index lies in model.zones. Add one."


def _year_conflicts(stock: Stock, catch: pd.DataFrame) -> Iterator[str]:
    model, last = stock.settings.model, _last_year(stock)
    zones = catch.groupby("zone" if model.zones else lambda _: "")
    if last > catch.year.max():
        yield (
            f"model.last_year: the catch ends in {catch.year.max()}. Choose that year or an earlier"
            " one."
        )
    if last - int(zones.year.min().max()) + 1 < FEWEST_YEARS:
        where = " in each zone" if model.zones else ""
        yield f"a fit needs {FEWEST_YEARS} years of catch{where}. Add more."


def _sampling_conflicts(stock: Stock, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
    sampling, zones = stock.settings.sampling, stock.settings.model.zones
    stored = max(sampling.chains * sampling.draws, sampling.refit_chains * sampling.refit_draws)
    if (
        stored * catch.year.nunique() * max(1, len(zones), index.series.nunique())
        > limits.STORED_VALUES
    ):
        yield (
            "sampling: chains × draws × years × series is over the limit of"
            f" {limits.STORED_VALUES:,}. Ask for fewer draws."
        )


def _most_peels(catch: pd.DataFrame, index: pd.DataFrame) -> int:
    """A peel removes a year that has an index value. It must leave one, and some years of catch."""
    start = catch.groupby("zone").year.min().max() if "zone" in catch else catch.year.min()
    observed = set(index.year.clip(upper=catch.year.max()))
    return sum(year - start >= FEWEST_YEARS for year in sorted(observed)[1:])


def peels_of(stock: Stock, catch: pd.DataFrame, index: pd.DataFrame) -> int:
    """As many as were asked for; or by default, as many of those as the data allow."""
    catch, index = (
        _within_zones(stock, with_zones(t, stock.settings.model.zones)) for t in (catch, index)
    )
    return min(stock.settings.retrospective.peels, _most_peels(catch, index))


def _peel_conflicts(stock: Stock, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
    settings = stock.settings
    allowed = peels_of(stock, catch, index)
    if (
        "peels" in settings.retrospective.model_fields_set
        and allowed < settings.retrospective.peels
    ):
        yield (
            f"retrospective.peels: each peel must keep {FEWEST_YEARS} years of catch and an "
            f"index value. Set it to {allowed}{' or fewer' if allowed else ''}."
        )
