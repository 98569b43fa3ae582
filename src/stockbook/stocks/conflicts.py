"""Reading all of a stock's tables, and finding where they and its settings disagree."""

from collections.abc import Iterator

import pandas as pd

from stockbook import formats as f
from stockbook.errors import Problems, StockbookError, refuse, suggest
from stockbook.inputs import limits
from stockbook.inputs.priors import Fixed
from stockbook.inputs.settings.advice import RecentMean
from stockbook.inputs.zones import with_zones
from stockbook.stocks.stock import Stock

FEWEST_YEARS = 5


def check_stock(stock: Stock, for_fitting: bool = True) -> None:
    """Raise one error with every problem that can be found without fitting anything."""
    problems = Problems()
    for table in ["catch"] * bool(stock.settings.catch) + ["finished_index", "events"]:
        with problems.gathering():
            getattr(stock, table)
    problems.raise_any()
    if not for_fitting:
        return
    if lacking := missing_for_fitting(stock):
        stage = "cpue" if lacking == "catch" else "catch"
        raise StockbookError(
            f"{stock.place}: a fit needs {lacking}. Add it, or build with --until {stage}."
        )
    with problems.gathering():
        _check_variant(stock)
        refuse([f"{stock.place}: {problem}" for problem in _advice_conflicts(stock)])
    problems.raise_any()  # which every variant would repeat
    for variant in stock.variants:
        with problems.gathering():
            if lacking := missing_for_fitting(variant):
                raise StockbookError(f"{variant.place}: a fit needs {lacking}; keep it.")
            _check_variant(variant)
            if _last_year(variant) != _last_year(stock):
                raise StockbookError(
                    f"{variant.place}: it must end in the same year as the base case."
                )
    if whole := stock.complex:
        with problems.gathering():
            _check_variant(whole)
    problems.raise_any()


def missing_for_fitting(stock: Stock) -> str:
    if not stock.settings.catch:
        return "catch"
    return "" if stock.settings.given("index", "cpue") else "index or cpue"


def _last_year(stock: Stock) -> int:
    return stock.settings.model.last_year or int(stock.catch.table.year.max())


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
    index = pd.concat(parts).rename_axis("line").reset_index()
    catch, index = (with_zones(table, settings.model.zones) for table in (stock.catch.table, index))
    return catch, index


def _check_variant(stock: Stock) -> None:
    catch, index = _tables(stock)
    refuse([f"{stock.place}: {problem}" for problem in _zone_conflicts(stock, catch, index)])
    catch, index = _within_zones(stock, catch), _within_zones(stock, index)
    starts = (
        index.zone.map(catch.groupby("zone").year.min())
        if stock.settings.model.zones
        else catch.year.min()
    )
    outside = index.assign(start=starts).query(f"year < start or year > {_last_year(stock)}")
    problems = [
        f"{row.path}, line {row.line}: {row.year} is outside the catch years that are assessed, "
        f"{row.start} to {_last_year(stock)}. Extend the catch, or {row.remedy}."
        for row in outside.itertuples()
    ]
    found = (*_model_conflicts(stock, catch, index), *_catchability_conflicts(stock, index))
    refuse(problems + [f"{stock.place}: {problem}" for problem in found])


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
    if zones and not index.zone.isin(list(zones)).any():
        yield "no index lies in model.zones. Add one."


