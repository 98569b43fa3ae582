"""Several chains of `nuts.py`, which warm up together and so learn one metric from all their draws.

The metric is a scale for each coordinate, and a stretch along a few directions. It is the one
that best whitens both the draws and their gradients (Seyboldt and others 2026), as in nutpie.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, Protocol

import numpy as np
from threadpoolctl import ThreadpoolController

from stockbook.cores import usable_cores
from stockbook.errors import StockbookError
from stockbook.production import nuts

# The warm-up's windows, as shares of it. In the first few the chains are still finding the
# posterior, and teach only the scales. The last only settles the step.
_WINDOWS, _SEARCHING = np.array([0.04, 0.04, 0.07, 0.125, 0.225, 0.35, 0.15]), 3
_RESCUES, _RESHAPES = (2, 3, 4), (3, 5)
_SEARCH_DEPTH, _WARM_DEPTH, _FINEST = 5, 7, 6
_LEAST_STRETCH, _RIDGE = 1.5, 1e-5  # of a variance
SHALLOW = 1
_BATCH = 2000  # draws between chances to interrupt
Reshaped = tuple[np.ndarray, np.ndarray, np.ndarray]  # memory, positions and gradients
_linear_algebra = threading.Lock()


class Run(Protocol):
    """What is asked of the sampler."""

    seed: int
    chains: int
    draws: int
    tune: int
    target_accept: float


class Metric(NamedTuple):
    scale: np.ndarray
    axes: np.ndarray  # orthonormal columns
    stretches: np.ndarray  # a row for each axis: itself, times its stretch less 1

    @classmethod
    def of_scales(cls, scale: np.ndarray) -> "Metric":
        return cls(scale, np.empty((len(scale), 0)), np.empty((0, len(scale))))


class Batch(NamedTuple):
    """By draw, or by chain and draw."""

    position: np.ndarray
    gradient: np.ndarray  # in the warm-up
    log_density: np.ndarray
    step: np.ndarray
    gradients_used: np.ndarray
    diverging: np.ndarray


class Chain:
    def __init__(self, density: int, memory: np.ndarray, seed: np.random.SeedSequence) -> None:
        self.density, self.memory, self.random = density, memory.copy(), np.random.default_rng(seed)

    def begin(self, starts: np.ndarray) -> None:
        """At the first of them, in a random order, where the density is finite."""
        self.path = np.empty((2**nuts.DEEPEST + 1, 3, starts.shape[1]))
        still = Metric.of_scales(np.ones(starts.shape[1]))
        for self.position in self.random.permutation(starts):  # noqa: B020
            found = self.run(1, still, step=1.0, acceptance=0.5, limits=(1, 1, 0), stays=True)
            if np.isfinite(found.log_density[0]):
                self.gradient = found.gradient[0]
                return
        raise StockbookError(
            "the sampler found nowhere to start. Check that the priors allow these data, and that "
            "they are in the units of the catch and index."
        )

    def run(
        self,
        draws: int,
        metric: Metric,
        step: float,
        acceptance: float = 0,
        limits: tuple[int, int, int] = (1, nuts.DEEPEST, _FINEST),
        stays: bool = False,
    ) -> Batch:
        """With an `acceptance` to aim for, it is warming up."""
        size, frame = len(self.position), np.zeros((4, len(self.position)))
        frame[nuts.ORIGIN], frame[nuts.SCALE] = self.position, 0 if stays else metric.scale
        positions, statistics = np.empty((draws, size)), np.empty((draws, 4))
        gradients = np.empty((draws if acceptance else 0, size))
        nuts.run_chain(
            *(self.density, self.memory, frame, metric.axes, metric.stretches, self.path),
            *(self.random, step, acceptance, limits, positions, gradients, statistics),
        )
        self.position = positions[-1]
        return Batch(positions, gradients, *statistics.T)


def sample_chains(
    density: int,
    memory: np.ndarray,
    starts: np.ndarray,
    run: Run,
    cores: int | None = None,
    low_rank: bool = True,
    reshape: Callable[[np.ndarray], Reshaped] | None = None,
) -> Batch:
    """From the address of a density that reads `memory`. The seed alone decides the draws.

    `reshape` may change the coordinates during the warm-up, to suit some rows of positions.
    """
    seeds = np.random.SeedSequence(run.seed).spawn(run.chains)
    chains = [Chain(density, memory, seed) for seed in seeds]
    for chain in chains:
        chain.begin(starts)
    with _mapping(min(cores or usable_cores(), run.chains)) as each:

        def advance(*arguments: Any) -> Batch:
            batches = each(lambda chain: chain.run(*arguments), chains)
            return Batch(*map(np.array, zip(*batches, strict=True)))

        metric, step = _warm_up(chains, advance, run, low_rank, reshape)
        counts = np.diff([*range(0, run.draws, _BATCH), run.draws])
        batches = [
            advance(count, metric, step, 0, (SHALLOW, nuts.DEEPEST, _FINEST)) for count in counts
        ]
    return Batch(*(np.concatenate(part, axis=1) for part in zip(*batches, strict=True)))


@contextmanager
def _mapping(threads: int) -> Iterator[Callable[..., Iterator[Batch]]]:
    if threads == 1:
        yield map
        return
    with ThreadPoolExecutor(threads) as pool:
        yield pool.map


def _warm_up(
    chains: list[Chain],
    advance: Callable[..., Batch],
    run: Run,
    low_rank: bool,
    reshape: Callable[[np.ndarray], Reshaped] | None,
) -> tuple[Metric, float]:
    slopes = np.median([np.abs(chain.gradient) for chain in chains], axis=0)
    metric, step = Metric.of_scales(1 / np.sqrt(1 + slopes)), 0.2
    lengths = np.diff(np.round(np.cumsum([0, *_WINDOWS]) * run.tune)).astype(int)
    for window, length in enumerate(lengths):
        limits = (1, _SEARCH_DEPTH, 2) if window < _SEARCHING else (1, _WARM_DEPTH, _FINEST)
        batch = advance(length, metric, step, run.target_accept, limits)
        step = float(np.exp(np.log(batch.step[:, length // 2 :]).mean()))
        if window + 1 == len(lengths):
            break
        positions, gradients = batch.position, batch.gradient
        if window in _RESCUES:
            positions, gradients = _rescued(batch)
        if reshape and window in _RESHAPES:
            memory, *moved = reshape(positions.reshape(-1, positions.shape[-1]))
            positions, gradients = (x.reshape(positions.shape) for x in moved)
            for chain in chains:
                chain.memory = memory.copy()
        for chain, own in zip(chains, positions, strict=True):
            chain.position = own[-1]
        metric = _learnt(positions, gradients, metric, low_rank and window + 1 >= _SEARCHING)
    return metric, step


def _rescued(batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """A chain that is stranded where the density is negligible takes the best one's draws."""
    positions, gradients = batch.position.copy(), batch.gradient.copy()
    heights = batch.log_density[:, -3:].mean(axis=1)
    stranded = heights < heights.max() - 20 - 3 * np.sqrt(positions.shape[-1])
    best = heights.argmax()
    positions[stranded], gradients[stranded] = positions[best], gradients[best]
    return positions, gradients


