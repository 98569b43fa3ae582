"""The schema of `stock.yml`. Its docstrings become the JSON Schema and the reference page."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from stockbook.errors import suggest
from stockbook.inputs import limits
from stockbook.inputs.section import REMOVABLE, FileName, Number, Source, Text
from stockbook.inputs.settings.advice import Projections, Status
from stockbook.inputs.settings.catch import Catch
from stockbook.inputs.settings.cpue import Cpue, Index
from stockbook.inputs.settings.diagnostics import Retrospective, SelfTest
from stockbook.inputs.settings.ensemble import Ensemble
from stockbook.inputs.settings.model import Model
from stockbook.inputs.settings.records import FishingYear, Species
from stockbook.inputs.settings.sampling import Sampling
from stockbook.inputs.settings.subject import SubjectSettings
from stockbook.inputs.units import conversion

BASE_CASE, ENSEMBLE = "Base case", "Ensemble"
Variants = Annotated[dict[Text, dict[str, Any]], REMOVABLE]


class Environment(Source):
    name: Text = "the environmental series"
    """What the report calls it."""


class Settings(SubjectSettings):
    units: Text | None = None
    """The unit of catch and biomass in the settings and the report, such as `t` or `1000 lb`."""
    part_of: FileName | None = None
    """A complex to compare this stock with: a neighbouring folder's name, or a bundled one."""
    species: Species = Species()
    """Which species count, in tables of records."""
    fishing_year: FishingYear = FishingYear()
    """How records' dates fall into years."""
    catch: Catch | None = None
    """The catch: a finished series, or records to assemble."""
    index: Index | None = None
    """Abundance indices that arrive finished."""
    cpue: Cpue | None = None
    """Records to standardize into an index."""
    environment: Environment | None = None
    """A table of `year`, `value` and optionally `series` or `zone`, to set against residuals."""
    model: Model = Model()
    """The production model of the base case."""
    models: Variants = Field(default_factory=dict, max_length=50)
    """Rival models to compare, each a name and its changes. One with none is the base case."""
    ensemble: Ensemble | None = None
    """Bases status and advice on an average of models."""
    status: Status = Status()
    """The control rule."""
    projections: Projections = Projections()
    """The catches and strategies to project."""
    retrospective: Retrospective = Retrospective()
    """Refits without the latest years."""
    sensitivities: Variants = Field(default_factory=dict, max_length=limits.SCENARIOS)
    """Scenarios, each a name and its changes. One that changes only the seed is a restart."""
    profiles: Annotated[
        dict[Text, Annotated[list[Number], Field(min_length=2, max_length=50)]], REMOVABLE
    ] = Field(default_factory=dict, max_length=10)
    """Dotted keys, each with values over which to profile the fit to the indices."""
    self_test: SelfTest = SelfTest()
    """Whether the model recovers a truth simulated from itself."""
    sampling: Sampling = Sampling()
    """The sampler."""

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if not self.given("catch", "index", "cpue"):
            raise ValueError("there are no data; add catch, and index or cpue")
        if self.catch and not self.units:
            raise ValueError("units is missing; give the unit of catch, such as t or 1000 lb")
        for weighed in (
            self.catch,
            *(self.catch.sources.values() if self.catch else ()),
            self.model.survey,
        ):
            conversion(weighed.units if weighed else None, self.units)
        if self.model.priors.q_covariate and not self.environment:
            raise ValueError("model.priors.q_covariate needs an environment table; add it")
        if taken := {BASE_CASE, ENSEMBLE} & {*self.models, *self.sensitivities}:
            raise ValueError(f"the name '{min(taken)}' is the report's own; choose another")
        known = list(dict.fromkeys([self.base_model, *self.models]))
        for name in self.ensemble.models if self.ensemble else ():
            if name not in known:
                raise ValueError(
                    f"ensemble.models: no model is called '{name}'. {suggest(name, known)}"
                )
        return self

    @property
    def index_units(self) -> str | None:
        """For axes, unless the two kinds of index disagree."""
        units = {section.units for section in (self.index, self.cpue) if section}
        return units.pop() if len(units) == 1 else None

    @property
    def base_model(self) -> str:
        """The base case's label among the models."""
        return next((name for name, changes in self.models.items() if not changes), BASE_CASE)

    @property
    def advice_model(self) -> str:
        return ENSEMBLE if self.ensemble else self.base_model
