"""Sentences and tables for the chapter on catchability across stocks.

Sentences are plain text, so that they can serve as findings. Tables are MyST.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.diagnostics.check import Check, Verdict
from stockbook.report.myst import escape
from stockbook.report.table_cells import cells, symbol
from stockbook.studies.catchability import experiment, trial
from stockbook.studies.catchability.checks import true_mean
from stockbook.studies.catchability.least_squares import POOLED, Moments
from stockbook.studies.catchability.mixed import MIXED, Mixed
from stockbook.studies.catchability.priors import Exported
from stockbook.studies.catchability.region import StockData
from stockbook.studies.catchability.settings import Settings, Simulation, Trial

# Table 2.3 and section 2.3.2 of the thesis.
THESIS = (
    "For seven real stocks in the Gulf of Mexico, Thorson (2009) found by pooled least squares a"
    " density dependence of 0.71 (standard error 0.07) and a trend of +2.0% a year (standard error"
    " 0.6%), or −2.2% if density dependence is ignored. Those data are not public, and nothing here"
    " reproduces that result."
)
_SINGULAR = (
    "The fit is singular: it places the stocks’ pairs on one line, so their separate mixed-effects"
    " values deserve little weight."
)


def rate(change: float) -> str:
    return f"{f.signed(100 * change, 1)}%"


def _with_interval(row: pd.Series, name: str, show: Callable[[float], str], lead: str = "") -> str:
    low, high = (show(row[f"{name}_{end}95"]) for end in ("lower", "upper"))
    return f"{show(row[name])} ({lead}{low} to {high})"


def _intervals(table: pd.DataFrame) -> pd.DataFrame:
    shown: dict[str, Callable[[float], str]] = {"density_dependence": f.decimals, "trend": rate}
    return table.assign(
        **{
            name: [_with_interval(row, name, show) for _, row in table.iterrows()]
            for name, show in shown.items()
        }
    )


def _marked(names: pd.Series, is_sound: pd.Series) -> pd.Series:
    return names.map(escape) + is_sound.map({True: "", False: " †"})


def footnote(is_sound: pd.Series, meaning: str = "Did not converge.") -> str:
    return "" if is_sound.all() else f" †\u00a0{meaning}"


_BOTH = {"density_dependence": ("Density dependence", str), "trend": ("Trend a year", str)}
_EFFECTS_HELD = {
    (True, True): "Both",
    (True, False): "Density dependence only",
    (False, True): "Trend only",
    (False, False): "**Neither**",
}


def stocks(members: Sequence[StockData]) -> pd.DataFrame:
    def named(stock: StockData, kind: str) -> str:
        used = stock.indices[stock.indices.type == kind].drop_duplicates("series")
        return escape(", ".join(used.series + used.in_weight.map({True: " (weight)", False: ""})))

    rows = [
        (
            escape(stock.name),
            f"{stock.years[0]}–{stock.years[-1]}",
            f"{stock.ages[0]}–{stock.ages[-1]}+",
            named(stock, "survey"),
            named(stock, "fishery"),
        )
        for stock in members
    ]
    return pd.DataFrame(rows, columns=["Stock", "Catch", "Ages", "Surveys", "Fishery indices"])


def terminal_rates(rates: pd.DataFrame) -> pd.DataFrame:
    spans = [
        f"{f.number(row.lower95, 2)} to {f.number(row.upper95, 2)}" for row in rates.itertuples()
    ]
    gap = {"reference_gap": ("Difference from reference", f.decimals)}
    return cells(
        rates.assign(stock=_marked(rates.stock, rates.tuned), span=spans),
        stock=("Stock", str),
        year=("Year", str),
        terminal_f=("Terminal $F$", lambda value: f.number(value, 2)),
        span=("95% interval", str),
        **(gap if rates.reference_gap.notna().any() else {}),
    )


def f_tests(tests: pd.DataFrame) -> pd.DataFrame:
    return cells(
        tests.assign(freedom=tests.df1.astype(str) + ", " + tests.df2.astype(str)),
        hypothesis=("Hypothesis", str),
        F=("$F$", lambda value: f.decimals(value, 1)),
        freedom=("Degrees of freedom", str),
        p=("$p$", f.p_value),
    )


def by_stock(table: pd.DataFrame, truth: pd.DataFrame | None) -> pd.DataFrame:
    def pairs(alphas: pd.Series, trends: pd.Series) -> list[str]:
        return [f"{f.decimals(a)}, {rate(b)}" for a, b in zip(alphas, trends, strict=True)]

    shown = cells(
        _intervals(table),
        stock=("Stock", escape),
        trend_alone=("Trend alone", rate),
        **_BOTH,
    ).assign(**{MIXED: pairs(table.mixed_density_dependence, table.mixed_trend)})
    return (
        shown if truth is None else shown.assign(Truth=pairs(truth.density_dependence, truth.trend))
    )


def spread(mixed: Mixed) -> str:
    alpha, beta = np.sqrt(np.diag(mixed.between))
    is_singular = abs(mixed.between[0, 1]) >= 0.999 * alpha * beta
    sentence = (
        f"Among stocks, the mixed model puts the SD of density dependence at {f.decimals(alpha)},"
        f" and that of the trend at {f.decimals(100 * beta)} percentage points a year."
    )
    return f"{sentence} {_SINGULAR}" if is_singular else sentence


def _true_values(truth: pd.DataFrame) -> dict[str, float]:
    alpha, beta = true_mean(truth)
    return {"density_dependence": alpha, "trend": np.expm1(beta)}


def _holds_truth(table: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """By method, whether each effect's interval holds its true mean."""
    rows = table.set_index("method")
    return pd.DataFrame(
        {
            name: (rows[f"{name}_lower95"] <= value) & (value <= rows[f"{name}_upper95"])
            for name, value in _true_values(truth).items()
        }
    )


