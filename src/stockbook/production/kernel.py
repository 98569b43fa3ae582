"""The log density of `model.py` and its gradient, fused into one compiled loop.

Priors and data are arguments, so this compiles once for every stock, scenario and peel, and
Numba keeps the result on disk. Numba notices edits to this file alone, so the compiled
functions take nothing from other modules. `layout.py` fills the arrays that they read.

The sampler moves on an unbounded position: one coordinate for each estimated parameter, each
year's depletion and each uncertain catch. Three changes of variable, each with its Jacobian,
make that space easy to explore without altering the posterior:

- parameters are logarithms, squeezed into their limits by `_confine`;
- catchability is carried as log(qK), which the index determines well;
- `_ease` stretches an axis near a wall, so that the sampler meets a slope instead. The walls are
  the upper soft bounds, and the catch that would take all the biomass.
"""

import math
from typing import Any

import numpy as np
from numba import carray, cfunc, njit, types

LOGNORMAL, NORMAL, BETA, GAMMA, INVERSE_GAMMA, UNIFORM, LOG_UNIFORM, FIXED = range(8)
R, K, M, PSI, PROCESS_VARIANCE, FIRST_Q = range(6)
# The rows of the work array. Its columns are log parameters, log depletions, then catches.
# SLOPE is d value/d position, BEND is d log(slope)/d position, SCORE is d density/d value.
VALUE, SLOPE, BEND, SCORE = range(4)

HEADER = np.dtype(
    [
        *[(offset, "i8") for offset in ("priors_end", "years_end", "end")],
        *[(name, "f8") for name in ("floor", "soft_weight", "soft_lower", "soft_upper")],
        *[(name, "f8") for name in ("msy", "msy_precision")],
    ]
)
PARAMETER = np.dtype(
    [
        ("family", "i8"),
        *[(name, "f8") for name in ("a", "b", "support_lower", "support_upper", "exponent")],
        *[(name, "f8") for name in ("lower", "upper", "soft_upper")],  # on the log scale
    ]
)
YEAR = np.dtype([("catch", "f8"), ("catch_log_sd", "f8")])
OBSERVATION = np.dtype(
    [("year", "i8"), ("series", "i8"), ("log_index", "f8"), ("known_variance", "f8")]
)

_HEADER_BYTES = HEADER.itemsize

# For each use of `_ease`: the share of the slope that it removes, and the width of its bend.
_DEPLETION_EASE, _VARIANCE_EASE, _CATCH_EASE = (0.9, 0.2), (0.8, 0.3), (0.999, 3.5)

# Not full fastmath, which assumes away the infinities that stand for "no limit".
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "arcp", "reassoc"}}
_inner = njit(**_OPTIONS)


@_inner
def _ease(x: float, wall: float, shape: tuple[float, float]) -> tuple[float, float, float]:
    """A hyperbola of slope 1 before the wall and less after: value, slope, d log(slope)/dx."""
    if wall == math.inf:
        return x, 1.0, 0.0
    depth, width = shape
    beyond = x - wall
    root = math.sqrt(beyond * beyond + width * width)
    slope = 1 - depth / 2 * (1 + beyond / root)
    return x - depth / 2 * (beyond + root), slope, -depth / 2 * width**2 / (root**3 * slope)


@_inner
def _confine(x: float, lower: float, upper: float) -> tuple[float, float, float]:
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


@_inner
def _log_prior(log_value: float, prior: Any) -> tuple[float, float]:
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


@_inner
def _exprel(x: float) -> tuple[float, float]:
    """(e^x - 1)/x and its derivative, exact through x = 0."""
    if abs(x) < 1e-3:
        return 1 + x * (1 / 2 + x * (1 / 6 + x / 24)), 1 / 2 + x * (1 / 3 + x / 8)
    grown = math.exp(x)
    ratio = (grown - 1) / x
    return ratio, (grown - ratio) / x


@_inner
def _unpack(memory: Any) -> tuple[Any, Any, Any]:
    """The three record arrays that follow the header in one block of bytes."""
    header = memory[:_HEADER_BYTES].view(HEADER)[0]
    return (
        memory[_HEADER_BYTES : header.priors_end].view(PARAMETER),
        memory[header.priors_end : header.years_end].view(YEAR),
        memory[header.years_end :].view(OBSERVATION),
    )


