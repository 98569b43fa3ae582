"""The sections of `stock.yml` that turn a fit into advice."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from stockbook.inputs import limits
from stockbook.inputs.section import (
    ONE_OR_MORE,
    REMOVABLE,
    NonNegative,
    Number,
    Positive,
    Section,
    Text,
    Whole,
    Years,
)


class Status(Section):
    natural_mortality: Positive | None = None
    """Overfished means below max(1 − M, 0.5) of B_MSY, or 0.5 without it."""
    control_rule: Literal["constant", "sliding"] = "constant"
    """A `sliding` rule lowers the limit on the harvest rate below that threshold."""

    @property
    def overfished_below(self) -> float:
        """The minimum stock size threshold, as a fraction of B_MSY."""
        return max(1 - self.natural_mortality, 0.5) if self.natural_mortality else 0.5


class RecentMean(Section):
    mean_of_last: Whole = Field(ge=1)
    """How many of the last years of catch to average."""


class CatchGrid(Section):
    start: NonNegative = Field(default=0.0, alias="from")
    """The least catch."""
    to: Positive
    """The greatest."""
    step: Positive
    """It is refined where risk climbs steeply."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not 1 <= (self.to - self.start) / self.step < limits.GRID_POINTS:
            raise ValueError(f"from, to and step must give 2 to {limits.GRID_POINTS:,} catches")
        return self


class Strategy(Section):
    catch: Annotated[list[NonNegative], ONE_OR_MORE, Field(min_length=1)] | None = None
    """A catch for each year projected. The last one continues."""
    harvest_rate: (
        Annotated[Number, Field(ge=0, le=1)]
        | Literal["current", "msy", "capped", "control-rule"]
        | None
    ) = None
    """A number; the last year's rate; H_MSY; the lesser of those two; or the control rule's limit.
    Each zone takes its own."""
    multiplier: NonNegative = 1.0
    """Scales either."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.exactly_one("catch", "harvest_rate")
        return self


class Rebuilding(Section):
    by: Whole | None = None
    """The year by whose start the stock should reach B_MSY. By default, ten years on."""
    probability: Annotated[Number, Field(gt=0, lt=1)] = 0.5
    """How likely that must be."""


class Projections(Section):
    years: Years | None = None
    """`[first, last]` years of management. By default, the five after the last catch."""
    interim_catch: RecentMean | NonNegative = RecentMean(mean_of_last=3)
    """Catch between the last one given and the first of those years: a number, or a recent mean.
    By default, that of three years."""
    catch_grid: CatchGrid | None = None
    """The constant catches to try. By default, from 0 to about four times MSY."""
    catch: Literal["reported", "total"] = "reported"
    """What these catches count, where some catch is unreported."""
    process_error: StrictBool = True
    """Without it, the report also shows the limits with it."""
    strategies: Annotated[dict[Text, Strategy], REMOVABLE] = Field(
        default={
            "Current harvest rate": Strategy(harvest_rate="current"),
            "Harvest rate at MSY": Strategy(harvest_rate="msy"),
            "75% of the control rule": Strategy(harvest_rate="control-rule", multiplier=0.75),
        },
        max_length=12,
    )
    """Other ways to fish, each under a name. By default: the current rate, H_MSY, and 75% of the
    control rule."""
    rebuilding: Rebuilding = Rebuilding()
    """The target, for a stock that is overfished."""
