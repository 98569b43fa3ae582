"""Stephens and MacCall's subset: events whose other species suggest the target's habitat."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from stockbook import formats as f
from stockbook.cpue.families import BINOMIAL
from stockbook.cpue.regression import Regression, regress
from stockbook.errors import StockbookError
from stockbook.inputs.settings.cpue import StephensMacCall


@dataclass(frozen=True, eq=False)
class Subset:
    candidates: list[str]
    coefficients: pd.Series  # of the species kept
    probability: pd.Series
    threshold: float

    @property
    def sentence(self) -> str:
        ranked = self.coefficients.sort_values(ascending=False)
        signs = {"raise": ranked.index[ranked > 0], "lower": ranked.index[ranked < 0][::-1]}
        return (
            f"The Stephens-MacCall regression kept {len(ranked)} of "
            f"{f.count(len(self.candidates), 'other species', 'other species')}"
            + "".join(
                f"; catches of {f.some(names, 5)} {verb} the odds of the target"
                for verb, names in signs.items()
                if len(names)
            )
            + f". Its threshold of {f.decimals(self.threshold)} keeps "
            f"{f.percent((self.probability >= self.threshold).mean())} of events."
        )


def stephens_maccall(caught: pd.Series, others: pd.DataFrame, rule: StephensMacCall) -> Subset:
    totals = others.sum().sort_values(ascending=False, kind="stable")
    before = (totals.cumsum() - totals) / totals.sum()
    candidates = list(totals.index[(before < rule.coverage) & (totals > 0)])
    if not candidates or caught.nunique() < 2:
        raise StockbookError(
            "stephens_maccall needs other species, and events both with and without the target. "
            "Remove that filter from stock.yml, or move it earlier."
        )
    present = sparse.csc_array(
        np.column_stack([np.ones(len(others), bool), others[candidates] > 0])
    )

    def fit(columns: list[int]) -> Regression:
        return regress(present[:, columns].astype(float).tocsr(), caught.to_numpy(float), BINOMIAL)

    columns = list(range(present.shape[1]))
    best = fit(columns)
    columns = [columns[at] for at in best.kept]
    best = fit(columns)
    while len(columns) > 1:
        # Wald scores put the likeliest removal first, so that most steps take one fit.
        scores = np.abs(best.coefficients[1:]) / np.sqrt(np.diag(best.covariance)[1:])
        doubtful = (at + 1 for at in np.argsort(scores) if scores[at] < 2.5)
        smaller = (columns[:at] + columns[at + 1 :] for at in doubtful)
        better = next(((c, trial) for c in smaller if (trial := fit(c)).aic < best.aic), None)
        if not better:
            break
        columns, best = better
    probability = pd.Series(BINOMIAL.mean(best.predictor).round(12), caught.index)
    coefficients = pd.Series(best.coefficients[1:], [candidates[at - 1] for at in columns[1:]])
    return Subset(candidates, coefficients, probability, _threshold(probability, caught, rule))


def _threshold(probability: pd.Series, caught: pd.Series, rule: StephensMacCall) -> float:
    if not isinstance(rule.threshold, str):
        return rule.threshold
    # For each candidate, the events that it would keep, and how many of them caught the target.
    kept = caught.groupby(probability).agg(["size", "sum"])[::-1].cumsum()
    false, missed = kept["size"] - kept["sum"], caught.sum() - kept["sum"]
    cost = false + missed if rule.threshold == "fewest-errors" else (false - missed).abs()
    return float(cost[::-1].idxmin())
