"""A chapter's discussion: what the advice depends on, earlier findings, and the authors' own."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.inputs.settings import BASE_CASE
from stockbook.inputs.settings.subject import EarlierAssessment
from stockbook.quantities import QUANTITIES
from stockbook.report.myst import Block, Table, escape, simulated_reminder
from stockbook.report.overview import authored, confidence, findings
from stockbook.report.overview.chapter import Assessment, Chapter
from stockbook.report.table_cells import symbol
from stockbook.results import whole_stock

_MOST_TOPICS, _NOTABLE = 3, 0.1  # a smaller proportional change is not worth a mention
# The assumption that a setting stands for, by the start of its key. The first match holds.
_TOPICS = {
    "model.default_K_multiplier": "the prior for carrying capacity",
    "model.harvest_prior": "the prior on the last harvest rate",
    "model.production": "the shape of the production curve",
    "model.priors.m.": "the shape of the production curve",
    "model.priors.M.": "the shape of the production curve",
    "model.priors.psi.": "the prior for starting biomass",
    "model.resilience": "the prior for intrinsic growth rate",
    "model.priors.q": "the treatment of catchability",
    "model.catchability": "the treatment of catchability",
    "model.soft_bounds": "the soft bounds",
    "model.survey": "the survey",
    "model.priors.survey_radius": "the survey",
    "model.msy_observation": "whether an outside estimate of MSY is used",
    "catch": "the catch and its error",
    "index": "the index",
    "cpue": "the index",
    "model.indices": "the index",
    "status": "the thresholds of status",
    "projections": "the assumptions of the projections",
}
# What a check's caution or failure shows the advice to lean on.
_LEANS_ON = {
    "Learning from data": "the priors",
    "Prior sensitivity": "the priors",
    "Prior conflict": "the priors",
    "Prior limits": "the priors",
    "Soft bounds": "the soft bounds",
    "Depletion floor": "the floor on biomass",
    "Retrospective pattern": "the last few years of data",
}


def discussion(chapter: Chapter) -> list[Block]:
    blocks: list[Block] = []
    if isinstance(chapter, Assessment):
        blocks += [f.sentences(*_from_scenarios(chapter)), f.sentences(*_from_checks(chapter))]
        blocks += _earlier(chapter)
    blocks.append(authored.section(chapter, chapter.stock.settings.report.discussion))
    reminder = simulated_reminder(chapter.stock.settings)
    return ["# Discussion", *filter(None, [reminder, *blocks])] if any(blocks) else []


def _from_scenarios(chapter: Assessment) -> Iterator[str]:
    scenarios = chapter.scenarios.set_index("scenario")
    if scenarios.empty:
        yield f"{confidence.untested(chapter)}, so how far the results depend on them is unknown."
        return
    table = whole_stock(chapter.results.read("sensitivities"))
    values = table.pivot(index="scenario", columns="quantity", values="value")
    topics = pd.Series({name: _topic(chapter, name) for name in scenarios.index})
    biomass, sustainable = (_spans(values[name], topics) for name in ("B_over_B_MSY", "MSY"))
    if biomass:
        (first, span), *others = biomass[:_MOST_TOPICS]
        base = f.decimals(values.B_over_B_MSY[BASE_CASE])
        yield (
            f"Of the assumptions that were varied, status depends most on **{first}**. Changing"
            f" that puts {symbol('B_over_B_MSY')} at {_range(span)}, against {base}."
        )
        if others:
            listed = f.listing(f"{topic} ({_range(span)})" for topic, span in others)
            yield f"Next {'comes' if len(others) == 1 else 'come'} {listed}."
    else:
        yield f"No assumption that was varied moves relative biomass by {f.percent(_NOTABLE)}."
    if sustainable:
        topic, (least, most) = sustainable[0]
        shown = chapter.weight(most)
        if f.number(least) != f.number(most):
            shown = f"{f.number(least)} to {shown}"
        yield (
            f"MSY, and so the catch in the long run, depends most on {topic}. Changing that"
            f" puts it at {shown}, against {chapter.weight(values.MSY[BASE_CASE])}."
        )
    if decisive := list(dict.fromkeys(topics[scenarios.status_changed.astype(bool)])):
        yield f"The verdict itself can be changed by {f.some(decisive, 5)}."


def _topic(chapter: Assessment, scenario: str) -> str:
    """The assumption that a scenario varies, or its own name if it varies several."""
    variant = chapter.stock.scenarios.get(scenario)
    keys = [key for key in variant.overrides if not key.startswith("sampling")] if variant else []
    if chapter.stock.takes_standard_scenarios:  # Their other keys only keep what was already so.
        keys = keys[:1]
    topics = {_topic_of_key(key) for key in keys}
    return (len(topics) == 1 and topics.pop()) or f"the scenario “{escape(scenario)}”"


def _topic_of_key(key: str) -> str:
    _, is_prior, name = key.partition(".priors.")
    key = f"model.priors.{name}." if is_prior else key  # whichever zone it is for
    known = QUANTITIES.get(name.partition(".")[0])
    named = f"the prior for {known.words}" if known else ""
    return next((topic for start, topic in _TOPICS.items() if key.startswith(start)), named)


def _spans(values: pd.Series, topics: pd.Series) -> list[tuple[str, tuple[float, float]]]:
    """Each topic's least and greatest value, in order of how far it strays from the base case."""
    tried = values.reindex(topics.index).dropna().groupby(topics).agg(["min", "max"])
    reach = np.log(tried / values[BASE_CASE]).abs().max(axis=1).sort_values(ascending=False)
    return [(topic, tuple(tried.loc[topic])) for topic in reach.index[reach >= np.log1p(_NOTABLE)]]


