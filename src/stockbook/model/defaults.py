"""A model's settings with every prior filled in."""

import pandas as pd

from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.model import Model, Priors, ZonePriors
from stockbook.model.specification import Specification
from stockbook.stocks.belief_priors import (
    HIGHEST_DEPLETION,
    belief_priors,
    growth_capacity_correlation,
    has_harvest_prior,
)
from stockbook.stocks.default_priors import (
    Written,
    default_priors,
    from_answers,
    is_default,
)


def with_default_priors(
    settings: Settings, model: Model, catch: pd.DataFrame, index: pd.DataFrame
) -> Model:
    """`model` is that of the settings, with whatever its terms imply written out."""
    if settings.format < 3:
        by_zone = default_priors(model, catch, settings.format)
    else:
        by_zone = belief_priors(settings, catch, index)
        model = _with_default_structure(settings, model)
    common = by_zone[0] | {"q": _catchability_prior(index, by_zone[0]["K"]["median"])}
    if model.priors.B_MSY_over_K:
        del common["m"]
    priors = Priors.model_validate(common | from_answers(model) | _given(model.priors))
    zones = {}
    for (name, zone), defaults in zip(model.zones.items(), by_zone, strict=False):
        own = {
            key: prior
            for key, prior in defaults.items()
            if prior != common.get(key, prior)
            and is_default(model, key, name)
            and not model.is_shared(key)
            and key in ZonePriors.model_fields
        }
        filled = ZonePriors.model_validate(own | _given(zone.priors))
        zones[name] = zone.model_copy(update={"priors": filled})
    return model.model_copy(update={"priors": priors, "zones": zones})


def _with_default_structure(settings: Settings, model: Model) -> Model:
    bounds, correlation = model.soft_bounds, model.r_K_correlation
    if not bounds.depletion:
        bounds = bounds.model_copy(update={"depletion": (0.0, HIGHEST_DEPLETION)})
    if correlation is None:
        correlation = growth_capacity_correlation(settings)
    structure = {"soft_bounds": bounds, "r_K_correlation": correlation}
    return model.model_copy(update=structure | {"harvest_prior": has_harvest_prior(settings)})


def _given(priors: ZonePriors) -> dict[str, object]:
    return {name: prior for name, prior in priors if prior}


def _catchability_prior(index: pd.DataFrame, capacity: float) -> Written:
    """Flat on the log scale, a million times either side of any plausible value."""
    least, most = (index.value.min(), index.value.max()) if len(index) else (1, 1)
    lower, upper = (float(f"{x / capacity:.0e}") for x in (1e-6 * least, 1e6 * most))
    return {"dist": "log-uniform", "lower": lower, "upper": upper}


def default_labels(problem: Specification, written: Model) -> list[str]:
    """The labels of the parameters whose priors `stock.yml` left out."""
    homes = [problem.zones[at] for at in problem["home"]]
    places: dict[str, list[tuple[str, str | None]]] = {
        "series": [(zone, x) for zone, x in zip(homes, problem.series, strict=True)],
        "zone": [(zone, None) for zone in problem.zones],
    }
    found = [
        label
        for name, by in problem.dimensions.items()
        if by
        for label, place in zip(problem.labels(name), places[by], strict=True)
        if is_default(written, name, *place)
    ]
    found += [name for name in problem.optional_parameters if is_default(written, name)]
    return list(dict.fromkeys(found))
