"""The `stock.yml` of a catchability study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from stockbook.errors import suggest
from stockbook.inputs.section import (
    REMOVABLE,
    FileName,
    Names,
    Number,
    Section,
    Source,
    Text,
    Whole,
)
from stockbook.studies.study import StudySettings

if TYPE_CHECKING:
    from stockbook.studies.catchability.data import Region

UNIFORM = "uniform"
FEWEST_STOCKS, MOST_STOCKS = 3, 40
FEWEST_YEARS = 15  # the simulated histories of catchability take this long to unfold
Replicates = Annotated[Whole, Field(ge=100, le=10_000)]


class Tables(Section):
    """The files to read in every stock's folder."""

    catch_at_age: Source = Source(file="catch_at_age.csv")
    """`year`, `age` and `catch_n`, in numbers. The oldest age is a plus group."""
    biology: Source = Source(file="biology_at_age.csv")
    """`age`, natural mortality `m`, and optionally `weight_kg`."""
    indices: Source = Source(file="indices.csv")
    """`index`, `type` (`survey` or `fishery`), `year`, `value` and `cv`."""
    selectivity: Source = Source(file="selectivity.csv")
    """`index`, `age`, `selectivity`, and `year` if it changes."""
    reference: Source | None = None
    """`year`, `age` and numbers `n` at the start of the year, to compare the VPA with."""


class Member(Section):
    folder: FileName
    """Where its tables are, relative to `stock.yml`."""
    leave_out: Names = Field(default_factory=list)
    """Indices not to use."""
    in_weight: Names = Field(default_factory=list)
    """Indices of weight. The others are of numbers."""
    selectivity: dict[Text, Text] = Field(default_factory=dict)
    """For an index with none of its own, another index to take it from, or `uniform`."""
    youngest_age: Whole | None = Field(default=None, ge=0, le=50)
    """Renumbers ages from this one, in each table and each index, where they are numbered apart."""


class Vpa(Section):
    recent_years: Whole | None = Field(default=None, ge=1, lt=FEWEST_YEARS)
    """Takes the last year's selectivity from so many years before it, not the complete years."""


class Simulation(Section):
    replicates: Replicates = 1000
    """Of every combination of factors."""
    years: Whole = Field(default=22, ge=FEWEST_YEARS, le=50)
    """How many of each stock's last years to use, if every stock has so many."""
    error_sd: Literal["as-printed", "marginal"] = "as-printed"
    """Whether autocorrelation shrinks the errors, as in the thesis, or leaves them their SD."""


class Trial(Section):
    replicates: Whole = Field(default=5, ge=0, le=200)
    """Simulated stocks on which to try the priors, at four fits each. 0 turns the trial off."""
    density_dependence: Number = Field(default=0.5, ge=-1, lt=1)
    """Their true value."""
    trend: Number = Field(default=0.02, ge=-0.1, le=0.1)
    """Their true yearly change in catchability."""
    draws: Whole = Field(default=1000, ge=100, le=100_000)
    """In each of a fit's two chains."""


class Settings(StudySettings):
    stocks: Annotated[dict[Text, Member], REMOVABLE] = Field(
        min_length=FEWEST_STOCKS, max_length=MOST_STOCKS
    )
    """Each stock's name, with its folder and settings."""
    tables: Tables = Tables()
    """The files in each folder."""
    truth: Source | None = None
    """For simulated data: each `stock` with its `density_dependence` and `trend`."""
    vpa: Vpa = Vpa()
    """The virtual population analysis."""
    replicates: Replicates = 1000
    """Of the bootstrap, the Monte Carlo simulation and the posterior."""
    priors_for: Text | None = None
    """The stock that `priors.yml` is for, whose own data are then left out of it."""
    simulation: Simulation = Simulation()
    """The simulation study."""
    trial: Trial = Trial()
    """The trial of the priors in a production model."""
    seed: Whole = Field(default=1, ge=0, lt=2**63)
    """Decides every random number."""

    results: ClassVar[tuple[str, ...]] = (
        "terminal_f.csv",
        "abundance.csv",
        "surveys.csv",
        "observations.csv",
        "estimates.csv",
        "f_tests.csv",
        "by_stock.csv",
        "regions.csv",
        "variants.csv",
        "simulation.csv",
        "claims.csv",
        "priors.csv",
        "priors.yml",
        "trial.csv",
    )

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.priors_for and self.priors_for not in self.stocks:
            raise ValueError(
                f"priors_for: no stock is called '{self.priors_for}'. Leave it out for a stock"
                f" that is not in the study. {suggest(self.priors_for, self.stocks)}"
            )
        if self.truth and not self.simulated:
            raise ValueError("only simulated data have a truth; remove it, or set simulated: true")
        return self

    def read(self, folder: Path) -> "Region":
        from stockbook.studies.catchability.reading import read_region  # it imports this module

        return read_region(self, folder)

    def inputs(self, folder: Path) -> dict[str, Path]:
        files = [source.file for _, source in self.tables if source]
        found = {
            f"{name}/{file}": folder / member.folder / file
            for name, member in self.stocks.items()
            for file in files
        }
        return found | ({self.truth.file: folder / self.truth.file} if self.truth else {})
