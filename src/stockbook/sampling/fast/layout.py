"""A problem as the compiled sampler sees it: its terms' steps, and the columns that they share."""

from typing import TypeVar

import numpy as np

from stockbook.files import digest
from stockbook.model.specification import Specification
from stockbook.sampling.fast.steps.anchors import Anchors
from stockbook.sampling.fast.steps.base import Columns, Compiled, Starts, Step, Values
from stockbook.sampling.fast.steps.catch_error import CompiledCatchError
from stockbook.sampling.fast.steps.catchability import CompiledVaryingCatchability
from stockbook.sampling.fast.steps.correlated_priors import CompiledCorrelatedPriors
from stockbook.sampling.fast.steps.harvest_ceiling import CompiledHarvestCeiling
from stockbook.sampling.fast.steps.harvest_prior import CompiledHarvestPrior
from stockbook.sampling.fast.steps.indices import CompiledIndices
from stockbook.sampling.fast.steps.msy_estimate import CompiledMsyEstimate
from stockbook.sampling.fast.steps.parameter_priors import CompiledParameterPriors
from stockbook.sampling.fast.steps.process_error import CompiledProcessError
from stockbook.sampling.fast.steps.production_curve import CompiledProductionCurve
from stockbook.sampling.fast.steps.soft_bounds import CompiledSoftBoundPenalties
from stockbook.sampling.fast.steps.status_priors import CompiledStatusPriorTerm
from stockbook.sampling.fast.steps.supply import CompiledSupply
from stockbook.sampling.fast.steps.survey import CompiledSurveyEstimate

# A step may read what those before it have computed.
COMPILED: tuple[type[Compiled], ...] = (
    CompiledParameterPriors,
    CompiledProductionCurve,
    CompiledCorrelatedPriors,
    CompiledCatchError,
    Anchors,
    CompiledProcessError,
    CompiledVaryingCatchability,
    CompiledIndices,
    CompiledSurveyEstimate,
    CompiledMsyEstimate,
    CompiledStatusPriorTerm,
    CompiledHarvestPrior,
    CompiledSoftBoundPenalties,
    CompiledHarvestCeiling,
    CompiledSupply,
)
Kind = TypeVar("Kind", bound=Compiled)


class Layout(Columns):
    def __init__(self, problem: Specification, looks_ahead: bool = False) -> None:
        """One that `looks_ahead` has the coordinates of `steps/look_ahead.py`, and no gradient."""
        terms = [term for kind in COMPILED if (term := kind(problem)).is_used]
        super().__init__(problem, terms, looks_ahead)

    def term(self, kind: type[Kind]) -> Kind:
        return next(term for term in self.terms if isinstance(term, kind))

    @property
    def steps(self) -> list[Step]:
        return [step for term in self.terms for step in term.steps(self)]

    @property
    def structure(self) -> str:
        """Equal for problems that run the same code in the same way, on any numbers."""

        def form(records: np.ndarray) -> list[bytes]:
            fields = (records[name] for name in records.dtype.names or ())
            return [(x if x.dtype.kind == "i" else np.isfinite(x)).tobytes() for x in fields]

        steps = [
            (x.forward.__module__, x.forward.__name__, form(x.head), form(x.rows))
            for x in self.steps
        ]
        return digest([term.name for term in self.terms], self.problem.dimensions, steps)

    def posterior(self, values: Values) -> dict[str, np.ndarray]:
        """The values by zone, series and year, as a fit holds them."""
        return {name: x for term in self.terms for name, x in term.posterior(values).items()}


def starting_positions(layout: Layout, count: int) -> np.ndarray:
    """In the kernel's coordinates, one to a row, drawn with the problem's seed."""
    starts = Starts(layout, count)
    for term in layout.terms:
        term.start(starts)
    return starts.positions
