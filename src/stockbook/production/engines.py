"""Sampling one problem with nutpie, through the fused kernel or the PyMC model."""

import dataclasses
import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import nutpie
import pyarrow
from nutpie.compile_pymc import CompiledPyMCModel

from stockbook.errors import StockbookError
from stockbook.production import kernel, layout
from stockbook.production.fit import MOST_DIVERGENT, Fit, Run
from stockbook.production.problem import Problem
from stockbook.production.starts import starting_positions

_ATTEMPTS = 3
_STARTS = 256
_compiled_models: dict[str, tuple[Any, Any]] = {}
_compiling = threading.Lock()


def sample(problem: Problem, cores: int | None = None) -> Fit:
    asked = problem.sampling
    engine = {"kernel": _sample_kernel, "pymc": _sample_pymc}[asked.engine]

    def attempt(number: int, target: float, length: int) -> Fit:
        tune = asked.tune * min(length, 2)
        longer = problem.sampled_with(target_accept=target, tune=tune, draws=asked.draws * length)
        arrays = engine(longer, cores)
        run = Run(target, tune, length, arrays["diverging"].sum())
        thinned = {name: draws[:, ::length] for name, draws in arrays.items()}
        return Fit.from_arrays(problem, thinned | run._asdict())

    return until_converged(attempt, asked.target_accept, caution=10, growth=3)


def until_converged(
    attempt: Callable[[int, float, int], Any], target: float, caution: int, growth: int
) -> Any:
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


def _sample_kernel(problem: Problem, cores: int | None) -> dict[str, Any]:
    starts, memory = starting_positions(problem, _STARTS), layout.pack(problem)
    draws = sample_callback(kernel.density_callback, memory, starts, problem.sampling, cores)
    return (
        layout.posterior_arrays(problem, layout.values_at(problem, draws.pop("position"))) | draws
    )


def sample_callback(
    density: Any,
    memory: np.ndarray,
    starts: np.ndarray,
    settings: Any,
    cores: int | None,
    low_rank: bool = True,
) -> dict[str, Any]:
    """Draws of `position` and `diverging`, from a Numba callback that reads `memory`."""
    size = starts.shape[1]
    compiled = CompiledPyMCModel(
        compiled_logp_func=density,
        compiled_expand_func=kernel.record_callback,
        user_data=memory,
        initial_point_func=_chooser(starts),
        shape_info=(["position"], None, [(size,)]),
        _n_dim=size,
        n_expanded=size,
        **dict.fromkeys(("dims", "shared_data", "_shapes", "_coords"), {}),  # noqa: RUF024
        **dict.fromkeys(("logp_func", "expand_func")),
    )
    return _run_nutpie(compiled, settings, cores, ["position"], low_rank)


def _sample_pymc(problem: Problem, cores: int | None) -> dict[str, Any]:
    from stockbook.production import model as definition  # PyMC is slow to import

    with _compiling, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loop fusion failed")  # costs only a little speed
        structure = definition.model_structure(problem)
        if structure not in _compiled_models:
            model = definition.build_model(problem)
            _compiled_models[structure] = model, nutpie.compile_pymc_model(model)
    model, compiled = _compiled_models[structure]

    values = layout.values_at(problem, starting_positions(problem, _STARTS))
    point = definition.model_point(problem, values)
    starts = np.column_stack([point[variable.name] for variable in model.value_vars])
    data = definition.model_data(problem)
    compiled = compiled.with_data(
        **{name: data[name] for name in data.keys() & compiled.shared_data}
    )
    compiled = dataclasses.replace(compiled, initial_point_func=_chooser(starts))
    draws = _run_nutpie(compiled, problem.sampling, cores, list(layout.Blocks._fields))
    values = layout.Blocks(*map(draws.pop, layout.Blocks._fields))
    return layout.posterior_arrays(problem, values) | draws


def _chooser(starts: np.ndarray) -> Any:
    return lambda seed: starts[seed % len(starts)].copy()


def _run_nutpie(
    compiled: Any, settings: Any, cores: int | None, names: list[str], low_rank: bool = True
) -> Any:
    sampler = nutpie.sample(
        compiled,
        **settings.model_dump(include={"chains", "draws", "tune", "seed", "target_accept"}),
        cores=cores,
        low_rank_modified_mass_matrix=low_rank,
        return_raw_trace=True,  # converting to ArviZ would add a fifth to a refit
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
    draws, statistics = trace.get_arrow_trace()
    kept = {name: _column(draws, name, settings.tune) for name in names}
    return kept | {"diverging": _column(statistics, "diverging", settings.tune)}


def _column(chains: list[Any], name: str, tune: int) -> np.ndarray:
    """One variable by chain and draw, from nutpie's Arrow batches, without the tuning."""
    columns = [pyarrow.array(chain.column(name))[tune:] for chain in chains]
    if not hasattr(columns[0], "flatten"):
        return np.array([column.to_numpy(zero_copy_only=False) for column in columns])
    return np.array([column.flatten().to_numpy().reshape(len(column), -1) for column in columns])
