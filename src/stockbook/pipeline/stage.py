"""What a notebook holds while it runs: its stock, its results folder and its page."""

import os
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockbook.errors import StockbookError
from stockbook.files import replacing
from stockbook.inputs.overrides import parse_assignments
from stockbook.pipeline.outline import default_stocks
from stockbook.pipeline.runner import check_inputs, run_stages
from stockbook.pipeline.stages import IN_BUILD, STAGES, StockOutput
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.stocks.stock import CATCH_SECTIONS, INDEX_SECTIONS, Stock
from stockbook.studies.study import load_subject

if TYPE_CHECKING:
    from stockbook.advice.basis import Basis
    from stockbook.production.fit import Fit
    from stockbook.production.fitter import Fitter
    from stockbook.production.pools import Pools
    from stockbook.production.problem import Problem


def _default_subject(stage: str) -> str:
    """The working folder's stock or study, or else the book's first that has this stage."""
    first = default_stocks()[0]
    if stage in STAGES or first == ".":
        return first
    outputs = (StockOutput(load_subject(name), Path()) for name in default_stocks(everything=True))
    return next((output.stock.key for output in outputs if stage in output.stages()), first)


class Stage:
    """Opening a stage first runs any earlier one that is missing or out of date."""

    def __init__(
        self,
        name: str,
        stock: str | None,
        overrides: Mapping[str, Any] | Sequence[str] | str,
        out: str,
        scheduler: str | None = None,
    ) -> None:
        if not isinstance(overrides, Mapping):
            overrides = parse_assignments([overrides] if isinstance(overrides, str) else overrides)
        self.stock: Any = load_subject(stock or _default_subject(name), overrides)
        self.settings: Any = self.stock.settings
        self._output, self._scheduler = StockOutput(self.stock, Path(out).resolve()), scheduler
        stages = self._output.stages()
        if name not in stages:
            raise StockbookError(
                f"{self.stock.place}: it has no {name} stage. Choose another notebook."
            )
        if not os.environ.get(IN_BUILD):
            check_inputs(self.stock, name)
            if earlier := stages[: stages.index(name)]:
                run_stages(self._output, earlier[-1], scheduler)
            self._output.discard_from(name)
        self.results = self._output.results
        self.page = Page(self.stock)

    def warn(self, warnings: Sequence[str]) -> None:
        """In the report, and on the terminal."""
        for warning in warnings:
            print(warning, file=sys.stderr)
            self.page.box("warning", "Check the records", escape(warning))

    def problem_of(self, variant: Stock) -> "Problem":
        """A variant's settings, with the first two stages' results unless it changes its data."""
        from stockbook.production.problem import Problem

        def is_own(sections: tuple[str, ...]) -> bool:
            return variant.folder == self.stock.folder and variant.substance(
                sections
            ) == self.stock.substance(sections)

        catch = self.results.read("catch") if is_own(CATCH_SECTIONS) else variant.catch.table
        index = self.results.read("index") if is_own(INDEX_SECTIONS) else variant.index.table
        return Problem.from_tables(variant.settings, catch, index, variant.environment(index))

    @cached_property
    def problem(self) -> "Problem":
        return self.problem_of(self.stock)

    @cached_property
    def fitter(self) -> "Fitter":
        from stockbook.production.fitter import Fitter

        def show(done: int, total: int) -> None:
            print(f"\r{done} of {total} fits", end="", flush=True)

        return Fitter(self._output.folder / ".cache" / "fits", self._scheduler, show)

    def refit(self, variants: Mapping[Any, Stock], in_full: Sequence[str] = ()) -> "dict[Any, Fit]":
        """Fit each variant, with the shorter chains unless it is named in `in_full`."""
        problems = {name: self.problem_of(variant) for name, variant in variants.items()}
        sized = [
            problem if name in in_full else problem.as_refit() for name, problem in problems.items()
        ]
        return dict(zip(variants, self.fitter.fit_all(sized), strict=True))

    def write_fit(self, fit: "Fit") -> None:
        with replacing(self.results.folder / "posterior.nc") as partial:
            fit.to_netcdf(partial)

    def read_fit(self) -> "Fit":
        from stockbook.production.fit import Fit

        return Fit.from_netcdf(self.problem, self.results.folder / "posterior.nc")

    def read_basis(self) -> "Basis":
        from stockbook.advice.basis import Basis, Fitting, Member

        tables = self.results.read("catch"), self.results.read("index")
        fitting, base = Fitting(self.stock, *tables, self.fitter), self.read_fit()
        if not self.settings.ensemble:
            return Basis(fitting, base, {self.settings.base_model: Member(self.stock, base, 1)})
        names = self.settings.ensemble.models
        stocks = {name: self.stock.models.get(name, self.stock) for name in names}
        fits = fitting.refit(stocks, in_full=names)
        weights = self.results.read("models").set_index("model").ensemble_weight
        return Basis(fitting, base, {x: Member(stocks[x], fits[x], weights[x]) for x in names})

    def read_advised(self) -> "Pools":
        """The draws that status and advice rest on: the ensemble's, or else the base case's."""
        return self.read_basis().pools
