"""Weights in pounds, kilograms or tonnes, and their multiples."""

import re

_KILOGRAMS = {
    **dict.fromkeys(("lb", "lbs", "pound", "pounds"), 0.45359237),
    **dict.fromkeys(("kg", "kgs", "kilogram", "kilograms"), 1.0),
    **dict.fromkeys(("t", "mt", "tonne", "tonnes", "metric ton", "metric tons"), 1000.0),
    "g": 0.001,
    "klb": 453.59237,
    "kt": 1e6,
}
_MULTIPLES = {"hundred": 1e2, "thousand": 1e3, "million": 1e6}


def _kilograms(units: str) -> float:
    parts = re.fullmatch(
        r"(?:(1(?:[, ]?0)*|1e\d|10\^\d)s?|(hundred|thousand|million)s?)?\s*(?:of |[x×] )?([a-z ]+)",
        units.lower(),
    )
    if not parts or parts[3] not in _KILOGRAMS:
        raise ValueError(
            f"'{units}' cannot be converted. Write lb, kg or t, alone or as in 1000 lb or"
            " million lb."
        )
    digits = re.sub("[, ]", "", parts[1] or "1").replace("10^", "1e")
    return float(digits) * _MULTIPLES.get(parts[2], 1.0) * _KILOGRAMS[parts[3]]


def conversion(given: str | None, wanted: str | None) -> float:
    """What a weight in one unit is multiplied by to be in the other."""
    if not given or not wanted or given.lower() == wanted.lower():
        return 1.0
    return _kilograms(given) / _kilograms(wanted)
