"""Whether a stock's advice rests on defaults, and what knowledge would change that."""

from typing import NamedTuple

from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.advice import Precaution
from stockbook.stocks.default_priors import is_default, knows_size


class Question(NamedTuple):
    knowledge: str  # what is lacking, as the summary says it
    asked: str  # of the analyst, with the settings that answer it


_SIZE = Question(
    "the stock’s absolute size",
    "Is there any estimate of its size? Give model.survey, model.msy_observation, a prior on an"
    " index's q, or model.priors.K.",
)
_GROWTH = Question(
    "how fast it grows",
    "How fast does it grow? Give model.resilience or model.life_history. Failing those,"
    " status.natural_mortality centres the default.",
)
_START = Question(
    "how hard it had been fished before the catch records begin",
    "How hard had it been fished before the first year of catch? Give model.fishing_at_start.",
)


def open_questions(settings: Settings) -> list[Question]:
    """Those that the settings leave to a default, with the one that buys most first."""
    model, zones = settings.model, list(settings.model.zones) or [""]

    def is_open(name: str) -> bool:
        return any(is_default(model, name, zone) for zone in zones)

    lacking = {_SIZE: not knows_size(model), _GROWTH: is_open("r"), _START: is_open("psi")}
    return [question for question, is_lacking in lacking.items() if is_lacking]


def precaution_of(settings: Settings) -> Precaution | None:
    """As the settings give it; or from format 3, the usual one while any question is open."""
    chosen = settings.projections.precaution
    if chosen is None:
        chosen = settings.format >= 3 and bool(open_questions(settings))
    return Precaution() if chosen is True else chosen or None


def accepted_risk(settings: Settings) -> float:
    """That of the projections, or the precaution's where it is lower."""
    risk, precaution = settings.projections.under(settings.status).risk, precaution_of(settings)
    assert risk
    return min(risk, precaution.risk) if precaution else risk
