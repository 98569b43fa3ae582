"""The catch chapter, a function for each section."""

from stockbook.report.sections.catch.creel_survey import creel_expansion
from stockbook.report.sections.catch.ledger import assembly
from stockbook.report.sections.catch.yearly_catch import catch_history

__all__ = ["assembly", "catch_history", "creel_expansion"]