@_inner
def _add_log(total: float, product: float, factor: float) -> tuple[float, float]:
    """Add log(factor) to total + log(product), taking a logarithm only to avoid overflow."""
    product *= factor
    return (total, product) if 1e-150 < product < 1e150 else (total + math.log(product), 1.0)


@_inner
def _parameters(position: Any, header: Any, priors: Any, work: Any) -> tuple[float, int]:
    """Set the log parameters; return their log prior and how many coordinates they took."""
    density, product, at = 0.0, 1.0, 0
    for i in range(len(priors)):
        prior = priors[i]
        if prior.family == FIXED:
            work[VALUE, i] = prior.a
            continue
        shear = work[VALUE, K] if FIRST_Q <= i < (FIRST_Q + len(priors)) // 2 else 0.0
        eased, ease_slope, ease_bend = _ease(position[at] - shear, prior.soft_upper, _VARIANCE_EASE)
        value, limit_slope, limit_bend = _confine(eased, prior.lower, prior.upper)
        log_prior, prior_slope = _log_prior(value, prior)
        outside = max(value - prior.soft_upper, 0.0) / 2  # the bound is on the SD
        density += log_prior - header.soft_weight * outside**2
        density, product = _add_log(density, product, ease_slope * limit_slope)
        work[VALUE, i], work[SCORE, i] = value, prior_slope - header.soft_weight * outside
        work[SLOPE, i], work[BEND, i] = (
            ease_slope * limit_slope,
            ease_bend + ease_slope * limit_bend,
        )
        at += 1
    return density + math.log(product), at


@_inner
def _states(position: Any, header: Any, first: int, work: Any) -> float:
    """Set each year's log depletion; return the log density of its soft bounds."""
    density, product = 0.0, 1.0
    for t in range(len(position)):
        value, slope, bend = _ease(position[t], header.soft_upper, _DEPLETION_EASE)
        outside = value - min(max(value, header.soft_lower), header.soft_upper)
        density, product = _add_log(density - header.soft_weight * outside**2, product, slope)
        work[VALUE, first + t], work[SCORE, first + t] = value, -2 * header.soft_weight * outside
        work[SLOPE, first + t], work[BEND, first + t] = slope, bend
    return density + math.log(product)


@_inner
def _process(errors: Any, error_gradient: Any, header: Any, years: Any, work: Any) -> float:
    """Set each year's catch; return the log density of the catches and the depletion series."""
    value, score, n_years = work[VALUE], work[SCORE], len(years)
    first = len(value) - 2 * n_years
    r, m, inverse_k = math.exp(value[R]), math.exp(value[M]), math.exp(-value[K])
    precision = math.exp(-value[PROCESS_VARIANCE])
    deviation = value[first] - value[PSI]
    squares, density, product, at = deviation**2, 0.0, 1.0, 0
    score[first] -= deviation * precision
    score[PSI] += deviation * precision
    for t in range(n_years):
        log_p, catch, log_sd = value[first + t], years[t].catch, years[t].catch_log_sd
        p = math.exp(log_p)
        ratio, ratio_slope = _exprel((m - 1) * log_p)
        surplus = -r * p * log_p * ratio
        available = max(p + surplus, header.floor)
        error, slope, bend = 0.0, 1.0, 0.0
        if log_sd > 0:
            takes_all = math.log(available / (catch * inverse_k)) / log_sd
            if t + 1 == n_years:  # no later year rules such a catch out, so there is no wall
                takes_all = math.inf
            error, slope, bend = _ease(errors[at], takes_all, _CATCH_EASE)
            catch *= math.exp(log_sd * error)
            density, product = _add_log(density - error**2 / 2, product, slope)
        value[first + n_years + t] = catch

        pull, removed = 0.0, catch * inverse_k  # pull is d density / d expected
        if t + 1 < n_years:
            expected = max(available - removed, header.floor)
            deviation = value[first + t + 1] - math.log(expected)
            squares += deviation**2
            score[first + t + 1] -= deviation * precision
            pull = deviation * precision / expected if expected > header.floor else 0.0
        score[K] += pull * removed
        if log_sd > 0:
            by_error = -error - pull * removed * log_sd
            error_gradient[at] = by_error * slope + bend
            by_wall = (by_error - error_gradient[at]) / log_sd
            score[K] += by_wall
            pull += by_wall / available if available > header.floor else 0.0
            at += 1
        score[first + t] += pull * (p * (1 - r) + m * surplus)
        score[R] += pull * surplus
        score[M] -= pull * m * r * p * log_p**2 * ratio_slope
    score[PROCESS_VARIANCE] += (squares * precision - n_years) / 2
    density -= (squares * precision + n_years * value[PROCESS_VARIANCE]) / 2
    return density + math.log(product)


