"""Settings that are valid, but have no effect beside the others. None may pass in silence."""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from stockbook.errors import refuse
from stockbook.inputs.settings import Settings
from stockbook.stocks.stock import Stock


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


def _varies_catchability(settings: Settings) -> bool:
    model = settings.model
    named = (name for name, prior in model.priors if prior)
    return bool(model.catchability.periods) or any(name.startswith("q_") for name in named)


NEEDS = [
    Need("fishing_year", _has_records, "without tables of records"),
    Need(
        "fishing_year.named_for",
        lambda s: s.fishing_year.first_month > 1,
        "on a fishing year that starts in January",
    ),
    Need("species.assessed species.groups", _has_records, "without tables of records"),
    Need(
        "species.synonyms",
        lambda s: _has_records(s) or (s.catch and s.catch.unreported),
        "without tables of records",
    ),
    Need("catch.cv catch.cv_in_percent", _catch_error_is("lognormal"), "unless catch.error is lognormal"),
    Need("catch.error_range", _catch_error_is("uniform"), "unless catch.error is uniform"),
    Need(
        "catch.bootstraps",
        lambda s: s.catch and any(source.effort for source in s.catch.sources.values()),
        "without a creel survey’s interviews",
    ),
    Need("catch.cv_in_percent catch.bootstraps", lambda s: s.catch and not s.catch.cv, "beside catch.cv"),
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
    Need("cpue.series", lambda s: s.cpue and not s.cpue.periods, "beside cpue.periods"),
    Need(
        "model.priors.m model.zones.*.priors.m",
        lambda s: s.model.production == "pella-tomlinson",
        "unless model.production is pella-tomlinson",
    ),
    Need(
        "model.priors.M model.zones.*.priors.M",
        lambda s: s.model.production == "power",
        "unless model.production is power",
    ),
    Need("model.priors.survey_radius", lambda s: s.model.survey, "without model.survey"),
    Need("retrospective.survey", lambda s: s.model.survey, "without model.survey"),
    Need(
        "model.survey.radius",
        lambda s: s.model.priors.survey_radius,
        "without model.priors.survey_radius",
    ),
    Need("model.catchability.series", _varies_catchability, "while catchability is constant"),
    Need(
        "model.catchability.reference_biomass",
        lambda s: s.model.priors.q_exponent,
        "without model.priors.q_exponent",
    ),
    Need("model.shared", lambda s: len(s.model.zones) > 1, "without several zones"),
    Need(
        "projections.catch",
        lambda s: s.catch and (s.catch.has_unreported or s.catch.error == "uniform"),
        "where no catch is unreported",
    ),
    Need(
        "projections.previous_advice",
        lambda s: s.status.framework == "ices",
        "unless status.framework is ices",
    ),
    Need(
        "projections.last_catch",
        lambda s: s.catch and s.catch.error != "none",
        "on a catch with no error",
    ),
    Need(
        "status.natural_mortality",
        lambda s: "natural_mortality" not in s.status.unused,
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


def idle_settings(stock: Stock) -> dict[str, str]:
    """By key, a message. A key of the base case may serve a variant alone."""
    found = {}
    for need in NEEDS:
        for pattern in need.keys.split():
            if not any(need.is_met(x.settings) for x in (stock, *stock.variants)):
                for key in _written(stock.document, pattern):
                    found[key] = f"{stock.place}: {key} has no effect {need.lack}. Remove it."
            for variant in stock.variants:
                for key in _written(variant.document, pattern):
                    if _is_changed(key, variant.overrides) and not need.is_met(variant.settings):
                        message = f"{variant.place}: {key} has no effect {need.lack}. Remove it."
                        found[f"{variant.place}: {key}"] = message
    return found


def check_idle(stock: Stock) -> list[str]:
    """Format 2 refuses them, unless an override is what left them idle. The rest are warnings."""
    found = idle_settings(stock)
    if stock.settings.format > 1:
        is_own = (key for key in found if not stock.overrides or _is_changed(key, stock.overrides))
        refuse([found[key] for key in is_own])
    return list(found.values())


def _is_changed(key: str, changes: Mapping[str, object]) -> bool:
    return any(f"{key}.".startswith(f"{x}.") or x.startswith(f"{key}.") for x in changes)


def _written(block: object, pattern: str) -> Iterator[str]:
    first, _, rest = pattern.partition(".")
    for name, inner in block.items() if isinstance(block, Mapping) else ():
        if first in ("*", name) and inner is not None:
            yield from (f"{name}.{key}" for key in _written(inner, rest)) if rest else [name]