def estimates(table: pd.DataFrame, truth: pd.DataFrame | None = None) -> pd.DataFrame:
    side = {True: "Outside the region", False: "Inside the region"}
    shown = cells(
        _intervals(table),
        method=("Method", str),
        **_BOTH,
        excludes_constant=("Constant catchability", side.__getitem__),
    )
    if truth is None:
        return shown
    held = [_EFFECTS_HELD[tuple(row)] for row in _holds_truth(table, truth).to_numpy()]
    shown["Holds the truth of"], (alpha, trend) = held, _true_values(truth).values()
    shown.loc[len(shown)] = ["**True mean**", f.decimals(alpha), rate(trend), f.MISSING, f.MISSING]
    return shown


def misses(table: pd.DataFrame, truth: pd.DataFrame) -> str:
    missed = ~_holds_truth(table, truth)
    if not missed.any(axis=None):
        return f"The 95% intervals of all {len(table)} methods hold both true means."
    alpha, trend = (count or "none" for count in missed.sum())
    sentence = (
        f"Of the {len(table)} methods’ 95% intervals, {alpha} miss the true density dependence and"
        f" {trend} the true trend."
    )
    if missed.loc[MIXED].any():
        return f"{sentence} The mixed model is among those that miss."
    return (
        f"{sentence} The mixed model’s hold both. The others pool the stocks, and their intervals"
        " allow too little, or nothing, for the stocks’ differences."
    )


def heaviest(moments: Moments, truth: pd.DataFrame | None) -> str:
    variation = pd.Series(moments.products[:, 0, 0], moments.stocks)
    stock, share = variation.idxmax(), f.percent(variation.max() / variation.sum())
    sentence = f"{stock} has {share} of the variation in abundance that pooled estimates rest on"
    if truth is None:
        return f"{sentence}."
    own = truth.set_index("stock").density_dependence[stock]
    return f"{sentence}, and its true density dependence is {f.decimals(own)}."


def variants(table: pd.DataFrame) -> pd.DataFrame:
    marked = table.assign(scenario=_marked(table.scenario, table.converged))
    return cells(_intervals(marked), scenario=("Assumption", str), **_BOTH)


def headline(table: pd.DataFrame, stocks: int, truth: pd.DataFrame | None = None) -> str:
    row = table.set_index("method").loc[MIXED]
    verdict = "rule out" if row.excludes_constant else "do not rule out"
    sentence = (
        f"Over {stocks} stocks, the mixed model puts mean density dependence at"
        f" {_with_interval(row, 'density_dependence', f.decimals, '95% interval ')} and the yearly"
        f" trend in catchability at {_with_interval(row, 'trend', rate)}; together, they {verdict}"
        " constant catchability as the region’s mean."
    )
    if truth is None:
        return sentence
    alpha, trend = _true_values(truth).values()
    return f"{sentence} The true means are {f.decimals(alpha)} and {rate(trend)} a year."


def pooled(table: pd.DataFrame, trend_alone: float) -> str:
    row = table.set_index("method").loc[POOLED]
    return (
        f"Pooled least squares gives a density dependence of {f.decimals(row.density_dependence)}"
        f" and a trend of {rate(row.trend)} a year, or {rate(trend_alone)} if density dependence is"
        " ignored."
    )


def factors(settings: Simulation) -> pd.DataFrame:
    def error(levels: tuple[float, float]) -> str:
        sd = f.decimals(experiment.marginal_sd(levels, settings))
        return f"$s$ = {levels[0]}, $\\varphi$ = {levels[1]}, SD {sd}"

    levels = {
        "History": experiment.HISTORIES,
        "Data": [f"{x}: {n} stocks, {k} indices each" for x, (n, k) in experiment.DATA.items()],
        "Mean density dependence": [f.exact(x) for x in experiment.DENSITY_DEPENDENCE],
        "Its variability": [
            f"{f.percent(x)}: SD {f.exact(x * experiment.SD_AMONG_STOCKS)} among stocks,"
            f" {f.exact(x * experiment.SD_WITHIN_STOCK)} within"
            for x in experiment.VARIABILITY
        ],
        "Error in abundance": [f"{name}: {error(x)}" for name, x in experiment.SOURCES.items()],
        "Error in CPUE": [error(experiment.CPUE_ERROR)],
    }
    rows = [(name, base, "; ".join(rest) or f.MISSING) for name, (base, *rest) in levels.items()]
    return pd.DataFrame(rows, columns=["Factor", "Base level", "Other levels"])


