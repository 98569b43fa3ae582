"""The executive summary: what a council member reads first."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from stockbook import formats as f
from stockbook.advice.frameworks import NOT_A_QUOTA, rules_followed
from stockbook.inputs.settings.model import WHOLE_STOCK
from stockbook.report import myst, prose
from stockbook.report.myst import Block, escape
from stockbook.report.overview import caveats, confidence, findings, status_table, truth
from stockbook.report.overview.chapter import Assessment, Chapter
from stockbook.report.overview.head import study_findings
from stockbook.report.overview.notices import assessments

if TYPE_CHECKING:
    from stockbook.report.charts.parts import Chart

_MOST_IN_FULL = 8  # stocks; more share one table and one figure
_MOST_NAMED = 4
_CHANGED = "**Settings changed for this run** are listed at the head of the chapter."


def executive_summary(chapters: Sequence[Chapter]) -> list[Block]:
    stocks = assessments(chapters)
    blocks: list[Block] = [_opening(stocks), status_table.of(stocks)] if stocks else []
    is_one_of_several = len(chapters) > 1
    if len(stocks) > _MOST_IN_FULL:
        blocks += _in_brief(stocks)
        chapters = [chapter for chapter in chapters if not isinstance(chapter, Assessment)]
    for chapter in chapters:
        parts = _in_full(chapter) if isinstance(chapter, Assessment) else study_findings(chapter)
        blocks += [f"## {chapter.name}", *parts] if is_one_of_several else parts
    return [block for block in blocks if block]


def _opening(stocks: Sequence[Assessment]) -> str:
    subject = stocks[0].name if len(stocks) == 1 else f"{len(stocks)} stocks"
    rules = dict.fromkeys(rules_followed(x.settings.status, x.departures) for x in stocks)
    if not any(stock.departures for stock in stocks):
        rules = {f"the rules of {f.listing(dict.fromkeys(x.words.name for x in stocks))}": None}
    return f.sentences(
        f"This memorandum assesses {subject}, under {f.listing(rules)}.",
        f"{myst.numref(status_table.LABEL)} gives the main results.",
        *_origins(stocks),
    )


def _origins(stocks: Sequence[Assessment]) -> Iterator[str]:
    """Which chapters repeat a published assessment, and whose limits are out of date."""
    groups: dict[str, list[Assessment]] = {}
    for stock in stocks:
        if stock.published and stock.published.settings:
            source = escape(stock.published.source.cited_as)
            how = "reproduce" if stock.is_as_published else "depart in data or settings from"
            groups.setdefault(f"{how} a published assessment, {source}", []).append(stock)
    for origin, group in groups.items():
        yield f"{_those('results', group, stocks)} {origin}."
    groups = {}
    for stock in stocks:
        groups.setdefault(findings.dated(stock), []).append(stock)
    for clause, group in groups.items():
        if clause:
            yield f"**{_those('catch limits', group, stocks)} {clause}.**"


def _those(things: str, group: Sequence[Assessment], stocks: Sequence[Assessment]) -> str:
    return f"The {things}" if len(group) == len(stocks) else f"The {things} for {_named(group)}"


def _named(group: Sequence[Assessment]) -> str:
    if len(group) > _MOST_NAMED:
        return f"{len(group)} of the stocks"
    return f.listing(stock.name for stock in group)


def _in_full(chapter: Assessment) -> list[Block]:
    points = {
        "Status": findings.status(chapter),
        findings.topic_of_catch(chapter): findings.catch(chapter),
        "Other limits": findings.other_limits(chapter),
        "How sure we are": f.sentences(
            findings.chances(chapter, chapter.standing),
            confidence.basis(chapter),
            confidence.default_priors(chapter),
            confidence.robustness(chapter),
            caveats.ranges(chapter),
            confidence.checked(chapter),
        ),
        "In simulation": _closed_loop(chapter),
        "What has changed": findings.change(chapter),
        "The truth": truth.compared(chapter),
    }
    label = chapter.label("fig-status-and-catch")
    caption = chapter.caption(
        "status and catch",
        f"Biomass is a percentage of {chapter.words.target}, with its 95% interval."
        + (" The shaded line is the whole stock’s." if chapter.zones else ""),
    )
    return [
        f.sentences(
            confidence.SIMULATED if chapter.settings.simulated else "",
            confidence.catch_only(chapter),
            _CHANGED if chapter.stock.overrides else "",
            escape(chapter.settings.description or ""),
            f"The assessment covers {prose.span(chapter.years)} ({myst.numref(label)}), and"
            f" {{numref}}`Chapter %s <chapter-{chapter.slug}>` gives the details.",
        ),
        "\n".join(f"- *{topic}.* {text}" for topic, text in points.items() if text),
        *_ladder(chapter),
        myst.Figure(label, caption, partial(_status_and_catch, chapter)),
    ]


def _closed_loop(chapter: Assessment) -> str:
    if not ((design := chapter.settings.evaluation) and chapter.results.has("evaluation")):
        return ""
    from stockbook.report.topics.evaluation_findings import summary_of  # It is slow to import.

    return f"{summary_of(design, chapter.results)} See {chapter.ref('evaluation')}."


def _ladder(chapter: Assessment) -> list[Block]:
    from stockbook.report.topics.ladder import (  # SciPy is slow to import.
        ladder_notes,
        ladder_table,
    )

    plan, limits = chapter.settings.projections, chapter.limits
    if not (plan.buffers and chapter.results.has("limits")) or limits.is_withheld:
        return []
    table, label = chapter.results.read("limits"), chapter.label("tab-summary-ladder")
    least = table.catch[table.limit != "ACT"].min()
    lower = f" **The advised catch is held lower, at {chapter.weight(limits.lead)}.**"
    notes = f.sentences(
        f"{chapter.counted.words.capitalize()} is in {escape(chapter.settings.units)}.",
        ladder_notes(plan, limits.years[0]),
    )
    return [
        f"{myst.numref(label)} gives the {f.listing(table.limit.unique())} for each year."
        + (lower if limits.lead < 0.999 * least else ""),
        myst.Table(label, chapter.caption("limits by year", notes), ladder_table(table)),
    ]


def _in_brief(stocks: Sequence[Assessment]) -> list[Block]:
    label = "fig-status-of-all"
    conditions: dict[str, list[Assessment]] = {}
    for stock in stocks:
        found = stock.words.verdict(stock.standing.found)
        conditions.setdefault(
            "of unknown status" if stock.limits.is_withheld else found, []
        ).append(stock)
    tally = "; ".join(
        f"{f.count(len(group), 'was', 'were')} {found}" for found, group in conditions.items()
    )
    doubts = {
        "The fit is impossible, so no catch is advised and the status is unknown,": (
            lambda x: x.limits.is_withheld
        ),
        "The plausibility of the advice is in doubt": caveats.is_doubtful,
        f"The advised catch has a chance of collapse of {caveats.NOTABLE_COLLAPSE:.0%} or more": (
            lambda x: x.limits.figure("advised_p_collapsed") >= caveats.NOTABLE_COLLAPSE
        ),
        "The framework’s rules are not followed": lambda x: x.departures,
        "Recent catch is above the limit": lambda x: x.counted.recent() > x.limits.lead,
        "A precaution lowers the advice": (
            lambda x: x.limits.figure("precautionary_catch") < x.limits.figure("unbuffered_catch")
        ),
        "A zone differs from the whole, or is not protected by its limit,": (
            lambda x: x.differing_zones or x.limits.endangers_a_zone
        ),
        "At least one check failed": lambda x: len(x.checks_that("fail")),
        "The checks are of the base case, not of the average of models,": (
            lambda x: not x.checks_cover_advice
        ),
        "With no index of abundance, the status comes from the priors": lambda x: x.is_catch_only,
        "The data are simulated": lambda x: x.settings.simulated,
        "Settings were changed for this run": lambda x: x.stock.overrides,
    }
    points = [
        f"{doubt} for {'every stock' if len(group) == len(stocks) else _named(group)}."
        for doubt, holds in doubts.items()
        if (group := [stock for stock in stocks if holds(stock)])
    ]
    points += [f"{x.name}, in simulation. {said}" for x in stocks if (said := _closed_loop(x))]
    points += [NOT_A_QUOTA] if any(stock.limits.is_unbuffered for stock in stocks) else []
    return [
        f"In the last year of each assessment, {tally} ({myst.numref(label)}).",
        "\n".join(f"- {point}" for point in [*points, *confidence.default_priors_of(stocks)]),
        myst.Figure(
            label,
            myst.caption(
                "Status of every stock",
                "Medians and 95% intervals in the last year assessed. A bar marks each threshold.",
            ),
            partial(_every_stock, stocks),
        ),
        *(block for stock in stocks for block in _ladder(stock)),
    ]


def _status_and_catch(chapter: Assessment) -> "Chart":
    from stockbook.report.charts import overview

    def biomass(zone: str) -> pd.DataFrame:
        yearly = chapter.read("trajectory", zone)
        return yearly[yearly.quantity == "B_over_B_MSY"]

    return overview.status_and_catch(
        biomass(WHOLE_STOCK),
        {chapter.settings.label(zone): biomass(zone) for zone in chapter.differing_zones},
        chapter.settings.status.overfished_below,
        chapter.counted.by_zone.sum(axis=1).rename(chapter.counted.words),
        pd.Series(chapter.limits.lead, index=chapter.limits.years),
        chapter.settings.units or "",
    )


def _every_stock(stocks: Sequence[Assessment]) -> "Chart":
    from stockbook.report.charts import overview

    rows = [
        {
            "stock": myst.to_text(name),
            "quantity": quantity,
            "threshold": threshold,
            "is_beyond": is_beyond,
            **own.estimates[quantity]._asdict(),
        }
        for stock in stocks
        for name, own in status_table.parts(stock).values()
        for quantity, threshold, is_beyond in (
            ("B_over_B_MSY", stock.settings.status.overfished_below, own.found.overfished),
            ("H_over_H_CR", 1.0, own.found.overfishing),
        )
    ]
    return overview.every_stock(pd.DataFrame(rows))
