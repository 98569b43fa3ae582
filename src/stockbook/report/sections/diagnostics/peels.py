"""The retrospective analysis and the hindcasts."""

import pandas as pd

from stockbook import formats as f
from stockbook.diagnostics.wording import in_words, joined
from stockbook.report import diagnostic_tables
from stockbook.report.comparison import comparable
from stockbook.report.findings import Finding, Retrospective
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.report.sections.diagnostics.evidence import Evidence
from stockbook.stocks.published import Origin

_AGAINST = "sum_against_assessment"


def retrospective(page: Page, pattern: Retrospective, hindcast: Finding) -> None:
    evidence, settings, remarks = Evidence(page), pattern.stock.settings, ""
    if pattern.was_run:
        lacks_survey = _AGAINST in pattern.rho
        notes = joined(
            "Posterior medians of the ensemble." if settings.ensemble else "Posterior medians.",
            "A point marks the last year of each fit.",
            f"Later catches are {settings.retrospective.catch}.",
            "The survey is left out of every fit." if lacks_survey else "",
        )
        evidence.figure(
            "fig-peels", pattern, "retrospective peels", notes, in_chapter=pattern.needs_attention
        )
        published = comparable(pattern.stock, "retrospective")
        sums = published.source.mohns_rho_sum if published else {}
        notes = joined(
            "The sum against the assessment measures the peels and their full fit, which all lack"
            " the survey, against the fit that has it."
            if lacks_survey
            else "",
            "The difference is from that sum." if lacks_survey and sums else "",
            escape(published.source.notes.get("retrospective", "")) if published else "",
        )
        cells = diagnostic_tables.mohns_rho(pattern.table, sums)
        evidence.table("tab-rho", pattern, cells, "Mohn’s rho", notes)
        remarks = _against_published(pattern.rho, published.source) if published else ""
    evidence.figure("fig-hindcast", hindcast, "hindcasts of the abundance index")
    evidence.write([pattern, hindcast], remarks, in_full=True)


def _against_published(rho: pd.DataFrame, source: Origin) -> str:
    theirs = source.mohns_rho_sum
    if not theirs:
        return ""

    def each(values: pd.Series) -> str:
        return f.listing(f.signed(values[name]) for name in theirs)

    sentence = (
        f"Summed over the peels, rho for {in_words(theirs)} is {each(rho['sum'])}, against"
        f" {each(pd.Series(theirs))} in {escape(source.cited_as)}."
    )
    if _AGAINST not in rho:
        return sentence
    return (
        f"{sentence} Measured against the fit that has the survey, our sums are"
        f" {each(rho[_AGAINST])}, which leaves gaps of {each(rho[_AGAINST] - pd.Series(theirs))}."
    )
