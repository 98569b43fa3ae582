"""Everything that decides one fit, and nothing else."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self, TypeVar, cast

import numpy as np
import pandas as pd
import xarray as xr

from stockbook.files import digest
from stockbook.inputs.settings import Settings
from stockbook.inputs.zones import with_zones
from stockbook.model.defaults import with_default_priors
from stockbook.model.own_terms import Additions, OwnData, OwnPriors
from stockbook.model.specification import OwnTerm, Specification
from stockbook.model.tables import Tables
from stockbook.model.terms.base import Observed, Term
from stockbook.model.terms.catch_error import CatchError
from stockbook.model.terms.catchability import VaryingCatchability
from stockbook.model.terms.correlated_priors import CorrelatedPriors
from stockbook.model.terms.harvest_ceiling import HarvestCeiling
from stockbook.model.terms.harvest_prior import HarvestPrior
from stockbook.model.terms.indices import Indices
from stockbook.model.terms.life_history import LifeHistoryPrior
from stockbook.model.terms.msy_estimate import MsyEstimate
from stockbook.model.terms.parameter_priors import ParameterPriors
from stockbook.model.terms.process_error import ProcessError
from stockbook.model.terms.production_curve import ProductionCurve
from stockbook.model.terms.soft_bounds import SoftBoundPenalties
from stockbook.model.terms.status_priors import StatusPriorTerm
from stockbook.model.terms.supply import Supply
from stockbook.model.terms.survey import SurveyEstimate
from stockbook.stocks.counted_catch import CountedCatch

TERMS: tuple[type[Term], ...] = (
    ParameterPriors,
    ProductionCurve,
    LifeHistoryPrior,
    CorrelatedPriors,
    CatchError,
    ProcessError,
    VaryingCatchability,
    Indices,
    SurveyEstimate,
    MsyEstimate,
    StatusPriorTerm,
    HarvestPrior,
    SoftBoundPenalties,
    HarvestCeiling,
    Supply,
    OwnPriors,
    OwnData,
)
Kind = TypeVar("Kind", bound=Term)


class Problem(Specification):
    """A specification with its terms."""

    @classmethod
    def from_tables(
        cls,
        settings: Settings,
        catch: pd.DataFrame,
        index: pd.DataFrame,
        environment: pd.DataFrame | None = None,
        own_terms: Sequence[OwnTerm] = (),
    ) -> Self:
        model, ratio = settings.model, CountedCatch(settings, catch).unreported_ratio
        if model.zones:
            zoned = (with_zones(table, model.zones) for table in (catch, index))
            catch, index = (table[table.zone.isin(list(model.zones))] for table in zoned)
        for kind in TERMS:
            model = kind.resolved(model, settings)
        model = with_default_priors(settings, model, catch, index)
        model = model.model_copy(update={"last_year": model.final_year(catch)})
        tables = Tables(settings, model, catch, index, environment)
        names = {"zone": tables.zones, "series": tables.series}
        data = xr.Dataset(
            {name: array for kind in TERMS for name, array in kind.arrays(tables).items()},
            {"year": tables.years, **{dim: np.array(x, object) for dim, x in names.items()}},
        )
        return cls(
            model, settings.sampling, data, ratio, settings.format, tuple(own_terms)
        )._trimmed()

    @cached_property
    def _every_term(self) -> dict[type[Term], Any]:
        return {kind: kind(self) for kind in TERMS}

    def term(self, kind: type[Kind]) -> Kind:
        return self._every_term[kind]

    @cached_property
    def terms(self) -> list[Term]:
        """Those in use."""
        return [term for term in self._every_term.values() if term.is_used]

    @property
    def data_terms(self) -> list[Observed]:
        return [term for term in self.terms if isinstance(term, Observed) and term.role == "data"]

    @property
    def is_catch_only(self) -> bool:
        return not self.data_terms

    @property
    def process(self) -> ProcessError:
        return self.term(ProcessError)

    @property
    def indices(self) -> Indices:
        return self.term(Indices)

    @property
    def catchability(self) -> VaryingCatchability:
        return self.term(VaryingCatchability)

    @cached_property
    def additions(self) -> Additions:
        """What the user's own terms add to the model. Finding that out imports PyMC."""
        if not self.own_terms:
            return Additions()
        from stockbook.model.in_pymc.inspection import additions_of

        return additions_of(self, self.terms)

    @cached_property
    def variables(self) -> dict[str, tuple[str, ...]]:
        """What a posterior holds, each with its dimensions besides chain and draw."""
        shipped = {name: dims for term in self.terms for name, dims in term.variables.items()}
        return {**shipped, **self.additions.dimensions}

    def peeled(self, peel: int, keep_catch: bool = False, keep_survey: bool = True) -> "Problem":
        """Without the data of the last `peel` calendar years, or any series that leaves empty."""
        if peel:
            return self.through(self.last_year - peel, keep_catch, keep_survey)
        return self if keep_survey else self.with_model(survey=None)._trimmed()

    def through(self, year: int, keep_catch: bool = False, keep_survey: bool = True) -> "Problem":
        """As it would have been assessed with the data to that year."""
        problem = whole = self.peeled(0, keep_catch, keep_survey)
        for term in whole.terms:
            problem = cast(Problem, problem.term(type(term)).peeled(year))
        return problem.with_model(last_year=year)._trimmed(self.last_year if keep_catch else year)

    def without_data(self) -> "Problem":
        """The priors and the catches alone."""
        kept = tuple(x.function for x in self.additions.terms if not x.concerns_data)
        bare = replace(self, data=self.data.isel(series=[]), own_terms=kept)
        return bare.with_model(survey=None, msy_observation=None)._trimmed()

    def _trimmed(self, at_least: int = 0) -> Self:
        """Without the years whose biomass no term needs."""
        last = max(at_least, *(term.reach for term in self.terms))
        return replace(self, data=self.data.isel(year=slice(last - self["year"][0] + 1)))

    @property
    def digest(self) -> str:
        return digest(
            self.model.model_dump_json(),
            [term.name for term in self.terms],
            self.additions.digest,
            self.sampling.model_dump_json(exclude={"refit_chains", "refit_draws"}),
            [self[name].tolist() for name in sorted(self._arrays)],
        )

    @property
    def posterior_digest(self) -> str:
        """Equal for problems with one posterior, whatever their sampling and unused settings."""
        unused = {"fixed_variance"} | (set() if self.model.priors.q_covariate else {"covariate"})
        unused |= set() if self.model.priors.q_trend else {"elapsed"}
        return digest(
            [(term.name, repr(term.options)) for term in self.terms],
            [self[name].tolist() for name in sorted(self._arrays.keys() - unused)],
            (self.last_year, self.habitat.tolist(), self.capacity_factors.tolist()),
            self.additions.digest,
        )

    @property
    def data_digest(self) -> str:
        """Equal for models that are fitted to the same data, and so can be weighed together."""
        assessed = self["year"] <= self.last_year
        catch = [self[name][assessed].tolist() for name in ("catch_base", "catch_span")]
        seen = [(x.labels, *map(list, (*x.places, x.observed))) for x in self.data_terms]
        return digest(self["year"][assessed].tolist(), self.zones, catch, seen)
