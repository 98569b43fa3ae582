"""A fitted model: its draws, and what follows from them directly."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from stockbook.inputs.priors import Fixed
from stockbook.production import curve
from stockbook.production.catchability import expected_index
from stockbook.production.pools import SAMPLES, Pools
from stockbook.production.problem import SERIES_PARAMETERS, Parameter, Problem

HIGHEST_R_HAT, LOWEST_ESS, MOST_DIVERGENT = 1.01, 400, 0.005


def _variables(problem: Problem) -> dict[str, tuple[str, ...]]:
    """What a posterior holds, each with its dimensions besides chain and draw."""
    variables: dict[str, tuple[str, ...]] = {
        **dict.fromkeys(problem.zone_parameters, ("zone",)),
        **dict.fromkeys(SERIES_PARAMETERS, ("series",)),
        **dict.fromkeys(problem.optional_parameters, ()),
        **dict.fromkeys(("depletion", "catch"), ("year", "zone")),
    }
    return variables | ({"q_walk": ("year", "series")} if "q_walk_variance" in variables else {})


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
        samples = dict(zip(SAMPLES, arrays["diverging"].shape, strict=True))
        sizes = samples | dict(problem.data.sizes)
        variables = {}
        for name, own in _variables(problem).items():
            dims = (*SAMPLES, *own)  # a file leaves out the zone where there is only one
            variables[name] = (
                dims,
                np.asarray(arrays[name], float).reshape([sizes[dim] for dim in dims]),
            )
        posterior = xr.Dataset(
            variables, {**{d: range(n) for d, n in samples.items()}, **problem.data.coords}
        )
        run = Run(*(np.asarray(arrays[name]).item() for name in Run._fields))
        return cls(problem, posterior, arrays["diverging"], run)

    def to_arrays(self) -> dict[str, Any]:
        arrays = {str(name): variable.to_numpy() for name, variable in self.posterior.items()}
        return arrays | {"diverging": self.diverging, **self.run._asdict()}

    @classmethod
    def from_netcdf(cls, problem: Problem, path: Path) -> Self:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            stats = tree["sample_stats"]
            arrays = {name: tree["posterior"][name].to_numpy() for name in _variables(problem)}
            arrays |= {"diverging": stats["diverging"].to_numpy()}
            arrays |= {name: stats.attrs[name] for name in Run._fields}
        return cls.from_arrays(problem, arrays)

    def to_netcdf(self, path: Path) -> None:
        """In the layout of ArviZ's InferenceData."""
        draws = self.posterior
        groups = {
            "posterior": draws.assign(
                self.pools.zone_references | {"biomass": draws.depletion * draws.K}
            ),
            "sample_stats": xr.Dataset(
                {"diverging": (SAMPLES, self.diverging)},
                {name: draws.coords[name] for name in SAMPLES},
                self.run._asdict(),
            ),
            "observed_data": self.problem.data[["index", "catch"]],
        }
        if len(self.problem.zones) == 1:
            groups = {
                name: x.isel(zone=0, drop=True, missing_dims="ignore") for name, x in groups.items()
            }
        xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")

    @cached_property
    def pools(self) -> Pools:
        problem, (r, m) = self.problem, curve.pella_tomlinson(self.posterior)
        draws = self.posterior[["K", "process_variance", "depletion", "catch"]].assign(
            r=r, m=m, habitat=("zone", problem.habitat), floor=problem.model.depletion_floor
        )
        return Pools(draws, problem.last_year, problem.unreported_ratio)

    def _draws_of(self, parameter: Parameter) -> xr.DataArray:
        draws = self.posterior[parameter.name]
        if draws.ndim == len(SAMPLES):
            return draws
        at = self.problem.labels(parameter.name).index(parameter.label)
        return draws.isel({draws.dims[-1]: at}, drop=True)

    @cached_property
    def parameters(self) -> xr.Dataset:
        """Each parameter by its label, such as `q[series]`, and the stock's reference points."""
        order = ["r", "K", "m", "M", "psi", "q", "process_variance", "observation_variance"]
        listed = sorted(self.problem.parameters, key=lambda p: [*order, p.name].index(p.name))
        return xr.Dataset({p.label: self._draws_of(p) for p in listed} | self.pools.references)

    def parameters_in(self, zone: str) -> xr.Dataset:
        """Those of one zone, labelled as if it were the only one."""
        if len(self.problem.zones) == 1:
            return self.parameters
        draws = self.posterior.drop_dims("year").sel(zone=zone, drop=True)
        own = np.array(self.problem.series)[self.problem["home"] == self.problem.zones.index(zone)]
        by_series = {
            f"{name}[{series}]" if len(own) > 1 else name: draws[name].sel(series=series, drop=True)
            for name in SERIES_PARAMETERS
            for series in own
        }
        return draws.drop_dims("series").assign(by_series | self.pools.only(zone).references)

    @cached_property
    def varying(self) -> xr.Dataset:
        """The parameters and reference points that are not fixed."""
        spread = {
            name: np.ptp(x.data) / np.abs(x.data).max(initial=1e-300)
            for name, x in self.parameters.items()
        }
        return self.parameters[[name for name in spread if spread[name] > 1e-12]]

    @property
    def estimated(self) -> list[str]:
        """Labels of the parameters that have a prior of their own."""
        priors = self.problem.priors
        return [
            str(x) for x in self.parameters if x in priors and not isinstance(priors[str(x)], Fixed)
        ]

    @property
    def observed_index(self) -> xr.DataArray:
        return self.problem.data["index"]

    @cached_property
    def predicted_index(self) -> xr.DataArray:
        return expected_index(self.posterior, self.problem.data, self.problem.model)

    @property
    def index_variance(self) -> xr.DataArray:
        """The total variance of each log index value."""
        data = self.problem.data
        variance = self.posterior.observation_variance * data.variance_weight + data.known_variance
        return variance.transpose(*SAMPLES, "year", "series")

    @property
    def predicted_survey(self) -> xr.DataArray:
        survey, (year, zone) = self.problem.model.survey, self.problem.survey_place
        assert survey
        draws = self.posterior.isel(year=year, zone=zone, drop=True)
        return (
            draws.depletion
            * draws.K
            * (draws.get("survey_radius", survey.radius) / survey.radius) ** 2
        )

    @cached_property
    def convergence(self) -> pd.DataFrame:
        """Rank-normalised R-hat and effective sample sizes, by quantity."""
        import arviz as az  # slow to import, and the projections never need it

        depletion = self.posterior.depletion.sel(year=self.problem.last_year)
        last = self.pools.weighted(depletion / self.pools.zone_references["B_MSY_over_K"])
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
