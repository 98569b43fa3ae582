"""The two ways of turning a fitted delta model into a yearly index."""

import numpy as np
import pandas as pd

from stockbook.cpue.delta import Component, Delta
from stockbook.errors import StockbookError
from stockbook.inputs.lognormal import log_sd_of

_MOST_CONDITIONS = 5000


def reference_grid(model: Delta) -> tuple[pd.DataFrame, float]:
    """Year, value and log_se; and the share of events whose conditions the grid holds.

    Every year is predicted, for an average vessel, under the conditions of all years' events.
    """
    sample = model[0].sample
    grid, weights = _conditions(model)
    years = [grid.assign(year=at) for at in range(len(sample.years))]
    usable = np.all([_can_predict(part, rows) for rows in years for part in model], axis=0)
    if not usable.any():
        raise StockbookError(
            "no set of conditions can be predicted in every year, because a term is confounded "
            "with year. Remove that term or interaction, or split the years with cpue.periods."
        )
    share, weights = weights[usable].sum(), weights[usable] / weights[usable].sum()
    values, slopes = [], []
    for rows in years:
        designs = [sample.design.matrix(p.part.terms, rows[usable])[:, p.fit.kept] for p in model]
        means = [p.fit.mean(x @ p.fit.coefficients) for p, x in zip(model, designs, strict=True)]
        values.append(weights @ (means[0] * means[1]))
        slopes.append(
            [
                x.T @ (weights * other * part.fit.family.slope(mean)) / values[-1]
                for part, x, mean, other in zip(model, designs, means, means[::-1], strict=True)
            ]
        )
    gradients = map(np.array, zip(*slopes, strict=True))
    covariance = np.sum(
        [g @ part.fit.covariance @ g.T for part, g in zip(model, gradients, strict=True)], axis=0
    )
    log_se = np.sqrt(quasi_variances(covariance))
    return pd.DataFrame({"year": sample.years, "value": values, "log_se": log_se}), float(share)


def quasi_variances(covariance: np.ndarray) -> np.ndarray:
    """Variances that, taken as independent, best give those of the differences between years.

    Error that all years share only rescales the index, and catchability absorbs it.
    """
    own, size = np.diag(covariance), len(covariance)
    pairs = own[:, None] + own - 2 * covariance
    if size < 3:
        return own * pairs.max() / own.sum() if size == 2 else own
    fitted = (pairs.sum(axis=1) - pairs.sum() / (2 * size - 2)) / (size - 2)
    # Least squares could leave a very well sampled year with none.
    return np.maximum(fitted, np.sort(pairs)[:, 1] / 20)


def _conditions(model: Delta) -> tuple[pd.DataFrame, np.ndarray]:
    """The distinct conditions with their shares of the events, thinned evenly if they are many."""
    rows = model[0].rows.assign(year=0)
    columns = list({term: None for part in model for term in part.part.terms if ":" not in term})
    counts = rows.groupby(columns).size()
    if len(counts) > _MOST_CONDITIONS:
        marks = (np.arange(_MOST_CONDITIONS) + 0.5) / _MOST_CONDITIONS * len(rows)
        picks, times = np.unique(np.searchsorted(counts.cumsum(), marks), return_counts=True)
        counts = pd.Series(times, counts.index[picks])
    return counts.index.to_frame(index=False), counts.to_numpy() / counts.sum()


def _can_predict(part: Component, rows: pd.DataFrame) -> np.ndarray:
    design, fit = part.sample.design.matrix(part.part.terms, rows), part.fit
    return fit.is_estimable(design) & (fit.mean(design[:, fit.kept] @ fit.coefficients) >= 0)


def observed_records(model: Delta) -> pd.DataFrame:
    """Year, value and log_se, from the predictions for each year's own events.

    The error is the scatter of those predictions. Where there is none, as in a year of one
    event, the error of the positive catches' mean stands in for it.
    """
    presence, positive = (
        pd.Series(part.fit.mean(part.fit.predictor))
        .groupby(part.rows.year.to_numpy())
        .agg(["mean", "var", "size"])
        .fillna(0.0)
        for part in model
    )
    value = presence["mean"] * positive["mean"]
    variance = (
        presence["var"] * positive["var"]
        + presence["var"] * positive["mean"] ** 2
        + positive["var"] * presence["mean"] ** 2
    )
    log_se = log_sd_of(np.sqrt(variance / presence["size"]) / value)
    log_se = log_se.where(log_se > 1e-6, np.sqrt(model[1].fit.dispersion / positive["size"]))
    return pd.DataFrame({"year": model[0].sample.years, "value": value, "log_se": log_se})
