"""How time and memory grow with ten times the years, and with ten times the draws."""

import timeit
import tracemalloc
from collections.abc import Callable

import pandas as pd

from stockbook.advice.future import Future
from stockbook.advice.projections import risk_curves
from stockbook.production import kernel, layout
from stockbook.production.engines import sample
from stockbook.production.problem import Problem
from stockbook.production.starts import starting_positions
from stockbook.stocks.stock import load_stock

stock = load_stock("guam")
problem = Problem.from_tables(stock.settings, stock.catch.table, stock.index.table)


def peak_megabytes(work: Callable[[], object]) -> float:
    """Of the arrays that Python and NumPy allocate; nutpie's own copy of the draws is not seen."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def repeated(times: int) -> Problem:
    """The stock's history laid end to end."""
    tables = (
        pd.concat([table] * times, ignore_index=True).assign(year=lambda rows: rows.index + 1000)
        for table in (stock.catch.table, stock.index.table)
    )
    return Problem.from_tables(stock.settings, *tables).as_refit()


def gradient_microseconds(times: int) -> float:
    positions, memory = (
        starting_positions(repeated(times), 2000),
        layout.pack(repeated(times)),
    )
    return min(timeit.repeat(lambda: kernel.evaluate_each(positions, memory), number=1)) * 500


def fit_megabytes(times: int) -> float:
    """For chains of one length: a fit that has to be retried runs longer."""
    fits = []
    return peak_megabytes(lambda: fits.append(sample(repeated(times)))) / fits[0].run.thinning


def projection_megabytes(times: int) -> float:
    fit = sample(problem.sampled_with(draws=times * problem.sampling.draws))
    return peak_megabytes(lambda: risk_curves(Future(fit.pools, stock.settings, stock.catch.table)))


sample(problem.as_refit())  # imports and compilation are not measured
for label, measure in {
    "Microseconds per gradient, by years": gradient_microseconds,
    "Megabytes for a fit, by years": fit_megabytes,
    "Megabytes for projections, by draws": projection_megabytes,
}.items():
    one, ten = measure(1), measure(10)
    print(f"{label}: {one:.1f} -> {ten:.1f} (x{ten / one:.1f})", flush=True)
