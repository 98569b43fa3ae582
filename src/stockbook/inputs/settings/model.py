"""The `model` section of `stock.yml`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from stockbook.inputs import limits
from stockbook.inputs.priors import Fixed, Lognormal, ParameterBlock, Prior
from stockbook.inputs.section import ONE_OR_MORE, REMOVABLE, Number, Positive, Section, Text, Whole
from stockbook.inputs.settings.model_data import (
    CATCHABILITY_PARAMETERS,
    SHARING,
    Catchability,
    IndexOptions,
    MsyObservation,
    Survey,
)
from stockbook.inputs.settings.model_knowledge import Belief, LifeHistory, SoftBounds, StatusPriors

if TYPE_CHECKING:
    import pandas as pd

SHAPES = ("m", "M", "B_MSY_over_K")
WHOLE_STOCK = "all"  # the zone that stands for every zone together
K_MULTIPLIERS = (0.01, 100)  # the least and the most
# By parameter, the settings that give its prior in other terms.
STAND_INS = {
    "r": ("resilience", "life_history"),
    "psi": ("fishing_at_start",),
    "process_variance": ("variability",),
}
# The ranges of r that Froese and others (2017) give for FishBase's classes.
RESILIENCE = {
    "very-low": (0.015, 0.1),
    "low": (0.05, 0.5),
    "medium": (0.2, 0.8),
    "high": (0.6, 1.5),
}


class ZonePriors(ParameterBlock):
    r: Prior | None = None
    """The intrinsic growth rate."""
    K: Prior | None = None
    """Carrying capacity, in the stock's units."""
    m: Prior | None = None
    """The shape of the `pella-tomlinson` curve."""
    M: Prior | None = None
    """The shape of the `power` curve."""
    B_MSY_over_K: Prior | None = None
    """The shape of the `pella-tomlinson` curve as the depletion at MSY, in place of `m`."""
    psi: Prior | None = None
    """Initial depletion."""
    q: Prior | None = None
    """Each index's catchability, in its units per unit of biomass."""
    process_variance: Prior | None = None
    """Of log biomass, each year."""
    observation_variance: Prior | None = None
    """The estimated part of each index's variance."""


class Priors(ZonePriors):
    process_autocorrelation: Prior | None = None
    """Makes process error persist: the correlation of one year's with the next, from 0 to 1."""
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
    status_priors: StatusPriors = StatusPriors()
    """As `model.status_priors`, for this zone."""


