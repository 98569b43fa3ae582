"""The log density of `model.py` and its gradient, fused into one compiled loop.

Priors and data are arguments, so this compiles once for every stock, scenario and peel, and
Numba keeps the result on disk. Numba notices edits to this file alone, so the compiled
functions take nothing from other modules. `layout.py` fills the arrays that they read.

The sampler moves on an unbounded position: one coordinate for each estimated parameter, each
year's depletion, each uncertain catch and each step of a random walk. Four changes of variable,
each with its Jacobian, make that space easy to explore without altering the posterior:

- parameters are logarithms, squeezed into their limits by `confine`;
- catchability is carried as log(qK), which the index determines well;
- `_ease` stretches an axis near a wall, so that the sampler meets a slope instead. The walls are
  the upper soft bounds, the depletion so high that the power curve crashes, and the catch
  that would take all the biomass;
- each year's depletion lies only part of the way from its expected value to its coordinate. The
  share shrinks with the process SD, which opens out the funnel that a small SD would make.
  A random walk is treated in the same way.
"""

import math
from typing import Any

import numpy as np
from numba import carray, cfunc, njit, types

LOGNORMAL, NORMAL, BETA, GAMMA, INVERSE_GAMMA, UNIFORM, LOG_UNIFORM, FIXED = range(8)
# The rows of the work array. Its columns are log parameters, then log depletions, catches and
# random walks. SLOPE is d value/d position, BEND is d log(slope)/d position, and SCORE is
# d density/d value.
VALUE, SLOPE, BEND, SCORE = range(4)


