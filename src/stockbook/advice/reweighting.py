"""What a page needs to move a prior without a refit, by giving the stored draws new weights.

Moving a prior's centre within its family multiplies each draw's weight by exp(tilt × statistic).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from stockbook.advice.basis import Basis
from stockbook.advice.bearable import Aims, aims_of
from stockbook.advice.catch_limits import CatchLimits
from stockbook.advice.future import Future
from stockbook.advice.status import by_zone, conditions, latest
from stockbook.errors import StockbookError
from stockbook.inputs.priors import Beta, Gamma, InverseGamma, Lognormal, Normal, Prior, quantile
from stockbook.inputs.settings.model import STAND_INS, WHOLE_STOCK
from stockbook.stocks.default_priors import is_default

MOVABLE = ("r", "K", "psi")
FACTORS = 2 ** np.linspace(-1, 1, 17)  # from half to double
_MOST_DRAWS = 10_000
# The weights must leave this many independent draws, and this share of those stored. Below that
# share, the few draws in the tail that the new prior favours no longer show what they miss.
_LEAST_INDEPENDENT, _LEAST_SHARE = 300, 0.1
_PARTNERS = {"r": "K", "K": "r"}  # whose priors may be correlated
Movable = Lognormal | Normal | Gamma | InverseGamma | Beta


class Step(NamedTuple):
    median: float  # of the moved prior
    tilt: float
    overrides: Mapping[str, object]  # that would refit under it; none for the prior as it stands


@dataclass(frozen=True, eq=False)
class Slider:
    name: str
    statistic: np.ndarray  # by draw, centred and scaled
    steps: list[Step]


class Outcomes(NamedTuple):
    """By draw, for all the draws and not only those that a page stores."""

    biomass: np.ndarray  # over B_MSY, in the last year assessed
    overfished: np.ndarray
    overfishing: np.ndarray


@dataclass(frozen=True, eq=False)
class Reweighting:
    basis: Basis
    future: Future

    @cached_property
    def sliders(self) -> list[Slider]:
        """None for an ensemble, whose members have priors and weights of their own."""
        if self.basis.settings.ensemble:
            return []
        return [slider for name in MOVABLE if (slider := self._slider(name))]

    @cached_property
    def outcomes(self) -> dict[str, Outcomes]:
        """For the whole stock, and for each zone if there are several."""
        pools, rule, found = self.future.pools, self.basis.settings.status, {}
        for zone, own in by_zone(pools).items():
            last = latest(own, rule).isel(year=-1)
            holds = conditions(last, rule)
            columns = last.B_over_B_MSY, holds.p_overfished, holds.p_overfishing
            name = zone if len(pools.zones) > 1 else WHOLE_STOCK
            found[name] = Outcomes(*(np.ravel(column) for column in columns))
        return found

    @cached_property
    def held(self) -> dict[str, object]:
        """What keeps the default for K, and all that comes with it, as a refit moves r or K."""
        problem = self.basis.base.problem
        priors = [parameter.prior for parameter in problem.parameters if parameter.name == "K"]
        if not self._capacity_follows_growth or any(prior != priors[0] for prior in priors):
            return {}
        return {
            "model.priors.K": _written(priors[0]),
            "model.r_K_correlation": problem.model.r_K_correlation,
            "model.harvest_prior": problem.model.harvest_prior,
        }

    @property
    def _capacity_follows_growth(self) -> bool:
        """From format 3, K's default prior is centred by r's, and correlated with it."""
        settings = self.basis.settings
        zones = list(settings.model.zones) or [""]
        return settings.format >= 3 and any(is_default(settings.model, "K", x) for x in zones)

    @cached_property
    def limits(self) -> CatchLimits:
        return CatchLimits(self.future)

    @cached_property
    def aims(self) -> Aims | None:
        return aims_of(self.limits)

    @cached_property
    def independent(self) -> float:
        """How many independent draws those that a page stores are worth."""
        return float(min(self.basis.base.convergence.ess_bulk.min(), self._count))

    @cached_property
    def needed(self) -> float:
        """The least effective number of the stored draws that an answer may rest on."""
        return self._count * max(_LEAST_SHARE, _LEAST_INDEPENDENT / self.independent)

    @property
    def _count(self) -> int:
        return len(stored(self.outcomes[WHOLE_STOCK].biomass))

    @property
    def reach(self) -> pd.DataFrame:
        """How far each prior's median can be moved, alone, before too few draws are left."""
        rows = []
        for slider in self.sliders:
            medians = [
                step.median
                for step in slider.steps
                if not step.overrides or effective(step.tilt * slider.statistic) >= self.needed
            ]
            rows.append((slider.name, min(medians), max(medians)))
        return pd.DataFrame(rows, columns=["prior", "lowest_median", "highest_median"])

    def _slider(self, name: str) -> Slider | None:
        fit, model = self.basis.base, self.basis.settings.model
        own = [parameter for parameter in fit.problem.parameters if parameter.name == name]
        if not own or any(getattr(zone.priors, name) for zone in model.zones.values()):
            return None
        if name == "r" and self._capacity_follows_growth and not self.held:
            return None
        prior = own[0].prior
        if not isinstance(prior, Movable) or any(other.prior != prior for other in own):
            return None
        statistic = np.sum([_statistic(prior, draws) for draws in self._draws(name)], axis=0)
        if name in _PARTNERS and (correlation := fit.problem.model.r_K_correlation):
            partner = correlation * self._scores(_PARTNERS[name]) * prior.arguments[1]
            statistic = (statistic - partner) / (1 - correlation**2)
        steps = list(self._steps(name, prior, statistic.std()))
        if len(steps) < 2 or not statistic.std() > 0:
            return None
        return Slider(name, (statistic - statistic.mean()) / statistic.std(), steps)

    def _draws(self, name: str) -> list[np.ndarray]:
        """One array for each zone that has its own."""
        fit = self.basis.base
        labels = dict.fromkeys(fit.problem.labels(name))
        return [stored(fit.parameters[label]) for label in labels]

    def _scores(self, name: str) -> np.ndarray:
        """Log draws over their lognormal prior's SD, summed over zones."""
        problem = self.basis.base.problem
        priors = [problem.priors[label] for label in dict.fromkeys(problem.labels(name))]
        sds = [prior.arguments[1] for prior in priors if isinstance(prior, Lognormal)]
        return np.sum(np.log(self._draws(name)) / np.c_[sds], axis=0)

    def _steps(self, name: str, prior: Movable, scale: float) -> Iterator[Step]:
        key = f"model.priors.{name}"
        replaced = self._replaced(name, prior)
        for factor in FACTORS if replaced is not None else ():
            moved = prior if factor == 1 else _moved(prior, factor)
            if moved and np.isfinite(median := quantile(moved, 0.5)):
                tilt = (_natural(moved) - _natural(prior)) * scale
                overrides = {**(replaced or {}), key: _written(moved)} if factor != 1 else {}
                yield Step(float(median), tilt, overrides)

    def _replaced(self, name: str, prior: Prior) -> dict[str, None] | None:
        """The settings that must give way to a written prior, or None if it cannot be written."""
        stock = self.basis.stock
        stand_ins = stock.settings.model.given(*STAND_INS.get(name, ()))
        changes = {f"model.{key}": None for key in stand_ins}
        try:
            stock.variant(changes | {f"model.priors.{name}": _written(prior)}, "")
        except StockbookError:
            return None
        return changes


