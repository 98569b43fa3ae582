"""The pages written from finished results: each chapter's head, and the summary across them."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from stockbook import formats as f
from stockbook.advice.determination import Determination
from stockbook.advice.strategies import Rebuilding
from stockbook.inputs.subject import Subject
from stockbook.report import decisions, myst, prose, rivals
from stockbook.report.myst import Table, escape
from stockbook.report.table_cells import cells, named, verdict
from stockbook.results import Results, whole_stock
from stockbook.stocks.published import load_published
from stockbook.stocks.stock import Stock

_STOCKS_ACROSS = 4
Blocks = list[str | Table]


@dataclass(frozen=True)
class Chapter:
    """A study's. A stock's is an `Assessment`."""

    stock: Subject
    results: Results

    @property
    def name(self) -> str:
        return escape(self.stock.settings.title)

    @property
    def slug(self) -> str:
        return myst.slug(self.stock.key)

    @cached_property
    def checks(self) -> pd.DataFrame:
        return self.results.read("checks")

    def conclusions(self) -> list[str]:
        first, *others = self.results.read("findings").finding.map(escape)
        return [first, "\n".join(f"- {finding}" for finding in others)]

    def findings(self) -> list[str]:
        """The conclusions, with whatever should make a reader doubt them."""
        blocks = self.conclusions()
        if self.stock.settings.simulated:
            blocks[0] = f"**These data are simulated, and describe no real fishery.** {blocks[0]}"
        if failures := prose.failed_checks(self.checks):
            found = " ".join(map(escape, self.checks.sentence[self.checks.verdict == "fail"]))
            blocks.append(myst.admonition("error", failures.rstrip("."), found))
        if self.stock.overrides:
            changes = f.listing(
                escape(f"{key} = {json.dumps(value, ensure_ascii=False, default=str)}")
                for key, value in self.stock.overrides.items()
            )
            skipped = prose.skipped_scenarios(getattr(self.stock, "skipped", []))
            blocks.append(
                myst.admonition("note", "Settings changed for this run", f"{changes}. {skipped}")
            )
        return blocks


@dataclass(frozen=True)
class Assessment(Chapter):
    stock: Stock

    def read(self, name: str) -> pd.DataFrame:
        return whole_stock(self.results.read(name), self.stock.settings.advice_model)

    def conclusions(self) -> list[str]:
        read, settings = self.read, self.stock.settings
        status, catch = self.results.read("status"), self.results.read("catch")
        status = status[status.model == settings.advice_model] if "model" in status else status
        recent = catch[catch.year <= status.year.max()].groupby("year").catch.sum().tail(3)
        blocks = [
            (
                f"{prose.status(read('trajectory'), read('status'), settings.status)}"
                f" {prose.zone_status(status)}"
            ),
            f"MSY is {prose.estimate(read('parameters'), 'MSY', settings.units)}, and"
            f" {'total ' * ('unreported' in catch)}catch in {prose.span(recent.index)} averaged"
            f" {prose.weight(f.number(recent.mean()), settings.units)}. "
            + prose.overfishing_limit(read("catch_at_risk"), read("projections"), settings),
        ]
        if self.results.has("catch_at_risk_with_process_error"):
            moved = decisions.with_process_error(
                read("catch_at_risk"), read("catch_at_risk_with_process_error")
            )[0]
            blocks[1] += f" Those projections leave out process error. {moved}"
        if self.results.has("rebuilding"):
            plan = Rebuilding(*next(read("rebuilding").itertuples(index=False)))
            blocks[1] += (
                f" {decisions.rebuilding(plan, read('projections').year.min(), settings.units)}"
            )
        if self.results.has("models"):
            blocks[0] += f" {rivals.basis(settings, self.results.read('models'))}"
        robustness = self.checks.set_index("check").loc["Robustness of status"]
        if robustness.verdict == "caution":
            blocks.append(
                f"{escape(robustness.sentence)} See"
                f" {myst.numref(f'tab-sensitivities-of-{self.slug}')}."
            )
        return blocks


def chapter_of(subject: Subject, results: Results) -> Chapter:
    return Assessment(subject, results) if isinstance(subject, Stock) else Chapter(subject, results)


def chapter_head(chapter: Chapter, introduction: str) -> Blocks:
    counts, label = chapter.checks.verdict.value_counts(), f"tab-checklist-of-{chapter.slug}"
    outcomes = {
        "pass": "passed",
        "caution": "raised a caution",
        "fail": "failed",
        "not run": "did not apply",
    }
    tally = f.listing(
        f"{counts[name]} {words}" for name, words in outcomes.items() if name in counts
    )
    checklist = cells(
        chapter.checks,
        check=("Check", escape),
        criterion=("To pass", escape),
        finding=(
            "Found",
            lambda text: escape(text[0].upper() + text[1:] if text[1:2].isalpha() else text),
        ),
        verdict=("Verdict", verdict),
    )
    caption = myst.caption(
        f"{chapter.name}: acceptance checklist",
        "A failure casts doubt on the results; a caution is for a reviewer to weigh.",
    )
    checked = f"Of the {f.count(len(checklist), 'check')} in {myst.numref(label)}, {tally}."
    if isinstance(chapter, Assessment):
        checked += f" {myst.numref(f'diagnostics-of-{chapter.slug}')} gives the evidence for each."
        checked += f" {prose.monte_carlo(chapter.read('headline'))}"
    return [
        f"(chapter-{chapter.slug})=\n# {chapter.name}",
        escape(chapter.stock.settings.description or ""),
        *chapter.findings(),
        checked,
        Table(label, caption, checklist),
        introduction,
    ]


def executive_summary(chapters: Sequence[Chapter]) -> Blocks:
    stocks = [chapter for chapter in chapters if isinstance(chapter, Assessment)]
    count = -(-len(stocks) // _STOCKS_ACROSS)  # of tables, which share the stocks out evenly
    groups = [
        stocks[at * len(stocks) // count : (at + 1) * len(stocks) // count] for at in range(count)
    ]
    statuses, checks = [], []
    for at, group in enumerate(groups):
        suffix, more = f"-{at + 1}" * bool(at), ", continued" * bool(at)
        status = pd.concat(map(_status_column, group), axis=1).rename_axis("Quantity").reset_index()
        notes = (
            "Estimates are posterior medians. After ± is the Monte Carlo standard error, which is"
            " not the uncertainty about the stock."
        )
        statuses.append(
            Table(
                f"tab-status{suffix}",
                myst.caption(f"Stock status and overfishing limits{more}", notes),
                status,
            )
        )
        verdicts = pd.concat(
            [a.checks.set_index("check").verdict.map(verdict).rename(a.name) for a in group], axis=1
        )
        caption = myst.caption(
            f"Acceptance checklist for each stock{more}",
            "Each chapter opens with the criteria and the values found.",
        )
        checks.append(
            Table(
                f"tab-checks{suffix}",
                caption,
                verdicts.fillna(f.MISSING).rename_axis("Check").reset_index(),
            )
        )
    blocks: Blocks = []
    if stocks:
        first, second = (
            f.listing(myst.numref(table.label) for table in tables) for tables in (statuses, checks)
        )
        blocks += [
            (
                f"This memorandum assesses {f.count(len(stocks), 'stock')} with a Bayesian surplus"
                f" production model. Status and catch limits are in {first}, and how each fit stood"
                f" up to its checks in {second}. The overfishing limit is the catch that carries a"
                " 50% probability of overfishing."
            ),
            *statuses,
        ]
    for chapter in chapters:
        blocks += [f"## {chapter.name}", *chapter.findings()]
    return [*blocks, *["## Acceptance checks"] * bool(checks), *checks]


def _status_column(assessment: Assessment) -> pd.Series:
    read, settings = assessment.read, assessment.stock.settings
    last, figures = read("status").iloc[-1], read("headline").set_index(["quantity", "year"])
    found, threshold, year = (
        Determination.of(last),
        settings.status.overfished_below,
        int(last.year),
    )
    at_risk, risks = read("catch_at_risk"), read("projections")
    value, failed = (
        figures.value.xs(year, level="year"),
        (assessment.checks.verdict == "fail").sum(),
    )

    def error(name: str, when: int = year, scale: int = 1) -> str:
        size = figures.mcse.get((name, when), 0)
        return f" ±\u00a0{f.number(scale * size, 1)}" * bool(size > 0)

    def answer(holds: bool, name: str) -> str:
        shown = f.probability(last[name])
        shown += error(name, scale=100) * shown[0].isdigit()  # a bound such as <1% needs none
        return f"{'**Yes**' if holds else 'No'} ({shown})"

    def limit(when: int) -> str:
        return (
            f"{prose.limit_or_bound(at_risk, risks, when)}{error('overfishing_limit', when)}"
            f" ({when})"
        )

    is_reported = (
        settings.catch and settings.catch.unreported and settings.projections.catch == "reported"
    )
    rows = {
        "Last year assessed": str(year),
        "Unit of biomass and catch": (
            escape(settings.units) + "; limits are of reported catch" * bool(is_reported)
        ),
        "Overfished (probability)": answer(found.overfished, "p_overfished"),
        "Overfishing (probability)": answer(found.overfishing, "p_overfishing"),
        named("biomass"): f.number(value.biomass) + error("biomass"),
        named("B_over_B_MSY"): f.ratio(value.B_over_B_MSY, threshold) + error("B_over_B_MSY"),
        "Overfished below": f.exact(threshold),
        named("H_over_H_CR"): f.ratio(value.H_over_H_CR, 1) + error("H_over_H_CR"),
        named("MSY"): f.number(value.MSY) + error("MSY"),
        "Overfishing limit, first year": limit(at_risk.year.min()),
        "Overfishing limit, last year": limit(at_risk.year.max()),
        "Checks failed": f"**{failed}**" if failed else "None",
    }
    return pd.Series(rows, name=assessment.name)


def simulated_notice(chapters: Sequence[Chapter]) -> str:
    names = [chapter.name for chapter in chapters if chapter.stock.settings.simulated]
    return f"**The data of {f.listing(names)} are simulated.**" * bool(names)


def stock_list(chapters: Sequence[Chapter]) -> str:
    return "\n".join(
        f"- {{numref}}`Chapter %s <chapter-{a.slug}>`: {a.name},"
        f" {prose.span(a.results.read('status').year)}"
        for a in chapters
        if isinstance(a, Assessment)
    )


def published_sources(chapters: Sequence[Chapter]) -> str:
    stocks: dict[str, list[str]] = {}
    for chapter in chapters:
        published = load_published(chapter.stock) if isinstance(chapter, Assessment) else None
        if published and published.settings:
            stocks.setdefault(published.source.reference, []).append(chapter.name)
    return "\n\n".join(
        f"The published assessment of {f.listing(names)} is: {escape(reference)}"
        for reference, names in stocks.items()
    )
