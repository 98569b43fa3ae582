"""The production model in PyMC: the sum of what each term's `define` says.

Every number is `pm.Data`, so one compiled model serves any problem of the same structure.
`kernel.py` computes the same density faster; `audit.py` holds them equal.
"""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

# Users need no C compiler; without this, PyTensor looks for one and warns.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")

import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.graph import ancestors

from stockbook.production.problem import Problem
from stockbook.production.terms.base import Values


class Graph(dict[str, Any]):
    """The model as its terms build it: by name, the tensors that they have defined so far.

    Parameters go by zone or series, as they are. The blocks `parameters` and `depletion` are logs.
    """

    pm, pt = pm, pt  # lent to the terms, which must be quick to import

    def __init__(self, problem: Problem) -> None:
        self.numbers: dict[str, np.ndarray] = {}
        self.recorded: list[str] = []  # the blocks from which the terms make a posterior
        with pm.Model() as self.model:
            for term in problem.terms:
                if (density := term.define(self)) is not None:
                    pm.Potential(term.name, density)
                self.recorded += [x for x in term.blocks if x in (*term.variables, "parameters")]
            for name in self.recorded:
                pm.Deterministic(name, self[name])

    def data(self, values: Any) -> Any:
        name = f"data{len(self.numbers)}"
        self.numbers[name] = np.array(values, float)
        return pm.Data(name, self.numbers[name])

    @property
    def numbers_used(self) -> dict[str, np.ndarray]:
        """Those that the model depends on, which alone a compiled one will take."""
        inputs = ancestors([*self.model.potentials, *self.model.deterministics])
        return {x.name: self.numbers[x.name] for x in inputs if x.name in self.numbers}


def model_point(problem: Problem, values: Values) -> dict[str, np.ndarray]:
    """The model's free variables, given the quantities that they stand for."""
    return {name: x for term in problem.terms for name, x in term.free_values(values).items()}


def log_density_function(problem: Problem) -> Callable[[Values], dict[str, np.ndarray]]:
    """By name, each part of the log density at a `model_point`. Nothing is compiled."""
    model = Graph(problem).model
    parts = [*model.free_RVs, *model.potentials]
    evaluate = model.compile_logp(parts, sum=False, mode=Mode("py", optimizer="None"))
    return lambda point: {x.name: found for x, found in zip(parts, evaluate(point), strict=True)}
