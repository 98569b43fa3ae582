"""What the data determine, and what the priors and bounds do."""

from stockbook.report import diagnostic_tables
from stockbook.report.findings import Findings
from stockbook.report.page import Page
from stockbook.report.sections.diagnostics.evidence import Evidence, readable


def information(page: Page, findings: Findings) -> None:
    evidence = Evidence(page)
    conflict, learning = findings["Prior conflict"], findings["Learning from data"]
    scaling = findings["Prior sensitivity"]
    if conflict.needs_attention:
        evidence.table(
            "tab-conflict",
            conflict,
            diagnostic_tables.conflicts(readable(conflict), page.units),
            "estimates beside their priors",
            "Each prior is given as its median and 95% range, within any soft bound on it.",
        )
    if learning.was_run:
        evidence.table(
            "tab-learning",
            learning,
            diagnostic_tables.learning(readable(learning), page.units),
            "reference points before and after fitting",
            "Medians and 95% intervals, with the change in the interval’s width on the log scale.",
        )
    if scaling.was_run:
        cells = diagnostic_tables.power_scaling(readable(scaling))
        evidence.table("tab-scaling", scaling, cells, "sensitivity to power-scaling")
    evidence.figure(
        "fig-correlations", findings["Parameter correlation"], "rank correlations of draws"
    )
    evidence.write(findings)


def bounds(page: Page, findings: Findings) -> None:
    evidence, gravest = Evidence(page), max(findings, key=lambda finding: finding.verdict.gravity)
    cells = diagnostic_tables.bounds(*(readable(finding, gravest.model) for finding in findings))
    evidence.table("tab-bounds", gravest, cells, "draws at each bound")
    evidence.write(findings)
