"""The result of each section of the notebook, with its files and its checks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stockbook.diagnostics.check import Check
from stockbook.studies.analysis import Analysis
from stockbook.studies.catchability import checks, claims, estimate, least_squares, trial, tuning
from stockbook.studies.catchability.estimate import Estimate
from stockbook.studies.catchability.least_squares import Moments
from stockbook.studies.catchability.mixed import Mixed
from stockbook.studies.catchability.priors import Exported
from stockbook.studies.catchability.tuning import Resampled, Tuned


@dataclass(frozen=True, eq=False)
class Abundance(Analysis):
    tuned: Sequence[Tuned]
    resampled: Sequence[Resampled]

    @cached_property
    def terminal_rates(self) -> pd.DataFrame:
        return tuning.terminal_rates(self.tuned, self.resampled)

    @cached_property
    def surveys(self) -> pd.DataFrame:
        return tuning.survey_fits(self.tuned)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        numbers = tuning.abundance(self.tuned)
        return {"terminal_f": self.terminal_rates, "surveys": self.surveys, "abundance": numbers}

    @property
    def checks(self) -> list[Check]:
        rates = self.terminal_rates
        return [checks.tuning(rates), checks.survey_scatter(self.surveys), checks.reference(rates)]


@dataclass(frozen=True, eq=False)
class Pooling(Analysis):
    observations: pd.DataFrame
    f_tests: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"observations": self.observations, "f_tests": self.f_tests}

    @property
    def checks(self) -> list[Check]:
        autocorrelation = least_squares.autocorrelation(self.observations)
        return [checks.independence(autocorrelation), checks.likeness(self.f_tests)]


@dataclass(frozen=True, eq=False)
class ByStock(Analysis):
    alone: pd.DataFrame
    mixed: Mixed

    @property
    def table(self) -> pd.DataFrame:
        return self.alone.merge(self.mixed.stocks)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"by_stock": self.table}


@dataclass(frozen=True, eq=False)
class Estimates(Analysis):
    mixed: Mixed
    pooled: Sequence[Estimate]
    moments: Moments
    truth: pd.DataFrame | None

    @cached_property
    def table(self) -> pd.DataFrame:
        return estimate.estimates_table([self.mixed.mean, *self.pooled])

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        regions = estimate.regions([self.mixed.mean, *self.pooled])
        return {"estimates": self.table, "regions": regions}

    @property
    def checks(self) -> list[Check]:
        return [checks.recovery(self.mixed, self.truth)]


@dataclass(frozen=True, eq=False)
class Alternatives(Analysis):
    table: pd.DataFrame

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"variants": self.table}

    @property
    def checks(self) -> list[Check]:
        return [checks.robustness(self.table)]


@dataclass(frozen=True, eq=False)
class Simulated(Analysis):
    true_abundance: np.ndarray
    quantiles: pd.DataFrame

    @cached_property
    def claims(self) -> pd.DataFrame:
        return claims.judge(self.quantiles)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"simulation": self.quantiles, "claims": self.claims}


@dataclass(frozen=True, eq=False)
class Borrowing(Analysis):
    table: pd.DataFrame
    exported: Exported
    mixed: Mixed

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {"priors": self.table}

    @property
    def checks(self) -> list[Check]:
        return [checks.mixed_models(self.mixed, self.table), checks.plausibility(self.table)]


@dataclass(frozen=True, eq=False)
class Tried(Analysis):
    yearly: pd.DataFrame | None  # None when the trial is turned off

    @property
    def outcomes(self) -> pd.DataFrame | None:
        return None if self.yearly is None else trial.outcomes(self.yearly)

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {} if self.yearly is None else {"trial": self.yearly}

    @property
    def checks(self) -> list[Check]:
        return [checks.trial_fits(self.yearly)]
