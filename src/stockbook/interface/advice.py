"""A fit's catch advice. Each result is computed when it is first asked for."""

from functools import cached_property
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from stockbook import formats as f
from stockbook.advice import RESULTS, strategies
from stockbook.advice.basis import Basis
from stockbook.advice.catch_limits import CatchLimits
from stockbook.advice.frameworks import words_of
from stockbook.advice.future import Future
from stockbook.advice.headline import headline
from stockbook.advice.risk import Risk
from stockbook.advice.strategies import Rebuilding

if TYPE_CHECKING:
    from stockbook.report.charts.parts import Chart


class Advice:
    """Tables are those of the result files of the same name, and None where they do not apply."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self.future = Future.of(basis)
        self.limits = CatchLimits(self.future)
        self.risk = Risk(self.limits)

    @property
    def projections(self) -> pd.DataFrame:
        return self.risk.on_grid

    @property
    def catch_at_risk(self) -> pd.DataFrame:
        return self.risk.at_risk

    @property
    def catch_at_risk_with_process_error(self) -> pd.DataFrame | None:
        noisy = self.risk.with_process_error
        return noisy.at_risk if noisy else None

    @property
    def outcomes_at_risk(self) -> pd.DataFrame:
        return self.risk.outcomes

    @property
    def kobe_matrix(self) -> pd.DataFrame:
        return self.risk.kobe_matrix

    @property
    def zone_limits(self) -> pd.DataFrame | None:
        return self.limits.zones

    @property
    def catch_options(self) -> pd.DataFrame | None:
        return self.limits.catch_options

    @cached_property
    def strategies(self) -> pd.DataFrame:
        ways = strategies.constant_catches(self.limits, self.risk.last_year_limit)
        return strategies.outcomes(self.future, ways | self.future.plan.strategies)

    @cached_property
    def rebuilding_plan(self) -> Rebuilding | None:
        limit = self.limits.rebuilding
        return strategies.rebuilding(self.future, limit) if limit else None

    @property
    def rebuilding(self) -> pd.DataFrame | None:
        return pd.DataFrame([self.rebuilding_plan]) if self.rebuilding_plan else None

    @cached_property
    def headline(self) -> pd.DataFrame:
        return headline(self.future, self.catch_at_risk, self.limits)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """All that the projections stage writes, by name."""
        found = {name: getattr(self, name) for name in RESULTS.split()}
        return {name: table for name, table in found.items() if table is not None}

    def plot_risk(self) -> "Chart":
        """Risk against constant catch."""
        from stockbook.report.charts.render import styled  # Altair is slow to import
        from stockbook.report.sections.advice.constant_catches import risk_chart

        return styled(risk_chart(self.risk))

    def plot_strategies(self) -> "Chart":
        """Biomass under each strategy."""
        from stockbook.report.charts.render import styled
        from stockbook.report.sections.advice.ways_to_fish import strategies_chart

        return styled(strategies_chart(self.strategies, self.future))

    def _summary(self) -> str:
        future, settings = self.future, self.basis.settings
        sentences = [
            f"{settings.title}: the advised {future.counted.words} from {future.years[0]} is"
            f" {f.number(self.limits.advised.catch)} ({settings.units}), against a recent"
            f" {f.number(future.recent_catch())}. The accepted risk of"
            f" {words_of(settings.status).excess} is {f.percent(future.risk)}."
        ]
        if self.limits.every_zone:
            sentences.append("That is for the zones together; zone_limits has each one's own.")
        if not self.basis.converged:
            sentences.append("The chains did not converge; do not rely on these values.")
        return " ".join(sentences)

    def __repr__(self) -> str:
        return f"{self._summary()}\n{self.limits.table.to_string(float_format=f.number)}"

    def _repr_html_(self) -> str:
        return f"<p>{escape(self._summary())}</p>{self.limits.table.to_html(float_format=f.number)}"
