"""Saying how long is left, and only when the wait is long enough to wonder."""

import math
import sys
import time

FIRST_WORD, NEXT_WORD = 5, 15  # seconds


def time_left(seconds: float) -> str:
    """No more exact than such an estimate is."""
    if seconds <= 55:
        return f"about {5 * max(1, math.ceil(seconds / 5))} s left"
    if seconds < 90 * 60:
        return f"about {round(seconds / 60)} min left"
    return f"about {seconds / 3600:.1f} h left"


class FitCountdown:
    """Call it with the fits done and their total. Now and then it prints a line."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._due = FIRST_WORD

    def __call__(self, done: int, total: int) -> None:
        elapsed = time.monotonic() - self._started
        if elapsed < self._due or done == total:
            return
        self._due = round(elapsed) + NEXT_WORD
        pace = time_left(elapsed / done * (total - done)) if done else f"{elapsed:.0f} s so far"
        print(f"stockbook: {done} of {total} fits, {pace}", file=sys.stderr, flush=True)
