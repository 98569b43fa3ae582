"""Patterns in the residuals of the indices."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from stockbook import formats as f
from stockbook.diagnostics.check import Check, Verdict
from stockbook.production.catchability import relative_catchability
from stockbook.production.fit import Fit
from stockbook.production.summary import summarize

LEVEL, FEWEST_POINTS, HIGHEST_RMSE = 0.05, 5, 0.3


def fitted_index(fit: Fit) -> pd.DataFrame:
    """By year and series: the index predicted, the value observed, and the log residual."""
    predicted = summarize(xr.Dataset({"index": fit.predicted_index}))
    observed = fit.observed_index.to_dataframe("observed").reset_index()
    table = predicted.merge(observed)[
        ["year", "series", "observed", "median", "lower95", "upper95"]
    ]
    return observed_span(table.assign(residual=np.log(table.observed / table["median"])))


def fitted_catchability(fit: Fit) -> pd.DataFrame:
    """By year, for the series in which it varies: catchability as a multiple of q."""
    data = fit.problem.data
    factor = relative_catchability(fit.posterior, data, fit.problem.model) * xr.ones_like(
        fit.posterior.q
    )
    table = summarize(xr.Dataset({"q": factor.isel(series=data.varies.data)}))
    spans = observed_span(table.merge(fit.observed_index.to_dataframe("observed").reset_index()))
    return spans[["year", "series", "median", "lower95", "upper95"]]


def observed_span(table: pd.DataFrame) -> pd.DataFrame:
    """Each series from its first value to its last; or throughout, if that is a year or two."""
    seen = table.year.where(table.observed.notna()).groupby(table.series)
    first, last = seen.transform("min"), seen.transform("max")
    return table[table.year.between(first, last) | (last - first < 2)]


def runs_p_value(residuals: np.ndarray) -> float:
    """The exact two-sided probability of so few, or so many, runs of one sign."""
    signs = residuals > 0
    above, below = int(signs.sum()), int((~signs).sum())
    if not above or not below:
        return 2 * 0.5 ** len(signs)  # no order to test; this is the chance of a single sign

    def arrangements(runs: int) -> int:
        more, fewer = (runs - 1) // 2, runs // 2 - 1
        pairs = ((more, fewer), (fewer, more))
        return sum(math.comb(above - 1, a) * math.comb(below - 1, b) for a, b in pairs)

    observed = 1 + int((signs[1:] != signs[:-1]).sum())
    as_few = sum(map(arrangements, range(2, observed + 1)))
    as_many = sum(map(arrangements, range(observed, len(signs) + 1)))
    return min(2 * min(as_few, as_many) / math.comb(len(signs), above), 1.0)


def constant_variance_p_value(years: np.ndarray, residuals: np.ndarray) -> float:
    """Koenker's studentised Breusch-Pagan test, against the year."""
    r = stats.linregress(years, (residuals - residuals.mean()) ** 2).rvalue
    return float(stats.chi2.sf(len(years) * r**2, 1))


# Name: the test of (years, residuals), a sentence awaiting "a" or "no", and advice.
_TESTS: dict[str, tuple[Callable[[np.ndarray, np.ndarray], float], str, str]] = {
    "Residual normality": (
        lambda _, residuals: stats.shapiro(residuals).pvalue,
        "The residuals show {} significant departure from normality",
        "Look for outlying years, and refit with a larger log SE for them.",
    ),
    "Residual runs": (
        lambda _, residuals: runs_p_value(residuals),
        "The runs test finds {} significant pattern in residual signs",
        "The index may track something other than biomass; revisit its standardization.",
    ),
    "Residual trend": (
        lambda years, residuals: stats.linregress(years, residuals).pvalue,
        "There is {} significant trend in the residuals over time",
        "Catchability may have changed; try splitting the index into two series.",
    ),
    "Residual variance": (
        constant_variance_p_value,
        "Residual spread shows {} significant change",
        "The log SEs may misstate how precision changed; revise them or split the index.",
    ),
}


def residual_tests(fitted: pd.DataFrame) -> pd.DataFrame:
    """For each series: its points, RMSE, and each test's p-value if it is long enough."""
    rows = []
    for series, points in fitted.dropna(subset="residual").groupby("series"):
        years, residuals = points.year.to_numpy(), points.residual.to_numpy()
        row = {"series": series, "points": len(points), "rmse": np.sqrt(np.mean(residuals**2))}
        for name, (test, _, _) in _TESTS.items():
            row[name] = test(years, residuals) if len(points) >= FEWEST_POINTS else np.nan
        rows.append(row)
    return pd.DataFrame(rows)


def check_residuals(tests: pd.DataFrame) -> list[Check]:
    return [*(_check_pattern(name, tests) for name in _TESTS), _check_rmse(tests)]


def _check_pattern(name: str, tests: pd.DataFrame) -> Check:
    _, pattern, advice = _TESTS[name]
    p_values = tests.set_index("series")[name].dropna()
    level = LEVEL / max(len(p_values), 1)
    criterion = f"p ≥ {level:.2g}"
    if p_values.empty:
        return Check.not_run(name, criterion, f"no series has {FEWEST_POINTS} points")
    failing = p_values.index[p_values < level]
    where = f" in {f.listing(failing)}" if len(tests) > 1 and len(failing) else ""
    found = f"{'smallest ' * (len(p_values) > 1)}p {f.p_equals(p_values.min(), level)}"
    return Check(
        name,
        Verdict.FAIL.unless(failing.empty),
        criterion,
        found,
        f"{pattern.format('no' if failing.empty else 'a')}{where} ({found}).",
        advice,
        tests,
    )


def _check_rmse(tests: pd.DataFrame) -> Check:
    rmse = math.sqrt(np.average(tests.rmse**2, weights=tests.points))
    return Check(
        "Residual size",
        Verdict.CAUTION.unless(rmse <= HIGHEST_RMSE),
        f"RMSE ≤ {HIGHEST_RMSE}",
        f.beside(rmse, HIGHEST_RMSE),
        f"The root mean squared error (RMSE) of the log index is {f.beside(rmse, HIGHEST_RMSE)}.",
        "The index is a noisy guide to biomass; give little weight to a change in any one year.",
        tests,
    )
