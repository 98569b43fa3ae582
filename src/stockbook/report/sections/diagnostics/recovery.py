"""The self-test."""

from stockbook.report import diagnostic_tables
from stockbook.report.findings import Findings
from stockbook.report.page import Page
from stockbook.report.sections.diagnostics.evidence import Evidence


def self_test(page: Page, findings: Findings) -> None:
    for finding in findings:
        evidence = Evidence(page)
        if not finding.table.empty:
            cells = diagnostic_tables.self_test(finding.table)
            notes = "Ratios are for the last year."
            evidence.table("tab-self-test", finding, cells, "self-test on simulated data", notes)
        evidence.write([finding], in_full=True)
