"""Each finding of the thesis's simulation study, put as a test that ours can pass or fail."""

from typing import NamedTuple

import pandas as pd

from stockbook import formats as f
from stockbook.studies.catchability.experiment import select

_TREND_BIAS = 0.002  # a tenth of the gradual history's yearly rise
_ALPHA_BIAS, _SPREAD_RATIO, _SMALL_ERROR = 0.05, 1.25, 0.05
_ERROR = "catchability_error"


class Claim(NamedTuple):
    claim: str
    criterion: str
    found: str
    holds: bool


def _points(change: float) -> str:
    return f.signed(100 * change, 2)


def _bias(table: pd.DataFrame, quantity: str, *varied: str, **levels: object) -> pd.Series:
    rows = select(table, quantity, *varied, **levels).set_index(["procedure", *varied])
    return rows["median"] - rows.target


def _spread(table: pd.DataFrame, **levels: object) -> pd.Series:
    rows = select(table, "trend", **levels).set_index("procedure")
    return rows.q75 - rows.q25


def _of_the_trend(table: pd.DataFrame) -> list[Claim]:
    bias, spread, few = _bias(table, "trend"), _spread(table), _spread(table, data="Limited")
    worst = max(_bias(table, "trend", "history").loc[[5, 6, 7]], key=abs)
    limit = f"{f.exact(100 * _TREND_BIAS)} points"
    return [
        Claim(
            "Ignoring density dependence biases the trend",
            f"Bias of procedure 4 over {limit}, and over twice that of 7",
            f"{_points(bias[4])} points, against {_points(bias[7])}",
            abs(bias[4]) > max(_TREND_BIAS, 2 * abs(bias[7])),
        ),
        Claim(
            "Joint estimates of the trend are unbiased",
            f"Bias of procedures 5 to 7 within {limit} in every history",
            f"{_points(worst)} points at worst",
            abs(worst) <= _TREND_BIAS,
        ),
        Claim(
            "Pooling stocks makes the trend more precise",
            "Interquartile range of procedure 7 below that of 5",
            f"{f.beside(spread[7] / spread[5], 1)} times as wide",
            spread[7] < spread[5],
        ),
        Claim(
            "Borrowing from other species loses little precision in the trend",
            f"Interquartile range of procedure 6 at most {_SPREAD_RATIO} times that of 7",
            f"{f.beside(spread[6] / spread[7], _SPREAD_RATIO)} times;"
            f" {f.beside(few[6] / few[7], _SPREAD_RATIO)} with limited data",
            spread[6] / spread[7] <= _SPREAD_RATIO,
        ),
    ]


def _of_catchability(table: pd.DataFrame) -> list[Claim]:
    alpha = _bias(table, "density_dependence", "source")[7]
    good, noisy = (
        _bias(table, _ERROR, "history", source=source).unstack("procedure")
        for source in ("Assessment", "Survey")
    )
    better, worse = good[6] < good[[1, 3]].min(axis=1), noisy[6] > noisy[[1, 3]].max(axis=1)
    needless = _bias(table, _ERROR, history="Constant", density_dependence=0, variability=0)[6]
    return [
        Claim(
            "Noisy survey abundance biases density dependence upward",
            f"Bias of procedure 7 over {_ALPHA_BIAS}, and over that with assessed abundance",
            f"{f.signed(alpha['Survey'])}, against {f.signed(alpha['Assessment'])}",
            alpha["Survey"] > max(_ALPHA_BIAS, alpha["Assessment"]),
        ),
        Claim(
            "With assessed abundance, borrowing both effects improves yearly catchability",
            "Error of procedure 6 below those of 1 and 3 in every history",
            f"In {better.sum()} of {len(better)} histories",
            better.all(),
        ),
        Claim(
            "With survey abundance, borrowing both effects worsens yearly catchability",
            "Error of procedure 6 above those of 1 and 3 in every history",
            f"In {worse.sum()} of {len(worse)} histories",
            worse.all(),
        ),
        Claim(
            "Borrowing does little harm where every stock’s catchability is constant",
            f"Error of procedure 6 at most {f.percent(_SMALL_ERROR)}",
            f.percent(needless, 1),
            needless <= _SMALL_ERROR,
        ),
    ]


def judge(table: pd.DataFrame) -> pd.DataFrame:
    """Biases and errors are medians over the replicates."""
    return pd.DataFrame([*_of_the_trend(table), *_of_catchability(table)])
