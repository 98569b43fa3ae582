"""Every parameter, with its own prior.

The sampler moves on logarithms, which `confine` squeezes into their limits. Catchability is
carried as log(qK), which an index determines well.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from stockbook.inputs.priors import Estimated, Fixed, Prior, log_density
from stockbook.production.compiling import compiled
from stockbook.production.terms.base import EVERY, NOWHERE, At, Term, Values
from stockbook.production.terms.steps import Step, add_log, ease, record, records, uneased

if TYPE_CHECKING:
    from stockbook.production.draws import Draws
    from stockbook.production.layout import Layout
    from stockbook.production.model import Graph
    from stockbook.production.starts import Starts

LOGNORMAL, NORMAL, BETA, GAMMA, INVERSE_GAMMA, UNIFORM, LOG_UNIFORM, FIXED = range(8)
_FAMILIES = ("lognormal", "normal", "beta", "gamma", "inverse-gamma", "uniform", "log-uniform")
# A soft bound is a sharp wall. A gamma prior's log density is one too, but wide, past a long slope.
_EASE_DEPTH, _SHARP, _WIDE = 0.8, 0.3, 3.0
# Limits are on the log scale. The coordinate is the log parameter plus
# sign·(exponent·(log K + offset) - offset), from the fields that begin `shear`.
PARAMETER = record(
    "coordinate family exponent shear_sign shear_K shear_exponent",
    "a b support_lower support_upper lower upper wall wall_width shear_offset slope bend",
)


class ParameterPriors(Term):
    name, words, role = "priors", "the parameters’ priors", "prior"

    @cached_property
    def estimated(self) -> dict[int, Estimated]:
        """By position among the parameters."""
        priors = enumerate(parameter.prior for parameter in self.problem.parameters)
        return {at: prior for at, prior in priors if not isinstance(prior, Fixed)}

    @property
    def blocks(self) -> dict[str, np.ndarray]:
        count = len(self.problem.parameters)
        return {"parameters": np.isin(np.arange(count), list(self.estimated))}

    @property
    def variables(self) -> dict[str, tuple[str, ...]]:
        return {name: (by,) if by else () for name, by in self.problem.dimensions.items()}

    def posterior(self, values: Values) -> dict[str, np.ndarray]:
        every, arrays = np.exp(values["parameters"]), {}
        for name, by in self.problem.dimensions.items():
            positions = self.problem.positions(name)
            arrays[name] = every[..., positions if by else positions[0]]
        return arrays | {"K": arrays["K"] * self.problem.capacity_factors}

    @cached_property
    def places(self) -> tuple[np.ndarray, np.ndarray]:
        return np.full(len(self.estimated), NOWHERE), np.full(len(self.estimated), NOWHERE)

    @property
    def labels(self) -> list[str]:
        return [self.problem.parameters[at].label for at in self.estimated]

    def log_density(self, draws: Draws, at: At = EVERY) -> np.ndarray:
        """Of the quantity that each prior is stated on, before its limits."""
        chosen = np.array(list(self.estimated), int)[at]
        densities = np.empty((*draws.shape, len(chosen)))
        for point, position in enumerate(chosen):
            prior = self.estimated[position]
            value = self.problem.draws_of(self.problem.parameters[position], draws)
            densities[..., point] = log_density(prior, value ** (1 / prior.exponent))
        return densities

    def define(self, graph: Graph) -> Any:
        values, densities = [], []
        for at, (_, _, prior) in enumerate(self.problem.parameters):
            if isinstance(prior, Fixed):
                values.append(graph.data(prior.value))
            else:
                value, density = _define_parameter(graph, f"parameter{at}", prior)
                values.append(value)
                densities.append(density)
        every = graph.pt.stack(values)
        graph["parameters"] = graph.pt.log(every)
        for name in self.problem.dimensions:
            graph[name] = every[self.problem.positions(name)]
        return graph.pt.stack(densities) if densities else None

    def free_values(self, values: Values) -> dict[str, np.ndarray]:
        free = {}
        for at, prior in self.estimated.items():
            lower, upper = prior.limits
            value = np.exp(values["parameters"][..., at] / prior.exponent)
            room = upper - value if math.isfinite(upper) else 1
            free[f"parameter{at}"] = np.log((value - lower) / room)
        return free

    def start(self, starts: Starts) -> None:
        rows, labels = self._rows(starts.layout), self.problem.priors
        with np.errstate(divide="ignore"):  # one fixed at 0
            value = dict(enumerate(np.log([starts[label] for label in labels])))
        for at in self.estimated:
            row, x = rows[at], value[at]
            if row["family"] == GAMMA:
                x = uneased(x, row["wall"], (_EASE_DEPTH, row["wall_width"]))
            if sign := row["shear_sign"]:
                power, offset = np.exp(value.get(row["shear_exponent"], 0)), row["shear_offset"]
                x = x + sign * (power * (value[row["shear_K"]] + offset) - offset)
            starts.positions[:, row["coordinate"]] = x

    def steps(self, layout: Layout) -> Iterator[Step]:
        yield Step(self._rows(layout), _forward, _backward)

    def _rows(self, layout: Layout) -> np.ndarray:
        problem = self.problem
        rows = records(PARAMETER, coordinate=layout.coordinates["parameters"], wall=math.inf)
        for row, parameter in zip(rows, problem.parameters, strict=True):
            write_prior(row, parameter.prior)
            if row["family"] == GAMMA:
                row["wall"], row["wall_width"] = -row["exponent"] * math.log(row["b"]), _WIDE
        for name, sd in problem.model.soft_bounds.highest_sds.items():
            at = layout.columns(name)
            rows["wall"][at], rows["wall_width"][at] = 2 * math.log(sd), _SHARP
        for field, values in problem.indices.shears(layout).items():
            rows[f"shear_{field}"][layout.columns("q")] = values
        return rows


def _define_parameter(graph: Graph, name: str, prior: Estimated) -> tuple[Any, Any]:
    """The parameter and its log prior. It is sampled through an unbounded variable."""
    pm, pt = graph.pm, graph.pt
    numbers = graph.data([*prior.arguments, *prior.support, *prior.limits])
    a, b, lowest, highest, lower, upper = (numbers[i] for i in range(6))
    density = {
        "lognormal": lambda x: pm.logp(pm.LogNormal.dist(a, b), x),
        "normal": lambda x: pm.logp(pm.Normal.dist(a, b), x),
        "beta": lambda x: (
            pm.logp(pm.Beta.dist(a, b), (x - lowest) / (highest - lowest))
            - pt.log(highest - lowest)
        ),
        "gamma": lambda x: pm.logp(pm.Gamma.dist(a, b), x),
        "inverse-gamma": lambda x: pm.logp(pm.InverseGamma.dist(a, b), x),
        "uniform": lambda x: pm.logp(pm.Uniform.dist(a, b), x),
        "log-uniform": lambda x: -pt.log(x * pt.log(b / a)),
    }[prior.dist]
    # Confining the value to its limits truncates the prior, up to a constant. This is done by
    # hand because PyMC's transforms cannot take their limits from `pm.Data`.
    free = pm.Flat(name)
    if math.isfinite(prior.limits[1]):
        value = lower + (upper - lower) * pt.sigmoid(free)
        log_jacobian = free - 2 * pt.softplus(free)
    else:
        value, log_jacobian = lower + pt.exp(free), free.copy()
    pm.Potential(f"{name}_jacobian", log_jacobian)
    return value**prior.exponent, density(value)


def write_prior(row: Any, prior: Prior) -> None:
    """Fill in what `confine` and `prior_density` read."""
    with np.errstate(divide="ignore"):
        if isinstance(prior, Fixed):
            row["family"], row["a"] = FIXED, np.log(prior.value)
            return
        row["lower"], row["upper"] = np.log(prior.limits) * prior.exponent
    row["family"], row["exponent"] = _FAMILIES.index(prior.dist), prior.exponent
    row["a"], row["b"] = prior.arguments
    row["support_lower"], row["support_upper"] = prior.support


@compiled
def confine(x: float, lower: float, upper: float) -> tuple[float, float, float]:
    """x itself well inside the limits, and never past them: value, slope, d log(slope)/dx."""
    if lower == -math.inf and upper == math.inf:
        return x, 1.0, 0.0
    sharpness = 4 + 4 / (upper - lower)
    above, below = sharpness * (x - upper), sharpness * (lower - x)
    past_upper, past_lower = math.log1p(math.exp(-abs(above))), math.log1p(math.exp(-abs(below)))
    inside_upper, inside_lower = 1 / (1 + math.exp(above)), 1 / (1 + math.exp(below))
    value = min(max(x, lower), upper) + (past_lower - past_upper) / sharpness
    slope = inside_upper * inside_lower * -math.expm1(sharpness * (lower - upper))
    return value, slope, sharpness * (inside_upper - inside_lower)


@compiled
def prior_density(log_value: float, prior: Any) -> tuple[float, float]:
    """Log density of a parameter's logarithm, up to a constant, and its derivative."""
    z, a, b = log_value / prior.exponent, prior.a, prior.b
    if prior.family == LOGNORMAL:
        density, slope = -0.5 * ((z - a) / b) ** 2, (a - z) / b**2
    elif prior.family == NORMAL:
        x = math.exp(z)
        density, slope = z - 0.5 * ((x - a) / b) ** 2, 1 + x * (a - x) / b**2
    elif prior.family == BETA:
        x = math.exp(z)
        left, right = x - prior.support_lower, prior.support_upper - x
        density = z + (a - 1) * math.log(left) + (b - 1) * math.log(right)
        slope = 1 + x * ((a - 1) / left - (b - 1) / right)
    elif prior.family == GAMMA:
        density, slope = a * z - b * math.exp(z), a - b * math.exp(z)
    elif prior.family == INVERSE_GAMMA:
        density, slope = -a * z - b * math.exp(-z), b * math.exp(-z) - a
    elif prior.family == UNIFORM:
        density, slope = z, 1.0
    else:
        density, slope = 0.0, 0.0
    return density, slope / prior.exponent


