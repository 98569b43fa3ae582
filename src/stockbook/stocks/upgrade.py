"""What would change for a stock of format 1 if it moved to format 2."""

from stockbook import formats as f
from stockbook.inputs.settings import Settings
from stockbook.stocks.default_priors import is_default

_PRIORS = {
    "r": "the growth rate",
    "K": "carrying capacity",
    "psi": "initial depletion",
    "process_variance": "process error",
}


def format_2_changes(settings: Settings) -> list[str]:
    """Lines for the terminal; none if the stock is of format 2 already."""
    if settings.format > 1:
        return []
    model, changes = settings.model, []
    zones = list(model.zones) or [""]
    if settings.catch:
        open_ = [
            words for x, words in _PRIORS.items() if any(is_default(model, x, z) for z in zones)
        ]
        if open_:
            changes.append(f"take wider default priors for {f.listing(open_)}")
        if "production" not in model.model_fields_set:
            changes.append("estimate the curve's shape, in place of Schaefer's")
        if open_ and not settings.sensitivities:
            changes.append("add sensitivities that move each default prior")
    moved = "its results would move" if changes else "its fit would not change"
    changes.append("ask which columns to use where a table has several")
    return [
        f"This stock.yml is format 1. With `format: 2` {moved}. It would {f.listing(changes)}.",
        "Try it with --set format=2; docs/defaults.md gives the evidence.",
    ]