def _model_conflicts(stock: Stock, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
    model, sampling, last = stock.settings.model, stock.settings.sampling, _last_year(stock)
    zones = catch.groupby("zone" if model.zones else lambda _: "")
    if last > catch.year.max():
        yield (
            f"model.last_year: the catch ends in {catch.year.max()}. Choose that year or an earlier"
            " one."
        )
    if last - zones.year.min().max() + 1 < FEWEST_YEARS:
        yield (
            f"a fit needs {FEWEST_YEARS} years of catch{' in each zone' * bool(model.zones)}. Add"
            " more."
        )
    if survey := model.survey:
        first = zones.year.min()[survey.zone] if survey.zone else catch.year.min()
        if not first <= survey.year <= catch.year.max() + 1:
            yield (
                f"model.survey.year must be from {first} to {catch.year.max() + 1}. Extend the"
                " catch to reach it."
            )
    for zone, rows in index.groupby("zone" if model.zones else lambda _: ""):
        variance = model.prior("observation_variance", zone)
        if isinstance(variance, Fixed) and variance.value == 0 and not rows.has_error.all():
            yield (
                "model.priors.observation_variance: fixed at 0, which leaves some index values "
                "with no error at all. Estimate it, or set index.fixed_log_se."
            )
    reference = next(iter(model.zones), "")
    capacity, largest = model.prior("K", reference), zones.catch.max()[reference]
    if (
        capacity
        and (capacity.value if isinstance(capacity, Fixed) else capacity.limits[1]) < largest
    ):
        yield (
            f"model.priors.K allows nothing as large as the catch of {f.number(largest)}. Raise it,"
            " and check its units."
        )
    stored = max(sampling.chains * sampling.draws, sampling.refit_chains * sampling.refit_draws)
    if (
        stored * catch.year.nunique() * max(len(zones), index.series.nunique())
        > limits.STORED_VALUES
    ):
        yield (
            "sampling: chains × draws × years × series is over the limit of"
            f" {limits.STORED_VALUES:,}. Ask for fewer draws."
        )


def _catchability_conflicts(stock: Stock, index: pd.DataFrame) -> Iterator[str]:
    model, known = stock.settings.model, list(index.series.unique())
    for name in model.catchability.series or []:
        if name not in known:
            yield f"model.catchability.series: no series is called '{name}'. {suggest(name, known)}"
    varying = index[index.series.isin(model.catchability.series or known)]
    if (periods := model.catchability.periods) and min(periods) > varying.year.min():
        yield (
            f"model.catchability.periods starts in {min(periods)}; start it in {varying.year.min()}"
            " or earlier."
        )
    environment = stock.environment(index)
    if model.priors.q_covariate and environment is not None:
        both = varying[["year", "series"]].merge(environment, how="left")
        for series, rows in both[both.value.isna()].groupby("series"):
            yield (
                f"model.priors.q_covariate needs environment values for {series} in "
                f"{f.some(rows.year)}. Add them, or leave it out of model.catchability.series."
            )


def _most_peels(catch: pd.DataFrame, index: pd.DataFrame, last_year: int) -> int:
    """Each peel must keep some years of catch in every zone, and an index value."""
    start = catch.groupby("zone").year.min().max() if "zone" in catch else catch.year.min()
    return int(min(last_year - start + 1 - FEWEST_YEARS, last_year - index.year.min()))


def peels_of(stock: Stock, catch: pd.DataFrame, index: pd.DataFrame) -> int:
    """As many as were asked for; or by default, as many of those as the data allow."""
    catch, index = (
        _within_zones(stock, with_zones(t, stock.settings.model.zones)) for t in (catch, index)
    )
    last = stock.settings.model.last_year or int(catch.year.max())
    return min(stock.settings.retrospective.peels, _most_peels(catch, index, last))


def _advice_conflicts(stock: Stock) -> Iterator[str]:
    settings, (catch, index) = stock.settings, _tables(stock)
    last, projections = int(catch.year.max()), settings.projections
    span, interim, furthest = (
        projections.years,
        projections.interim_catch,
        last + limits.PROJECTED_YEARS,
    )
    if span and not (last < span[0] and span[1] <= furthest):
        yield (
            f"projections.years: the catch ends in {last}; choose years from {last + 1} to"
            f" {furthest}."
        )
    first = span[0] if span else last + 1
    if (by := projections.rebuilding.by) and not first < by <= furthest:
        yield f"projections.rebuilding.by: choose a year from {first + 1} to {furthest}."
    if isinstance(interim, RecentMean) and interim.mean_of_last > catch.year.nunique():
        yield (
            f"projections.interim_catch: there are only {catch.year.nunique()} years to average;"
            " use fewer."
        )
    allowed = peels_of(stock, catch, index)
    if (
        "peels" in settings.retrospective.model_fields_set
        and allowed < settings.retrospective.peels
    ):
        yield (
            f"retrospective.peels: each peel must keep {FEWEST_YEARS} years of catch and an "
            f"index value. Set it to {allowed}{' or fewer' * bool(allowed)}."
        )
    if settings.ensemble:
        members = [stock.models.get(name, stock) for name in settings.ensemble.models]
        data = {
            (
                m.substance(("species", "fishing_year", "catch", "index", "cpue")),
                tuple(m.settings.model.zones),
                m.settings.model.survey,
                m.settings.model.msy_observation,
            )
            for m in (stock, *members)
        }
        if len(data) > 1:
            yield (
                "ensemble.models: each must have the base case's catch, indices, zones and survey, "
                "since models of different data cannot be weighed together. Remove the others."
            )