def _range(span: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(map(f.decimals, span)))


def _from_checks(chapter: Assessment) -> Iterator[str]:
    flagged = chapter.checks[chapter.checks.verdict.isin(["fail", "caution"])].check
    leans = dict.fromkeys(_LEANS_ON[name] for name in flagged if name in _LEANS_ON)
    if "Convergence" in set(chapter.checks_that("fail").check):
        yield "The sampler did not converge, so none of this can be relied on."
    if chapter.limits.is_withheld:
        yield "The fit’s biomass is impossibly large, so none of this can be relied on."
    if leans:
        yield f"The checks show the results to lean on {f.listing(leans)}."
    biomass = chapter.standing.estimates["biomass"]
    yield (
        f"Even if every assumption holds, the 95% interval for biomass in {chapter.years[-1]} spans"
        f" a factor of {f.number(biomass.upper95 / biomass.lower95, 2)}."
    )


def _earlier(chapter: Assessment) -> list[Block]:
    if not (earlier := chapter.settings.report.earlier):
        return []
    now, words, units = chapter.standing, chapter.words, escape(chapter.settings.units)
    ours = {
        "last_year": chapter.years[-1],
        **vars(now.found),
        **{name: now.estimates[name].median for name in ("B_over_B_MSY", "H_over_H_MSY", "MSY")},
        "limit": chapter.limits.lead if findings.is_comparable(chapter, of_limits=True) else None,
    }
    columns: dict[str, tuple[str, Callable[[float], str]]] = {
        "last_year": ("Data to", str),
        "overfished": (words.overfished_heading, _yes_or_no),
        "overfishing": (words.overfishing_heading, _yes_or_no),
        "B_over_B_MSY": (symbol("B_over_B_MSY"), f.decimals),
        "H_over_H_MSY": (symbol("H_over_H_MSY"), f.decimals),
        "MSY": (f"MSY ({units})", _as_given),
        "limit": (f"Catch limit ({units})", _as_given),
    }
    rows = {escape(name): dict(then) for name, then in earlier.items()} | {"**This one**": ours}
    table = pd.DataFrame({"Assessment": list(rows)})
    for key, (heading, show) in columns.items():
        if any(getattr(then, key) is not None for then in earlier.values()):
            table[heading] = [f.MISSING if x[key] is None else show(x[key]) for x in rows.values()]
    notes = f.sentences(
        *_notes(list(earlier.values())),
        "" if findings.is_comparable(chapter) else "Ours leaves out zones that they included.",
    )
    return [
        f.sentences(
            f"{chapter.ref('tab-earlier')} sets earlier findings beside ours.",
            findings.UNLIKE,
        ),
        Table(chapter.label("tab-earlier"), chapter.caption("earlier assessments", notes), table),
    ]


def _notes(earlier: list[EarlierAssessment]) -> list[str]:
    return list(dict.fromkeys(escape(then.note) for then in earlier if then.note))


def _yes_or_no(holds: float) -> str:
    return "**Yes**" if holds else "No"


def _as_given(value: float) -> str:
    """An earlier figure gains no digits, and ours is rounded as everywhere else."""
    return min(f.exact(value), f.number(value), key=len)
