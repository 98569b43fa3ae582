"""What `check` says of a stock's defaults: what format 3 would change, and what to answer."""

from stockbook import formats as f
from stockbook.inputs.settings import Settings
from stockbook.stocks.belief_priors import has_harvest_prior
from stockbook.stocks.default_priors import is_default
from stockbook.stocks.precaution import open_questions, precaution_of

_PRIORS = {
    "r": "the growth rate",
    "K": "carrying capacity",
    "psi": "initial depletion",
    "process_variance": "process error",
    "observation_variance": "observation error",
}


def format_3_changes(settings: Settings) -> list[str]:
    """Lines for the terminal; none if the stock is of format 3 already."""
    if settings.format >= 3:
        return []
    changes = _changes_to_results(settings) if settings.catch else []
    moved = "its results would move" if changes else "its fit would not change"
    if settings.format == 1:
        changes.append("ask which columns to use where a table has several")
    changes.append("refuse some doubtful input of which it now warns")
    return [
        f"This stock.yml is format {settings.format}. With `format: 3` {moved}. It would"
        f" {f.listing(changes)}.",
        "Try it with --set format=3; docs/defaults.md gives the evidence.",
    ]


def _changes_to_results(settings: Settings) -> list[str]:
    model, changes = settings.model, []
    zones = list(model.zones) or [""]
    if left := [
        words for x, words in _PRIORS.items() if any(is_default(model, x, z) for z in zones)
    ]:
        changes.append(f"take other default priors for {f.listing(left)}")
    if "production" not in model.model_fields_set and settings.format == 1:
        changes.append("estimate the curve's shape, in place of Schaefer's")
    elif is_default(model, model.shape):
        changes.append("put the peak of production at a lower biomass")
    if model.harvest_prior is None and has_harvest_prior(settings.model_copy(update={"format": 3})):
        changes.append("read a small last catch as some sign of a small stock")
    if not model.soft_bounds.depletion:
        changes.append("hold biomass softly below twice K")
    if left and not settings.sensitivities and settings.format == 1:
        changes.append("add sensitivities that move each default prior")
    if open_questions(settings) and settings.projections.precaution is None:
        changes.append("lower the advised catch as a precaution")
    return changes


def questions_to_ask(settings: Settings) -> list[str]:
    """Lines for the terminal, where default priors stand in for what an analyst may know."""
    if not (settings.catch and (questions := open_questions(settings))):
        return []
    is_lifted = precaution_of(settings) and settings.projections.precaution is None
    reward = ", and a precaution lowers the advice until all are answered" if is_lifted else ""
    return [f"Defaults stand in for these answers{reward}:", *(f"- {x.asked}" for x in questions)]
