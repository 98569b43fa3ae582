"""Evidence that the kernel and the PyMC model are one model."""

import numpy as np

from stockbook.errors import StockbookError
from stockbook.inputs.priors import Fixed
from stockbook.production import kernel, layout
from stockbook.production.model import log_density_function, model_point
from stockbook.production.problem import Problem
from stockbook.production.starts import starting_positions

TOLERANCE = 1e-4
_STEP = 1e-4


def audit_kernel(problem: Problem) -> None:
    """Stop unless the kernel, where it is used, matches the PyMC model on this problem."""
    discrepancy = kernel_discrepancy(problem) if problem.sampling.engine == "kernel" else 0
    if not discrepancy < TOLERANCE:
        raise StockbookError(
            f"the fast log density differs from the PyMC model's by {discrepancy:.2g}. This is a "
            "fault in stockbook; please report it. Set sampling.engine to pymc to fit without it."
        )


def kernel_discrepancy(problem: Problem, positions: np.ndarray | None = None) -> float:
    """How far the two log densities are from differing by a constant, over some positions."""
    if positions is None:
        positions = starting_positions(problem, 8)
    positions = positions[_is_clear_of_limits(problem, positions)]
    reference = log_density_function(problem)
    densities = kernel.evaluate_each(positions, layout.pack(problem))[0]
    expected = [
        reference(model_point(problem, layout.values_at(problem, position)))
        + _log_jacobian(problem, position)
        for position in positions
    ]
    return float(np.ptp(densities - expected))


def _is_clear_of_limits(problem: Problem, positions: np.ndarray) -> np.ndarray:
    """Hard against a prior's limit, rounding swamps the Jacobian. The two clearest always count."""
    values, room = layout.values_at(problem, positions).parameters, np.ones(len(positions))
    for value, (_, _, prior) in zip(values.T, problem.parameters, strict=True):
        if not isinstance(prior, Fixed):
            limits = np.power(prior.limits, prior.exponent)
            room = np.minimum(room, np.abs(limits[:, None] / value - 1).min(axis=0))
    return room >= min(1e-3, np.sort(room)[-2])


def _log_jacobian(problem: Problem, position: np.ndarray) -> float:
    """From the kernel's coordinates to PyMC's, taken numerically so that it is checked too."""

    def moved(step: float) -> np.ndarray:
        positions = position + step * np.eye(len(position))
        point = model_point(problem, layout.values_at(problem, positions))
        point["catch_error"] = point["catch_error"][:, layout.unknowns(problem).catch]
        return np.column_stack(list(point.values()))

    return float(np.linalg.slogdet((moved(_STEP) - moved(-_STEP)) / (2 * _STEP))[1])
