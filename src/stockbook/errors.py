"""The failures that users see as a message, never as a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class StockbookError(Exception):
    """Something that the user can put right. Each line names a place, a cause and a remedy."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence offering the nearest choice, or all of them when none is near."""
    by_lowercase = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower(), by_lowercase, n=1):
        return f"Did you mean '{by_lowercase[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lowercase.values())}."
