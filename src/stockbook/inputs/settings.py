"""The schema of `stock.yml`. `docs/stock-yml.md` describes each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, field_validator, model_validator

from stockbook.inputs.priors import Fixed, Prior
from stockbook.inputs.section import NonNegative, Positive, Section, Whole
from stockbook.inputs.text import plain_text

FileName = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Text = Annotated[FileName, AfterValidator(plain_text)]
VARIANCES = ("process_variance", "observation_variance")
MOST_GRID_POINTS = 20_001
MOST_PROJECTED_YEARS = 100


class Source(Section):
    """A table, and what the report should say about where it came from."""

    file: FileName
    note: Text | None = None
    decimal: Literal[".", ","] | None = None
    encoding: Text | None = None


class Catch(Source):
    error: Literal["lognormal", "none"] = "none"


class Index(Source):
    units: Text | None = None
    fixed_log_se: NonNegative = 0.0


class Priors(Section):
    r: Prior
    K: Prior
    m: Prior | None = None
    psi: Prior
    q: Prior
    process_variance: Prior
    observation_variance: Prior

    @model_validator(mode="after")
    def _suit_their_parameters(self) -> Self:
        for name, prior in self:
            if isinstance(prior, Fixed) and prior.value == 0 and name != "observation_variance":
                raise ValueError(f"{name} cannot be fixed at 0; give it a positive value")
            if getattr(prior, "applies_to", None) and name not in VARIANCES:
                raise ValueError(f"applies_to is for the two variances; remove it from {name}")
        return self


class SoftBounds(Section):
    depletion: tuple[Positive, Positive] | None = None
    process_sd: Positive | None = None
    observation_sd: Positive | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.depletion and self.depletion[0] >= self.depletion[1]:
            raise ValueError("write depletion as [low, high], with low below high")
        return self


class MsyObservation(Section):
    value: Positive
    cv: Positive


class Model(Section):
    production: Literal["pella-tomlinson", "schaefer", "fox"]
    priors: Priors
    soft_bounds: SoftBounds = SoftBounds()
    msy_observation: MsyObservation | None = None

    @model_validator(mode="after")
    def _shape_has_a_prior(self) -> Self:
        if self.production == "pella-tomlinson" and self.priors.m is None:
            raise ValueError("pella-tomlinson needs priors.m; add it, or choose schaefer or fox")
        return self

    def prior(self, name: str) -> Prior:
        """A parameter's prior. The Schaefer and Fox curves fix the shape, whatever its prior."""
        if name == "m" and self.production != "pella-tomlinson":
            return Fixed(dist="fixed", value={"schaefer": 2, "fox": 1}[self.production])
        return getattr(self.priors, name)


class Status(Section):
    natural_mortality: Positive | None = None
    control_rule: Literal["sliding", "constant"] = "constant"

    @property
    def overfished_below(self) -> float:
        """The minimum stock size threshold, as a fraction of B_MSY."""
        return max(1 - self.natural_mortality, 0.5) if self.natural_mortality else 0.5


class RecentMean(Section):
    mean_of_last: Whole = Field(ge=1)


class CatchGrid(Section):
    start: NonNegative = Field(default=0.0, alias="from")
    to: Positive
    step: Positive

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not 1 <= (self.to - self.start) / self.step < MOST_GRID_POINTS:
            raise ValueError(f"from, to and step must give 2 to {MOST_GRID_POINTS:,} catches")
        return self


class Projections(Section):
    years: tuple[Whole, Whole] | None = None
    interim_catch: RecentMean | NonNegative = RecentMean(mean_of_last=3)
    catch_grid: CatchGrid | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.years and self.years[0] > self.years[1]:
            raise ValueError("write years as [first, last]")
        return self


class Retrospective(Section):
    peels: Whole = Field(default=5, ge=0)
    catch: Literal["kept", "removed"] = "kept"


class Sampling(Section):
    seed: Whole = Field(default=1, ge=0, lt=2**63)
    chains: Whole = Field(default=4, ge=2, le=64)
    draws: Whole = Field(default=5000, ge=100, le=100_000)
    refit_chains: Whole = Field(default=2, ge=2, le=64)
    refit_draws: Whole = Field(default=1000, ge=100, le=100_000)
    tune: Whole = Field(default=200, ge=100, le=100_000)
    target_accept: float = Field(default=0.88, gt=0.5, lt=1)
    engine: Literal["kernel", "pymc"] = "kernel"


class Settings(Section):
    format: Literal[1] = 1
    name: Text
    description: Text | None = None
    units: Text
    catch: Catch
    index: Index
    model: Model
    status: Status = Status()
    projections: Projections = Projections()
    retrospective: Retrospective = Retrospective()
    sensitivities: dict[Text, dict[str, Any]] = Field(default_factory=dict)
    sampling: Sampling = Sampling()

    @field_validator("sensitivities", mode="before")
    @classmethod
    def _without_removed(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: overrides for name, overrides in given.items() if overrides is not None}
