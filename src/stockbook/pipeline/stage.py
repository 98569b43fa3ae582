"""What a notebook holds while it runs: its stock, its results folder and its page."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stockbook.files import replacing
from stockbook.inputs.overrides import parse_assignments
from stockbook.inputs.stock import load_stock
from stockbook.pipeline.outline import default_stocks
from stockbook.pipeline.runner import run_stages
from stockbook.pipeline.stages import StockOutput, stages_through
from stockbook.report.page import Page
from stockbook.results import Results

if TYPE_CHECKING:
    from stockbook.production.fit import Fit
    from stockbook.production.fitter import Fitter
    from stockbook.production.problem import Problem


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
        self.stock = load_stock(stock or default_stocks()[0], overrides)
        self.settings = self.stock.settings
        self._output, self._scheduler = StockOutput(self.stock, Path(out).resolve()), scheduler
        if earlier := stages_through(name)[:-1]:
            run_stages(self._output, earlier[-1], scheduler)
        self._output.discard_from(name)
        self.results = Results(self._output.results)
        self.page = Page(self.stock)

    @cached_property
    def problem(self) -> "Problem":
        """The model's settings, with the catch and index that the first two stages wrote."""
        from stockbook.production.problem import Problem

        return Problem.from_tables(self.settings, *map(self.results.read, ("catch", "index")))

    @cached_property
    def fitter(self) -> "Fitter":
        from stockbook.production.fitter import Fitter

        def show(done: int, total: int) -> None:
            print(f"\r{done} of {total} fits", end="", flush=True)

        return Fitter(self._output.folder / ".cache" / "fits", self._scheduler, show)

    def write_fit(self, fit: "Fit") -> None:
        with replacing(self.results.folder / "posterior.nc") as partial:
            fit.to_netcdf(partial)

    def read_fit(self) -> "Fit":
        from stockbook.production.fit import Fit

        return Fit.from_netcdf(self.problem, self.results.folder / "posterior.nc")
