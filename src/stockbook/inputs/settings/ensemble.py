"""The `ensemble` section of `stock.yml`."""

from typing import Literal

from pydantic import Field

from stockbook.inputs.section import (
    Names,
    Section,
)


class Ensemble(Section):
    models: Names = Field(min_length=2)
    """Those of `models` to average. They must be fitted to the same data."""
    weights: Literal["stacking", "aicc", "equal"] = "stacking"
    """By predictive skill, by AICc, or all alike."""
