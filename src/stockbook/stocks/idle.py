"""Settings that are valid, but have no effect beside the others. None may pass in silence."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from stockbook.errors import StockbookError, refuse
from stockbook.inputs.settings import Settings
from stockbook.stocks.advice_conflicts import advice_warnings
from stockbook.stocks.conflicts import index_outruns_catch
from stockbook.stocks.default_priors import is_default
from stockbook.stocks.stock import VARIANT_SECTIONS, Stock, load_stock


class Need(NamedTuple):
    keys: str  # dotted, with * for any name
    is_met: Callable[[Settings], object]
    lack: str  # completes “it has no effect ...”


def _has_records(settings: Settings) -> bool:
    return bool(settings.cpue or (settings.catch and settings.catch.sources))


def _catch_error_is(kind: str) -> Callable[[Settings], bool]:
    return lambda settings: bool(settings.catch and settings.catch.error == kind)


def _some_period_lacks(key: str) -> Callable[[Settings], bool]:
    def is_met(settings: Settings) -> bool:
        periods = settings.cpue.periods if settings.cpue else {}
        return not periods or not all(getattr(period, key) for period in periods.values())

    return is_met


def _takes_belief(settings: Settings, name: str) -> bool:
    """Whether a parameter has format 3's default prior, which other settings can move."""
    zones = list(settings.model.zones) or [""]
    return settings.format >= 3 and any(is_default(settings.model, name, x) for x in zones)


def _has_index(settings: Settings) -> bool:
    return bool(settings.given("index", "cpue"))


_OF_FINISHED_TABLES = ("fishing_year", "index.errors", "index.confidence")
NEEDS = [
    Need("catch.bootstraps", _catch_error_is("lognormal"), "unless catch.error is lognormal"),
    Need(
        "cpue.selection cpue.threshold",
        lambda s: s.cpue and any(len(part.terms) > 1 or part.random for part in s.cpue.parts),
        "with no term but the year",
    ),
    Need(
        "cpue.factors",
        lambda s: s.cpue and s.cpue.columns_of_terms & set(s.cpue.factors),
        "on columns that are not terms",
    ),
    Need(
        "cpue.species_columns",
        lambda s: s.cpue and s.cpue.needs_composition,
        "unless a filter or a derived column looks at other species",
    ),
    Need("species.assessed species.groups", _has_records, "without tables of records"),
    Need(
        "species.synonyms",
        lambda s: _has_records(s) or (s.catch and s.catch.unreported),
        "without tables of records",
    ),
    Need(
        "catch.cv catch.cv_in_percent",
        _catch_error_is("lognormal"),
        "unless catch.error is lognormal",
    ),
    Need(
        "catch.fleets.*",
        lambda s: s.catch and s.catch.error == "lognormal" and not s.catch.cv,
        "unless catch.error is lognormal, with no catch.cv",
    ),
    Need("catch.error_range", _catch_error_is("uniform"), "unless catch.error is uniform"),
    Need(
        "catch.bootstraps",
        lambda s: s.catch and any(source.effort for source in s.catch.sources.values()),
        "without a creel survey’s interviews",
    ),
    Need(
        "catch.cv_in_percent catch.bootstraps",
        lambda s: s.catch and not s.catch.cv,
        "beside catch.cv",
    ),
    Need(
        "catch.sources.*.fewest_interviews",
        lambda s: s.catch and any(source.effort for source in s.catch.sources.values()),
        "without a creel survey’s interviews",
    ),
    Need(
        "catch.units",
        lambda s: s.catch and (s.catch.file or not all(x.units for x in s.catch.sources.values())),
        "where every source has units of its own",
    ),
    *(
        Need(f"cpue.{key}", _some_period_lacks(key), "where every period has its own")
        for key in ("effort", "presence", "positive")
    ),
    Need(
        "cpue.threshold",
        lambda s: s.cpue and s.cpue.selection != "none",
        "unless cpue.selection is set",
    ),
    Need(
        "cpue.presence cpue.positive",
        lambda s: s.cpue and any(len(s.cpue.parts_of(name)) == 2 for name in s.cpue.names),
        "beside cpue.single",
    ),
    Need(
        "cpue.single",
        lambda s: s.cpue and any(part is s.cpue.single for part in s.cpue.parts),
        "where every period has a model of its own",
    ),
    Need("cpue.series", lambda s: s.cpue and not s.cpue.periods, "beside cpue.periods"),
    Need(
        "model.priors.m model.zones.*.priors.m model.priors.B_MSY_over_K",
        lambda s: s.model.production == "pella-tomlinson",
        "unless model.production is pella-tomlinson",
    ),
    Need(
        "model.priors.M model.zones.*.priors.M",
        lambda s: s.model.production == "power",
        "unless model.production is power",
    ),
    Need(
        "model.default_K_multiplier",
        lambda s: _takes_belief(s, "K"),
        "unless K has the default prior of format 3",
    ),
    Need("model.priors.survey_radius", lambda s: s.model.survey, "without model.survey"),
    Need("retrospective.survey", lambda s: s.model.survey, "without model.survey"),
    Need(
        "model.survey.radius",
        lambda s: s.model.priors.survey_radius,
        "without model.priors.survey_radius",
    ),
    Need(
        "model.catchability.series",
        lambda s: s.model.varies_catchability,
        "while catchability is constant",
    ),
    Need(
        "model.catchability.reference_biomass",
        lambda s: s.model.priors.q_exponent,
        "without model.priors.q_exponent",
    ),
    Need(
        "model.priors.q model.priors.observation_variance model.priors.q_trend"
        " model.priors.q_exponent model.priors.q_covariate model.priors.q_walk_variance"
        " model.catchability model.soft_bounds.observation_sd environment"
        " model.index_autocorrelation",
        lambda s: _has_index(s) or not s.catch,
        "without an index",
    ),
    Need("model.shared", lambda s: len(s.model.zones) > 1, "without several zones"),
    Need(
        "projections.catch",
        lambda s: s.catch and (s.catch.has_unreported or s.catch.error == "uniform"),
        "where no catch is unreported",
    ),
    Need(
        "projections.intermediate_year",
        lambda s: s.status.framework == "ices" and not s.projections.years,
        "unless status.framework is ices and projections.years is left out",
    ),
    Need(
        "projections.abc projections.acl projections.act",
        lambda s: s.status.framework == "united-states",
        "unless status.framework is united-states",
    ),
    Need(
        "projections.last_catch",
        lambda s: s.catch and s.catch.error != "none",
        "on a catch with no error",
    ),
    Need(
        "status.natural_mortality",
        lambda s: "natural_mortality" not in s.status.unused or _takes_belief(s, "r"),
        "where the framework or another setting gives the threshold",
    ),
    Need(
        "status.control_rule",
        lambda s: "control_rule" not in s.status.unused,
        "in this framework",
    ),
    Need(
        "retrospective.catch retrospective.survey",
        lambda s: s.retrospective.peels,
        "with no peels",
    ),
]


