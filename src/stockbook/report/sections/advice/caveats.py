"""What stands beside every table of catches."""

import pandas as pd

from stockbook import formats as f
from stockbook.advice.future import Future
from stockbook.report.page import Page


def doubt(page: Page, checks: pd.DataFrame) -> str:
    """Empty when no check failed."""
    if not (failed := (checks.verdict == "fail").sum()):
        return ""
    return f"**This analysis failed {f.count(failed, 'check')}; see {page.ref('tab-checklist')}.**"


def counted_in(page: Page, future: Future) -> str:
    """Such as “Reported catch is in t.”"""
    return f"{future.counted.words.capitalize()} is in {page.units}."
