"""The former home of the indices' sentences."""

from stockbook.report.sections.cpue.abundance import errors, trend, values
from stockbook.report.sections.cpue.delta_models import choice, models, oddities, selection
from stockbook.report.sections.cpue.event_filters import filter_results, filtering, filters
from stockbook.report.sections.cpue.fleet_drift import drift

__all__ = [
    "choice", "drift", "errors", "filter_results", "filtering", "filters", "models", "oddities",
    "selection", "trend", "values",
]  # fmt: skip