def stored(draws: object) -> np.ndarray:
    """Those of the draws that a page holds, evenly spaced."""
    flat = np.ravel(np.asarray(draws))
    return flat[:: -(-len(flat) // _MOST_DRAWS)]


def effective(log_weights: np.ndarray) -> float:
    """Kish's effective number of draws."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.sum() ** 2 / (weights**2).sum())


def _written(prior: Prior) -> dict[str, object]:
    return {"dist": prior.dist} | prior.model_dump(mode="json", exclude_defaults=True)


def _statistic(prior: Movable, draws: np.ndarray) -> np.ndarray:
    match prior:
        case Lognormal():
            return np.log(draws)
        case InverseGamma():
            return 1 / draws
        case Beta(range=(low, high)):
            return np.log((draws - low) / (high - draws))
    return draws


def _natural(prior: Movable) -> float:
    """The coefficient of the statistic in the log density."""
    first, second = prior.arguments
    if isinstance(prior, Lognormal | Normal):
        return first / second**2
    return first if isinstance(prior, Beta) else -second


def _moved(prior: Movable, factor: float) -> Movable | None:
    """With its centre multiplied, in round figures. None where its range has no room for that."""

    def scaled(value: float | None, by: float = factor) -> float | None:
        return value and float(f"{value * by:.3g}")

    changes: dict[str, object]
    match prior:
        case Lognormal(range=None):
            changes = {"median": scaled(prior.median), "mean": scaled(prior.mean)}
        case Lognormal():
            centre, log_sd = prior.arguments
            changes = {"range": None, "median": scaled(np.exp(centre)), "log_sd": round(log_sd, 6)}
        case Normal():
            changes = {"mean": scaled(prior.mean)}
        case Gamma():
            changes = {"rate": scaled(prior.rate, 1 / factor)}
        case InverseGamma():
            changes = {"scale": scaled(prior.scale)}
        case Beta(range=(low, high)):
            total = sum(prior.arguments)
            mean = factor * (low + (high - low) * prior.arguments[0] / total)
            alpha = round(total * (mean - low) / (high - low), 3)
            if min(alpha, total - alpha) < min(1, *prior.arguments):
                return None
            changes = {"alpha": alpha, "beta": round(total - alpha, 6), "mean": None, "sd": None}
    return prior.model_copy(update=changes)
