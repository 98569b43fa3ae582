"""The `stock.yml` of a catchability study."""

from pathlib import Path
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from stockbook.errors import suggest
from stockbook.inputs.section import REMOVABLE, Number, Section, Source, Text, Whole
from stockbook.studies.catchability.reading import read_region
from stockbook.studies.catchability.region import Region
from stockbook.studies.catchability.sources import FEWEST_YEARS, Member, Tables
from stockbook.studies.study import StudySettings

FEWEST_STOCKS, MOST_STOCKS = 3, 40
Replicates = Annotated[Whole, Field(ge=100, le=10_000)]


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

    def read(self, folder: Path) -> Region:
        return read_region(folder, self.stocks, self.tables, self.truth, self.vpa.recent_years)

    def inputs(self, folder: Path) -> dict[str, Path]:
        files = [source.file for _, source in self.tables if source]
        found = {
            f"{name}/{file}": folder / member.folder / file
            for name, member in self.stocks.items()
            for file in files
        }
        return found | ({self.truth.file: folder / self.truth.file} if self.truth else {})
