"""One chain of the No-U-Turn sampler (Hoffman and Gelman 2014), compiled.

It draws from each trajectory by weight (Betancourt 2017), in coordinates that the metric has
whitened. Where the posterior is stiff, a leapfrog step is halved until it keeps its energy, and
counts only if the way back would be halved alike (Bou-Rabee and others 2025). So a wall costs
smaller steps beside it, and not everywhere.
"""

import math
from typing import Any

import numpy as np
from numba import types

from stockbook.production.compiling import compiled, routine
from stockbook.production.pointers import call

DEEPEST = 8
_POSITION, _MOMENTUM, _GRADIENT = range(3)
_KEPT_ENERGY, _DIVERGENCE = 1.0, 1000.0
_FINE, _REFINED, _IRREVERSIBLE = range(3)
# The rows of a metric's `frame`. The last two are room for working.
ORIGIN, SCALE, _POINT, _SLOPES = range(4)


@compiled
def _add_product(total: Any, matrix: Any, vector: Any) -> None:
    """total += vector @ matrix, in an order that vectorizes and yet rounds the same every time."""
    whole = len(vector) - len(vector) % 4
    for i in range(0, whole, 4):
        a, b, c, d = vector[i], vector[i + 1], vector[i + 2], vector[i + 3]
        for j in range(len(total)):
            total[j] += (a * matrix[i, j] + b * matrix[i + 1, j]) + (
                c * matrix[i + 2, j] + d * matrix[i + 3, j]
            )
    for i in range(whole, len(vector)):
        for j in range(len(total)):
            total[j] += vector[i] * matrix[i, j]


@compiled
def _stretch(vector: Any, target: Any) -> None:
    _, _, _, axes, stretches, along = target
    for k in range(len(along)):
        along[k] = 0.0
    _add_product(along, axes, vector)
    _add_product(vector, stretches, along)


@compiled
def _locate(whitened: Any, target: Any) -> None:
    frame = target[2]
    point = frame[_POINT]
    for i in range(len(point)):
        point[i] = whitened[i]
    _stretch(point, target)
    for i in range(len(point)):
        point[i] = frame[ORIGIN, i] + frame[SCALE, i] * point[i]


@compiled
def _log_density(whitened: Any, gradient: Any, target: Any) -> float:
    density, memory, frame, size = target[0], target[1], target[2], len(whitened)
    _locate(whitened, target)
    point, slopes = frame[_POINT].ctypes.data, frame[_SLOPES].ctypes.data
    if call(density, (size, point, slopes, gradient.ctypes.data, memory)):
        return -math.inf
    result = gradient[0]
    for i in range(size):
        gradient[i] = frame[SCALE, i] * frame[_SLOPES, i]
    _stretch(gradient, target)
    return result


@compiled
def _leap(path: Any, start: int, end: int, step: float, halvings: int, target: Any) -> Any:
    """Fill one place on the path from another. Returns its log density and its energy."""
    z, p, g = path[end, _POSITION], path[end, _MOMENTUM], path[end, _GRADIENT]
    z0, p0, g0 = path[start, _POSITION], path[start, _MOMENTUM], path[start, _GRADIENT]
    step, density, kinetic = step / (1 << halvings), 0.0, 0.0
    for i in range(len(z)):
        p[i] = p0[i] + step / 2 * g0[i]
    for i in range(len(z)):
        z[i] = z0[i] + step * p[i]
    for left in range((1 << halvings) - 1, -1, -1):
        density = _log_density(z, g, target)
        if density == -math.inf:
            return density, math.inf
        for i in range(len(z) if left else 0):
            p[i] += step * g[i]
            z[i] += step * p[i]
    for i in range(len(z)):
        p[i] += step / 2 * g[i]
        kinetic += p[i] * p[i]
    return density, kinetic / 2 - density


@compiled
def _extend(
    path: Any, levels: Any, start: int, end: int, step: float, finest: int, target: Any
) -> Any:
    """Take the coarsest step that keeps the energy. Returns how it went, and the gradients used."""
    halvings = used = 0
    while True:
        levels[end, 0], levels[end, 1] = _leap(path, start, end, step, halvings, target)
        used += 1 << halvings
        if halvings == finest or abs(levels[end, 1] - levels[start, 1]) <= _KEPT_ENERGY:
            break
        halvings += 1
    spare = end + (end - start)
    for coarser in range(halvings if levels[end, 1] < math.inf else 0):
        used += 1 << coarser
        if abs(_leap(path, end, spare, -step, coarser, target)[1] - levels[end, 1]) <= _KEPT_ENERGY:
            return _IRREVERSIBLE, used
    return _REFINED if halvings else _FINE, used


@compiled
def _turns(path: Any, one: int, other: int) -> bool:
    first, last = path[min(one, other)], path[max(one, other)]
    at_first = at_last = 0.0
    for i in range(path.shape[2]):
        span = last[_POSITION, i] - first[_POSITION, i]
        at_first += span * first[_MOMENTUM, i]
        at_last += span * last[_MOMENTUM, i]
    return at_first < 0 or at_last < 0


