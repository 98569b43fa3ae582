"""Results that earlier releases got wrong, so that `verify` can say why a rerun differs."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isclose

from stockbook import advice, diagnostics
from stockbook.inputs.settings.catch import Catch
from stockbook.results import FIT_RESULTS
from stockbook.stocks.stock import Stock
from stockbook.studies.study import Study


@dataclass(frozen=True)
class Correction:
    tables: str  # their names, with spaces between
    reason: str
    applies: Callable[[Stock | Study], object]  # as narrowly as can be: it excuses a difference


def _stocks_where(holds: Callable[[Stock, Catch], object]) -> Callable[[Stock | Study], object]:
    return lambda x: isinstance(x, Stock) and x.settings.catch and holds(x, x.settings.catch)


def _has_creel(stock: Stock, catch: Catch) -> bool:
    return any(source.strata is not None for source in catch.sources.values())


def _fits_creel_errors(stock: Stock, catch: Catch) -> bool:
    return _has_creel(stock, catch) and catch.error == "lognormal" and not catch.cv


def _has_lopsided_error(stock: Stock, catch: Catch) -> bool:
    ranges = (catch.error_range or {}).values()
    return catch.error == "uniform" and any(not isclose(low + high, 2) for low, high in ranges)


def _has_later_uncertain_catch(stock: Stock, catch: Catch) -> bool:
    last_year = stock.settings.model.last_year
    is_uncertain = catch.has_unreported or catch.error == "uniform"
    return bool(is_uncertain and last_year and stock.catch.table.year.max() > last_year)


def _has_members_with_own_catch(stock: Stock, catch: Catch) -> bool:
    members = stock.settings.ensemble.models if stock.settings.ensemble else []
    return any(stock.models.get(name, stock).settings.catch != catch for name in members)


def _has_late_gaps(stock: Stock, catch: Catch) -> bool:
    last_year = stock.settings.model.last_year or stock.catch.table.year.max()
    peeled = range(last_year - stock.settings.retrospective.peels + 1, last_year + 1)
    return not set(peeled) <= set(stock.index.table.year)


def _has_default_k_by_zone(stock: Stock, catch: Catch) -> bool:
    models = (x.settings.model for x in (stock, *stock.variants))
    return any(len(x.zones) > 1 and "K" not in x.shared and not x.priors.K for x in models)


def _has_models_with_own_rule(stock: Stock, catch: Catch) -> bool:
    return any(x.settings.status != stock.settings.status for x in stock.models.values())


_FITTED = f"{FIT_RESULTS} {diagnostics.RESULTS} {advice.RESULTS}"
_CREEL = "A creel survey's CVs now allow for the trips and interviews that its rows share"

# Only ever add to the end: a manifest counts those that its build already had.
CORRECTIONS = [
    Correction("catch strata", f"{_CREEL}.", _stocks_where(_has_creel)),
    Correction(_FITTED, f"{_CREEL}, and the fit uses them.", _stocks_where(_fits_creel_errors)),
    Correction(
        advice.RESULTS,
        "An error range that is off centre now reaches the projections, as it does the fit.",
        _stocks_where(_has_lopsided_error),
    ),
    Correction(
        advice.RESULTS,
        "Years of catch after the last one assessed now remove their own total.",
        _stocks_where(_has_later_uncertain_catch),
    ),
    Correction(
        advice.RESULTS,
        "Each member of an ensemble is now projected with its own catch.",
        _stocks_where(_has_members_with_own_catch),
    ),
    Correction(
        "strategies",
        "A strategy's catch can no longer exceed the biomass.",
        lambda subject: isinstance(subject, Stock),
    ),
    Correction(
        "retrospective",
        "Peels now count back through the years that have an observation.",
        _stocks_where(_has_late_gaps),
    ),
    Correction(
        "retrospective sensitivities",
        "With an ensemble, this now describes the ensemble and not the base case.",
        _stocks_where(lambda stock, catch: stock.settings.ensemble),
    ),
    Correction(
        _FITTED,
        "Each zone now takes its default prior for K from its own catch.",
        _stocks_where(_has_default_k_by_zone),
    ),
    Correction(
        "status trajectory",
        "A rival model with a control rule of its own is now judged by it.",
        _stocks_where(_has_models_with_own_rule),
    ),
    Correction(
        "bridge changes trajectory",
        "A bridge's steps are regrouped, and its limits are now on one basis.",
        lambda subject: isinstance(subject, Study) and subject.settings.study == "bridge",
    ),
]


def reason_for(table: str, subject: Stock | Study, already_made: int) -> str | None:
    later = CORRECTIONS[already_made:]
    reasons = [x.reason for x in later if table in x.tables.split() and x.applies(subject)]
    return " ".join(reasons) or None
