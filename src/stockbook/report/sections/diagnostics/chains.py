"""The convergence of the chains, and the verdicts on an ensemble's members."""

import pandas as pd

from stockbook.report import diagnostic_tables
from stockbook.report.findings import Findings
from stockbook.report.page import Page
from stockbook.report.sections.diagnostics.evidence import Evidence, readable


def convergence(page: Page, findings: Findings) -> None:
    evidence, chains = Evidence(page), findings["Convergence"]
    stationarity = readable(findings["Stationarity"], chains.model)
    evidence.table(
        "tab-convergence",
        chains,
        diagnostic_tables.convergence(readable(chains), stationarity),
        "convergence statistics",
        "The Geweke score and half-width are the largest among the chains.",
    )
    if not chains.points.empty:
        notes = "Chains that sample the same distribution lie flat at 1."
        evidence.figure("fig-ranks", chains, "ranks of each chain’s draws", notes)
    evidence.figure("fig-lags", findings["Autocorrelation"], "autocorrelation of draws")
    evidence.write(findings)


def members(page: Page, verdicts: pd.DataFrame) -> None:
    if verdicts.empty:
        return
    page.text(f"{page.ref('tab-member-checks')} lists the checks that each member did not pass.")
    page.appendix.table(
        "tab-member-checks",
        diagnostic_tables.member_verdicts(verdicts),
        "checks of the ensemble’s members",
    )
