"""Where chains start: dispersed, but feasible."""

import numpy as np

from stockbook.inputs.priors import Fixed, quantile
from stockbook.production import layout
from stockbook.production.problem import Problem

_PLAUSIBLE = {
    "r": (0.01, 1),
    "m": (0.5, 4),
    "M": (0.3, 3),
    "psi": (0.2, 1),
    "q_trend": (0.98, 1.02),
    "q_exponent": (0.8, 1.2),
    "q_covariate": (0.99, 1.01),
    "q_walk_variance": (1e-3, 0.1),
}


def starting_positions(problem: Problem, count: int) -> np.ndarray:
    """In the kernel's coordinates, one to a row, drawn with the problem's seed."""
    random, unknown = np.random.default_rng(problem.sampling.seed), layout.unknowns(problem)
    level = np.log(random.uniform(0.4, 0.8, count))
    log_index = np.nanmean(np.log(problem["index"]), axis=0)
    # Where the catch exceeds the biomass the density is flat, and a chain could stall there.
    least = 5 * np.nanmax(problem["catch"], axis=0) / problem.capacity_factors
    values: dict[str, np.ndarray] = {}
    coordinates = []
    for name, label, prior in problem.parameters:
        shear = np.zeros(count)
        if name == "q":
            series = problem.labels("q").index(label)
            shear = values[problem.labels("K")[problem["home"][series]]]
            value = (
                log_index[series]
                - level
                - np.log(problem.capacity_factors[problem["home"][series]])
                - shear
            )
        elif name in ("process_variance", "observation_variance"):
            value = np.log(
                random.uniform(*((0.01, 0.04) if name[0] == "p" else (0.05, 0.5)), count)
            )
        else:
            lowest, highest = _PLAUSIBLE.get(name, (0, np.inf))
            if name == "K":
                lowest = least[np.array(problem.labels("K")) == label].max()
            value = np.log(
                np.clip(quantile(prior, random.uniform(0.1, 0.9, count)), lowest, highest)
            )
        if isinstance(prior, Fixed):
            values[label] = np.full(count, layout.log(prior.value))
        else:
            values[label] = np.clip(value, *layout.log(prior.limits) * prior.exponent)
            coordinates.append(values[label] + shear)
    return np.column_stack(
        [
            *coordinates,
            level[:, None] + random.normal(0, 0.05, (count, unknown.depletion.sum())),
            random.normal(0, 0.3, (count, unknown.catch.sum())),
            random.normal(0, 0.02, (count, unknown.walk.sum())),
        ]
    )
