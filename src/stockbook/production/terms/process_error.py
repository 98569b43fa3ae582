"""Depletion, P = B/K, from year to year: it follows the curve, with lognormal process error.

A state is one zone in one year. States lie zone after zone, in one vector.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from stockbook import formats as f
from stockbook.production.compiling import compiled
from stockbook.production.curve import expected_depletion
from stockbook.production.draws import Draws
from stockbook.production.terms import anchors, catch_error, production_curve
from stockbook.production.terms.base import (
    EVERY,
    NOWHERE,
    Arrays,
    At,
    Declared,
    Quantity,
    Term,
    Values,
)
from stockbook.production.terms.soft_bounds import SOFT_BOUND_WEIGHT
from stockbook.production.terms.steps import (
    NARROWEST,
    Step,
    add_log,
    ease,
    record,
    records,
    uneased,
)

if TYPE_CHECKING:
    import pandas as pd

    from stockbook.inputs.settings import Settings
    from stockbook.inputs.settings.model import Model
    from stockbook.production.data import Tables
    from stockbook.production.layout import Layout
    from stockbook.production.model import Graph
    from stockbook.production.starts import Starts

QUIET_SD = 0.01  # before process error begins, as in JABBA
# A year's error is absent, quiet, independent of the year before's, or carries some of it on.
_NONE, _QUIET, _FRESH, _CARRIED = range(4)
_DEEPEST_EASE = 0.9
_WIDEST, _NUDGE = 1.0, 0.05
_ZONE = record(
    "curve_r curve_m capacity psi process_variance process_autocorrelation lag can_crash has_stick",
    "floor stick wall",
)
_YEAR = record(
    f"depletion coordinate kind anchor_precision anchor_pull {catch_error.WHOLE_FIELDS}",
    "width depth variance mean share freedom taken pull room step slope bend deviation p surplus"
    " surplus_by_state surplus_by_bend"
    f" by_surplus available expected {catch_error.REAL_FIELDS}",
)


class ProcessError(Term):
    """Its points are the states that have an error."""

    name, words, role = "process_error", "process error", "process"
    declared: ClassVar = {
        "psi": Declared(Quantity("initial depletion", r"\psi", "ψ"), "zone", (0.2, 1)),
        "process_variance": Declared(
            Quantity("process variance", r"\sigma_\eta^2", "Process variance"), "zone", (0.01, 0.04)
        ),
        "process_autocorrelation": Declared(
            Quantity("autocorrelation of process error", r"\phi", "Autocorrelation"),
            plausible=(0.05, 0.8),
        ),
    }

    @staticmethod
    def conflicts(model: Model, catch: pd.DataFrame, index: pd.DataFrame) -> Iterator[str]:
        start, first, last = model.process_error_from, catch.year.min(), model.final_year(catch)
        if start == "first-index" and index.empty:
            yield "model.process_error_from: there is no index. Give a year, or remove it."
        if isinstance(start, int) and not first <= start <= last:
            yield f"model.process_error_from: choose a year from {first} to {last}."

    @staticmethod
    def arrays(tables: Tables) -> Arrays:
        start = tables.model.process_error_from
        starts = np.full(len(tables.zones), start if isinstance(start, int) else tables.years[0])
        if start == "first-index":
            firsts = tables.years[tables.is_seen.argmax(axis=0)]
            for zone in range(len(starts)):  # one with no index goes by the others'
                own = firsts[tables.homes == zone]
                starts[zone] = min(own if len(own) else firsts)
        return {"is_quiet": (("year", "zone"), tables.years[:, None] < starts)}

    def sentences(self, settings: Settings) -> list[str]:
        model, said = self.model, []
        if not model.first_year_error:
            said.append("The first year’s depletion is ψ itself, with no process error.")
        if self.problem["is_quiet"].any():
            starts = set(self.problem["year"][self.problem["is_quiet"].argmin(axis=0)])
            when = starts.pop() if len(starts) == 1 else "each zone’s first index value"
            said.append(f"Before {when}, the process SD is held at {QUIET_SD}.")
        if model.priors.process_autocorrelation:
            said.append("Process error is autocorrelated, and stays so in the projections.")
        if "depletion_floor" in settings.model.model_fields_set:
            said.append(f"The floor on depletion is {f.exact(model.depletion_floor)}.")
        return said

    @cached_property
    def _firsts(self) -> np.ndarray:
        """Each zone's first year, as a position."""
        return np.isnan(self.problem["catch"]).argmin(axis=0)

    @cached_property
    def _kinds(self) -> np.ndarray:
        years, zones = self.problem.states
        is_first = years == self._firsts[zones]
        kinds = np.where(self.problem["is_quiet"][years, zones], _QUIET, _FRESH)
        if not self.model.first_year_error:
            kinds[is_first] = _NONE
        if self.model.priors.process_autocorrelation:
            kinds[~is_first & (np.roll(kinds, 1) == _FRESH)] = _CARRIED
        return kinds

    @property
    def blocks(self) -> dict[str, np.ndarray]:
        return {"depletion": self._kinds != _NONE}

    @property
    def variables(self) -> dict[str, tuple[str, ...]]:
        return {"depletion": ("year", "zone")}

    def posterior(self, values: Values) -> dict[str, np.ndarray]:
        return {"depletion": self.problem.by_year_and_zone(np.exp(values["depletion"]))}

    def start(self, starts: Starts) -> None:
        starts.scatter("depletion", np.log(starts.depletion)[:, None], 0.05)

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        years, zones = self.problem.states
        return years[self._kinds != _NONE], zones[self._kinds != _NONE]

    @cached_property
    def _point_kinds(self) -> np.ndarray:
        return self._kinds[self._kinds != _NONE]

    def _before(self, years: np.ndarray, zones: np.ndarray, by: int = 1) -> np.ndarray:
        """Years before a zone's first are taken to be like it."""
        return np.maximum(years - by, self._firsts[zones])

    @cached_property
    def years_read(self) -> list[np.ndarray]:
        lags = {0, 1, 1 + self.model.production_lag}
        if self.model.priors.process_autocorrelation:
            lags |= {lag + 1 for lag in lags}
        return [self._before(*self.places, lag) for lag in lags]

    def _led_to(self, draws: Draws, years: np.ndarray, zones: np.ndarray) -> np.ndarray:
        """The log depletion that the years before lead to, with no error."""
        model, before, (r, m) = self.model, self._before(years, zones), draws.curve
        producing = None
        if model.production_lag:
            earlier = self._before(before, zones, model.production_lag)
            producing = np.exp(draws.log_depletion(earlier, zones))
        following = expected_depletion(
            np.exp(draws.log_depletion(before, zones)),
            r[..., zones],
            m[..., zones],
            draws["catch"][..., before, zones] / draws["K"][..., zones],
            model.depletion_floor,
            model.hockey_stick,
            producing,
        )
        return np.log(np.where(years == before, draws["psi"][..., zones], following))

    def _carried(self, draws: Draws, at: At) -> np.ndarray | float:
        """The share of the year before's deviation that each point carries on."""
        if "process_autocorrelation" not in draws:
            return 0.0
        share = np.asarray(draws["process_autocorrelation"])[..., None]
        return np.where(self._point_kinds[at] == _CARRIED, share, 0)

    def deviations(self, draws: Draws) -> np.ndarray:
        """Each point's log departure from the depletion that the years before led to."""
        return draws.log_depletion(*self.places) - self._led_to(draws, *self.places)

    def expected(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        """The mean of each point's log depletion, given the years before."""
        years, zones = self.places[0][at], self.places[1][at]
        led_to = self._led_to(draws, years, zones)
        if "process_autocorrelation" not in draws:
            return led_to
        before = self._before(years, zones)
        deviation = draws.log_depletion(before, zones) - self._led_to(draws, before, zones)
        return led_to + self._carried(draws, at) * deviation

    def sd(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        variance = draws["process_variance"][..., self.places[1][at]]
        sd = np.sqrt(variance * (1 - self._carried(draws, at) ** 2))
        return np.where(self._point_kinds[at] == _QUIET, QUIET_SD, sd)

    def residuals(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        """Independent and standard normal, if the model holds."""
        log_p = draws.log_depletion(self.places[0][at], self.places[1][at])
        return (log_p - self.expected(draws, at)) / self.sd(draws, at)

    def log_density(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        squares = self.residuals(draws, at) ** 2
        return -(squares + math.log(2 * math.pi)) / 2 - np.log(self.sd(draws, at))

    def define(self, graph: Graph) -> Any:
        pm, pt, model, kinds = graph.pm, graph.pt, self.model, self._kinds
        (years, zones), has_error = self.problem.states, np.flatnonzero(kinds != _NONE)
        log_psi, before = pt.log(graph["psi"][zones]), np.arange(len(years)) - 1
        log_p = log_psi[has_error].set(pm.Flat("log_depletion", shape=len(has_error)))
        producing = self.problem.state_at(self._before(years, zones, model.production_lag), zones)
        surplus = production_curve.define_surplus(graph, model, log_p[producing], zones)
        left = pt.exp(log_p) + surplus - graph["catch"] / graph["capacity"][zones]
        following = pt.log(pt.maximum(left, graph.data(model.depletion_floor)))
        deviation = log_p - pt.switch(years == self._firsts[zones], log_psi, following[before])

        mean, variance = 0.0, graph["process_variance"][zones]
        if model.priors.process_autocorrelation:
            carried = pt.switch(kinds == _CARRIED, graph["process_autocorrelation"], 0)
            mean, variance = carried * deviation[before], variance * (1 - carried**2)
        sd = pt.switch(kinds == _QUIET, QUIET_SD, pt.sqrt(variance))
        graph["depletion"] = log_p
        return pm.logp(pm.Normal.dist(mean, sd), deviation)[has_error]

    def free_values(self, values: Values) -> dict[str, np.ndarray]:
        return {"log_depletion": values["depletion"][..., self._kinds != _NONE]}

    @property
    def _can_crash(self) -> bool:
        model = self.model
        return not (model.soft_bounds.depletion or model.production_lag)

    def reshape(self, layout: Layout, values: Values, draws: Draws, positions: np.ndarray) -> None:
        precision, pull = (values[name] for name in anchors.BLOCKS)
        variances = np.median(draws["process_variance"], axis=0)[self.problem.states[1]]
        variances = np.where(self._kinds == _QUIET, QUIET_SD**2, variances)
        widths = self._best_widths(draws, variances, np.median(precision, axis=0))
        depths = np.full(len(widths), _DEEPEST_EASE)
        if not self._can_crash:  # as much as makes the soft bound no stiffer than the process
            depths = np.minimum(1 - (1 + 2 * SOFT_BOUND_WEIGHT * variances) ** -0.5, depths)
        layout.shapes |= {"depletion_width": widths, "depletion_depth": depths}

        at, mean, sd = self._kinds != _NONE, self.expected(draws), self.sd(draws)
        step = uneased(
            values["depletion"][:, at] - mean, self._wall(draws) - mean, (depths[at], sd)
        )
        freedom = 1 / (1 + sd**2 * precision[:, at])
        taken = step - freedom * sd**2 * (pull[:, at] - precision[:, at] * mean)
        gap = taken * np.sqrt((1 + (widths[at] / sd) ** 2) / freedom)
        positions[:, layout.coordinates["depletion"][at]] = mean + gap

    def _wall(self, draws: Draws) -> np.ndarray | float:
        if not self._can_crash:
            return self._soft_wall
        walls = np.vectorize(production_curve.crash)(draws.curve[0], draws.curve[1] - 1)[0]
        return walls[..., self.places[1]]

    @property
    def _soft_wall(self) -> float:
        bounds = self.model.soft_bounds.depletion
        return math.log(bounds[1]) if bounds else math.inf

    def _best_widths(self, draws: Draws, variances: np.ndarray, anchored: np.ndarray) -> np.ndarray:
        """By state, the width at which its share is the gain of a backward Kalman filter.

        So a year is non-centred as far as the data of that year and later leave it free.
        """
        problem, (years, zones) = self.problem, self.problem.states
        lower, higher = (
            Draws({**draws.arrays, "depletion": draws["depletion"] * math.exp(nudge)})
            for nudge in (-_NUDGE, _NUDGE)
        )
        information = np.zeros(problem["catch"].shape)
        for term in (x for x in problem.terms if x.role != "process"):
            if (at := np.flatnonzero(term.places[0] != NOWHERE)).size:
                below, here, above = (term.log_density(x, at) for x in (lower, draws, higher))
                curvature = np.maximum((2 * here - below - above).mean(axis=0), 0) / _NUDGE**2
                np.add.at(information, (term.places[0][at], term.places[1][at]), curvature)
        slopes = self._led_to(higher, years, zones) - self._led_to(lower, years, zones)
        carried = np.mean((slopes / (2 * _NUDGE)) ** 2, axis=0)  # 0 for a zone's first year
        # The posterior may also hold draws, unseen as yet, in which observation error takes the
        # place of most process error. Widths that suit those do no harm to the others.
        softer = 1 / (1 + information[years, zones] * variances)
        told, anchored = information[years, zones] * softer, anchored * softer
        variances = variances / 9
        gains, later = np.zeros(len(years)), 0.0
        for t in reversed(range(len(years))):
            known = later + told[t]
            gains[t] = max(known - anchored[t], 0) / (known + 1 / variances[t])
            later = carried[t] * known / (1 + variances[t] * known)
        with np.errstate(divide="ignore"):
            return np.clip(np.sqrt(variances * (1 / gains**2 - 1)), NARROWEST, _WIDEST)

    def steps(self, layout: Layout) -> Iterator[Step]:
        model = self.model
        named = ("curve_r", "curve_m", "capacity", "psi", "process_variance")
        heads = records(
            _ZONE,
            **{name: layout.columns(name) for name in (*named, "process_autocorrelation")},
            lag=model.production_lag,
            can_crash=self._can_crash,
            has_stick=bool(model.hockey_stick),
            floor=model.depletion_floor,
            stick=model.hockey_stick or 0,
            wall=self._soft_wall,
        )
        rows = records(
            _YEAR,
            **{name: layout.columns(name) for name in ("depletion", *anchors.BLOCKS)},
            coordinate=layout.coordinates["depletion"],
            kind=self._kinds,
            width=layout.shapes.get("depletion_width", NARROWEST),
            depth=layout.shapes.get("depletion_depth", _DEEPEST_EASE),
            **self.problem.term(catch_error.CatchError).fields(layout),
        )
        for zone in range(len(heads)):
            yield Step(rows[self.problem.states[1] == zone], _forward, _backward, heads[[zone]])


@compiled
def _step(year: Any, coordinate: float, wall: float, value: np.ndarray) -> float:
    """Set the step from the mean to the log depletion. Returns its variance over its slope squared.

    It is a Kalman update by the anchors, and a share of the gap to the coordinate as in
    `steps.widened`, eased by the wall.
    """
    precision, pull = value[year.anchor_precision], value[year.anchor_pull]
    widened = year.variance + year.width**2
    year.freedom = 1 / (1 + year.variance * precision)
    year.share = math.sqrt(year.variance * year.freedom / widened)
    year.taken = year.share * (coordinate - year.mean)
    year.pull = year.freedom * year.variance * (pull - precision * year.mean)
    year.room = wall - year.mean
    year.step, year.slope, year.bend = ease(
        year.taken + year.pull, year.room, (year.depth, math.sqrt(year.variance))
    )
    return widened / (year.freedom * year.slope**2)


@compiled
def _step_backward(year: Any, gradient: np.ndarray, score: np.ndarray, by_step: float) -> Any:
    """Set the gradient. Returns the derivatives by the mean, the log variance and the wall."""
    by_step -= year.step / year.variance
    by_raw, by_variance = by_step * year.slope + year.bend, year.step**2 / year.variance
    if year.slope < 1:
        beyond = year.taken + year.pull - year.room
        by_variance += by_step * (year.step - year.room) - by_raw * beyond
    by_log_freedom = by_raw * (year.taken / 2 + year.pull) + 0.5
    narrowed = year.freedom * year.variance
    score[year.anchor_pull] += by_raw * narrowed
    score[year.anchor_precision] -= narrowed * (by_log_freedom + by_raw * year.mean)
    by_variance -= year.share**2 / year.freedom * (1 + by_raw * year.taken) + 1
    gradient[year.coordinate] = by_raw * year.share
    by_mean = by_raw * (year.freedom - year.share) - by_step
    return by_mean, by_variance / 2 + year.freedom * by_log_freedom, by_step - by_raw


@compiled
def _forward(
    zone: Any,
    years: Any,
    position: np.ndarray,
    gradient: np.ndarray,
    value: np.ndarray,
    score: np.ndarray,
) -> float:
    r, bend = math.exp(value[zone.curve_r]), math.expm1(value[zone.curve_m])
    capacity, variance = math.exp(value[zone.capacity]), math.exp(value[zone.process_variance])
    rho = math.exp(value[zone.process_autocorrelation])
    variances = 0.0, QUIET_SD**2, variance, variance * (1 - rho**2)
    wall = production_curve.crash(r, bend)[0] if zone.can_crash else zone.wall
    led_to, deviation, deviance, product = value[zone.psi], 0.0, 0.0, 1.0
    for t in range(len(years)):
        year = years[t]
        deviation = rho * deviation if year.kind == _CARRIED else 0.0
        if year.kind != _NONE:
            year.variance, year.mean = variances[year.kind], led_to + deviation
            spread = _step(year, position[year.coordinate], wall, value)
            deviance, product = add_log(deviance + year.step**2 / year.variance, product, spread)
            deviation += year.step
        year.deviation, year.by_surplus = deviation, 0.0
        value[year.depletion] = log_p = led_to + deviation
        year.p = math.exp(log_p)
        year.surplus, year.surplus_by_state, year.surplus_by_bend = production_curve.surplus(
            log_p, year.p, r, bend, zone.stick
        )
        year.available = max(year.p + years[max(t - zone.lag, 0)].surplus, zone.floor)
        # No later year rules out the last catch, so it meets no wall.
        most = year.available * capacity if t + 1 < len(years) else math.inf
        value[year.catch], slope = catch_error.forward(year, position, most)
        deviance, product = add_log(deviance + year.error**2, product, 1 / slope**2)
        year.expected = max(year.available - value[year.catch] / capacity, zone.floor)
        led_to = math.log(year.expected)
    return -(deviance + math.log(product)) / 2


@compiled
def _backward(
    zone: Any,
    years: Any,
    position: np.ndarray,
    gradient: np.ndarray,
    value: np.ndarray,
    score: np.ndarray,
) -> None:
    """From the last year to the first. Each `by_x` is the derivative of the density by x."""
    inverse_k, rho = math.exp(-value[zone.capacity]), math.exp(value[zone.process_autocorrelation])
    by_led_to = by_deviation = by_k = by_r = by_bend = by_variance = by_rho = by_wall = 0.0
    for t in range(len(years) - 1, -1, -1):
        year, catch = years[t], value[years[t].catch]
        by_available = by_led_to / year.expected if year.expected > zone.floor else 0.0
        by_catch = score[year.catch] - by_available * inverse_k
        by_most = catch_error.backward(year, gradient, catch, by_catch)
        by_k += by_available * catch * inverse_k + by_most
        by_available += by_most / year.available if year.available > zone.floor else 0.0
        years[max(t - zone.lag, 0)].by_surplus += by_available
        by_r += year.by_surplus * year.surplus
        by_bend += year.by_surplus * year.surplus_by_bend
        by_led_to = by_state = (
            score[year.depletion] + by_available * year.p + year.by_surplus * year.surplus_by_state
        )
        if year.kind == _NONE:
            continue
        by_step = by_state + by_deviation
        by_mean, by_spread, by_room = _step_backward(year, gradient, score, by_step)
        by_wall += by_room
        by_led_to, by_deviation = by_state + by_mean, 0.0
        if year.kind != _QUIET:
            by_variance += by_spread
        if year.kind == _CARRIED:
            by_deviation = rho * (by_step + by_mean)
            by_rho += by_deviation * years[t - 1].deviation - by_spread * 2 * rho**2 / (1 - rho**2)
    bend = math.expm1(value[zone.curve_m])
    if zone.can_crash:
        _, wall_by_r, wall_by_bend = production_curve.crash(math.exp(value[zone.curve_r]), bend)
        by_r, by_bend = by_r + by_wall * wall_by_r, by_bend + by_wall * wall_by_bend
    score[zone.psi] += by_led_to
    score[zone.capacity] += by_k
    score[zone.curve_r] += by_r
    score[zone.curve_m] += by_bend * (bend + 1)
    score[zone.process_variance] += by_variance
    score[zone.process_autocorrelation] += by_rho