@_inner
def _index(observations: Any, n_parameters: int, value: Any, score: Any) -> float:
    """Log likelihood of the indices, which come sorted by series; adds to `score`."""
    n_series = (n_parameters - FIRST_Q) // 2
    deviance, product, series, estimated = 0.0, 1.0, -1, 0.0
    for seen in observations:
        q, state = FIRST_Q + seen.series, n_parameters + seen.year
        if seen.series != series:
            series, estimated = seen.series, math.exp(value[q + n_series])
        variance = seen.known_variance + estimated
        residual = seen.log_index - value[q] - value[K] - value[state]
        pull = residual / variance
        deviance, product = _add_log(deviance + pull * residual, product, variance)
        score[q] += pull
        score[K] += pull
        score[state] += pull
        score[q + n_series] += estimated * (pull * pull - 1 / variance) / 2
    return -(deviance + math.log(product)) / 2


@_inner
def _msy_observation(header: Any, value: Any, score: Any) -> float:
    ratio, ratio_slope = _exprel(value[M])
    msy = math.exp(value[R] + value[K] - value[M] - 1 / ratio)
    pull = (header.msy - msy) * header.msy_precision
    score[R] += pull * msy
    score[K] += pull * msy
    score[M] += pull * msy * (ratio_slope / ratio**2 - 1)
    return -pull * (header.msy - msy) / 2


@_inner
def evaluate(position: Any, gradient: Any, memory: Any) -> tuple[float, Any]:
    """The log posterior density up to a constant, and the VALUE row. Fills `gradient`."""
    header = memory[:_HEADER_BYTES].view(HEADER)[0]
    priors, years, observations = _unpack(memory)
    work = np.zeros((4, len(priors) + 2 * len(years)))
    value, slope, bend, score = work[VALUE], work[SLOPE], work[BEND], work[SCORE]

    density, first_state = _parameters(position, header, priors, work)
    first_error = first_state + len(years)
    density += _states(position[first_state:first_error], header, len(priors), work)
    density += _process(position[first_error:], gradient[first_error:], header, years, work)
    density += _index(observations, len(priors), value, score)
    if header.msy_precision > 0:
        density += _msy_observation(header, value, score)

    # Back from the model's scale to the position, by the chain rule.
    for i in range(FIRST_Q, (FIRST_Q + len(priors)) // 2):
        score[K] -= score[i] * slope[i] + bend[i]
    at = 0
    for i in range(len(priors) + len(years)):
        if i >= len(priors) or priors[i].family != FIXED:
            gradient[at] = score[i] * slope[i] + bend[i]
            at += 1
    return density, value


@njit(cache=True, nogil=True, **_OPTIONS)
def evaluate_each(positions: Any, memory: Any) -> tuple[Any, Any]:
    """`evaluate` for each row of positions."""
    gradient = np.empty(positions.shape[1])
    width = len(evaluate(positions[0], gradient, memory)[1])
    densities, values = np.empty(len(positions)), np.empty((len(positions), width))
    for row in range(len(positions)):
        densities[row], value = evaluate(positions[row], gradient, memory)
        for i in range(width):
            values[row, i] = value[i]
    return densities, values


_DOUBLES = types.CPointer(types.float64)


@cfunc(types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
def density_callback(size: int, position: Any, gradient: Any, result: Any, address: Any) -> int:
    """nutpie's calling convention: 0 is success, and above 0 marks a divergence."""
    memory = carray(address, carray(address, 1, HEADER)[0].end, np.uint8)
    slopes = carray(gradient, size)
    result[0] = total = evaluate(carray(position, size), slopes, memory)[0]
    for slope in slopes:
        total += slope
    return 0 if math.isfinite(total) else 1


@cfunc(types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr), cache=True)
def record_callback(size: int, _: int, position: Any, draw: Any, address: Any) -> int:
    """Has nutpie store each position as it is."""
    for i in range(size):
        draw[i] = position[i]
    return 0
