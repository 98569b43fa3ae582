"""A fit's charts, as the report draws them."""

from typing import TYPE_CHECKING

from stockbook.advice.frameworks import words_of
from stockbook.errors import StockbookError
from stockbook.report.charts import trajectories
from stockbook.report.charts.parts import Chart
from stockbook.report.charts.render import styled
from stockbook.report.sections.advice import kobe_chart
from stockbook.report.sections.fit.before_the_data import prior_trajectory_chart
from stockbook.report.sections.fit.estimation import index_chart, priors_chart
from stockbook.results import whole_stock

if TYPE_CHECKING:
    from stockbook.interface.fit import Fit


class Plots:
    """Each method returns an Altair chart. Status is that on which the advice rests."""

    def __init__(self, fit: "Fit") -> None:
        self._fit, self._basis = fit, fit.basis

    def kobe(self) -> Chart:
        """Biomass against harvest rate, with the last year's draws."""
        return styled(kobe_chart(self._basis))

    def trajectory(self) -> Chart:
        """Biomass and harvest rate by year."""
        settings = self._basis.settings
        yearly, points = (
            whole_stock(table, settings.advice_model)
            for table in (self._fit.trajectory, self._fit.parameters)
        )
        rule, units = settings.status, settings.units or ""
        return styled(
            trajectories.absolute(yearly, points, rule.overfished_below, units, words_of(rule))
        )

    def status(self) -> Chart:
        """The same against their limits."""
        settings = self._basis.settings
        yearly = whole_stock(self._fit.trajectory, settings.advice_model)
        rule = settings.status
        return styled(trajectories.relative(yearly, rule.overfished_below, words_of(rule)))

    def index(self) -> Chart:
        """The base case's fit to each index."""
        if not self._basis.base.problem.series:
            raise StockbookError(f"{self._basis.stock.place}: it has no index to plot.")
        return styled(index_chart(self._basis))

    def priors(self) -> Chart:
        """The base case's priors and posteriors."""
        if not self._basis.base.estimated:
            raise StockbookError(f"{self._basis.stock.place}: every parameter is fixed.")
        return styled(priors_chart(self._basis))

    def prior_trajectory(self) -> Chart:
        """The base case's relative biomass, beside what its priors and catches alone imply."""
        return styled(prior_trajectory_chart(self._basis, self._fit.prior_trajectory))

    def __repr__(self) -> str:
        return "Charts: " + ", ".join(f"{name}()" for name in dir(Plots) if name[0] != "_")
