"""How the stock's model is put together. A section that does not apply writes nothing."""

from collections.abc import Callable, Collection, Iterator

import pandas as pd

from stockbook import formats as f
from stockbook.advice.basis import Fitting
from stockbook.inputs.settings import Settings
from stockbook.inputs.zones import with_zones
from stockbook.model.defaults import default_labels
from stockbook.model.problem import Problem
from stockbook.model.stated_priors import stated_priors
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.report.table_cells import for_reader
from stockbook.report.topics.priors import prior_cells
from stockbook.stocks.idle import idle_settings

_DYNAMICS = ("curve", "process_error")
_KNOWLEDGE = (
    "status_priors",
    "harvest_prior",
    "correlated_priors",
    "life_history",
    "harvest_ceiling",
    "supply",
)
_STARTS = {
    "none": "had hardly been fished",
    "light": "had been fished lightly",
    "moderate": "had been fished moderately",
    "heavy": "had been fished heavily",
}


def priors(page: Page, fitting: Fitting, stated: pd.DataFrame | None = None) -> None:
    problem, settings = fitting.problem, fitting.stock.settings
    if stated is None:
        stated = stated_priors(problem, settings.model)
    elsewhere = ["index", "catchability", "survey", *_KNOWLEDGE]
    if _has_dynamics_options(problem):
        elsewhere += _DYNAMICS
    page.text(
        *choices(problem, settings, elsewhere),
        f"{page.ref('tab-priors')} lists the priors.",
    )
    cells = prior_cells(for_reader(stated, settings), page.units, problem.model.soft_bounds)
    is_bounded = stated.soft_sd.notna().any()
    notes = "A variance’s interval allows for its soft bound." if is_bounded else ""
    page.table("tab-priors", cells, "prior distributions", notes)
    if idle := idle_settings(fitting.stock):
        page.appendix.box("note", "Settings with no effect", escape(" ".join(map(str, idle))))


def _has_dynamics_options(problem: Problem) -> bool:
    model = problem.model
    options = model.hockey_stick, model.production_lag, model.process_error_from
    return any(options) or bool(model.priors.process_autocorrelation)


def _terms(page: Page, fitting: Fitting, *names: str) -> None:
    page.text(*of_terms(fitting.problem, fitting.stock.settings, names))


def dynamics(page: Page, fitting: Fitting) -> None:
    if _has_dynamics_options(fitting.problem):
        _terms(page, fitting, *_DYNAMICS)


def knowledge(page: Page, fitting: Fitting) -> None:
    _terms(page, fitting, *_KNOWLEDGE)


def indices(page: Page, fitting: Fitting) -> None:
    _terms(page, fitting, "index")


def survey(page: Page, fitting: Fitting) -> None:
    _terms(page, fitting, "survey")


def zones(page: Page, fitting: Fitting) -> None:
    page.text(zones_in_words(fitting.problem, fitting.catch, fitting.stock.settings.label))


def catchability(page: Page, fitting: Fitting) -> None:
    if fitting.problem.catchability.is_used:
        _terms(page, fitting, "catchability")
    elif any(variant.settings.model.varies_catchability for variant in fitting.stock.variants):
        page.text("Catchability is constant in the base case, and varies in some alternatives.")


def of_terms(problem: Problem, settings: Settings, names: Collection[str]) -> list[str]:
    """What those of the named terms that are in use say of themselves."""
    terms = (term for term in problem.terms if term.name in names)
    return [escape(sentence) for term in terms for sentence in term.sentences(settings)]


def choices(
    problem: Problem, settings: Settings, elsewhere: Collection[str] = ("catchability", "survey")
) -> Iterator[str]:
    """Of every term but those that have a section of their own."""
    written = settings.model
    yield from of_terms(problem, settings, {term.name for term in problem.terms} - {*elsewhere})
    if written.last_year:
        yield f"The last year assessed is {written.last_year}."
    if resilience := written.resilience:
        yield f"The prior for $r$ is that of stocks of {resilience.replace('-', ' ')} resilience."
    if start := written.fishing_at_start:
        yield f"The prior for initial depletion is that of a stock that {_STARTS[start]}."
    if variability := written.variability:
        yield f"The prior for process error is that of a stock of {variability} variability."
    if multiplier := written.default_K_multiplier:
        yield f"The default prior for $K$ is multiplied by {f.exact(multiplier)}."
    if default_labels(problem, written):
        yield "**The priors marked as defaults were not chosen for this stock, so review them.**"


def zones_in_words(problem: Problem, catch: pd.DataFrame, label: Callable[[str], str] = str) -> str:
    model = problem.model
    if not model.zones:
        return ""
    shares = f.listing(
        f"{escape(label(zone))} ({f.percent(share, 1)})"
        for zone, share in zip(problem.zones, problem.habitat, strict=True)
    )
    words = {
        "r": "one growth rate",
        "K": "carrying capacities in proportion to habitat",
        "shape": "one shape",
    }
    if len(problem.zones) > 1:
        common = f.listing(words[name] for name in model.shared) or "no parameter in common"
        text = f"The zones, with their shares of habitat, are {shares}. They have {common}."
    else:
        text = f"The one zone assessed is {escape(label(problem.zones[0]))}."
    known = with_zones(catch, model.zones).zone.unique()
    left_out = [escape(label(zone)) for zone in known if zone not in model.zones]
    return f"{text} The data of {f.listing(left_out)} are not used." if left_out else text
