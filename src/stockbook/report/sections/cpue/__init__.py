"""The chapter on the abundance indices, a function for each section."""

from stockbook.report.sections.cpue.abundance import indices
from stockbook.report.sections.cpue.delta_models import standardization
from stockbook.report.sections.cpue.event_filters import fishing_events
from stockbook.report.sections.cpue.fleet_drift import choice_of_index
from stockbook.report.sections.cpue.term_effects import terms_and_residuals

__all__ = ["choice_of_index", "fishing_events", "indices", "standardization", "terms_and_residuals"]
