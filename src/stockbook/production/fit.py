"""A fitted model: its draws, and what follows from them directly."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from stockbook.inputs.priors import Fixed
from stockbook.production import curve
from stockbook.production.problem import SERIES_PARAMETERS, Problem

SAMPLES = ("chain", "draw")
VARIABLES = {
    **dict.fromkeys(("r", "K", "m", "psi"), ()),
    "q": ("series",),
    "process_variance": (),
    "observation_variance": ("series",),
    "depletion": ("year",),
    "catch": ("year",),
}
HIGHEST_R_HAT, LOWEST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005


class Run(NamedTuple):
    """How the chains were finally run, which after a retry is not as first asked."""

    target_accept: float
    tune: int
    thinning: int
    divergences: int  # among all the transitions, thinned out or not


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem
    posterior: xr.Dataset
    diverging: np.ndarray
    run: Run

    @classmethod
    def from_arrays(cls, problem: Problem, arrays: Any) -> Self:
        chains, draws = arrays["diverging"].shape
        posterior = xr.Dataset(
            {
                name: ((*SAMPLES, *dims), np.asarray(arrays[name], float))
                for name, dims in VARIABLES.items()
            },
            coords={
                "chain": range(chains),
                "draw": range(draws),
                "year": problem.years,
                "series": list(problem.series),
            },
        )
        run = Run(*(np.asarray(arrays[name]).item() for name in Run._fields))
        return cls(problem, posterior, arrays["diverging"], run)

    def to_arrays(self) -> dict[str, Any]:
        arrays = {name: self.posterior[name].to_numpy() for name in VARIABLES}
        return arrays | {"diverging": self.diverging, **self.run._asdict()}

    @classmethod
    def from_netcdf(cls, problem: Problem, path: Path) -> Self:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            stats = tree["sample_stats"]
            arrays = {name: tree["posterior"][name].to_numpy() for name in VARIABLES}
            arrays |= {"diverging": stats["diverging"].to_numpy()}
            arrays |= {name: stats.attrs[name] for name in Run._fields}
        return cls.from_arrays(problem, arrays)

    def to_netcdf(self, path: Path) -> None:
        """In the layout of ArviZ's InferenceData."""
        problem, coords = self.problem, self.posterior.coords
        groups = {
            "posterior": self.posterior.assign(self.reference_points | {"biomass": self.biomass}),
            "sample_stats": xr.Dataset(
                {"diverging": (SAMPLES, self.diverging)},
                {name: coords[name] for name in SAMPLES},
                self.run._asdict(),
            ),
            "observed_data": xr.Dataset(
                {"index": self.observed_index, "catch": ("year", problem.catch)}
            ),
        }
        xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")

    def through(self, year: int) -> Self:
        """The same draws, without the years after this one."""
        problem = self.problem.peeled(int(self.problem.years[-1] - year))
        return replace(self, problem=problem, posterior=self.posterior.sel(year=problem.years))

    @cached_property
    def reference_points(self) -> dict[str, xr.DataArray]:
        return curve.reference_points(self.posterior.r, self.posterior.K, self.posterior.m)

    @cached_property
    def parameters(self) -> xr.Dataset:
        """Every reported scalar, with `q[series]` and so on where there are several series."""
        scalars = {}
        for name, dims in VARIABLES.items():
            if not dims:
                scalars[name] = self.posterior[name]
            elif name in SERIES_PARAMETERS:
                for series in self.problem.series:
                    label = f"{name}[{series}]" if len(self.problem.series) > 1 else name
                    scalars[label] = self.posterior[name].sel(series=series, drop=True)
        return xr.Dataset(scalars | self.reference_points)

    @cached_property
    def varying(self) -> xr.Dataset:
        """The parameters and reference points that are not fixed."""
        return self.parameters[[name for name, x in self.parameters.items() if np.ptp(x.data) > 0]]

    @property
    def estimated(self) -> list[str]:
        """Names of the parameters that have a prior of their own."""
        names = [str(name) for name in self.parameters if name not in self.reference_points]
        prior = self.problem.model.prior
        return [name for name in names if not isinstance(prior(name.partition("[")[0]), Fixed)]

    @property
    def biomass(self) -> xr.DataArray:
        return self.posterior.depletion * self.posterior.K

    def following_depletion(self, at: int | slice = slice(None)) -> xr.DataArray:
        """For each year, or the one at a position, the depletion it leads to before any error."""
        draws = self.posterior.isel(year=at)
        return curve.expected_depletion(draws.depletion, draws.r, draws.m, draws.catch / draws.K)

    @property
    def observed_index(self) -> xr.DataArray:
        return self._by_year_and_series(self.problem.index)

    @property
    def predicted_index(self) -> xr.DataArray:
        return self.biomass * self.posterior.q

    @property
    def index_variance(self) -> xr.DataArray:
        """The total variance of each log index value."""
        known = self._by_year_and_series(self.problem.known_variance)
        return (self.posterior.observation_variance + known).transpose(*SAMPLES, "year", "series")

    def _by_year_and_series(self, values: np.ndarray) -> xr.DataArray:
        return xr.DataArray(values, [self.posterior.year, self.posterior.series])

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """Rank-normalised R-hat and effective sample sizes, by quantity."""
        import arviz as az  # slow to import, and the projections never need it

        last = self.posterior.depletion[..., -1] / self.reference_points["B_MSY_over_K"]
        watched = {**self.varying, "B_over_B_MSY": last}
        rows = [
            (name, az.rhat(x.data), az.ess(x.data), az.ess(x.data, method="tail"))
            for name, x in watched.items()
        ]
        return pd.DataFrame(rows, columns=["quantity", "r_hat", "ess_bulk", "ess_tail"])

    @property
    def transitions(self) -> int:
        return self.diverging.size * self.run.thinning

    @property
    def divergent(self) -> float:
        return self.run.divergences / self.transitions

    @property
    def has_mixed(self) -> bool:
        agree = (self.convergence.r_hat <= HIGHEST_R_HAT).all()
        enough = (self.convergence[["ess_bulk", "ess_tail"]] >= LOWEST_ESS).all(axis=None)
        return bool(agree and enough)

    @property
    def converged(self) -> bool:
        return self.has_mixed and self.divergent < MOST_DIVERGENT