@compiled
def _forward(
    head: Any,
    rows: np.ndarray,
    position: np.ndarray,
    gradient: np.ndarray,
    value: np.ndarray,
    score: np.ndarray,
) -> float:
    density, product = 0.0, 1.0
    for i in range(len(rows)):
        row = rows[i]
        if row.family == FIXED:
            value[i] = row.a
            continue
        x = position[row.coordinate]
        if row.shear_sign:
            scale = math.exp(value[row.shear_exponent]) * (value[row.shear_K] + row.shear_offset)
            x -= row.shear_sign * (scale - row.shear_offset)
        eased, ease_slope, ease_bend = ease(x, row.wall, (_EASE_DEPTH, row.wall_width))
        value[i], limit_slope, limit_bend = confine(eased, row.lower, row.upper)
        log_prior, score[i] = prior_density(value[i], row)
        row.slope, row.bend = ease_slope * limit_slope, ease_bend + ease_slope * limit_bend
        density, product = add_log(density + log_prior, product, row.slope)
    return density + math.log(product)


@compiled
def _backward(
    head: Any,
    rows: np.ndarray,
    position: np.ndarray,
    gradient: np.ndarray,
    value: np.ndarray,
    score: np.ndarray,
) -> None:
    """From the last, since a catchability's coordinate leans on parameters before it."""
    for i in range(len(rows) - 1, -1, -1):
        row = rows[i]
        if row.family == FIXED:
            continue
        gradient[row.coordinate] = slope = score[i] * row.slope + row.bend
        if row.shear_sign:
            slope *= row.shear_sign * math.exp(value[row.shear_exponent])
            score[row.shear_K] -= slope
            score[row.shear_exponent] -= slope * (value[row.shear_K] + row.shear_offset)
