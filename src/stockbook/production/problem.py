"""Everything that decides one fit, and nothing else."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from stockbook.files import digest
from stockbook.inputs.priors import Prior
from stockbook.inputs.settings import Sampling, Settings
from stockbook.inputs.settings.model import CATCHABILITY_PARAMETERS, Model
from stockbook.inputs.units import conversion
from stockbook.inputs.zones import with_zones
from stockbook.production.data import catch_arrays, index_arrays
from stockbook.production.defaults import with_default_priors

SERIES_PARAMETERS = ("q", "observation_variance")
SOFT_BOUND_WEIGHT = 500.0


class Parameter(NamedTuple):
    name: str
    label: str  # with its zone or series, as in `q[early]`, where there are several
    prior: Prior


@dataclass(frozen=True, eq=False)
class Problem:
    model: Model  # with every prior, the last year, and the survey in the stock's units
    sampling: Sampling
    data: xr.Dataset  # as `data.py` describes; its years may run past the last one assessed
    unreported_ratio: float | None = None  # recently, to the reported catch

    @classmethod
    def from_tables(
        cls,
        settings: Settings,
        catch: pd.DataFrame,
        index: pd.DataFrame,
        environment: pd.DataFrame | None = None,
    ) -> Self:
        model, survey, ratio = settings.model, settings.model.survey, None
        if model.zones:
            zoned = (with_zones(table, model.zones) for table in (catch, index))
            catch, index = (table[table.zone.isin(list(model.zones))] for table in zoned)
        last = model.last_year or int(catch.year.max())
        years = np.arange(catch.year.min(), max(last, survey.year if survey else last) + 1)
        if survey:
            factor = conversion(survey.units, settings.units)
            weights = {"biomass": survey.biomass * factor, "se": survey.se * factor, "units": None}
            survey = survey.model_copy(update=weights)
        if settings.catch and (unreported := settings.catch.unreported):
            yearly = catch.groupby("year")[["reported", "unreported"]].sum().loc[:last]
            ratio = float(
                (yearly.unreported / yearly.reported).dropna().tail(unreported.recent_years).mean()
            )
        model = with_default_priors(model, catch, index)
        data = catch_arrays(settings, catch, years).merge(
            index_arrays(settings, index, environment, years)
        )
        data = data.transpose("year", ...)
        return cls(
            model.model_copy(update={"last_year": last, "survey": survey}),
            settings.sampling,
            data,
            ratio,
        )

    def __getitem__(self, name: str) -> np.ndarray:
        return self.data.variables[name].to_numpy()

    @property
    def last_year(self) -> int:
        assert self.model.last_year
        return self.model.last_year

    @cached_property
    def zones(self) -> list[str]:
        return self["zone"].tolist()

    @cached_property
    def series(self) -> list[str]:
        return self["series"].tolist()

    @cached_property
    def states(self) -> tuple[np.ndarray, np.ndarray]:
        """The year and zone, as positions, of each biomass to estimate; zone after zone."""
        zone, year = np.nonzero(~np.isnan(self["catch"].T))
        return year, zone

    @cached_property
    def observations(self) -> tuple[np.ndarray, np.ndarray]:
        """The year and series, as positions, of each index value; series after series."""
        series, year = np.nonzero(~np.isnan(self["index"].T))
        return year, series

    def state_at(self, year: Any, zone: Any) -> Any:
        """Where years and zones, as positions, lie among the states."""
        places = np.full(self["catch"].shape, -1)
        places[self.states] = np.arange(len(self.states[0]))
        return places[year, zone]

    @property
    def survey_place(self) -> tuple[int, int]:
        survey = self.model.survey
        assert survey
        return survey.year - self["year"][0], self.zones.index(survey.zone) if survey.zone else 0

    @property
    def walk_gaps(self) -> np.ndarray:
        """For each index value, the years that its catchability has walked since the one before."""
        year, series = self.observations
        continues = (np.diff(series, prepend=-1) == 0) & self["varies"][series]
        return np.diff(year, prepend=0) * (continues & bool(self.model.priors.q_walk_variance))

    @property
    def habitat(self) -> np.ndarray:
        shares = np.array([zone.habitat for zone in self.model.zones.values()] or [1.0])
        return shares / shares.sum()

    @property
    def capacity_factors(self) -> np.ndarray:
        """Each zone's carrying capacity as a multiple of its parameter K."""
        return (
            self.habitat / self.habitat[0]
            if self.model.is_shared("K")
            else np.ones(len(self.zones))
        )

    @property
    def zone_parameters(self) -> tuple[str, ...]:
        return "r", "K", self.model.shape, "psi", "process_variance"

    @property
    def optional_parameters(self) -> list[str]:
        varies = self["varies"].any()
        names = (
            *CATCHABILITY_PARAMETERS * bool(varies),
            *["survey_radius"] * bool(self.model.survey),
        )
        return self.model.priors.given(*names)

    def labels(self, name: str) -> list[str]:
        """A parameter's label in each zone, or each series."""
        members = self.series if name in SERIES_PARAMETERS else self.zones
        if len(members) > 1 and self.model.is_shared(name):
            return [f"K[{members[0]}]" if name == "K" else name] * len(members)
        return [f"{name}[{member}]" for member in members] if len(members) > 1 else [name]

    @cached_property
    def parameters(self) -> list[Parameter]:
        prior, homes = self.model.prior, [self.zones[at] for at in self["home"]]

        def each(names: tuple[str, ...], zones: list[str]) -> dict[str, Parameter]:
            pairs = (
                (name, *pair)
                for name in names
                for pair in zip(self.labels(name), zones, strict=True)
            )
            return {label: Parameter(name, label, prior(name, zone)) for name, label, zone in pairs}

        return [
            *each(self.zone_parameters, self.zones).values(),
            *(Parameter(name, name, prior(name)) for name in self.optional_parameters),
            *each(SERIES_PARAMETERS, homes).values(),
        ]

    @property
    def priors(self) -> dict[str, Prior]:
        return {label: prior for _, label, prior in self.parameters}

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

    def peeled(self, peel: int, keep_catch: bool = False, keep_survey: bool = True) -> Self:
        """Without the data of the last `peel` calendar years, or any series that leaves empty."""
        last, survey = self.last_year - peel, self.model.survey
        if survey and not (keep_survey and (survey.year <= last or not peel)):
            survey = None
        end = max(self.last_year if keep_catch else last, survey.year if survey else last)
        data = self.data.sel(year=slice(None, end))
        data["index"] = data["index"].where(data.year <= last)
        data = data.isel(series=data["index"].notnull().any("year"))
        return replace(
            self,
            model=self.model.model_copy(update={"last_year": last, "survey": survey}),
            data=data,
        )

    def with_data(self, **arrays: Any) -> Self:
        return replace(
            self,
            data=self.data.assign(
                {name: self.data[name].copy(data=x) for name, x in arrays.items()}
            ),
        )

    def sampled_with(self, **changes: int | float) -> Self:
        return replace(self, sampling=self.sampling.model_copy(update=changes))

    def as_refit(self) -> Self:
        """With the fewer, shorter chains that peels, sensitivities and restarts use."""
        return self.sampled_with(chains=self.sampling.refit_chains, draws=self.sampling.refit_draws)

    @property
    def digest(self) -> str:
        return digest(
            self.model.model_dump_json(),
            self.sampling.model_dump_json(exclude={"refit_chains", "refit_draws"}),
            [self[str(name)].tolist() for name in sorted(self.data.variables, key=str)],
        )

    @property
    def data_digest(self) -> str:
        """Equal for models that are fitted to the same data, and so can be weighed together."""
        survey = self.model.survey
        names = ("year", "zone", "series", "index", "catch_base", "catch_span")
        seen = (
            survey and (survey.year, survey.biomass, survey.zone),
            self.last_year,
            self.msy_and_precision,
        )
        return digest([self[name].tolist() for name in names], seen)
