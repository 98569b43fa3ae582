"""What other stocks say of one more, as priors for its production model."""

import numpy as np
import pandas as pd
import yaml
from scipy import stats

from stockbook.studies.catchability.least_squares import Moments
from stockbook.studies.catchability.mixed import fit_mixed

# Entries of `model.priors`, as they are written.
Exported = dict[str, dict]


def predictive(moments: Moments, stock: str | None = None) -> dict[str, object]:
    """From all but this stock: their mean, with its error and the spread among them together.

    The SDs are widened so that a normal's 95% interval is Student's for so few stocks.
    """
    mixed = fit_mixed(moments.without(stock) if stock else moments)
    mean = mixed.mean
    sd = np.sqrt(np.diag(mixed.between + mean.covariance))
    sd *= stats.t.isf(0.025, mean.freedom) / stats.norm.isf(0.025)
    return {
        "left_out": stock,
        "q_exponent_mean": 1 - mean.centre[0],
        "q_exponent_sd": sd[0],
        "q_trend_median": np.exp(mean.centre[1]),
        "q_trend_log_sd": sd[1],
        "converged": mixed.converged,
    }


def borrowed(moments: Moments) -> pd.DataFrame:
    """For a stock outside the study, and then for each one in it."""
    return pd.DataFrame([predictive(moments, stock) for stock in (None, *moments.stocks)])


def as_settings(table: pd.DataFrame, stock: str | None) -> Exported:
    row = table[table.left_out == stock if stock else table.left_out.isna()].iloc[0]

    def rounded(name: str, figures: int) -> float:
        return float(f"{row[name]:.{figures}g}")

    return {
        "q_exponent": {
            "dist": "normal",
            "mean": rounded("q_exponent_mean", 3),
            "sd": rounded("q_exponent_sd", 3),
        },
        "q_trend": {
            "dist": "lognormal",
            "median": rounded("q_trend_median", 5),
            "log_sd": rounded("q_trend_log_sd", 3),
        },
    }


def as_yaml(priors: Exported, *comments: str) -> str:
    usage = "If the stock has a survey too, list only its fisheries in model.catchability.series."
    heading = "".join(f"# {' '.join(line.split())}\n" for line in (*comments, usage) if line)
    document = {"model": {"priors": priors}}
    return heading + yaml.safe_dump(document, sort_keys=False, default_flow_style=None)
