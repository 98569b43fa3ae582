"""What one section of a study's notebook computes, and how the sections become result files."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from stockbook.diagnostics.check import Check, checklist


class Analysis:
    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Its result files, by name."""
        return {}

    @property
    def checks(self) -> list[Check]:
        return []


def result_tables(analyses: Sequence[Analysis], findings: Sequence[str]) -> dict[str, pd.DataFrame]:
    """The findings open the chapter and reach the summary. Blank ones are left out."""
    tables = {name: table for analysis in analyses for name, table in analysis.tables.items()}
    return tables | {
        "checks": checklist(check for analysis in analyses for check in analysis.checks),
        "findings": pd.DataFrame({"finding": [finding for finding in findings if finding]}),
    }


def concerns(*checks: Check) -> list[str]:
    """As findings, the sentences of those that need attention."""
    return [check.sentence for check in checks if check.needs_attention]


def unrepeated(check: Check) -> Check:
    """For its section, a check whose sentence is among the findings if it needs attention."""
    return replace(check, sentence="") if check.needs_attention else check
