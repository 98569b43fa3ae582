"""Several chains of `nuts.py`, which warm up together and so learn one metric from all their draws.

The metric is a scale for each coordinate, and a stretch along a few directions. It is the one
that best whitens both the draws and their gradients (Seyboldt and others 2026), as in nutpie.
"""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from stockbook.cores import usable_cores
from stockbook.errors import StockbookError
from stockbook.inputs.settings import Sampling
from stockbook.production import nuts


class Window(NamedTuple):
    """A part of the warm-up, and what is done with its draws."""

    share: float
    limits: tuple[int, int]  # the most doublings of a trajectory, and halvings of a step
    learns: Literal["scales", "metric"] | None
    rescues: bool = False
    reshapes: bool = False


_SEARCHING, _WARMING, _SAMPLING = (5, 2), (6, 6), (nuts.DEEPEST, 6)
_WINDOWS = (
    Window(0.04, _SEARCHING, "scales"),
    Window(0.04, _SEARCHING, "scales"),
    Window(0.07, _SEARCHING, "metric", rescues=True),
    Window(0.125, _WARMING, "metric", rescues=True, reshapes=True),
    Window(0.225, _WARMING, "metric", rescues=True),
    Window(0.35, _WARMING, "metric", reshapes=True),
    Window(0.15, _WARMING, None),
)
_LEAST_STRETCH, _RIDGE = 2.0, 1e-5  # of a variance
_BATCH = 2000  # draws between chances to interrupt
Reshaped = tuple[np.ndarray, np.ndarray, np.ndarray]  # memory, positions and gradients
_linear_algebra = threading.Lock()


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

    @classmethod
    def joined(cls, batches: list["Batch"]) -> "Batch":
        return cls(*(np.concatenate(part, axis=1) for part in zip(*batches, strict=True)))


class Chain:
    def __init__(
        self, density: int, memory: np.ndarray, starts: np.ndarray, seed: np.random.SeedSequence
    ) -> None:
        """At the first of the starts, in a random order, where the density is finite."""
        self.density, self.memory, self.random = density, memory.copy(), np.random.default_rng(seed)
        self.path = np.empty((2**nuts.DEEPEST + 1, 3, starts.shape[1]))
        still = Metric.of_scales(np.zeros(starts.shape[1]))
        for start in self.random.permutation(starts):
            self.position = start
            found = self.run(1, still, step=1.0, acceptance=0.5, limits=(1, 0))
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
        limits: tuple[int, int] = _SAMPLING,
    ) -> Batch:
        """With an `acceptance` to aim for, it is warming up."""
        size, frame = len(self.position), np.zeros((4, len(self.position)))
        frame[nuts.ORIGIN], frame[nuts.SCALE] = self.position, metric.scale
        positions, statistics = np.empty((draws, size)), np.empty((draws, 4))
        gradients = np.empty((draws if acceptance else 0, size))
        nuts.run_chain(
            *(self.density, self.memory, frame, metric.axes, metric.stretches, self.path),
            *(self.random, step, acceptance, limits, positions, gradients, statistics),
        )
        self.position = positions[-1]
        return Batch(positions, gradients, *statistics.T)


class Chains:
    """From the address of a density that reads `memory`. The seed alone decides the draws."""

    def __init__(
        self, density: int, memory: np.ndarray, starts: np.ndarray, run: Sampling, cores: int | None
    ) -> None:
        self.run, self.threads = run, min(cores or usable_cores(), run.chains)
        seeds = np.random.SeedSequence(run.seed).spawn(run.chains)
        self.chains = [Chain(density, memory, starts, seed) for seed in seeds]
        slopes = np.median([np.abs(chain.gradient) for chain in self.chains], axis=0)
        self.metric, self.step = Metric.of_scales(1 / np.sqrt(1 + slopes)), 0.2

    def warm_up(
        self, low_rank: bool = True, reshape: Callable[[np.ndarray], Reshaped] | None = None
    ) -> None:
        """`reshape` may change the coordinates, to suit some rows of positions."""
        ends = np.round(np.cumsum([0, *(window.share for window in _WINDOWS)]) * self.run.tune)
        for window, length in zip(_WINDOWS, np.diff(ends).astype(int), strict=True):
            batch = self._advance(length, self.run.target_accept, window.limits)
            self.step = float(np.exp(np.log(batch.step[:, length // 2 :]).mean()))
            positions, gradients = _rescued(batch) if window.rescues else batch[:2]
            if reshape and window.reshapes:
                memory, *moved = reshape(positions.reshape(-1, positions.shape[-1]))
                positions, gradients = (x.reshape(positions.shape) for x in moved)
                for chain in self.chains:
                    chain.memory = memory.copy()
            for chain, own in zip(self.chains, positions, strict=True):
                chain.position = own[-1]
            if window.learns:
                has_axes = low_rank and window.learns == "metric"
                self.metric = _learnt(positions, gradients, self.metric, has_axes)

    def draw(self, count: int) -> Batch:
        """The next draws of every chain."""
        return Batch.joined([self._advance(n) for n in np.diff([*range(0, count, _BATCH), count])])

    def _advance(self, count: int, *warming: Any) -> Batch:
        def advance(chain: Chain) -> Batch:
            return chain.run(count, self.metric, self.step, *warming)

        with ThreadPoolExecutor(self.threads) as pool:
            batches = (pool.map if self.threads > 1 else map)(advance, self.chains)
            return Batch(*map(np.array, zip(*batches, strict=True)))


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
