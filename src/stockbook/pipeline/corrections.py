"""Results that earlier releases got wrong, so that `verify` can say why a rerun differs."""

from collections.abc import Callable
from dataclasses import dataclass

from stockbook.stocks.stock import Stock
from stockbook.studies.study import Study


@dataclass(frozen=True)
class Correction:
    tables: str  # their names, with spaces between
    reason: str
    applies: Callable[[Stock | Study], object]  # as narrowly as can be: it excuses a difference


# Only ever add to the end: a manifest counts those that its build already had.
CORRECTIONS: list[Correction] = []


def reason_for(table: str, subject: Stock | Study, already_made: int) -> str | None:
    later = CORRECTIONS[already_made:]
    reasons = [x.reason for x in later if table in x.tables.split() and x.applies(subject)]
    return " ".join(reasons) or None
