"""The pages written from finished results: each chapter's head, and the summary across stocks."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from stockbook import formats as f
from stockbook.advice.determination import Determination
from stockbook.inputs.published import load_published
from stockbook.inputs.stock import Stock
from stockbook.report import myst, prose, tables
from stockbook.report.myst import escape
from stockbook.results import Results


@dataclass(frozen=True)
class Assessment:
    stock: Stock
    results: Results

    @property
    def name(self) -> str:
        return escape(self.stock.settings.name)

    @property
    def slug(self) -> str:
        return myst.slug(self.stock.key)

    @cached_property
    def checks(self) -> pd.DataFrame:
        return self.results.read("checks")

    @property
    def checklist_label(self) -> str:
        return f"tab-checklist-of-{self.slug}"

    def findings(self) -> list[str]:
        """Status and advice, with whatever should make a reader doubt them."""
        read, settings = self.results.read, self.stock.settings
        recent = read("catch").tail(3)
        blocks = [
            prose.status(read("trajectory"), read("status"), settings.status),
            f"MSY is {prose.estimate(read('parameters'), 'MSY', settings.units)}, and catch in "
            f"{prose.span(recent.year)} averaged "
            f"{prose.weight(f.number(recent.catch.mean()), settings.units)}. "
            + prose.overfishing_limit(read("catch_at_risk"), read("projections"), settings),
        ]
        if failures := prose.failed_checks(self.checks):
            failed = self.checks[self.checks.verdict == "fail"]
            found = " ".join(map(escape, failed.sentence))
            blocks.append(myst.admonition("error", failures.rstrip("."), found))
        robustness = self.checks.set_index("check").loc["Robustness of status"]
        if robustness.verdict == "caution":
            blocks.append(
                f"{escape(robustness.sentence)} "
                f"See {myst.numref(f'tab-sensitivities-of-{self.slug}')}."
            )
        if self.stock.overrides:
            changes = f.listing(
                escape(f"{key} = {json.dumps(value, ensure_ascii=False, default=str)}")
                for key, value in self.stock.overrides.items()
            )
            body = f"{changes}. {prose.skipped_scenarios(self.stock.skipped_scenarios)}"
            blocks.append(myst.admonition("note", "Settings changed for this run", body))
        return blocks


def chapter_head(assessment: Assessment) -> str:
    counts = assessment.checks.verdict.value_counts()
    tally = f.listing(
        f"{counts[verdict]} {words}"
        for verdict, words in {
            "pass": "passed",
            "caution": "raised a caution",
            "fail": "failed",
            "not run": "did not apply",
        }.items()
        if verdict in counts
    )
    checklist = tables.cells(
        assessment.checks,
        check=("Check", escape),
        criterion=("To pass", escape),
        finding=(
            "Found",
            lambda text: escape(text[0].upper() + text[1:] if text[1:2].isalpha() else text),
        ),
        verdict=("Verdict", tables.verdict),
    )
    caption = myst.caption(
        f"{assessment.name}: acceptance checklist",
        "A failure casts doubt on the results; a caution is for a reviewer to weigh.",
    )
    blocks = [
        f"(chapter-{assessment.slug})=\n# {assessment.name}",
        escape(assessment.stock.settings.description or ""),
        *assessment.findings(),
        f"Of the {len(checklist)} checks in {myst.numref(assessment.checklist_label)}, {tally}. "
        f"{myst.numref(f'diagnostics-of-{assessment.slug}')} gives the evidence for each.",
        myst.table(assessment.checklist_label, caption, checklist),
    ]
    return "\n\n".join(blocks)


def executive_summary(assessments: Sequence[Assessment]) -> str:
    status = pd.concat([_status_column(assessment) for assessment in assessments], axis=1)
    verdicts = pd.concat(
        [
            a.checks.set_index("check").verdict.map(tables.verdict).rename(a.name)
            for a in assessments
        ],
        axis=1,
    )
    blocks = [
        f"This memorandum assesses {f.count(len(assessments), 'stock')} with a Bayesian surplus "
        f"production model. {myst.numref('tab-status')} gives status and catch limits, and "
        f"{myst.numref('tab-checks')} shows how each fit stood up to its checks. The overfishing "
        "limit is the catch that carries a 50% probability of overfishing.",
        myst.table(
            "tab-status",
            myst.caption("Stock status and overfishing limits", "Estimates are posterior medians."),
            status.rename_axis("Quantity").reset_index(),
        ),
    ]
    for assessment in assessments:
        blocks += [f"## {assessment.name}", *assessment.findings()]
    caption = myst.caption(
        "Acceptance checklist for each stock",
        "Each chapter opens with the criteria and the values found.",
    )
    cells = verdicts.rename_axis("Check").reset_index()
    return "\n\n".join([*blocks, "## Acceptance checks", myst.table("tab-checks", caption, cells)])


def _status_column(assessment: Assessment) -> pd.Series:
    read, settings = assessment.results.read, assessment.stock.settings
    last, yearly = read("status").iloc[-1], read("trajectory")
    medians = pd.concat([read("parameters"), yearly[yearly.year == last.year]]).set_index(
        "quantity"
    )["median"]
    verdict, threshold = Determination.of(last), settings.status.overfished_below
    at_risk, risks = read("catch_at_risk"), read("projections")
    failed = (assessment.checks.verdict == "fail").sum()

    def answer(holds: bool, probability: float) -> str:
        return f"{'**Yes**' if holds else 'No'} ({f.probability(probability)})"

    def limit(year: int) -> str:
        return f"{prose.limit_or_bound(at_risk, risks, year)} ({year})"

    rows = {
        "Last year assessed": str(int(last.year)),
        "Unit of biomass and catch": escape(settings.units),
        "Overfished (probability)": answer(verdict.overfished, last.p_overfished),
        "Overfishing (probability)": answer(verdict.overfishing, last.p_overfishing),
        tables.named("biomass"): f.number(medians.biomass),
        f"{tables.named('B_over_B_MSY')} (threshold)": (
            f"{f.beside(medians.B_over_B_MSY, threshold)} ({f.exact(threshold)})"
        ),
        tables.named("H_over_H_CR"): f.beside(medians.H_over_H_CR, 1),
        tables.named("MSY"): f.number(medians.MSY),
        "Overfishing limit, first year": limit(at_risk.year.min()),
        "Overfishing limit, last year": limit(at_risk.year.max()),
        "Checks failed": f"**{failed}**" if failed else "None",
    }
    return pd.Series(rows, name=assessment.name)


def stock_list(assessments: Sequence[Assessment]) -> str:
    return "\n".join(
        f"- {{numref}}`Chapter %s <chapter-{a.slug}>`: {a.name}, "
        f"{prose.span(a.results.read('catch').year)}"
        for a in assessments
    )


def published_sources(assessments: Sequence[Assessment]) -> str:
    stocks: dict[str, list[str]] = {}
    for assessment in assessments:
        if published := load_published(assessment.stock):
            stocks.setdefault(published.source.reference, []).append(assessment.name)
    return "\n\n".join(
        f"The published assessment of {f.listing(names)} is: {escape(reference)}"
        for reference, names in stocks.items()
    )
