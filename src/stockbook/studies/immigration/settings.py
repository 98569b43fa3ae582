"""The `stock.yml` of an immigration study. Every rate is per year, whatever the time step."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from stockbook.errors import StockbookError
from stockbook.inputs.overrides import apply_overrides
from stockbook.inputs.priors import Fixed, Lognormal, Prior
from stockbook.inputs.section import REMOVABLE, Number, Positive, Section, Text, Whole, Years
from stockbook.inputs.validation import validate
from stockbook.studies.immigration.fishery import Fishery, read_fishery, read_truth
from stockbook.studies.immigration.sources import CatchSource, Forcing
from stockbook.studies.study import StudySettings

BASE = "Base case"
_MOST_SOURCES, _MOST_ALTERNATIVES, _MOST_STORED = 20, 12, 40_000_000


def lognormal(median: float, log_sd: float) -> Lognormal:
    return Lognormal(dist="lognormal", median=median, log_sd=log_sd)


class StretchedBeta(Section):
    """A beta distribution from -1 to 1."""

    dist: Literal["beta"]
    alpha: Positive
    beta: Positive


class Priors(Section):
    r: Prior
    """The growth rate."""
    emigration: Prior
    """The rate at which fish leave."""
    immigration: Prior
    """The share of the forcing biomass that arrives in a year."""
    K: Prior | None = None
    """By default, centred on the largest forcing biomass, with a log SD of 1 unless fixed."""
    apportionment: Prior = Fixed(dist="fixed", value=0.54)
    """The immigrants' share of the loss to competition, from 0 to 1."""
    psi: Prior = lognormal(1, 0.3)
    """Biomass at the start, over K."""
    local_sd: Prior = lognormal(0.2, 0.5)
    """The SD of a year's process error in log local biomass."""
    immigrant_sd: Prior = lognormal(0.2, 0.5)
    """The same for immigrants."""
    correlation: StretchedBeta | Annotated[Number, Field(gt=-1, lt=1)] = StretchedBeta(
        dist="beta", alpha=2, beta=2
    )
    """Between those errors: a number, or a beta prior that is stretched from -1 to 1."""
    K_walk_sd: Prior = lognormal(0.05, 0.5)
    """The SD of a year's change in log K, where it walks."""
    walk_sd: Prior = lognormal(0.4, 0.75)
    """For each gear, the SD of a year's change in log fishing mortality."""
    catch_sd: Prior = lognormal(0.4, 0.75)
    """For each gear, the SD of log catch about its expected value in one time step."""

    @model_validator(mode="after")
    def _usable(self) -> Self:
        for name, prior in self:
            if getattr(prior, "applies_to", None):
                raise ValueError(f"{name} is not a variance; remove its applies_to")
            may_be_zero = name in ("emigration", "apportionment")
            if isinstance(prior, Fixed) and prior.value == 0 and not may_be_zero:
                raise ValueError(f"{name} cannot be fixed at 0; give it a small value")
        share = self.apportionment
        if (share.value if isinstance(share, Fixed) else share.limits[1]) > 1:
            raise ValueError("apportionment cannot exceed 1; lower it, or give its prior upper: 1")
        return self


class ProportionLocal(Section):
    mean: Annotated[Number, Field(gt=0, lt=1)]
    """The share of biomass thought to be of local origin."""
    logit_sd: Positive = 2.72
    """The SD of its logit about that, applied in every quarter."""


class Model(Section):
    priors: Priors
    proportion_local: ProportionLocal
    step: Literal["quarter", "year"] = "quarter"
    """The time step."""
    zeros: Literal["keep", "fill"] = "keep"
    """`fill` replaces each isolated zero with the mean of the quarters either side."""
    capacity: Literal["fixed", "estimated", "walk"] = "estimated"
    """How K is treated. A fixed K is the median of its prior."""
    forcing: Literal["varying", "mean"] = "varying"
    """`mean` holds the forcing biomass at its average."""
    seasons: bool = True
    """Gives each gear a fixed pattern of fishing mortality over the quarters."""
    fat_tails: Annotated[Number, Field(gt=2, le=100)] | None = None
    """Degrees of freedom for Student's t steps in log fishing mortality. Left out, normal."""


class Sampling(Section):
    seed: Whole = Field(default=1, ge=0, lt=2**62)
    """Decides every random number."""
    chains: Whole = Field(default=4, ge=2, le=16)
    draws: Whole = Field(default=1000, ge=100, le=20_000)
    """In each chain."""
    tune: Whole = Field(default=400, ge=100, le=20_000)
    target_accept: float = Field(default=0.9, gt=0.5, lt=1)


class SelfTest(Section):
    replicates: Whole = Field(default=20, ge=0, le=1000)
    """How many simulated fisheries to refit."""
    step: Literal["quarter", "year"] = "year"
    """Their time step. Years are several times quicker."""


class Settings(StudySettings):
    units: Text
    """The unit of catch and biomass, such as `t`."""
    catch: Annotated[dict[Text, CatchSource], REMOVABLE]
    """Sources of quarterly catch, by name. Where they overlap, they are averaged."""
    forcing: Forcing
    """The biomass of the population that the immigrants come from."""
    years: Years | None = None
    """The first and last years to use. By default, all that have catch."""
    model: Model
    alternatives: Annotated[dict[Text, dict[str, object]], REMOVABLE] = Field(default_factory=dict)
    """Other models to fit, by name, each as changes to dotted keys within `model`."""
    self_test: SelfTest = SelfTest()
    sampling: Sampling = Sampling()

    results: ClassVar[tuple[str, ...]] = (
        *("catch.csv", "isolated_zeros.csv", "autocorrelation.csv", "activity.csv"),
        *("parameters.csv", "trajectory.csv", "fishing.csv", "convergence.csv", "learning.csv"),
        *("alternatives.csv", "self_test.csv"),
    )

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if not 1 <= len(self.catch) <= _MOST_SOURCES:
            raise ValueError(f"catch: name from 1 to {_MOST_SOURCES} sources")
        if len(self.alternatives) > _MOST_ALTERNATIVES or BASE in self.alternatives:
            raise ValueError(f"alternatives: give {_MOST_ALTERNATIVES} at most, none named {BASE}")
        return self

    def other_models(self, place: str = "stock.yml") -> dict[str, Model]:
        written, models = self.model.model_dump(exclude_unset=True), {}
        for name, changes in self.alternatives.items():
            where = f"{place}: alternatives.{name}"
            models[name] = validate(Model, apply_overrides(written, changes, where), where)
        return models

    def read(self, folder: Path) -> Fishery:
        self.other_models(str(folder / "stock.yml"))
        fishery = read_fishery(folder, self.catch, self.forcing, self.years, self.units)
        quarters, gears = fishery.catch.shape
        most = _MOST_STORED // (quarters * (gears + 3) * self.sampling.chains)
        if self.sampling.draws > most:
            raise StockbookError(
                f"{folder / 'stock.yml'}: sampling.draws: too many to hold in memory with these "
                f"data and chains. Give {most:,} at most."
            )
        if self.simulated:
            return replace(fishery, truth=read_truth(folder, has_every_year=not self.years))
        return fishery
