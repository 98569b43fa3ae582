"""A buffer for advice that rests on default priors, as councils set for their data-poor tiers."""

from dataclasses import replace
from typing import NamedTuple

from stockbook.advice import ices
from stockbook.advice.future import Future
from stockbook.advice.goals import Goal
from stockbook.stocks.precaution import accepted_risk, precaution_of

# A closed fishery has no recent catch to multiply, so it may reopen from this share of MSY.
_LEAST_RECENT_CATCH = 0.1


class Buffered(NamedTuple):
    at_lower_risk: float
    highest_rise: float

    @property
    def catch(self) -> float:
        return min(self)


def buffered(future: Future) -> Buffered | None:
    """The two limits of the precaution, where it applies."""
    if not (precaution := precaution_of(future.settings)) or future.is_impossible:
        return None
    risk = accepted_risk(future.settings)
    if future.settings.status.framework == "ices":
        catch = ices.advised_catch(future, risk).catch
    else:
        goal = Goal.no_overfishing(future, risk)
        catch = replace(goal, in_every_zone=len(future.shares) > 1).catch
    recent = max(future.recent_catch(), _LEAST_RECENT_CATCH * future.typical_msy)
    return Buffered(catch if catch > 0 else 0.0, precaution.times_recent_catch * recent)
