"""The former home of the catch's sentences."""

from stockbook.report.sections.catch.creel_survey import creel
from stockbook.report.sections.catch.ledger import reconciliation
from stockbook.report.sections.catch.yearly_catch import by_year, error, history, origin

__all__ = ["by_year", "creel", "error", "history", "origin", "reconciliation"]
