"""Evidence that the compiled kernel and the plain definition are one model."""

import numpy as np

from stockbook.errors import StockbookError
from stockbook.studies.immigration import kernel
from stockbook.studies.immigration.definition import Unknowns, log_density
from stockbook.studies.immigration.fit import Fit
from stockbook.studies.immigration.problem import Problem

TOLERANCE = 1e-3
_STEP, _DRAWS = 1e-5, 4


def audited(fit: Fit) -> Fit:
    """Stop unless the two agree at some of this fit's draws."""
    draws = fit.positions.reshape(-1, fit.positions.shape[-1])
    found = discrepancy(fit.problem, draws[:: len(draws) // _DRAWS])
    if not found < TOLERANCE:
        raise StockbookError(
            f"the fast log density differs from the model's definition by {found:.2g}. This is a"
            " fault in stockbook; please report it."
        )
    return fit


def discrepancy(problem: Problem, positions: np.ndarray) -> float:
    """The worse of: the densities' gap, less a constant; and the gradient's relative error."""
    memory, gaps, errors = problem.pack(), [], []
    for position in positions:
        gradient = np.full_like(position, np.nan)
        density, values, path = kernel.evaluate(position, gradient, memory)
        slopes, log_jacobian = _differences(problem, position, memory)
        stated = log_density(problem, _unknowns(problem, position, values, path))
        gaps.append(density - stated - log_jacobian)
        errors.append(np.abs(slopes - gradient) / (1 + np.abs(gradient)))
    return float(np.max([np.ptp(gaps), np.max(errors)]))


def _unknowns(
    problem: Problem, position: np.ndarray, values: np.ndarray, path: np.ndarray
) -> Unknowns:
    (steps, gears), logs = problem.catch.shape, np.log(path)

    def block(name: str, size: int) -> np.ndarray:
        if not problem.has(name):
            return np.zeros((gears, size))
        return position[problem.blocks[name]].reshape(gears, size)

    return Unknowns(
        dict(zip(problem.priors, values, strict=True)),
        logs[kernel.LOCAL, 0] - logs[kernel.IMMIGRANT, 0],
        logs[[kernel.LOCAL, kernel.IMMIGRANT], 1:],
        logs[kernel.CAPACITY, 1:],
        block("seasons", 3),
        block("tails", steps),
    )


def _differences(
    problem: Problem, position: np.ndarray, memory: np.ndarray
) -> tuple[np.ndarray, float]:
    """Numerically, the kernel's gradient, and the log Jacobian from its coordinates to `Unknowns`.

    Each unknown depends only on its own coordinate and on earlier ones, so the Jacobian is the
    product of their own slopes.
    """
    is_estimated, spare = np.isin(list(problem.priors), problem.estimated), position.copy()

    def moved(at: int, step: float) -> np.ndarray:
        there = position.copy()
        there[at] += step
        density, values, path = kernel.evaluate(there, spare, memory)
        local, immigrant, capacity = np.log(path)
        unknowns = [
            np.log(values[is_estimated]),
            [local[0] - immigrant[0]],
            np.column_stack([local, immigrant])[1:].ravel(),
            capacity[1:] if problem.has("walk") else [],
            there[problem.blocks["walk"].stop :],
        ]
        return np.array([density, np.concatenate(unknowns)[at]])

    changes = np.array([moved(at, _STEP) - moved(at, -_STEP) for at in range(len(position))])
    gradient, own_slopes = changes.T / (2 * _STEP)
    return gradient, np.log(own_slopes).sum()
