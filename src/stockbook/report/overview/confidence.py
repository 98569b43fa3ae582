"""What should make a reader doubt a chapter's results. Each function returns MyST."""

import json
from collections import Counter
from collections.abc import Sequence

from stockbook import formats as f
from stockbook.report import myst, prose
from stockbook.report.myst import escape
from stockbook.report.overview.chapter import Assessment, Chapter
from stockbook.stocks.track_record import defaults_behind_status, real_index_record, track_record

SIMULATED = "**These data are simulated, and describe no real fishery.**"
_ON_STATUS = ("Precision of status", "Prior conflict")  # cautions that a council should hear
_LATEST = 3  # of the formats


def catch_only(chapter: Assessment) -> str:
    if not chapter.is_catch_only:
        return ""
    return (
        "**There is no index of abundance, so the status comes from the priors,** the assumptions"
        " made beforehand. Catches alone cannot confirm it."
    )


def _has_index(chapter: Assessment) -> bool:
    return bool(chapter.settings.given("index", "cpue"))


def default_priors(chapter: Assessment, with_record: bool = True) -> str:
    """The record is of fits to an index, so it says nothing of a fit without one."""
    if not (names := defaults_behind_status(chapter.settings)):
        return ""
    return f.sentences(
        f"**The status rests on default priors,** general assumptions about {f.listing(names)}.",
        record(chapter.settings.format) if with_record and _has_index(chapter) else "",
    )


def default_priors_of(stocks: Sequence[Assessment]) -> list[str]:
    """One statement for each format, since their defaults differ."""
    resting = [stock for stock in stocks if defaults_behind_status(stock.settings)]
    formats = Counter(stock.settings.format for stock in resting)
    tested = {stock.settings.format for stock in resting if _has_index(stock)}
    return [
        f.sentences(
            f"**The status of {f.count(count, 'stock')} rests on default priors.**",
            record(version) if version in tested else "",
        )
        for version, count in formats.items()
    ]


def record(version: int) -> str:
    found, latest = track_record(version), track_record(_LATEST)
    return f.sentences(
        f"Tried on {found.stocks} other stocks, with an index kinder than real data, fits on these"
        " defaults alone gave a 95% interval that held the official relative biomass for"
        f" {f.percent(found.coverage)} of stocks. For the {found.with_MSY} with an official MSY,"
        f" the advice was a median of {f.decimals(found.advice_ratio)} times the catch that the"
        f" official values imply, and above it for {f.percent(found.advice_above)}.",
        _with_real_indices(version),
        f"With newer defaults, not used here, it was above for {f.percent(latest.advice_above)}."
        if version < _LATEST
        else "These tests were seen before the defaults were final, so they may flatter them.",
    )


def _with_real_indices(version: int) -> str:
    if not (found := real_index_record(version)):
        return ""
    ratio = found.get("status_ratio")
    return f.sentences(
        f"With real indices, for {found['stocks']:.0f} stocks, the interval held for only"
        f" {f.percent(found['coverage'])}, and **{found['put_above_B_MSY']:.0f} of the"
        f" {found['overfished']:.0f} that were officially overfished were judged healthy.**",
        f"Over all {found['stocks']:.0f}, relative biomass was put at a median of"
        f" {f.decimals(ratio)} times the official."
        if ratio
        else "",
    )


def untested(chapter: Assessment) -> str:
    """Why no scenario counts as evidence about status."""
    if chapter.results.has("scenarios") and len(chapter.results.read("scenarios")) > 1:
        return "None of the other assumptions tried gave a sound test of the status"
    return "No other assumptions were tried"


def robustness(chapter: Assessment) -> str:
    scenarios = chapter.scenarios
    if scenarios.empty:
        return untested(chapter) + "."
    tried = f"{f.count(len(scenarios), 'other set')} of assumptions tried"
    if changed := scenarios.status_changed.sum():
        return f"The status changes under {changed} of the {tried}."
    if "zones_changed" in scenarios and (changed := (scenarios.zones_changed > 0).sum()):
        return f"The status of a zone changes under {changed} of the {tried}."
    gap = chapter.checks.set_index("check").concern.get("Robustness of status")
    return f"The status holds under the {tried}{f', but {escape(gap)}' if gap else ''}."


def checked(chapter: Chapter) -> str:
    """The failures in plain words, and how many cautions there are."""
    failed, cautions = chapter.checks_that("fail"), chapter.checks_that("caution")
    ran = len(chapter.checks) - len(chapter.checks_that("not run"))
    grave = [escape(x) for x in cautions.concern[cautions.check.isin(_ON_STATUS)] if x]
    raised = f"There {'is' if len(cautions) == 1 else 'are'} {f.count(len(cautions), 'caution')}"
    raised += f"; notably, {' and '.join(grave)}." if grave else "."
    raised = raised if len(cautions) else ""
    if failed.empty:
        return f.sentences(f"None of its {ran} checks failed." if ran else "No check ran.", raised)
    concerns = dict.fromkeys(escape(x.concern or x.check.lower()) for x in failed.itertuples())
    text = f"**The analysis failed {len(failed)} of its {ran} checks:** {'; '.join(concerns)}."
    return f.sentences(text, raised)


def basis(chapter: Assessment) -> str:
    if not (ensemble := chapter.settings.ensemble):
        return ""
    members = chapter.results.read("models").ensemble_weight.notna().sum() or len(ensemble.models)
    text = f"The results average {members} models"
    if chapter.checks_cover_advice:
        return f"{text}."
    return f"{text}, but **the checks and other assumptions are of the base case alone**."


def changed_settings(chapter: Chapter) -> str:
    """A box that shows the overrides as they were typed."""
    if not chapter.stock.overrides:
        return ""
    changes = f.listing(
        escape(f"{key} = {json.dumps(value, ensure_ascii=False, default=str)}")
        for key, value in chapter.stock.overrides.items()
    )
    skipped = chapter.stock.skipped if isinstance(chapter, Assessment) else []
    body = f.sentences(f"{changes}.", prose.skipped_scenarios(skipped))
    return myst.admonition("note", "Settings changed for this run", body)