class Idle(NamedTuple):
    key: str
    lack: str
    place: str
    variant: str = ""  # the one that sets it, if the base case does not

    def __str__(self) -> str:
        where = f"In {self.variant}, " if self.variant else ""
        return f"{where}{self.key} has no effect {self.lack}."

    @property
    def message(self) -> str:
        return f"{self.place}: {self.key} has no effect {self.lack}. Remove it."


def idle_settings(stock: Stock) -> list[Idle]:
    """Less those that an override has only switched off, which is what it was for."""
    found = _every_idle(stock)
    if not (found and stock.overrides):
        return found
    try:
        as_written = {idle.key for idle in _every_idle(load_stock(stock.folder))}
    except StockbookError:  # the file is whole only with its overrides
        as_written = set()
    sets_variants = any(_is_changed(key, stock.overrides) for key in VARIANT_SECTIONS)
    return [
        idle
        for idle in found
        if idle.key in as_written
        or _is_changed(idle.key, stock.overrides)
        or (idle.variant and sets_variants)
    ]


def _every_idle(stock: Stock) -> list[Idle]:
    """A key of the base case is not idle if it serves a variant."""
    found = [Idle(key, lack, stock.place) for key, lack in _idle_beside_tables(stock)]
    for need in NEEDS:
        patterns = need.keys.split()
        if not any(need.is_met(x.settings) for x in (stock, *stock.variants)):
            keys = (key for pattern in patterns for key in _written(stock.document, pattern))
            found += [Idle(key, need.lack, stock.place) for key in keys]
        for variant in (x for x in stock.variants if not need.is_met(x.settings)):
            keys = (key for pattern in patterns for key in _written(variant.document, pattern))
            name = variant.place.removeprefix(f"{stock.place}: ")
            found += [
                Idle(key, need.lack, variant.place, name)
                for key in keys
                if _is_changed(key, variant.overrides)
            ]
    return found


def _idle_beside_tables(stock: Stock) -> Iterator[tuple[str, str]]:
    settings = stock.settings
    if settings.labels:
        known = {name for variant in (stock, *stock.variants) for name in _names_in(variant)}
        for name in settings.labels.keys() - known:
            yield f"labels.{name}", "where no zone or series has that name"
    for key in _OF_FINISHED_TABLES:
        moves_records = _has_records(settings) and settings.fishing_year.first_month > 1
        if key == "fishing_year" and moves_records:
            continue
        if any(_written(stock.document, key)) and _reads_alike(stock, key):
            yield key, "on these tables"
    plan = settings.projections
    if settings.catch and plan.interim_catch is not None:
        last = int(stock.catch.table.year.max())
        if plan.managed_years(last, settings.status)[0] == last + 1 and not index_outruns_catch(
            stock
        ):
            yield "projections.interim_catch", "when management starts straight after the catch"


def _names_in(stock: Stock) -> Iterator[str]:
    """Its zones and series, without standardizing anything."""
    settings = stock.settings
    yield from settings.model.zones
    yield from settings.cpue.names if settings.cpue else ()
    yield from stock.catch.table.get("zone", ()) if settings.catch else ()
    yield from stock.finished_index.table.series if stock.finished_index else ()


def _reads_alike(stock: Stock, key: str) -> bool:
    """Whether the key departs from its default, and yet changes nothing that is read."""

    def tables(source: Stock) -> list[str]:
        read = source.settings.catch and source.catch, source.finished_index
        return [x.table.to_csv() for x in read if x]

    try:
        other = stock.variant({key: None}, key)
        sections = (key.partition(".")[0],)
        return other.substance(sections) != stock.substance(sections) and tables(other) == tables(
            stock
        )
    except StockbookError:
        return False


def check_idle(stock: Stock) -> list[str]:
    """Format 2 refuses them. For format 1, whose files must still open, they are warnings.

    Returns those, and the warnings about the settings for advice.
    """
    messages = [idle.message for idle in idle_settings(stock)]
    refuse(messages if stock.settings.format > 1 else [])
    return [*messages, *advice_warnings(stock)]


def _is_changed(key: str, changes: Mapping[str, object]) -> bool:
    return any(f"{key}.".startswith(f"{x}.") or x.startswith(f"{key}.") for x in changes)


def _written(block: object, pattern: str) -> Iterator[str]:
    first, _, rest = pattern.partition(".")
    for name, inner in block.items() if isinstance(block, Mapping) else ():
        if first in ("*", name) and inner is not None:
            yield from (f"{name}.{key}" for key in _written(inner, rest)) if rest else [name]
