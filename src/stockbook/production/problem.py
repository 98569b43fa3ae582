"""Everything that decides one fit, and nothing else."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from stockbook.files import digest
from stockbook.inputs.priors import Prior
from stockbook.inputs.settings import Model, Sampling, Settings

SHARED_PARAMETERS = ("r", "K", "m", "psi", "process_variance")
SERIES_PARAMETERS = ("q", "observation_variance")
SOFT_BOUND_WEIGHT = 500.0


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model
    sampling: Sampling
    years: np.ndarray
    series: tuple[str, ...]
    catch: np.ndarray  # by year
    catch_log_sd: np.ndarray  # by year; 0 where the catch is taken as exact
    index: np.ndarray  # by year and series; NaN where unobserved
    known_variance: np.ndarray  # of the log index, by year and series

    @classmethod
    def from_tables(cls, settings: Settings, catch: pd.DataFrame, index: pd.DataFrame) -> Self:
        years = catch.year.to_numpy()
        wide = index.pivot(index="year", columns="series").reindex(years)
        cv = catch.cv.to_numpy() if settings.catch.error == "lognormal" else np.zeros(len(years))
        return cls(
            model=settings.model,
            sampling=settings.sampling,
            years=years,
            series=tuple(wide["value"].columns),
            catch=catch.catch.to_numpy(float),
            catch_log_sd=np.sqrt(np.log1p(cv**2)) * (catch.catch.to_numpy() > 0),
            index=wide["value"].to_numpy(float),
            known_variance=wide["log_se"].fillna(0).to_numpy() ** 2
            + settings.index.fixed_log_se**2,
        )

    @property
    def observed(self) -> np.ndarray:
        return ~np.isnan(self.index)

    @property
    def parameters(self) -> list[tuple[str, Prior]]:
        """Each scalar parameter with its prior; those of the indices once for each series."""
        names = [*SHARED_PARAMETERS, *(name for name in SERIES_PARAMETERS for _ in self.series)]
        return [(name, self.model.prior(name)) for name in names]

    @property
    def log_soft_bounds(self) -> np.ndarray:
        """Lowest and highest depletion, highest process SD, highest observation SD."""
        bounds = self.model.soft_bounds
        sds = (bounds.process_sd or np.inf, bounds.observation_sd or np.inf)
        with np.errstate(divide="ignore"):
            return np.log([*(bounds.depletion or (0, np.inf)), *sds])

    @property
    def msy_and_precision(self) -> tuple[float, float]:
        """The independent estimate of MSY. A precision of 0 means that there is none."""
        estimate = self.model.msy_observation
        return (estimate.value, (estimate.cv * estimate.value) ** -2) if estimate else (0.0, 0.0)

    def peeled(self, peel: int, keep_catch: bool = False) -> Self:
        """Without the data of the last `peel` calendar years, or any series that leaves empty."""
        seen = len(self.years) - peel
        kept = len(self.years) if keep_catch else seen
        has_data = np.flatnonzero(self.observed[:seen].any(axis=0))
        index = self.index[:kept, has_data]
        index[seen:] = np.nan
        return replace(
            self,
            years=self.years[:kept],
            series=tuple(self.series[at] for at in has_data),
            catch=self.catch[:kept],
            catch_log_sd=self.catch_log_sd[:kept],
            index=index,
            known_variance=self.known_variance[:kept, has_data],
        )

    def sampled_with(self, **changes: int | float) -> Self:
        return replace(self, sampling=self.sampling.model_copy(update=changes))

    def as_refit(self) -> Self:
        """With the fewer, shorter chains that peels, sensitivities and restarts use."""
        return self.sampled_with(chains=self.sampling.refit_chains, draws=self.sampling.refit_draws)

    @property
    def digest(self) -> str:
        arrays = (self.catch, self.catch_log_sd, self.index, self.known_variance)
        return digest(
            self.model.model_dump_json(),
            self.sampling.model_dump_json(exclude={"refit_chains", "refit_draws"}),
            [array.tolist() for array in arrays],
        )
