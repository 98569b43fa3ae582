"""Sentences that say how a stock's model is put together. Each is empty where it does not apply."""

from collections.abc import Callable, Collection, Iterator

import pandas as pd

from stockbook import formats as f
from stockbook.inputs.settings import Settings
from stockbook.inputs.zones import with_zones
from stockbook.production.defaults import default_labels
from stockbook.production.problem import Problem
from stockbook.report.myst import escape

_STARTS = {
    "none": "had hardly been fished",
    "light": "had been fished lightly",
    "moderate": "had been fished moderately",
    "heavy": "had been fished heavily",
}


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
    if default_labels(problem, written):
        yield "**The priors marked as defaults were not chosen for this stock, so review them.**"


def zones(problem: Problem, catch: pd.DataFrame, label: Callable[[str], str] = str) -> str:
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
