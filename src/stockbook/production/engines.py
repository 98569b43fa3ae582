"""Sampling one problem: its kernel with our own chains, or its PyMC model with nutpie."""

import dataclasses
import threading
import warnings
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np

from stockbook.errors import StockbookError
from stockbook.production import chains, kernel
from stockbook.production.convergence import MOST_DIVERGENT
from stockbook.production.fit import Fit, Run
from stockbook.production.layout import Layout, posterior_arrays
from stockbook.production.problem import Problem
from stockbook.production.starts import starting_positions
from stockbook.production.terms.base import Values

_ATTEMPTS = 3
_STARTS = 64
_compiled_models: dict[str, Any] = {}
_compiling = threading.Lock()


class Attempted(Protocol):
    @property
    def converged(self) -> bool: ...
    @property
    def has_mixed(self) -> bool: ...
    @property
    def divergent(self) -> float: ...


Result = TypeVar("Result", bound=Attempted)


def sample(problem: Problem, cores: int | None = None) -> Fit:
    asked, layout = problem.sampling, Layout(problem)
    engine = {"kernel": _sample_kernel, "pymc": _sample_pymc}[asked.engine]
    starts = starting_positions(layout, _STARTS)

    def attempt(number: int, target: float, length: int) -> Fit:
        tune = asked.tune * min(length, 2)
        longer = {"target_accept": target, "tune": tune, "draws": asked.draws * length}
        values, diverging = engine(layout, starts, asked.model_copy(update=longer), cores, length)
        run = Run(target, tune, length, diverging.sum())._asdict()
        arrays = posterior_arrays(problem, values) | {"diverging": diverging[:, ::length]}
        return Fit.from_arrays(problem, arrays | run)

    return until_converged(attempt, asked.target_accept, caution=10, growth=3)


def until_converged(
    attempt: Callable[[int, float, int], Result], target: float, caution: int, growth: int
) -> Result:
    """The first fit that converges, or else the last.

    After divergences the share of steps rejected is divided by `caution`. After poor mixing the
    chains are made `growth` times as long, for `attempt` to thin.
    """
    length = 1
    for number in range(1, _ATTEMPTS + 1):
        fit = attempt(number, target, length)
        if fit.converged:
            break
        if fit.divergent > MOST_DIVERGENT / 2:
            target = 1 - (1 - target) / caution
        if not fit.has_mixed:
            length *= growth
    return fit


def sample_callback(
    density: Any,
    memory: np.ndarray,
    starts: np.ndarray,
    run: chains.Run,
    cores: int | None,
    low_rank: bool = True,
) -> dict[str, np.ndarray]:
    """Draws of `position` and `diverging`, from a `pointers.DENSITY` that reads `memory`."""
    found = chains.sample_chains(density.address, memory, starts, run, cores, low_rank)
    return {"position": found.position, "diverging": found.diverging > 0}


def _sample_kernel(
    layout: Layout, starts: np.ndarray, run: chains.Run, cores: int | None, thinning: int
) -> tuple[Values, np.ndarray]:
    layout = Layout(layout.problem)  # to be reshaped

    def reshape(positions: np.ndarray) -> chains.Reshaped:
        moved = kernel.reshape(layout, positions)
        return kernel.pack(layout), moved, kernel.evaluate(layout, moved)[1]

    density = kernel.density_callback.address
    found = chains.sample_chains(density, kernel.pack(layout), starts, run, cores, reshape=reshape)
    return kernel.values_at(layout, found.position[:, ::thinning]), found.diverging > 0


def _sample_pymc(
    layout: Layout, starts: np.ndarray, run: chains.Run, cores: int | None, thinning: int
) -> tuple[Values, np.ndarray]:
    import nutpie  # these two are slow to import

    from stockbook.production.model import Graph, model_point

    with _compiling, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loop fusion failed")  # costs only a little speed
        graph = Graph(layout.problem)
        if layout.structure not in _compiled_models:
            _compiled_models[layout.structure] = nutpie.compile_pymc_model(graph.model)
    point = model_point(layout.problem, kernel.values_at(layout, starts))
    points = np.column_stack([point[variable.name] for variable in graph.model.value_vars])
    compiled = dataclasses.replace(
        _compiled_models[layout.structure].with_data(**graph.numbers_used),
        initial_point_func=lambda seed: points[seed % len(points)].copy(),
    )
    sampler = nutpie.sample(
        compiled,
        **{name: getattr(run, name) for name in ("chains", "draws", "tune", "seed")},
        target_accept=run.target_accept,
        cores=cores,
        progress_bar=False,
        blocking=False,  # the blocking call answers Ctrl-C with a partial trace
    )
    try:
        trace = sampler.wait()
    except RuntimeError as error:
        raise StockbookError(
            f"the sampler failed ({str(error).splitlines()[0]}). Check that the priors allow "
            "these data, and that they are in the units of the catch and index."
        ) from error
    values = {name: trace["posterior"][name].to_numpy()[:, ::thinning] for name in graph.recorded}
    return values, trace["sample_stats"]["diverging"].to_numpy()
