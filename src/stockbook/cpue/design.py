"""Terms turned into a sparse design matrix."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import sparse

from stockbook.errors import StockbookError
from stockbook.inputs import limits


class Design:
    """Each year has a column of its own. Other factors leave out their first level."""

    def __init__(
        self, events: pd.DataFrame, columns: Collection[str], categories: Collection[str]
    ) -> None:
        self.levels: dict[str, pd.Index] = {}
        coded = {}
        for name in columns:
            if name in categories or events[name].dtype.kind not in "fi":
                coded[name], self.levels[name] = pd.factorize(events[name], sort=True)
            else:
                coded[name] = (events[name] - events[name].mean()).to_numpy()
        self.coded = pd.DataFrame(coded)  # factors as level numbers, and covariates centred

    def matrix(self, terms: Sequence[str], rows: pd.DataFrame) -> sparse.csr_array:
        """For some rows of `coded`."""
        if (width := sum(map(self.width, terms))) > limits.FIXED_EFFECTS:
            raise StockbookError(
                f"the terms have {width:,} coefficients, over the limit of"
                f" {limits.FIXED_EFFECTS:,}. Make the factor with most levels the random term, or"
                " remove an interaction."
            )
        return sparse.hstack([self._block(term, rows) for term in terms], format="csr")

    def width(self, term: str) -> int:
        if term == "year":
            return len(self.levels["year"])
        return int(np.prod([len(self.levels[n]) - 1 for n in term.split(":") if n in self.levels]))

    def _block(self, term: str, rows: pd.DataFrame) -> sparse.csr_array:
        column, value = np.zeros(len(rows), int), np.ones(len(rows))
        for name in term.split(":"):
            values = rows[name].to_numpy()
            if term == "year":
                column = values
            elif name in self.levels:
                column, value = (
                    column * (len(self.levels[name]) - 1) + values - 1,
                    value * (values > 0),
                )
            else:
                value = value * values
        used = value != 0
        starts = np.append(0, np.cumsum(used))
        return sparse.csr_array((value[used], column[used], starts), (len(rows), self.width(term)))
