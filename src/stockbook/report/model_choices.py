"""Sentences that say how a stock's model is put together. Each is empty where it does not apply."""

from collections.abc import Callable, Iterator

import pandas as pd

from stockbook import formats as f
from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.model import CATCHABILITY_PARAMETERS, Model
from stockbook.inputs.zones import with_zones
from stockbook.production.defaults import default_labels as default_priors
from stockbook.production.problem import Problem
from stockbook.report.myst import escape
from stockbook.report.prose import weight


def choices(problem: Problem, settings: Settings) -> Iterator[str]:
    model, written, bounds = problem.model, settings.model, problem.model.soft_bounds
    curve = "the power form" if model.production == "power" else model.production.title()
    is_chosen = "production" in written.model_fields_set
    yield f"The production curve is {curve}{'' if is_chosen else ', by default'}."
    held = [
        bounds.depletion and "depletion between {} and {}".format(*map(f.exact, bounds.depletion)),
        bounds.process_sd and f"the process SD below {f.exact(bounds.process_sd)}",
        bounds.observation_sd and f"the observation SD below {f.exact(bounds.observation_sd)}",
    ]
    yield (
        f"Soft bounds hold {f.listing(filter(None, held))}."
        if any(held)
        else "No soft bounds apply."
    )
    if not model.first_year_error:
        yield "The first year’s depletion is $\\psi$ itself, with no process error."
    if "depletion_floor" in written.model_fields_set:
        yield f"The floor on depletion is {f.exact(model.depletion_floor)}."
    if written.last_year:
        yield f"The last year assessed is {model.last_year}."
    if model.resilience:
        yield (
            f"The prior for $r$ is that of stocks of {model.resilience.replace('-', ' ')}"
            " resilience."
        )
    if estimate := model.msy_observation:
        msy = weight(f.exact(estimate.value), settings.units)
        yield (
            f"The model is also fitted to an independent MSY of {msy}, with a CV of"
            f" {f.exact(estimate.cv)}."
        )
    if default_priors(problem, written):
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
    text = f"The zones, with their shares of habitat, are {shares}."
    if len(problem.zones) > 1:
        text += (
            " They have"
            f" {f.listing(words[name] for name in model.shared) or 'no parameter in common'}."
        )
    left_out = [
        escape(label(zone))
        for zone in with_zones(catch, model.zones).zone.unique()
        if zone not in model.zones
    ]
    return f"{text} The data of {f.listing(left_out)} are not used." if left_out else text


def varies_catchability(model: Model) -> bool:
    return bool(model.catchability.periods or model.priors.given(*CATCHABILITY_PARAMETERS))


def catchability(problem: Problem, label: Callable[[str], str] = str) -> str:
    periods = problem.model.catchability.periods
    kinds = {
        "q_trend": "follows a trend",
        "q_exponent": "depends on biomass",
        "q_covariate": "follows the environmental series",
        "q_walk_variance": "takes a random walk",
    }
    ways = [words for name, words in kinds.items() if name in problem.optional_parameters]
    if periods:
        ways.insert(
            0,
            "is multiplied by "
            + f.listing(f"{f.exact(x)} from {year}" for year, x in sorted(periods.items())),
        )
    series = (
        escape(label(name))
        for name, varies in zip(problem.series, problem["varies"], strict=True)
        if varies
    )
    return f"The catchability of {f.listing(series)} {f.listing(ways)}." if ways else ""


def survey(problem: Problem, units: str | None, label: Callable[[str], str] = str) -> str:
    if not (found := problem.model.survey):
        return ""
    scale = "Its scale is taken as exact."
    if "survey_radius" in problem.optional_parameters:
        scale = f"It assumed a radius of {f.exact(found.radius)}, which the model estimates."
    where = f" of {escape(label(found.zone))}" if found.zone else ""
    return (
        f"A survey estimated the biomass{where} at the"
        f" start of {found.year} to be {weight(f.number(found.biomass), units)}, with a CV of"
        f" {f.decimals(found.se / found.biomass)}. {scale}"
    )
