"""Names and sentences as the checks word them."""

import re
from collections.abc import Callable, Iterable

from stockbook import formats as f
from stockbook.quantities import quantity

Label = Callable[[str], str]  # from the name of a zone or series to what the reader calls it
_PLAINLY = {
    "r": "how fast the stock can grow",
    "K": "how large the stock can be",
    "psi": "how depleted the stock was at the start",
    "q": "how the index scales with the stock",
    "process_variance": "how much the stock varies from year to year",
    "observation_variance": "how precise the index is",
    "MSY": "how much the stock can yield",
    "H_MSY": "how hard the stock can be fished",
    "B_MSY": "how large the stock should be",
    **dict.fromkeys(("m", "M", "B_MSY_over_K"), "the size at which the stock grows fastest"),
}


def relabelled(name: str, label: Label) -> str:
    """A quantity such as `q[early]`, with the reader's name for its zone or series."""
    base, _, member = name.partition("[")
    return f"{base}[{label(member[:-1])}]" if member else name


def in_words(names: Iterable[str], label: Label = str) -> str:
    return f.listing(quantity(relabelled(name, label)).words for name in names)


def plainly(names: Iterable[str]) -> list[str]:
    """For a lay reader: each quantity once, whatever its zones and series."""
    bases = dict.fromkeys(name.partition("[")[0] for name in names)
    return [_PLAINLY.get(name) or f"the {quantity(name).words}" for name in bases]


def as_printed(scenario: str) -> str:
    """With initial depletion under the symbol that the report gives it, and not its key."""
    return re.sub(r"(?<![\w.])psi(?![\w.])", "ψ", scenario)


def quoted(scenarios: Iterable[str], most: int = 4) -> str:
    return f.some((f"“{as_printed(name)}”" for name in scenarios), most)


def joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
