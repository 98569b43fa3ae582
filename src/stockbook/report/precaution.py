"""What the report says where a precaution lowers the advice, and what would lift it."""

from collections.abc import Callable

from stockbook import formats as f
from stockbook.advice.catch_limits import CatchLimits
from stockbook.advice.frameworks import words_of
from stockbook.inputs.settings import Settings
from stockbook.report.page import Page
from stockbook.stocks.precaution import accepted_risk, open_questions, precaution_of


def aim(settings: Settings) -> str:
    """It follows “a catch that”."""
    chosen = precaution_of(settings)
    assert chosen
    risk = accepted_risk(settings)
    return (
        f"keeps the risk of {words_of(settings.status).excess} within {f.percent(risk)} and is at"
        f" most {f.exact(chosen.times_recent_catch)} times the recent catch, or times a tenth of"
        " MSY if that is more"
    )


def statement(
    settings: Settings, buffered: float, unbuffered: float, weight: Callable[[float], str]
) -> str:
    lacking = [question.knowledge for question in open_questions(settings)]
    why = ", because this advice rests on default priors" if lacking else ""
    effect = f"Without it, the catch would be {weight(unbuffered)}."
    if buffered >= unbuffered:
        effect = f"It allows {weight(buffered)}, so it does not lower the advice."
    is_automatic = lacking and settings.projections.precaution is None
    return f.sentences(
        f"**A precaution applies{why}.** It allows only a catch that {aim(settings)}.",
        effect,
        f"It would be lifted by knowledge of {f.listing(lacking)}." if is_automatic else "",
    )


def precaution(page: Page, limits: CatchLimits) -> None:
    if found := limits.precaution:

        def weight(catch: float) -> str:
            return f.weight(f.number(catch), page.units)

        page.text(
            statement(limits.future.settings, found.catch, limits.unbuffered_catch, weight),
            f"The lower risk allows {weight(found.at_lower_risk)}, and the cap on the rise"
            f" {weight(found.highest_rise)}.",
        )
