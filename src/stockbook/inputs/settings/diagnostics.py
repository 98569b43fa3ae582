"""The sections of `stock.yml` that shape the checks."""

from typing import Literal

from pydantic import Field

from stockbook.inputs import limits
from stockbook.inputs.section import Section, Whole


class Retrospective(Section):
    peels: Whole = Field(default=5, ge=0)
    """How many years with an observation to remove, one by one. 0 turns off the retrospective and
    the hindcast. The default is lowered for short data."""
    catch: Literal["kept", "removed"] = "kept"
    """What becomes of the catches after a peel's last year."""
    survey: Literal["kept", "removed"] = "kept"
    """A survey that is `kept` stays in the full fit, and in the peels that reach its year."""


class SelfTest(Section):
    replicates: Whole = Field(default=0, ge=0, le=limits.REPLICATES)
    """How many data sets to simulate from the fit, and refit."""
