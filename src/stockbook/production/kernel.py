"""The log density of `model.py` and its gradient, fused into one compiled loop.

Priors and data are arguments, so this compiles once for every stock, scenario and peel, and
Numba keeps the result on disk. Numba notices edits to this file alone, so the compiled
functions take nothing from other modules. `layout.py` fills the arrays that they read.

The sampler moves on an unbounded position: one coordinate for each estimated parameter, each
year's depletion and each uncertain catch. Four changes of variable, each with its Jacobian,
make that space easy to explore without altering the posterior:

- parameters are logarithms, squeezed into their limits by `_confine`;
- catchability is carried as log(qK), which the index determines well;
- `_ease` stretches an axis near a wall, so that the sampler meets a slope instead. The walls are
  the upper soft bounds, and the catch that would take all the biomass;
- each year's depletion lies only part of the way from its expected value to its coordinate. The
  share shrinks with the process SD, which opens out the funnel that a small SD would make.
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

# What the forward pass learns of a year and the backward pass needs.
_STEP = np.dtype(
    [
        *[(name, "f8") for name in ("deviation", "surplus", "available", "removed", "expected")],
        *[(name, "f8") for name in ("by_state", "by_shape")],  # derivatives of `available`
        *[(name, "f8") for name in ("error", "slope", "bend")],  # of the catch's coordinate
    ]
)
_HEADER_BYTES = HEADER.itemsize

# For each use of `_ease`: the share of the slope that it removes, and the width of its bend.
_DEPLETION_EASE, _VARIANCE_EASE, _CATCH_EASE = (0.9, 0.2), (0.8, 0.3), (0.999, 3.5)
_NARROWEST_SD = 0.1

# No fastmath: it lets the rounding, and so the draws from a seed, vary from one compilation
# to the next.
_inner = njit(error_model="numpy")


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
def _share(precision: float) -> float:
    """Near 1 for a process SD above `_NARROWEST_SD`, and in proportion to the SD below it."""
    return 1 / math.sqrt(1 + _NARROWEST_SD**2 * precision)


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
def _forward(states: Any, errors: Any, header: Any, years: Any, work: Any, steps: Any) -> float:
    """Set each year's log depletion and catch; return their log density. Fills `steps`."""
    value, score, n_years = work[VALUE], work[SCORE], len(years)
    first = len(value) - 2 * n_years
    r, m, inverse_k = math.exp(value[R]), math.exp(value[M]), math.exp(-value[K])
    precision = math.exp(-value[PROCESS_VARIANCE])
    share = _share(precision)
    log_expected, product, at = value[PSI], 1.0, 0
    density = n_years * (math.log(share) - value[PROCESS_VARIANCE] / 2)
    for t in range(n_years):
        i, step = first + t, steps[t]
        eased, slope, bend = _ease(states[t], header.soft_upper, _DEPLETION_EASE)
        step.deviation = share * (eased - log_expected)
        log_p = log_expected + step.deviation
        outside = log_p - min(max(log_p, header.soft_lower), header.soft_upper)
        density -= step.deviation**2 * precision / 2 + header.soft_weight * outside**2
        density, product = _add_log(density, product, slope)
        value[i], work[SLOPE, i], work[BEND, i] = log_p, share * slope, bend
        score[i] = -step.deviation * precision - 2 * header.soft_weight * outside

        p = math.exp(log_p)
        ratio, ratio_slope = _exprel((m - 1) * log_p)
        step.surplus = -r * p * log_p * ratio
        step.by_state = p * (1 - r) + m * step.surplus
        step.by_shape = -m * r * p * log_p**2 * ratio_slope
        step.available = max(p + step.surplus, header.floor)

        catch, log_sd = years[t].catch, years[t].catch_log_sd
        if log_sd > 0:
            takes_all = math.log(step.available / (catch * inverse_k)) / log_sd
            if t + 1 == n_years:  # no later year rules such a catch out, so there is no wall
                takes_all = math.inf
            step.error, step.slope, step.bend = _ease(errors[at], takes_all, _CATCH_EASE)
            catch *= math.exp(log_sd * step.error)
            density, product = _add_log(density - step.error**2 / 2, product, step.slope)
            at += 1
        value[i + n_years], step.removed = catch, catch * inverse_k
        step.expected = max(step.available - step.removed, header.floor)
        log_expected = math.log(step.expected)
    return density + math.log(product)


@_inner
def _backward(error_gradient: Any, header: Any, years: Any, work: Any, steps: Any) -> None:
    """Add the derivatives of `_forward` to the scores, from the last year to the first."""
    score, n_years, at = work[SCORE], len(years), len(error_gradient)
    first = len(score) - 2 * n_years
    precision = math.exp(-work[VALUE, PROCESS_VARIANCE])
    share = _share(precision)
    by_log_expected = 0.0  # the derivative of the density by what this year leads to
    for t in range(n_years - 1, -1, -1):
        i, step, log_sd = first + t, steps[t], years[t].catch_log_sd
        by_available = by_log_expected / step.expected if step.expected > header.floor else 0.0
        score[K] += by_available * step.removed
        if log_sd > 0:
            at -= 1
            by_error = -step.error - by_available * step.removed * log_sd
            error_gradient[at] = by_error * step.slope + step.bend
            by_wall = (by_error - error_gradient[at]) / log_sd
            score[K] += by_wall
            by_available += by_wall / step.available if step.available > header.floor else 0.0
        score[i] += by_available * step.by_state
        score[R] += by_available * step.surplus
        score[M] += by_available * step.by_shape
        score[PROCESS_VARIANCE] += (step.deviation**2 * precision - 1) / 2
        score[PROCESS_VARIANCE] += (score[i] * step.deviation + 1) * (1 - share**2) / 2
        by_log_expected = step.deviation * precision + score[i] * (1 - share)
    score[PSI] += by_log_expected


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
    states, errors = position[first_state:first_error], position[first_error:]
    steps = np.empty(len(years), _STEP)
    density += _forward(states, errors, header, years, work, steps)
    density += _index(observations, len(priors), value, score)
    if header.msy_precision > 0:
        density += _msy_observation(header, value, score)

    # Back from the model's scale to the position, by the chain rule.
    _backward(gradient[first_error:], header, years, work, steps)
    for i in range(FIRST_Q, (FIRST_Q + len(priors)) // 2):
        score[K] -= score[i] * slope[i] + bend[i]
    at = 0
    for i in range(len(priors) + len(years)):
        if i >= len(priors) or priors[i].family != FIXED:
            gradient[at] = score[i] * slope[i] + bend[i]
            at += 1
    return density, value


@njit(cache=True, nogil=True)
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
