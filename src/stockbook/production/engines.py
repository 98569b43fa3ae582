"""Sampling one problem: its kernel with our own chains, or its PyMC model with nutpie."""

import dataclasses
import inspect
import threading
import warnings
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, Protocol, TypeVar

import numpy as np

from stockbook.errors import StockbookError
from stockbook.inputs.settings import Sampling
from stockbook.production import kernel
from stockbook.production.chains import Batch, Chains, Reshaped
from stockbook.production.convergence import LOWEST_ESS, MOST_DIVERGENT
from stockbook.production.fit import Fit, Run
from stockbook.production.layout import Layout, posterior_arrays
from stockbook.production.problem import Problem
from stockbook.production.starts import starting_positions
from stockbook.production.terms.base import Values

_ATTEMPTS = 3
_STARTS = 64
# A run's length is a multiple of the draws asked for.
_LENGTHS, _ALWAYS_ALLOWED, _MOST_TRANSITIONS = (1, 2, 3, 4, 6, 9, 13, 20, 30), 9, 100_000
_LEAST_BUDGET, _BUDGET_PER_DRAW = 1_500_000, 150  # gradients, after which no more is begun
# For each length in turn: it, the thinned values, the divergences and the gradients used.
Lengthening = Iterator[tuple[int, Values, np.ndarray, float]]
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
    """Chains that have not mixed run on, and are thinned to the draws that were asked for."""
    asked, engine = problem.sampling, _ENGINES[problem.sampling.engine]
    starts, kept = starting_positions(Layout(problem), _STARTS), asked.chains * asked.draws
    # No length of run can help where too few draws are kept.
    longest = max(_MOST_TRANSITIONS // kept, _ALWAYS_ALLOWED) if kept > LOWEST_ESS else 1
    lengths = [length for length in _LENGTHS if length <= longest]

    spent: dict[int, float] = {}  # gradients, by attempt

    def is_spent() -> bool:
        return sum(spent.values()) > max(_LEAST_BUDGET, _BUDGET_PER_DRAW * kept)

    def attempt(number: int, target: float, _: int) -> Fit:
        run = asked.model_copy(update={"target_accept": target, "tune": asked.tune * number})
        for length, values, diverging, used in engine(Layout(problem), starts, run, cores, lengths):
            spent[number] = used
            arrays = posterior_arrays(problem, values) | {"diverging": diverging[:, ::length]}
            told = Run(target, run.tune, length, diverging.sum())
            fit = Fit.from_arrays(problem, arrays | told._asdict())
            if fit.has_mixed or fit.divergent > 2 * MOST_DIVERGENT or is_spent():
                break
        return fit

    return until_converged(attempt, asked.target_accept, caution=4, growth=1, is_spent=is_spent)


def until_converged(
    attempt: Callable[[int, float, int], Result],
    target: float,
    caution: int,
    growth: int,
    is_spent: Callable[[], bool] = lambda: False,
) -> Result:
    """The first fit that converges, or else the last that the budget allows.

    After divergences the share of steps rejected is divided by `caution`. After poor mixing the
    chains are made `growth` times as long, for `attempt` to thin.
    """
    length = 1
    for number in range(1, _ATTEMPTS + 1):
        fit = attempt(number, target, length)
        if fit.converged or is_spent():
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
    run: Sampling,
    cores: int | None,
    low_rank: bool = True,
) -> dict[str, np.ndarray]:
    """Draws of `position` and `diverging`, from a `pointers.DENSITY` that reads `memory`."""
    chains = Chains(density.address, memory, starts, run, cores)
    chains.warm_up(low_rank)
    found = chains.draw(run.draws)
    return {"position": found.position, "diverging": found.diverging > 0}


def _sample_kernel(
    layout: Layout, starts: np.ndarray, run: Sampling, cores: int | None, lengths: list[int]
) -> Lengthening:
    def reshape(positions: np.ndarray) -> Reshaped:
        moved = kernel.reshape(layout, positions)
        return kernel.pack(layout), moved, kernel.evaluate(layout, moved)[1]

    chains = Chains(kernel.density_callback.address, kernel.pack(layout), starts, run, cores)
    chains.warm_up(reshape=reshape)
    batches = []
    for before, length in pairwise([0, *lengths]):
        batches.append(chains.draw((length - before) * run.draws))
        found = Batch.joined(batches) if before else batches[0]
        values = kernel.values_at(layout, found.position[:, ::length])
        yield length, values, found.diverging > 0, found.gradients_used.sum()


def _sample_pymc(
    layout: Layout, starts: np.ndarray, run: Sampling, cores: int | None, lengths: list[int]
) -> Lengthening:
    """nutpie's chains cannot run on, so they are run afresh, at every other length."""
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
    for length in lengths[::2]:
        trace = _run_nutpie(compiled, run, run.draws * length, cores)
        values = {name: trace["posterior"][name].to_numpy()[:, ::length] for name in graph.recorded}
        statistics = trace["sample_stats"]
        yield length, values, statistics["diverging"].to_numpy(), float(statistics["n_steps"].sum())


def _run_nutpie(compiled: Any, run: Sampling, draws: int, cores: int | None) -> Any:
    import nutpie

    low_rank: dict[str, Any] = {"low_rank_modified_mass_matrix": True}
    if "adaptation" in inspect.signature(nutpie.sample).parameters:  # its later name
        low_rank = {"adaptation": "low_rank"}
    sampler = nutpie.sample(
        compiled,
        **run.model_dump(include={"chains", "tune", "seed", "target_accept"}),
        **low_rank,
        draws=draws,
        cores=cores,
        progress_bar=False,
        blocking=False,  # the blocking call answers Ctrl-C with a partial trace
    )
    try:
        return sampler.wait()
    except RuntimeError as error:
        raise StockbookError(
            f"the sampler failed ({str(error).splitlines()[0]}). Check that the priors allow "
            "these data, and that they are in the units of the catch and index."
        ) from error


_ENGINES = {"kernel": _sample_kernel, "pymc": _sample_pymc}
