"""Where chains start: dispersed, but feasible."""

import numpy as np

from stockbook.inputs.priors import Fixed, quantile
from stockbook.production.layout import Layout
from stockbook.production.terms import DECLARED


class Starts:
    """Each parameter begins in the bulk of its prior. The terms then have their say."""

    def __init__(self, layout: Layout, count: int) -> None:
        self.layout, self.random = layout, np.random.default_rng(layout.problem.sampling.seed)
        self.positions = np.zeros((count, layout.size))
        self.depletion = self.random.uniform(0.4, 0.8, count)  # in every year
        self._parameters: dict[str, np.ndarray] = {}
        for name, label, prior in layout.problem.parameters:
            drawn = quantile(prior, self.random.uniform(0.1, 0.9, count))
            self.place(label, np.clip(drawn, *DECLARED[name].plausible))

    def __getitem__(self, label: str) -> np.ndarray:
        return self._parameters[label]

    def place(self, label: str, values: np.ndarray) -> None:
        """Start a parameter at these values, or as near as its prior allows."""
        prior = self.layout.problem.priors[label]
        limits = prior.value if isinstance(prior, Fixed) else np.power(prior.limits, prior.exponent)
        self._parameters[label] = np.clip(values, *np.broadcast_to(limits, 2))

    def scatter(self, block: str, mean: np.ndarray | float, sd: float) -> None:
        """Start a block's coordinates at random."""
        moved = self.layout.coordinates[block][self.layout.coordinates[block] >= 0]
        self.positions[:, moved] = self.random.normal(mean, sd, (len(self.positions), len(moved)))


def starting_positions(layout: Layout, count: int) -> np.ndarray:
    """In the kernel's coordinates, one to a row, drawn with the problem's seed."""
    starts = Starts(layout, count)
    for term in layout.problem.terms[1:]:
        term.start(starts)
    layout.problem.terms[0].start(starts)  # the parameters, now that they are placed
    return starts.positions