def _learnt(positions: np.ndarray, gradients: np.ndarray, before: Metric, low_rank: bool) -> Metric:
    draws, slopes = (x.reshape(-1, x.shape[-1]) for x in (positions, gradients))
    draws, slopes = draws - draws.mean(axis=0), slopes - slopes.mean(axis=0)
    with np.errstate(all="ignore"):
        scale = np.sqrt(draws.std(axis=0) / slopes.std(axis=0))
    if not (np.isfinite(scale) & (scale > 0)).all():  # no chain has moved
        return before
    if not low_rank:
        return Metric.of_scales(scale)
    # On one thread, since the rounding of several depends on how many there are.
    with _linear_algebra, _threads().limit(limits=1, user_api="blas"):
        variances, axes = _principal(draws / scale, slopes * scale)
    kept = np.abs(np.log(variances)) > np.log(_LEAST_STRETCH)
    axes, stretches = axes[:, kept], np.sqrt(variances[kept]) - 1
    return Metric(scale, axes.copy(order="C"), (axes * stretches).T.copy(order="C"))


def _principal(draws: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the geometric mean of the draws' covariance and the inverse of the gradients'."""
    count, size = draws.shape
    span = np.linalg.qr(np.r_[draws, slopes].T)[0] if 2 * count < size else np.eye(size)
    moments = (x.T @ x for x in (draws @ span, slopes @ span))
    spread, curvature = (
        x / count + _RIDGE * np.diag(x).mean() / count * np.eye(len(x)) for x in moments
    )
    root = np.linalg.cholesky(curvature)
    values, vectors = np.linalg.eigh(root.T @ spread @ root)
    half = np.linalg.solve(root.T, vectors * np.abs(values) ** 0.25)
    variances, axes = np.linalg.eigh(half @ half.T)
    return np.clip(variances, 1e-8, 1e8), span @ axes


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()