def _record(whole: str, real: str) -> np.dtype:
    return np.dtype(
        [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    )


# A field named for a parameter holds its column, and a `coordinate` is -1 where there is none.
# Limits and soft bounds are on the log scale.
HEADER = _record(
    "priors_end zones_end years_end series_end end",
    "floor soft_weight soft_lower soft_upper msy msy_precision",
)
PARAMETER = _record(
    "coordinate family shear_K shear_exponent",
    "shear_offset a b support_lower support_upper exponent lower upper soft_upper",
)
ZONE = _record("start end r K shape psi process_variance is_power", "log_factor")
YEAR = _record("coordinate catch_coordinate", "catch catch_log_sd catch_span")
SERIES = _record(
    "start end K q observation_variance q_trend q_exponent q_covariate q_walk_variance"
    " has_reference",
    "q_power log_factor log_reference",
)
OBSERVATION = _record(
    "state walk_coordinate", "log_index known_variance variance_weight elapsed covariate walk_gap"
)

# What the forward pass learns of a year and the backward pass needs. `by_state` and `by_shape`
# are derivatives of `available`; the last three are of the catch's coordinate.
_STEP = _record(
    "", "deviation surplus available removed expected by_state by_shape error slope bend"
)
_HEADER_BYTES = HEADER.itemsize

# For each use of `_ease`: the share of the slope that it removes, and the width of its bend.
_DEPLETION_EASE, _VARIANCE_EASE, _CATCH_EASE = (0.9, 0.2), (0.8, 0.3), (0.999, 3.5)
_NARROWEST_SD = 0.1
_ROOT_TWO, _ROOT_TWO_PI = math.sqrt(2), math.sqrt(2 * math.pi)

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


@_inner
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


@_inner
def _exprel(x: float) -> tuple[float, float]:
    """(e^x - 1)/x and its derivative, exact through x = 0."""
    if abs(x) < 1e-3:
        return 1 + x * (1 / 2 + x * (1 / 6 + x / 24)), 1 / 2 + x * (1 / 3 + x / 8)
    grown = math.exp(x)
    ratio = (grown - 1) / x
    return ratio, (grown - ratio) / x


@_inner
def _unpack(memory: Any) -> tuple[Any, Any, Any, Any, Any]:
    """The record arrays that follow the header in one block of bytes."""
    header = memory[:_HEADER_BYTES].view(HEADER)[0]
    return (
        memory[_HEADER_BYTES : header.priors_end].view(PARAMETER),
        memory[header.priors_end : header.zones_end].view(ZONE),
        memory[header.zones_end : header.years_end].view(YEAR),
        memory[header.years_end : header.series_end].view(SERIES),
        memory[header.series_end :].view(OBSERVATION),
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
def _parameters(position: Any, header: Any, priors: Any, work: Any) -> float:
    """Set the log parameters, and return their log prior."""
    density, product = 0.0, 1.0
    for i in range(len(priors)):
        prior, shear = priors[i], 0.0
        if prior.family == FIXED:
            work[VALUE, i] = prior.a
            continue
        if prior.shear_K >= 0:
            power = math.exp(work[VALUE, prior.shear_exponent])
            shear = power * (work[VALUE, prior.shear_K] + prior.shear_offset) - prior.shear_offset
        eased, ease_slope, ease_bend = _ease(
            position[prior.coordinate] - shear, prior.soft_upper, _VARIANCE_EASE
        )
        value, limit_slope, limit_bend = confine(eased, prior.lower, prior.upper)
        log_prior, prior_slope = prior_density(value, prior)
        outside = max(value - prior.soft_upper, 0.0) / 2  # the bound is on the SD
        density += log_prior - header.soft_weight * outside**2
        density, product = _add_log(density, product, ease_slope * limit_slope)
        work[VALUE, i], work[SCORE, i] = value, prior_slope - header.soft_weight * outside
        work[SLOPE, i], work[BEND, i] = (
            ease_slope * limit_slope,
            ease_bend + ease_slope * limit_bend,
        )
    return density + math.log(product)


@_inner
def _parameters_backward(gradient: Any, priors: Any, work: Any) -> None:
    """From the last, since a catchability's coordinate leans on parameters before it."""
    for i in range(len(priors) - 1, -1, -1):
        prior = priors[i]
        if prior.family == FIXED:
            continue
        gradient[prior.coordinate] = slope = work[SCORE, i] * work[SLOPE, i] + work[BEND, i]
        if prior.shear_K >= 0:
            slope *= math.exp(work[VALUE, prior.shear_exponent])
            work[SCORE, prior.shear_K] -= slope
            work[SCORE, prior.shear_exponent] -= slope * (
                work[VALUE, prior.shear_K] + prior.shear_offset
            )


@_inner
def _curve(zone: Any, value: Any) -> tuple[float, float, float]:
    """Pella-Tomlinson's r and m - 1, and the shape parameter as it was stated."""
    r, shape = math.exp(value[zone.r]), math.exp(value[zone.shape])
    return (r * shape, shape, shape) if zone.is_power else (r, shape - 1, shape)


@_inner
def _crash(header: Any, zone: Any, value: Any) -> tuple[float, float, float]:
    """The log depletion that is a wall, and its derivatives by log r and by the log shape.

    Far enough above K, production is so negative that it would take all the biomass.
    """
    r, bend, _ = _curve(zone, value)
    if header.soft_upper < math.inf or not zone.is_power:
        return header.soft_upper, 0.0, 0.0
    wall = math.log1p(bend / r) / bend
    return wall, -1 / (r + bend), -wall


@_inner
def _forward(
    position: Any, header: Any, zone: Any, years: Any, first: int, work: Any, steps: Any
) -> float:
    """Set a zone's log depletions and catches; return their log density. Fills `steps`."""
    value, score = work[VALUE], work[SCORE]
    r, bend, shape = _curve(zone, value)
    inverse_k = math.exp(-value[zone.K] - zone.log_factor)
    precision = math.exp(-value[zone.process_variance])
    share = _share(precision)
    log_expected, product, wall = value[zone.psi], 1.0, _crash(header, zone, value)[0]
    uncertain_years = zone.end - zone.start - (years[zone.start].coordinate < 0)
    density = uncertain_years * (math.log(share) - value[zone.process_variance] / 2)
    for t in range(zone.start, zone.end):
        i, year, step = first + t, years[t], steps[t]
        step.deviation = 0.0
        if year.coordinate >= 0:
            eased, slope, work[BEND, i] = _ease(position[year.coordinate], wall, _DEPLETION_EASE)
            step.deviation, work[SLOPE, i] = share * (eased - log_expected), share * slope
            density, product = _add_log(density, product, slope)
        value[i] = log_p = log_expected + step.deviation
        outside = log_p - min(max(log_p, header.soft_lower), header.soft_upper)
        density -= step.deviation**2 * precision / 2 + header.soft_weight * outside**2
        score[i] = -step.deviation * precision - 2 * header.soft_weight * outside

        p = math.exp(log_p)
        ratio, ratio_slope = _exprel(bend * log_p)
        step.surplus = -r * p * log_p * ratio
        step.by_state = p * (1 - r) + (bend + 1) * step.surplus
        step.by_shape = zone.is_power * step.surplus - shape * r * p * log_p**2 * ratio_slope
        step.available = max(p + step.surplus, header.floor)

        catch = year.catch
        if year.catch_log_sd > 0:
            takes_all = math.log(step.available / (catch * inverse_k)) / year.catch_log_sd
            if t + 1 == zone.end:  # no later year rules such a catch out, so there is no wall
                takes_all = math.inf
            step.error, step.slope, step.bend = _ease(
                position[year.catch_coordinate], takes_all, _CATCH_EASE
            )
            catch *= math.exp(year.catch_log_sd * step.error)
            density, product = _add_log(density - step.error**2 / 2, product, step.slope)
        elif year.catch_span > 0:
            step.error = position[year.catch_coordinate]
            step.slope = year.catch_span * inverse_k * math.exp(-(step.error**2) / 2) / _ROOT_TWO_PI
            catch += year.catch_span * math.erfc(-step.error / _ROOT_TWO) / 2
            density -= step.error**2 / 2
        value[i + len(years)], step.removed = catch, catch * inverse_k
        step.expected = max(step.available - step.removed, header.floor)
        log_expected = math.log(step.expected)
    return density + math.log(product)


@_inner
def _backward(
    gradient: Any, header: Any, zone: Any, years: Any, first: int, work: Any, steps: Any
) -> None:
    """Carry the derivatives of `_forward` back, from the last year to the first."""
    score = work[SCORE]
    precision = math.exp(-work[VALUE, zone.process_variance])
    share = _share(precision)
    by_log_expected = 0.0  # the derivative of the density by what this year leads to
    by_k = by_r = by_shape = by_variance = by_crash = 0.0
    for t in range(zone.end - 1, zone.start - 1, -1):
        i, year, step = first + t, years[t], steps[t]
        by_available = by_log_expected / step.expected if step.expected > header.floor else 0.0
        by_k += by_available * step.removed
        if year.catch_log_sd > 0:
            by_error = -step.error - by_available * step.removed * year.catch_log_sd
            gradient[year.catch_coordinate] = by_coordinate = by_error * step.slope + step.bend
            by_wall = (by_error - by_coordinate) / year.catch_log_sd
            by_k += by_wall
            by_available += by_wall / step.available if step.available > header.floor else 0.0
        elif year.catch_span > 0:
            gradient[year.catch_coordinate] = -step.error - by_available * step.slope
        by_log_expected = by_state = score[i] + by_available * step.by_state
        by_r += by_available * step.surplus
        by_shape += by_available * step.by_shape
        if year.coordinate >= 0:
            gradient[year.coordinate] = by_state * work[SLOPE, i] + work[BEND, i]
            by_crash += by_state * share - gradient[year.coordinate]
            by_variance += _by_log_variance(step.deviation, precision, share, by_state)
            by_log_expected = step.deviation * precision + by_state * (1 - share)
    score[zone.psi] += by_log_expected
    score[zone.K] += by_k
    _, wall_by_r, wall_by_shape = _crash(header, zone, work[VALUE])
    score[zone.r] += by_r + by_crash * wall_by_r
    score[zone.shape] += by_shape + by_crash * wall_by_shape
    score[zone.process_variance] += by_variance


@_inner
def _by_log_variance(deviation: float, precision: float, share: float, by_state: float) -> float:
    return (deviation**2 * precision - 1 + (by_state * deviation + 1) * (1 - share**2)) / 2


@_inner
def _walk_forward(position: Any, series: Any, observations: Any, first: int, value: Any) -> float:
    """Set the random walk in a series' log catchability, and return its log density."""
    density = 0.0
    for n in range(series.start + 1, series.end):
        precision = math.exp(-value[series.q_walk_variance]) / observations[n].walk_gap
        share, before = _share(precision), value[first + n - 1]
        deviation = share * (position[observations[n].walk_coordinate] - before)
        value[first + n] = before + deviation
        density += math.log(share) - (value[series.q_walk_variance] + deviation**2 * precision) / 2
    return density


@_inner
def _walk_backward(gradient: Any, series: Any, observations: Any, first: int, work: Any) -> None:
    value, score = work[VALUE], work[SCORE]
    for n in range(series.end - 1, series.start, -1):
        precision = math.exp(-value[series.q_walk_variance]) / observations[n].walk_gap
        share, deviation = _share(precision), value[first + n] - value[first + n - 1]
        by_state = score[first + n] - deviation * precision
        gradient[observations[n].walk_coordinate] = by_state * share
        score[series.q_walk_variance] += _by_log_variance(deviation, precision, share, by_state)
        score[first + n - 1] += deviation * precision + by_state * (1 - share)


@_inner
def _index(series: Any, observations: Any, first_state: int, first_walk: int, work: Any) -> float:
    """Log likelihood of an index, or of the survey; adds to the scores."""
    value, score = work[VALUE], work[SCORE]
    estimated, power = (
        math.exp(value[series.observation_variance]),
        math.exp(value[series.q_exponent]),
    )
    log_k = value[series.K] + series.log_factor
    above_reference = series.has_reference * (log_k - series.log_reference)
    level = series.q_power * value[series.q] + log_k + (power - 1) * above_reference
    trend, effect = value[series.q_trend], value[series.q_covariate]
    deviance, product = 0.0, 1.0
    by_level = by_trend = by_effect = by_power = by_variance = 0.0
    for n in range(series.start, series.end):
        seen = observations[n]
        log_p = value[first_state + seen.state]
        drift = trend * seen.elapsed + effect * seen.covariate + value[first_walk + n]
        residual = seen.log_index - level - power * log_p - drift
        variance = seen.known_variance + seen.variance_weight * estimated
        score[first_walk + n] = pull = residual / variance
        deviance, product = _add_log(deviance + pull * residual, product, variance)
        score[first_state + seen.state] += pull * power
        by_level += pull
        by_trend += pull * seen.elapsed
        by_effect += pull * seen.covariate
        by_power += pull * (log_p + above_reference)
        by_variance += seen.variance_weight * (pull * pull - 1 / variance)
    score[series.q] += by_level * series.q_power
    score[series.K] += by_level * (1 + (power - 1) * series.has_reference)
    score[series.q_trend] += by_trend
    score[series.q_covariate] += by_effect
    score[series.q_exponent] += by_power * power
    score[series.observation_variance] += by_variance * estimated / 2
    return -(deviance + math.log(product)) / 2


@_inner
def _msy_observation(header: Any, zone: Any, value: Any, score: Any) -> float:
    r, bend, shape = _curve(zone, value)
    ratio, ratio_slope = _exprel(math.log1p(bend))
    msy = r / (bend + 1) * math.exp(value[zone.K] - 1 / ratio)
    pull = (header.msy - msy) * header.msy_precision
    score[zone.r] += pull * msy
    score[zone.K] += pull * msy
    score[zone.shape] += (
        pull * msy * (zone.is_power + (ratio_slope / ratio**2 - 1) * shape / (bend + 1))
    )
    return -pull * (header.msy - msy) / 2


@_inner
def evaluate(position: Any, gradient: Any, memory: Any) -> tuple[float, Any]:
    """The log posterior density up to a constant, and the VALUE row. Fills `gradient`."""
    header = memory[:_HEADER_BYTES].view(HEADER)[0]
    priors, zones, years, indices, observations = _unpack(memory)
    first_state, first_walk = len(priors), len(priors) + 2 * len(years)
    work, steps = np.zeros((4, first_walk + len(observations))), np.empty(len(years), _STEP)

    density = _parameters(position, header, priors, work)
    for zone in zones:
        density += _forward(position, header, zone, years, first_state, work, steps)
    for series in indices:
        walks = observations[series.end - 1].walk_gap > 0
        if walks:
            density += _walk_forward(position, series, observations, first_walk, work[VALUE])
        density += _index(series, observations, first_state, first_walk, work)
        if walks:
            _walk_backward(gradient, series, observations, first_walk, work)
    if header.msy_precision > 0:
        density += _msy_observation(header, zones[0], work[VALUE], work[SCORE])

    for zone in zones:
        _backward(gradient, header, zone, years, first_state, work, steps)
    _parameters_backward(gradient, priors, work)
    return density, work[VALUE]


@njit("(f8[:, ::1], u1[::1])", cache=True, nogil=True)  # typed, so that importing compiles it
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
