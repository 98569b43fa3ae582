"""Names and sentences as the checks word them."""

from collections.abc import Callable, Iterable

from stockbook import formats as f
from stockbook.quantities import quantity

Label = Callable[[str], str]  # from the name of a zone or series to what the reader calls it


def relabelled(name: str, label: Label) -> str:
    """A quantity such as `q[early]`, with the reader's name for its zone or series."""
    base, _, member = name.partition("[")
    return f"{base}[{label(member[:-1])}]" if member else name


def in_words(names: Iterable[str], label: Label = str) -> str:
    return f.listing(quantity(relabelled(name, label)).words for name in names)


def quoted(names: Iterable[str], most: int = 4) -> str:
    return f.some((f"“{name}”" for name in names), most)


def joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))