def claims(table: pd.DataFrame) -> pd.DataFrame:
    return cells(
        table,
        claim=("Finding of the thesis", escape),
        criterion=("Test", escape),
        found=("Found here", escape),
        holds=("Holds", lambda holds: "Yes" if holds else "**No**"),
    )


def claims_held(table: pd.DataFrame) -> str:
    failing = f.listing(f"“{claim}”" for claim in table.claim[~table.holds])
    held = f"{table.holds.sum()} of the" if failing else "all"
    sentence = f"In simulation, {held} {len(table)} findings of the thesis that were tested hold."
    return f"{sentence} Not upheld: {failing}." if failing else sentence


def own_or_borrowed(simulation: pd.DataFrame) -> str:
    error = experiment.select(simulation, "catchability_error").set_index("procedure")["median"]
    return (
        f"At the simulation’s base levels, the median error in a stock’s yearly catchability is"
        f" {f.percent(error[1], 1)} if it is taken as constant, {f.percent(error[6], 1)} if both"
        f" effects are borrowed, and {f.percent(error[5], 1)} if they are estimated from the"
        " stock’s own data."
    )


def priors(table: pd.DataFrame) -> pd.DataFrame:
    names = table.left_out.fillna("A stock outside the study")
    return cells(
        table.assign(left_out=_marked(names, table.converged)),
        left_out=("For", str),
        q_exponent_mean=("Exponent: mean", f.decimals),
        q_exponent_sd=("SD", f.decimals),
        q_trend_median=("Yearly factor: median", lambda value: f.decimals(value, 3)),
        q_trend_log_sd=("Log SD", lambda value: f.decimals(value, 4)),
    )


def prior_comments(settings: Settings, checks: Sequence[Check]) -> list[str]:
    """What must travel with the priors when they leave the report."""
    failed = [check.sentence for check in checks if check.verdict == Verdict.FAIL]
    return [
        f"Catchability priors from: {settings.title}.",
        f"For {settings.priors_for or 'a stock outside the study'}, from the other stocks.",
        "These data are simulated. Do not use the priors for a real stock."
        if settings.simulated
        else "",
        *(f"FAILED CHECK: {sentence}" for sentence in failed),
    ]


def trial_design(settings: Trial) -> str:
    cvs = trial.PRIOR_CV
    return (
        f"The trial has {f.count(settings.replicates, 'simulated stock')}, with r = {trial.GROWTH},"
        f" {trial.YEARS} years of data, a process SD of {trial.PROCESS_SD} and an index SD of"
        f" {trial.INDEX_SD}. Under the varying truth, density dependence is"
        f" {f.exact(settings.density_dependence)} and the trend {rate(settings.trend)} a year:"
        " values that are set, and not taken from the estimates. Both models have priors centred on"
        f" the true r, K and initial depletion, with CVs of {f.listing(cvs.values())}."
    )


def trial_distance(settings: Trial, exported: Exported) -> str:
    exponent, trend = exported["q_exponent"], exported["q_trend"]
    gaps = (
        (1 - settings.density_dependence - exponent["mean"]) / exponent["sd"],
        np.log((1 + settings.trend) / trend["median"]) / trend["log_sd"],
    )
    return (
        f"The varying truth lies {f.listing(f.decimals(abs(gap), 1) for gap in gaps)} SDs from the"
        " centres of the priors for the exponent and the trend. Borrowing can help only so far as"
        " a stock resembles those that it borrows from."
    )


def trial_outcomes(table: pd.DataFrame) -> pd.DataFrame:
    of_all = " of " + table.replicates.astype(str)
    return cells(
        table.assign(
            model=_marked(table.model, table.converged),
            covered=table.covered.astype(str) + of_all,
            right=table.right.astype(str) + of_all,
        ),
        truth=("Truth", str),
        model=("Model", str),
        true=(f"True {symbol('B_over_B_MSY')}", f.decimals),
        estimate=("Estimate", f.decimals),
        error=("Error", f.change),
        p_overfished=("Overfished", f.probability),
        covered=("Interval covers", str),
        right=("Status right", str),
    )


def trial_effect(table: pd.DataFrame) -> str:
    rows = table.set_index(["truth", "model"])
    standard, borrowed = (rows.loc[trial.VARYING, x] for x in (trial.STANDARD, trial.BORROWED))
    steady, stocks = rows.error[trial.STEADY], f.count(standard.replicates, "simulated stock")
    sentence = (
        f"In a trial on {stocks} with varying catchability,"
        f" median final biomass, over that at MSY, is truly {f.decimals(standard.true)}; it is"
        f" estimated at {f.decimals(standard.estimate)} with constant catchability, and at"
        f" {f.decimals(borrowed.estimate)} with the borrowed priors. Where catchability is truly"
        " constant, the priors take the median error in that ratio from"
        f" {f.change(steady[trial.STANDARD])} to {f.change(steady[trial.BORROWED])}."
    )
    return sentence if table.converged.all() else f"{sentence} Some of these fits did not converge."
