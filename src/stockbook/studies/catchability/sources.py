"""The parts of `stock.yml` that say where each stock's tables are, and how to read them."""

from pydantic import Field

from stockbook.inputs.section import FileName, Names, Section, Source, Text, Whole

UNIFORM = "uniform"
FEWEST_YEARS = 15  # the simulated histories of catchability take this long to unfold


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
