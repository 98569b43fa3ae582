"""Prior distributions, as written in `stock.yml`. Every parameter is positive."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from stockbook.inputs.section import NonNegative, Number, Positive, Section


def log_sd_from_cv(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


class _Prior(Section):
    lower: NonNegative | None = None
    """Truncates it."""
    upper: Positive | None = None
    """Truncates it."""
    applies_to: Literal["sd"] | None = None
    """For a variance, puts the prior on its square root."""

    @property
    def support(self) -> tuple[float, float]:
        """The interval that the distribution covers before any limits."""
        return 0.0, math.inf

    @property
    def limits(self) -> tuple[float, float]:
        lowest, highest = self.support
        return max(self.lower or 0.0, lowest), min(self.upper or math.inf, highest)

    @property
    def exponent(self) -> int:
        """The power that turns the quantity given this prior into the model's parameter."""
        return 2 if self.applies_to == "sd" else 1

    @model_validator(mode="after")
    def _limits_leave_room(self) -> Self:
        lower, upper = self.limits
        if lower >= upper:
            raise ValueError(f"the lower limit ({lower:g}) must be below the upper ({upper:g})")
        return self


class Lognormal(_Prior):
    dist: Literal["lognormal"]
    median: Positive | None = None
    """Give this, `mean` or `range`."""
    mean: Positive | None = None
    """The true mean, which is above the median."""
    range: tuple[Positive, Positive] | None = None
    """`[low, high]`, taken as two log SDs either side of the median."""
    cv: Positive | None = None
    """Give this or `log_sd`, unless there is a `range`."""
    log_sd: Positive | None = None
    """The SD of the logarithm."""

    @model_validator(mode="after")
    def _stated_once(self) -> Self:
        centres = sum(value is not None for value in (self.median, self.mean, self.range))
        spreads = sum(value is not None for value in (self.cv, self.log_sd, self.range))
        if (centres, spreads) != (1, 1):
            raise ValueError("give one of median or mean with one of cv or log_sd, or range alone")
        if self.range and self.range[0] >= self.range[1]:
            raise ValueError("write range as [low, high], with low below high")
        return self

    @property
    def arguments(self) -> tuple[float, float]:
        """Mean and SD of the logarithm."""
        if self.range:
            low, high = map(math.log, self.range)
            return (low + high) / 2, (high - low) / 4
        log_sd = self.log_sd or log_sd_from_cv(self.cv or 0)
        if self.mean:
            return math.log(self.mean) - log_sd**2 / 2, log_sd
        return math.log(self.median or 0), log_sd


class Normal(_Prior):
    dist: Literal["normal"]
    mean: Number
    sd: Positive

    @property
    def arguments(self) -> tuple[float, float]:
        return self.mean, self.sd


class Beta(_Prior):
    dist: Literal["beta"]
    alpha: Positive
    beta: Positive
    range: tuple[NonNegative, Positive] = (0.0, 1.0)

    @property
    def support(self) -> tuple[float, float]:
        return self.range

    @property
    def arguments(self) -> tuple[float, float]:
        return self.alpha, self.beta


class Gamma(_Prior):
    dist: Literal["gamma"]
    shape: Positive
    rate: Positive

    @property
    def arguments(self) -> tuple[float, float]:
        return self.shape, self.rate


class InverseGamma(_Prior):
    dist: Literal["inverse-gamma"]
    shape: Positive
    scale: Positive

    @property
    def arguments(self) -> tuple[float, float]:
        return self.shape, self.scale


class Uniform(_Prior):
    dist: Literal["uniform", "log-uniform"]
    lower: NonNegative
    upper: Positive

    @model_validator(mode="after")
    def _proper(self) -> Self:
        if self.dist == "log-uniform" and self.lower == 0:
            raise ValueError("a log-uniform prior needs a lower limit above 0")
        return self

    @property
    def arguments(self) -> tuple[float, float]:
        return self.lower, self.upper


class Fixed(Section):
    dist: Literal["fixed"]
    value: NonNegative


Estimated = Lognormal | Normal | Beta | Gamma | InverseGamma | Uniform
Prior = Annotated[Estimated | Fixed, Field(discriminator="dist")]


def distribution(prior: Estimated) -> Any:
    """The prior as a frozen SciPy distribution, before its limits."""
    from scipy import stats  # slow to import, and `stockbook check` never needs it

    a, b = prior.arguments
    lowest, highest = prior.support
    return {
        "lognormal": lambda: stats.lognorm(b, scale=math.exp(a)),
        "normal": lambda: stats.norm(a, b),
        "beta": lambda: stats.beta(a, b, loc=lowest, scale=highest - lowest),
        "gamma": lambda: stats.gamma(a, scale=1 / b),
        "inverse-gamma": lambda: stats.invgamma(a, scale=b),
        "uniform": lambda: stats.uniform(a, b - a),
        "log-uniform": lambda: stats.loguniform(a, b),
    }[prior.dist]()


def quantile(prior: Prior, probability: Any) -> Any:
    """Quantiles of the parameter under its prior, limits included."""
    if isinstance(prior, Fixed):
        return prior.value + 0 * probability
    unlimited = distribution(prior)
    with np.errstate(all="ignore"):  # the upper quantiles of a vague prior overflow to infinity
        below, up_to = unlimited.cdf(prior.limits)
        return unlimited.ppf(below + probability * (up_to - below)) ** prior.exponent