class Model(Section):
    production: Literal["schaefer", "fox", "pella-tomlinson", "power"] = "schaefer"
    """The curve. The first two fix `m`, at 2 and 1."""
    priors: Priors = Priors()
    """One that the model needs, if left out, takes a default which the report prints."""
    resilience: Literal["very-low", "low", "medium", "high"] | None = None
    """A class that gives the prior for r, in place of `priors.r`."""
    life_history: LifeHistory | None = None
    """Gives the prior for r, in place of `priors.r`. Each trait is a number or a prior."""
    fishing_at_start: Literal["none", "light", "moderate", "heavy"] | None = None
    """How hard the stock had been fished when the catch series begins. It gives psi's prior."""
    variability: Literal["low", "medium", "high"] | None = None
    """How much biomass varies of its own accord. It gives the prior for the process variance."""
    default_K_multiplier: (
        Annotated[Number, Field(ge=K_MULTIPLIERS[0], le=K_MULTIPLIERS[1])] | None
    ) = None
    """From format 3, moves the default prior for K, and so the belief about MSY, by this factor.
    The size still counts as unknown."""
    r_K_correlation: Annotated[Number, Field(ge=-0.99, le=0.99)] | None = None
    """Between the lognormal priors of r and K, on the log scale."""
    status_priors: StatusPriors = StatusPriors()
    """Priors on the stock's state in chosen years."""
    harvest_prior: StrictBool | None = None
    """Whether the last year's H/H_MSY has a weak prior about 1. From format 3 it has by default,
    while nothing gives the stock's size and there are no `status_priors`."""
    indices: Annotated[dict[Text, IndexOptions], REMOVABLE] = Field(default_factory=dict)
    """Settings for single indices, by name."""
    index_autocorrelation: Annotated[Number, Field(ge=0, le=0.95)] | None = None
    """Of each index's errors from one year to the next, unless they are Student's t or its
    catchability takes a random walk."""
    hockey_stick: Annotated[Positive, Field(le=0.5)] | None = None
    """The depletion below which production is scaled down in proportion: JABBA's `Plim`."""
    production_lag: Annotated[Whole, Field(ge=0, le=50)] = 0
    """Production follows the depletion of this many years before."""
    process_error_from: Literal["first-index"] | Whole | None = None
    """`first-index`, or a year. In the years before it, the process SD is 0.01."""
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

    @model_validator(mode="before")
    @classmethod
    def _curve_of_its_shape(cls, given: Any) -> Any:
        priors = given.get("priors") if isinstance(given, dict) else None
        if isinstance(priors, dict) and priors.get("B_MSY_over_K") and not given.get("production"):
            return given | {"production": "pella-tomlinson"}
        return given

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        for name, keys in STAND_INS.items():
            ways = self.given(*keys) + [f"priors.{x}" for x in self.priors.given(name)]
            if len(ways) > 1:
                raise ValueError(
                    f"{ways[0]} and {ways[1]} both give the prior for {name}; remove one"
                )
        blocks = [self.priors, *(zone.priors for zone in self.zones.values())]
        if any(x.B_MSY_over_K for x in blocks) and any(x.m for x in blocks):
            raise ValueError("the priors m and B_MSY_over_K both give the shape; remove one")
        if any(x.B_MSY_over_K for x in blocks) and not self.priors.B_MSY_over_K:
            raise ValueError("a zone's B_MSY_over_K needs priors.B_MSY_over_K for the others")
        survey = self.survey
        if survey and self.priors.survey_radius and "radius" not in survey.model_fields_set:
            raise ValueError(
                "priors.survey_radius needs survey.radius, the value that the estimate assumed"
            )
        self._check_zones()
        self._check_sharing()
        self._check_correlated()
        return self

    def _check_sharing(self) -> None:
        for series, options in self.indices.items():
            for key in SHARING.values():
                other = getattr(options, key)
                if other and getattr(self.index(other), key):
                    raise ValueError(
                        f"indices.{series}.{key} must name another index that has no {key} itself"
                    )
            if (other := options.shares_q_with) and self.index(other).measures != options.measures:
                raise ValueError(f"indices.{series}: effort and abundance cannot share one q")

    def _check_correlated(self) -> None:
        if not self.r_K_correlation:
            return
        priors = [self.prior(name, zone) for name in ("r", "K") for zone in (None, *self.zones)]
        if not all(isinstance(prior, Lognormal | None) for prior in priors):
            raise ValueError(
                "r_K_correlation needs lognormal priors for r and K; change or remove it"
            )
        if len(self.zones) > 1 and self.is_shared("r") != self.is_shared("K"):
            raise ValueError("r_K_correlation needs the zones to share both r and K, or neither")

    def _check_zones(self) -> None:
        if WHOLE_STOCK in map(str.lower, self.zones):
            raise ValueError(f"'{WHOLE_STOCK}' stands for the whole stock; rename that zone")
        for name, zone in self.zones.items():
            if clash := [p for p in zone.priors.given("r", "K", *SHAPES) if self.is_shared(p)]:
                raise ValueError(
                    f"zone {name} has its own prior for {clash[0]}; take that out of `shared`"
                )
        are_several = len(self.zones) > 1
        if are_several and self.msy_observation:
            raise ValueError("msy_observation is of one pool of biomass; remove it, or the zones")
        if are_several and self.status_priors != StatusPriors():
            raise ValueError("status_priors are of one pool of biomass; move them under a zone")
        if (
            (survey := self.survey)
            and (survey.zone or are_several)
            and survey.zone not in self.zones
        ):
            raise ValueError("survey.zone must name one of the zones, where there are several")

    @property
    def shape(self) -> str:
        """The name of the curve's shape parameter."""
        if self.production == "pella-tomlinson" and self.priors.B_MSY_over_K:
            return "B_MSY_over_K"
        return "M" if self.production == "power" else "m"

    @property
    def varies_catchability(self) -> bool:
        return bool(self.catchability.periods or self.priors.given(*CATCHABILITY_PARAMETERS))

    def varying_series(self, known: list[str]) -> list[str]:
        return self.catchability.series or [x for x in known if self.index(x).measures != "effort"]

    def beliefs(self) -> Iterator[Belief]:
        blocks = [(0, self.status_priors)]
        blocks += [(at, zone.status_priors) for at, zone in enumerate(self.zones.values())]
        for zone, block in blocks:
            for quantity, by_year in block:
                yield from (Belief(quantity, year, zone, by_year[year]) for year in sorted(by_year))

    def is_shared(self, name: str) -> bool:
        return ("shape" if name in SHAPES else name) in self.shared

    def final_year(self, catch: "pd.DataFrame") -> int:
        """The last year assessed."""
        return self.last_year or int(catch.year.max())

    def index(self, series: str) -> IndexOptions:
        return self.indices.get(series) or IndexOptions()

    def owner(self, name: str, series: str) -> str:
        """The index whose parameter this one takes, which unless it is shared is itself."""
        return getattr(self.index(series), SHARING[name]) or series

    def prior(self, name: str, zone: str | None = None, series: str | None = None) -> Prior:
        """A parameter's prior. The Schaefer and Fox curves fix the shape, whatever its prior."""
        if name == "m" and self.production in ("schaefer", "fox"):
            return Fixed(dist="fixed", value={"schaefer": 2, "fox": 1}[self.production])
        if series and (own := getattr(self.index(self.owner(name, series)).priors, name)):
            return own
        own = getattr(self.zones[zone].priors, name, None) if zone and zone in self.zones else None
        return own or getattr(self.priors, name)
