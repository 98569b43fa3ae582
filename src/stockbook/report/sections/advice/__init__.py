"""The sections of the projections notebook, and the fit's section on status."""

from stockbook.report.published_projections import compare_projections as published
from stockbook.report.sections.advice.caveats import doubt
from stockbook.report.sections.advice.constant_catches import catch_and_risk, process_error
from stockbook.report.sections.advice.ices_options import catch_options
from stockbook.report.sections.advice.recovery_plan import rebuilding
from stockbook.report.sections.advice.stock_status import kobe_chart, status
from stockbook.report.sections.advice.true_limit import truth
from stockbook.report.sections.advice.ways_to_fish import kobe_matrix, strategies
from stockbook.report.sections.advice.zone_limits import zones
from stockbook.report.what_if import what_if

__all__ = [
    "catch_and_risk",
    "catch_options",
    "doubt",
    "kobe_chart",
    "kobe_matrix",
    "process_error",
    "published",
    "rebuilding",
    "status",
    "strategies",
    "truth",
    "what_if",
    "zones",
]
