"""Numbers and lists as plain words, rounded the same way wherever they appear."""

import math
import re
from collections.abc import Iterable

MISSING = "–"


def number(value: float, figures: int = 3) -> str:
    """To so many significant figures, but never rounding away whole units."""
    if not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e12:
        return f"{value:.{figures - 1}e}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{figures}g}"))))
    return decimals(value, max(figures - 1 - magnitude, 0))


def decimals(value: float, places: int = 2) -> str:
    return f"{value:z,.{places}f}".replace("-", "−") if math.isfinite(value) else MISSING


def exact(value: float) -> str:
    """A setting or a grid value, as it was typed."""
    return f"{value:z,.10g}".replace("-", "−") if math.isfinite(value) else MISSING


def beside(value: float, threshold: float, places: int = 2) -> str:
    """With enough decimals to show which side of the threshold it lies on."""
    while places < 6 and value != threshold and round(value, places) == round(threshold, places):
        places += 1
    return decimals(value, places)


def ratio(value: float, threshold: float) -> str:
    """Of status. A collapsed stock's is not rounded away to 0."""
    if 0 < value < 0.01:
        return number(value, 1)
    return number(value) if value >= 10 else beside(value, threshold)


def percent(share: float, places: int = 0) -> str:
    """Never rounded to 0% or 100%, which would claim a certainty that is not there."""
    if not math.isfinite(share):
        return MISSING
    step = 10.0 ** -(places + 2)
    if 0 < share < step:
        return f"<{step:.{places}%}"
    return f">{1 - step:.{places}%}" if 1 - step < share < 1 else f"{share:.{places}%}"


def probability(share: float) -> str:
    """A posterior probability: no finite sample of draws can show it to be 0 or 1."""
    if share != 0.5 and round(share, 2) == 0.5:  # the verdict turns here
        return f"{beside(100 * share, 50, 1)}%"
    return percent(min(max(share, 1e-9), 1 - 1e-9))


def signed(value: float, places: int = 2) -> str:
    return ("+" if round(value, places) > 0 else "") + decimals(value, places)


def change(proportion: float) -> str:
    return f"{signed(100 * proportion, 0)}%" if math.isfinite(proportion) else MISSING


def p_value(p: float, level: float = 0.05) -> str:
    return "<0.001" if p < 0.001 else beside(p, level, 3)


def p_equals(p: float, level: float = 0.05) -> str:
    """What follows “p” in a sentence."""
    return "< 0.001" if p < 0.001 else f"= {p_value(p, level)}"


def listing(items: Iterable[object]) -> str:
    words = [str(item) for item in items]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def weight(shown: str, units: str | None) -> str:
    """“36 t”, or “36 thousand lb” where “36 1000 lb” would read as one number."""
    if not units:
        return shown
    if multiple := re.match(r"(1,?000|1,?000,?000) (.+)", units):
        return f"{shown} {'thousand' if len(multiple[1]) < 6 else 'million'} {multiple[2]}"
    return f"{shown} × {units}" if units[0].isdigit() else f"{shown} {units}"


def sentences(*parts: str) -> str:
    """A paragraph of those that are not empty."""
    return " ".join(filter(None, parts))


def count(how_many: int, noun: str, plural: str | None = None) -> str:
    return f"{how_many:,} {noun if how_many == 1 else plural or noun + 's'}"


def some(items: Iterable[object], most: int = 8) -> str:
    """A listing that stays short."""
    words = list(items)
    if len(words) <= most:
        return listing(words)
    return listing([*words[: most - 1], f"{len(words) - most + 1:,} more"])
