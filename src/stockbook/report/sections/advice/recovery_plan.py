"""Rebuilding an overfished stock."""

import math

from stockbook import formats as f
from stockbook.advice.catch_limits import CatchLimits
from stockbook.advice.frameworks import words_of
from stockbook.advice.strategies import Rebuilding
from stockbook.report import decisions
from stockbook.report.page import Page


def rebuilding(page: Page, plan: Rebuilding | None, limits: CatchLimits, doubt: str) -> None:
    if not plan:
        return
    future, warning = limits.future, ""
    limit = limits.constant.catch
    if limit < plan.catch < math.inf and f.number(plan.catch) != f.number(limit):
        warning = (
            "That catch is above the constant catch limit: its risk of"
            f" {words_of(future.settings.status).excess} in {limits.constant.year} would exceed"
            f" {f.percent(future.risk)}."
        )
    page.text(decisions.rebuilding(plan, future.years[0], future.settings.units), warning, doubt)