@compiled
def _halves_turn(path: Any, last: int, length: int, way: int) -> bool:
    """Whether a stretch turns back, as a whole or across the join of its halves."""
    first, middle = last - way * (length - 1), last - way * (length // 2)
    if _turns(path, first, last):
        return True
    return length > 2 and (_turns(path, first, middle + way) or _turns(path, middle, last))


@compiled
def _transition(path: Any, levels: Any, step: float, limits: Any, target: Any, random: Any) -> Any:
    """From place 0: the place chosen, the acceptance, whether it diverged, the gradients used.

    Places before the start have negative numbers, and so lie at the array's far end.
    """
    deepest, finest = limits
    levels[0, 1] = -levels[0, 0]
    for i in range(path.shape[2]):
        path[0, _MOMENTUM, i] = momentum = random.standard_normal()
        levels[0, 1] += momentum * momentum / 2
    earliest = latest = chosen = steps = used = 0
    weight, accepted = 1.0, 0.0
    for depth in range(deepest):
        way = 1 if random.random() < 0.5 else -1
        at = candidate = latest if way > 0 else earliest
        added = 0.0
        for taken in range(1, (1 << depth) + 1):
            outcome, cost = _extend(path, levels, at, at + way, way * step, finest, target)
            at, steps, used = at + way, steps + 1, used + cost
            error = levels[at, 1] - levels[0, 1]
            if not abs(error) < _DIVERGENCE or outcome == _IRREVERSIBLE:
                return chosen, accepted / steps, not abs(error) < _DIVERGENCE, used
            share = math.exp(min(-error, 500.0))
            accepted += min(share, 1.0) if outcome == _FINE else 0.0
            added += share
            if random.random() * added <= share:
                candidate = at
            length = 2
            while taken % length == 0:
                if _halves_turn(path, at, length, way):
                    return chosen, accepted / steps, False, used
                length *= 2
        if random.random() * weight < added:
            chosen = candidate
        weight, earliest, latest = weight + added, min(earliest, at), max(latest, at)
        if _halves_turn(path, at, 2 << depth, way):
            break
    return chosen, accepted / steps, False, used


def _chain(
    density: int,
    memory: Any,
    frame: Any,
    axes: Any,
    stretches: Any,
    path: Any,
    random: Any,
    step: float,
    acceptance: float,
    limits: tuple[int, int],
    positions: Any,
    gradients: Any,
    statistics: Any,
) -> None:
    """Fill `positions`, from the frame's origin on, and `statistics`: for each draw its log
    density, step, gradients used and whether it diverged. Given room for `gradients`, it is
    warming up, and steers the step towards the `acceptance`.

    The `limits` are the most doublings of a trajectory, and the most halvings of a step.
    A whitened z is the point origin + scale·(z + z @ axes @ stretches).
    """
    target = density, memory.ctypes.data, frame, axes, stretches, np.empty(len(stretches))
    levels = np.empty((len(path), 2))  # the log density and energy at each place
    for i in range(path.shape[2]):
        path[0, _POSITION, i] = 0.0
    levels[0, 0] = _log_density(path[0, _POSITION], path[0, _GRADIENT], target)
    for draw in range(len(positions)):
        at, accepted, diverged, used = _transition(path, levels, step, limits, target, random)
        levels[0, 0] = levels[at, 0]
        for i in range(path.shape[2]):
            path[0, _POSITION, i] = path[at, _POSITION, i]
            path[0, _GRADIENT, i] = path[at, _GRADIENT, i]
        statistics[draw, 0], statistics[draw, 1] = levels[0, 0], step
        statistics[draw, 2], statistics[draw, 3] = used, diverged
        if len(gradients):
            _log_density(path[0, _POSITION], path[0, _GRADIENT], target)
            for i in range(path.shape[2]):
                gradients[draw, i] = frame[_SLOPES, i]
            # The share rejected goes as the square of the step.
            excess = (accepted - acceptance) / (1 - acceptance) / 2
            step *= math.exp(max(excess / (draw / 2 + 1) ** 0.75, -1.0))
        _locate(path[0, _POSITION], target)
        for i in range(path.shape[2]):
            positions[draw, i] = frame[_POINT, i]


_MATRIX, _WHOLE, _REAL = types.float64[:, ::1], types.int64, types.float64
run_chain = routine(
    _chain,
    types.void(
        *(_WHOLE, types.uint8[::1], _MATRIX, _MATRIX, _MATRIX, types.float64[:, :, ::1]),
        *(types.NumPyRandomGeneratorType("NumPyRandomGeneratorType"), _REAL, _REAL),
        *(types.UniTuple(_WHOLE, 2), _MATRIX, _MATRIX, _MATRIX),
    ),
)
