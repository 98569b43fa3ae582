"""A problem laid out as the arrays that `kernel.py` reads, and where its chains start."""

import numpy as np

from stockbook.inputs.priors import Fixed, Prior, quantile
from stockbook.inputs.settings import VARIANCES
from stockbook.production import kernel
from stockbook.production.curve import DEPLETION_FLOOR
from stockbook.production.problem import (
    SERIES_PARAMETERS,
    SHARED_PARAMETERS,
    SOFT_BOUND_WEIGHT,
    Problem,
)


def pack(problem: Problem) -> np.ndarray:
    """One block of bytes: the header, then the parameters, years and observations."""
    soft = problem.log_soft_bounds
    variance_bounds = dict(zip(VARIANCES, 2 * soft[2:], strict=True))
    parameters = [
        _parameter(prior, variance_bounds.get(name, np.inf)) for name, prior in problem.parameters
    ]
    years = list(zip(problem.catch, problem.catch_log_sd, strict=True))
    observations = [
        (year, series, np.log(problem.index[year, series]), problem.known_variance[year, series])
        for series, year in np.argwhere(problem.observed.T)
    ]
    blocks = [
        np.array(parameters, kernel.PARAMETER),
        np.array(years, kernel.YEAR),
        np.array(observations, kernel.OBSERVATION),
    ]
    header = (
        *kernel.HEADER.itemsize + np.cumsum([block.nbytes for block in blocks]),
        *(DEPLETION_FLOOR, SOFT_BOUND_WEIGHT, *soft[:2], *problem.msy_and_precision),
    )
    blocks.insert(0, np.array([header], kernel.HEADER))
    return np.concatenate([block.view(np.uint8) for block in blocks])


def _parameter(prior: Prior, soft_upper: float) -> tuple[float, ...]:
    if isinstance(prior, Fixed):
        return kernel.FIXED, *_log((prior.value,)), *[0] * 7
    return (
        getattr(kernel, prior.dist.upper().replace("-", "_")),
        *(*prior.arguments, *prior.support, prior.exponent),
        *_log(prior.limits) * prior.exponent,
        soft_upper,
    )


def _log(values: tuple[float, ...]) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(values)


def model_values(problem: Problem, positions: np.ndarray) -> dict[str, np.ndarray]:
    """Parameters, depletion and catch at the positions, which lie along the last axis."""
    rows = np.ascontiguousarray(positions.reshape(-1, positions.shape[-1]))
    values = kernel.evaluate_each(rows, pack(problem))[1].reshape(*positions.shape[:-1], -1)
    widths = [len(SHARED_PARAMETERS), *[len(problem.series)] * 2, len(problem.years)]
    shared, *logged, catch = np.split(values, np.cumsum(widths), axis=-1)
    names = (*SHARED_PARAMETERS, *SERIES_PARAMETERS, "depletion")
    blocks = (*np.moveaxis(shared, -1, 0), *logged)
    return {name: np.exp(block) for name, block in zip(names, blocks, strict=True)} | {
        "catch": catch
    }


def starting_positions(problem: Problem, count: int) -> np.ndarray:
    """Dispersed, feasible positions, one to a row, drawn with the problem's seed."""
    random = np.random.default_rng(problem.sampling.seed)

    def from_prior(name: str, lowest: float, highest: float) -> np.ndarray:
        drawn = quantile(problem.model.prior(name), random.uniform(0.1, 0.9, count))
        return np.log(np.clip(drawn, lowest, highest))

    log_depletion = np.log(random.uniform(0.4, 0.8, (count, 1))) + random.normal(
        0, 0.05, (count, len(problem.years))
    )
    log_index = np.nanmean(np.log(problem.index), axis=0)
    # Where the catch exceeds the biomass the density is flat, and a chain could stall there.
    shared = {
        "r": from_prior("r", 0.01, 1),
        "K": from_prior("K", 5 * problem.catch.max(), np.inf),
        "m": from_prior("m", 0.5, 4),
        "psi": from_prior("psi", 0.2, 1),
        "process_variance": np.log(random.uniform(0.01, 0.04, count)),
    }
    columns = [
        *shared.values(),
        *(level - log_depletion.mean(axis=1) for level in log_index),
        *(np.log(random.uniform(0.05, 0.5, count)) for _ in problem.series),
    ]
    parameters = []
    for column, (name, prior) in zip(columns, problem.parameters, strict=True):
        if not isinstance(prior, Fixed):
            shear = shared["K"] if name == "q" else 0
            parameters.append(np.clip(column - shear, *_log(prior.limits) * prior.exponent) + shear)
    catch_errors = random.normal(0, 0.3, (count, np.count_nonzero(problem.catch_log_sd)))
    return np.column_stack([*parameters, log_depletion, catch_errors])
