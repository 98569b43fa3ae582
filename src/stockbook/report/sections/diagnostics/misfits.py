"""The residuals, and the two kinds of error."""

from stockbook.diagnostics.check import Verdict
from stockbook.diagnostics.one_step import is_required
from stockbook.report import diagnostic_tables
from stockbook.report.charts import misfit
from stockbook.report.charts.by_check import for_reader
from stockbook.report.findings import Findings
from stockbook.report.page import Page
from stockbook.report.sections.diagnostics.evidence import Evidence, readable

_Q_Q = "Normal residuals lie along the line."


def residuals(page: Page, findings: Findings) -> None:
    evidence = Evidence(page)
    gravest = max(findings, key=lambda finding: finding.verdict.gravity)
    if gravest.was_run:
        evidence.figure(
            "fig-residuals",
            gravest,
            "residuals of the abundance index",
            chart=misfit.residuals(for_reader(gravest.points, gravest.stock.settings)),
            in_chapter=gravest.verdict == Verdict.FAIL,
        )
        evidence.figure("fig-qq", findings["Residual normality"], "Q–Q plot of the residuals", _Q_Q)
        tests = diagnostic_tables.residual_tests(readable(gravest))
        evidence.table("tab-residuals", gravest, tests, "tests of the residuals")
    evidence.write(findings)


def one_step(page: Page, findings: Findings) -> None:
    gravest = max(findings, key=lambda finding: finding.verdict.gravity)
    counts = is_required(gravest.stock.settings.status)
    evidence = Evidence(page if counts else page.appendix)
    if gravest.was_run:
        tests = diagnostic_tables.residual_tests(readable(gravest)).drop(columns="RMSE")
        evidence.table("tab-one-step", gravest, tests, "tests of the one-step-ahead residuals")
    if counts:
        evidence.figure("fig-one-step", findings["One-step-ahead bias"], "one-step-ahead residuals")
        title = "Q–Q plot of the one-step-ahead residuals"
        evidence.figure("fig-one-step-qq", findings["One-step-ahead normality"], title, _Q_Q)
        evidence.write(findings)
    elif gravest.was_run:
        evidence.write([], "The one-step-ahead residuals are tested for information only.")


def environment(page: Page, findings: Findings) -> None:
    for finding in findings:
        evidence = Evidence(page)
        evidence.figure("fig-environment", finding, "residuals against the environment")
        evidence.write([finding], in_full=True)


def errors(page: Page, findings: Findings) -> None:
    if not any(finding.was_run for finding in findings):
        return
    evidence, deviations = Evidence(page), findings["Process deviations"]
    evidence.figure(
        "fig-predictive",
        findings["Posterior prediction"],
        "posterior predictive check",
        "Points are observations; the band holds 95% of replicas, observation error included.",
    )
    evidence.figure(
        "fig-deviations", deviations, "process deviations", "Medians and 95% intervals."
    )
    evidence.figure(
        "fig-variance", findings["Observation error"], "components of observation variance"
    )
    evidence.write(findings)
