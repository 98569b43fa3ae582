"""The `model` section of `stock.yml`."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from stockbook.inputs import limits
from stockbook.inputs.priors import Fixed, Prior
from stockbook.inputs.section import (
    ONE_OR_MORE,
    REMOVABLE,
    Names,
    Positive,
    Section,
    Text,
    Whole,
)

WHOLE_STOCK = "all"  # the zone that stands for every zone together
VARIANCES = ("process_variance", "observation_variance", "q_walk_variance")
CATCHABILITY_PARAMETERS = ("q_trend", "q_exponent", "q_covariate", "q_walk_variance")
# The ranges of r that Froese and others (2017) give for FishBase's classes.
RESILIENCE = {
    "very-low": (0.015, 0.1),
    "low": (0.05, 0.5),
    "medium": (0.2, 0.8),
    "high": (0.6, 1.5),
}


class ZonePriors(Section):
    r: Prior | None = None
    """The intrinsic growth rate."""
    K: Prior | None = None
    """Carrying capacity, in the stock's units."""
    m: Prior | None = None
    """The shape of the `pella-tomlinson` curve."""
    M: Prior | None = None
    """The shape of the `power` curve."""
    psi: Prior | None = None
    """Initial depletion."""
    q: Prior | None = None
    """Each index's catchability, in its units per unit of biomass."""
    process_variance: Prior | None = None
    """Of log biomass, each year."""
    observation_variance: Prior | None = None
    """The estimated part of each index's variance."""

    @model_validator(mode="after")
    def _suit_their_parameters(self) -> Self:
        for name, prior in self:
            if isinstance(prior, Fixed) and prior.value == 0 and name != "observation_variance":
                raise ValueError(f"{name} cannot be fixed at 0; give it a positive value")
            if getattr(prior, "applies_to", None) and name not in VARIANCES:
                raise ValueError(f"applies_to is for variances; remove it from {name}")
        return self


class Priors(ZonePriors):
    q_trend: Prior | None = None
    """Makes catchability trend: its yearly factor, where 1.02 is a rise of 2%."""
    q_exponent: Prior | None = None
    """Makes catchability depend on density: the power of biomass that the index follows."""
    q_covariate: Prior | None = None
    """Makes catchability follow `environment`: its factor for each unit of that series."""
    q_walk_variance: Prior | None = None
    """Makes log catchability a random walk: the variance of a year's step."""
    survey_radius: Prior | None = None
    """Makes the survey's scale uncertain: the true radius of one of its samples."""


class Zone(Section):
    habitat: Positive
    """Its share of the habitat, which weights its status and scales a shared K."""
    priors: ZonePriors = ZonePriors()
    """Priors of its own, for parameters that are not shared."""


class Catchability(Section):
    series: Names | None = None
    """The indices whose catchability varies; by default all."""
    periods: dict[Whole, Positive] | None = Field(default=None, min_length=1)
    """Fixed multipliers from each year on, as in `{1948: 0.7, 1985: 1}`."""
    reference_biomass: Positive | None = None
    """The biomass at which density-dependent catchability equals q; by default K."""


class Survey(Section):
    year: Whole
    """The year whose starting biomass it estimates, up to one after the last catch."""
    biomass: Positive
    """The estimate."""
    se: Positive
    """Its standard error."""
    units: Text | None = None
    """Of those two, if not the stock's."""
    radius: Positive = 1.0
    """The radius of a sample that the estimate assumed. It scales with the true one squared."""
    zone: Text | None = None
    """The zone surveyed, where there are several."""


class SoftBounds(Section):
    depletion: tuple[Positive, Positive] | None = None
    """`[low, high]` for B/K in every year."""
    process_sd: Positive | None = None
    """An upper bound."""
    observation_sd: Positive | None = None
    """An upper bound on the estimated part."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.depletion and self.depletion[0] >= self.depletion[1]:
            raise ValueError("write depletion as [low, high], with low below high")
        return self


class MsyObservation(Section):
    value: Positive
    """In the stock's units."""
    cv: Positive
    """Of its normal error."""


class Model(Section):
    production: Literal["schaefer", "fox", "pella-tomlinson", "power"] = "schaefer"
    """The curve. The first two fix `m`, at 2 and 1."""
    priors: Priors = Priors()
    """Any of the first eight that is left out takes a default, which the report prints."""
    resilience: Literal["very-low", "low", "medium", "high"] | None = None
    """A class that gives the prior for r, in place of `priors.r`."""
    soft_bounds: SoftBounds = SoftBounds()
    """Penalties beyond these values, as in JABBA."""
    first_year_error: StrictBool = True
    """Whether the first year's depletion is psi times process error, or psi itself."""
    depletion_floor: Annotated[Positive, Field(le=0.01)] = 0.001
    """The least depletion that a year can lead to."""
    last_year: Whole | None = None
    """The last year assessed, if the catch runs on beyond it."""
    msy_observation: MsyObservation | None = None
    """An independent estimate of MSY."""
    survey: Survey | None = None
    """An estimate of absolute biomass."""
    catchability: Catchability = Catchability()
    """How catchability varies, along with the priors that begin `q_`."""
    zones: Annotated[dict[Text, Zone], REMOVABLE] = Field(
        default_factory=dict, max_length=limits.ZONES
    )
    """Separate pools of biomass, each under its name in the tables. A shared K is the first's."""
    shared: Annotated[list[Literal["r", "K", "shape"]], ONE_OR_MORE] = Field(
        default=["r", "K", "shape"]
    )
    """The parameters that zones have in common."""

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.resilience and self.priors.r:
            raise ValueError("resilience and priors.r both give the prior for r; remove one")
        if WHOLE_STOCK in map(str.lower, self.zones):
            raise ValueError(f"'{WHOLE_STOCK}' stands for the whole stock; rename that zone")
        for name, zone in self.zones.items():
            if clash := [p for p in zone.priors.given("r", "K", "m", "M") if self.is_shared(p)]:
                raise ValueError(
                    f"zone {name} has its own prior for {clash[0]}; take that out of `shared`"
                )
        if len(self.zones) > 1 and self.msy_observation:
            raise ValueError("msy_observation is of one pool of biomass; remove it, or the zones")
        if self.survey and self.survey.zone not in (*self.zones, *[None] * (len(self.zones) < 2)):
            raise ValueError("survey.zone must name one of the zones, where there are several")
        if (
            self.survey
            and self.priors.survey_radius
            and "radius" not in self.survey.model_fields_set
        ):
            raise ValueError(
                "priors.survey_radius needs survey.radius, the value that the estimate assumed"
            )
        return self

    @property
    def shape(self) -> str:
        """The name of the curve's shape parameter."""
        return "M" if self.production == "power" else "m"

    def is_shared(self, name: str) -> bool:
        return ("shape" if name in ("m", "M") else name) in self.shared

    def prior(self, name: str, zone: str | None = None) -> Prior:
        """A parameter's prior. The Schaefer and Fox curves fix the shape, whatever its prior."""
        if name == "m" and self.production in ("schaefer", "fox"):
            return Fixed(dist="fixed", value={"schaefer": 2, "fox": 1}[self.production])
        own = getattr(self.zones[zone].priors, name, None) if zone in self.zones and zone else None
        return own or getattr(self.priors, name)
