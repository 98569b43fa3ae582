"""Writing each section's result into the chapter. What the findings say is not said again."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from stockbook import formats as f
from stockbook.files import write_text
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.studies.analysis import concerns, unrepeated
from stockbook.studies.catchability import charts, checks, experiment, priors, resampling, trial
from stockbook.studies.catchability import sentences as words
from stockbook.studies.catchability.analyses import (
    Abundance,
    Alternatives,
    Borrowing,
    ByStock,
    Estimates,
    Pooling,
    Simulated,
    Tried,
)
from stockbook.studies.catchability.least_squares import trend_alone
from stockbook.studies.catchability.mixed import Mixed
from stockbook.studies.catchability.region import Region
from stockbook.studies.catchability.settings import Settings, Simulation, Trial

_BOXES = "Simulated. Medians, quartiles, and 5th to 95th percentiles; other factors at base levels."
_CIRCULAR = (
    "If the catch at age was fitted by the model that gave the reference abundance, their agreement"
    " is partly circular, and abundance is not wholly independent of CPUE."
)
_SIZE_OF_ERRORS = {
    "as-printed": "of SD $(1 - \\varphi) s$. That is the equation as the thesis prints it, and it"
    " leaves the errors an SD below $s$.",
    "marginal": "scaled so that the errors have SD $s$, which is more than the thesis’s equation"
    " gives.",
}


def _doubts(mixed: Mixed, abundance: Abundance | None = None) -> str:
    doubts = "" if mixed.converged else " The mixed model did not converge."
    if abundance and not abundance.terminal_rates.tuned.all():
        doubts += " Some stocks’ VPAs failed to tune."
    return doubts


def findings(
    estimates: Estimates, alternatives: Alternatives, simulated: Simulated, tried: Tried
) -> list[str]:
    table, moments, truth = estimates.table, estimates.moments, estimates.truth
    return [
        words.headline(table, len(moments.stocks), truth),
        words.pooled(table, trend_alone(moments)),
        "" if truth is None else words.misses(table, truth),
        words.THESIS,
        *concerns(*alternatives.checks),
        words.claims_held(simulated.claims),
        words.own_or_borrowed(simulated.quantiles),
        "" if tried.outcomes is None else words.trial_effect(tried.outcomes),
    ]


def data(page: Page, region: Region) -> None:
    page.text(
        f"{page.ref('tab-stocks')} lists the stocks. Indices are of numbers unless marked.",
        *map(escape, region.assumptions),
    )
    page.table("tab-stocks", words.stocks(region.stocks), "stocks and their indices")


def abundance(page: Page, result: Abundance, settings: Settings) -> None:
    recent, rates = settings.vpa.recent_years, result.terminal_rates
    years = "years with only complete cohorts"
    if recent:
        years = f"{f.count(recent, 'year')} before the last"
    page.text(
        f"Average selectivity is that of the {years}.",
        f"{page.ref('tab-terminal')} gives terminal $F$, and {page.ref('fig-surveys')} the fits.",
        _CIRCULAR if settings.tables.reference and not settings.simulated else "",
    )
    page.verdicts(*result.checks)
    page.table(
        "tab-terminal",
        words.terminal_rates(rates),
        "terminal fishing mortality",
        f"Per year. Intervals are from {settings.replicates:,} retunings, each with new errors of"
        " the stated size added to the surveys. They leave out error in catch, natural mortality"
        " and selectivity." + words.footnote(rates.tuned, "Not determined by the surveys."),
    )
    page.appendix.figure(
        "fig-surveys",
        charts.surveys(result.surveys),
        "surveys and the VPA",
        "Points are surveys, and lines what the VPA expects of them. Each is relative to its mean,"
        f" and numbered in the order of {page.ref('tab-stocks')}.",
    )


def pooling(page: Page, result: Pooling) -> None:
    page.text(
        f"{page.ref('fig-rates')} shows the {len(result.observations):,} values of CPUE, and"
        f" {page.ref('tab-tests')} tests the simpler models."
    )
    page.verdicts(*result.checks)
    page.figure(
        "fig-rates",
        charts.catch_rates(result.observations),
        "CPUE against available abundance",
        "Each is relative to its index’s mean. With constant catchability, points follow the line.",
    )
    page.appendix.table(
        "tab-tests",
        words.f_tests(result.f_tests),
        "F-tests",
        "The first three are against the pooled model, and the last is of the pooled model against"
        " separate estimates for each stock.",
    )


def by_stock(page: Page, result: ByStock, truth: pd.DataFrame | None) -> None:
    page.text(
        f"{page.ref('tab-by-stock')} gives both sets of estimates.",
        escape(words.spread(result.mixed)),
    )
    page.table(
        "tab-by-stock",
        words.by_stock(result.table, truth),
        "estimates by stock",
        "The first three columns are from each stock’s own data, with 95% intervals; “trend alone”"
        " ignores density dependence. Pairs are density dependence and trend."
        + _doubts(result.mixed),
    )


def estimates(page: Page, result: Estimates, abundance: Abundance, replicates: int) -> None:
    truth, doubts = result.truth, _doubts(result.mixed, abundance)
    page.text(
        f"{page.ref('tab-estimates')} and {page.ref('fig-regions')} compare the methods.",
        escape(words.heaviest(result.moments, truth)),
    )
    if truth is not None:
        page.verdicts(*result.checks)
    page.table(
        "tab-estimates",
        words.estimates(result.table, truth),
        "estimates for the region",
        f"With 95% intervals. The last three methods give medians of {replicates:,} draws. The"
        f" priors are normal with SD {resampling.PRIOR_SD:g} for $\\alpha$ and $\\beta$, flat for"
        f" the intercepts, and exponential with mean {resampling.PRIOR_MEAN_VARIANCE:g} for the"
        f" variance.{doubts}",
    )
    true_mean = None if truth is None else checks.true_mean(truth)
    chart = charts.regions(result.tables["regions"], result.table, true_mean)
    page.figure("fig-regions", chart, "joint 95% regions", doubts)


def alternatives(page: Page, result: Alternatives) -> None:
    page.verdicts(
        *map(unrepeated, result.checks), see=f"{page.ref('tab-variants')} gives the estimates."
    )
    page.table(
        "tab-variants",
        words.variants(result.table),
        "estimates under other assumptions",
        "Means of the mixed model, with 95% intervals."
        + words.footnote(result.table.converged, "A VPA or the mixed model did not converge."),
    )


def design(page: Page, result: Simulated, settings: Simulation, stocks: Sequence[str]) -> None:
    years = result.true_abundance.shape[1]
    page.text(
        f"Each of the {len(experiment.CELLS)} combinations of the factors in"
        f" {page.ref('tab-factors')} has {settings.replicates:,} replicates of {years} years."
        f" {page.ref('fig-histories')} shows the histories, and {page.ref('fig-abundance')} the"
        " abundance. An error is $\\varphi$ times the year before’s, plus a normal draw",
        _SIZE_OF_ERRORS[settings.error_sd],
    )
    page.table("tab-factors", words.factors(settings), "factors of the simulation")
    page.appendix.figure(
        "fig-histories", charts.histories(years), "simulated histories of catchability"
    )
    page.appendix.figure(
        "fig-abundance",
        charts.abundance(result.true_abundance, stocks),
        "abundance taken as true in the simulation",
        "Total numbers in each VPA’s last years, relative to their mean.",
    )


def effects(page: Page, result: Simulated) -> None:
    page.text(
        f"{page.ref('fig-trend-history')} compares the histories, {page.ref('fig-trend-source')}"
        f" the sources of abundance, and {page.ref('fig-trend-data')} the amounts of data."
        f" {page.ref('fig-alpha')} shows the estimates of density dependence. Dashed lines are"
        " targets."
    )
    by_source = ["density_dependence", "source"]
    for place, label, title, varied in (
        (page, "history", "history", ["history"]),
        (page.appendix, "source", "density dependence and source of abundance", by_source),
        (page.appendix, "data", "amount of data and variability", ["data", "variability"]),
    ):
        chart = charts.boxes(result.quantiles, "trend", range(2, 8), *varied)
        place.figure(f"fig-trend-{label}", chart, f"trend estimates by {title}", _BOXES)
    chart = charts.boxes(result.quantiles, "density_dependence", [5, 6, 7], *by_source)
    page.figure("fig-alpha", chart, "estimates of density dependence", _BOXES)


def yearly_error(page: Page, result: Simulated) -> None:
    page.text(
        f"{page.ref('fig-error-history')} compares histories and sources of abundance."
        f" In {page.ref('fig-error-constant')} technology is constant, and in its first panel so is"
        " catchability."
    )
    shown = (result.quantiles, "catchability_error", [1, 3, 5, 6])
    page.figure(
        "fig-error-history",
        charts.boxes(*shown, "history", "source"),
        "error in catchability by history and source of abundance",
        _BOXES,
    )
    page.appendix.figure(
        "fig-error-constant",
        charts.boxes(*shown, "density_dependence", "variability", history="Constant"),
        "error in catchability with constant technology",
        _BOXES,
    )


def claims(page: Page, result: Simulated) -> None:
    page.text(f"{page.ref('tab-claims')} gives the evidence.")
    page.table(
        "tab-claims",
        words.claims(result.claims),
        "the thesis’s findings, tested",
        "Simulated, at base levels unless stated. Biases and errors are medians, and points are"
        " percentage points a year.",
    )


def borrowing(page: Page, result: Borrowing, abundance: Abundance, settings: Settings) -> None:
    whose = escape(settings.priors_for or "a stock outside the study")
    page.verdicts(
        *result.checks,
        see=f"{page.ref('tab-priors')} gives the priors. Those for {whose} are exported with the"
        " results, ready for its assessment.",
    )
    page.table(
        "tab-priors",
        words.priors(result.table),
        "priors borrowed from the other stocks",
        "The exponent is normal, cut off at 0, and the yearly factor is lognormal."
        + _doubts(result.mixed, abundance)
        + words.footnote(result.table.converged),
    )


def export(folder: Path, result: Borrowing, abundance: Abundance, settings: Settings) -> None:
    comments = words.prior_comments(settings, [*abundance.checks, *result.checks])
    write_text(folder / "priors.yml", priors.as_yaml(result.exported, *comments))


def tried(page: Page, result: Tried, borrowed: Borrowing, settings: Trial) -> None:
    if (yearly := result.yearly) is None:
        return
    outcomes, threshold = trial.outcomes(yearly), trial.overfished_below()
    page.text(
        escape(words.trial_design(settings)),
        escape(words.trial_distance(settings, borrowed.exported)),
    )
    page.verdicts(
        *result.checks,
        see=f"{page.ref('tab-trial')} summarizes them, and {page.ref('fig-trial')} shows the first"
        " stock.",
    )
    page.table(
        "tab-trial",
        words.trial_outcomes(outcomes),
        "final status of simulated stocks",
        "Each value is its own median over the stocks. Overfished is the probability of a ratio"
        f" below {threshold}, and status is right if that is on the true side of 50%. Intervals are"
        " 95%." + words.footnote(outcomes.converged),
    )
    page.figure(
        "fig-trial",
        charts.trial(yearly, threshold),
        "a simulated stock, assessed with and without the priors",
        "Medians and 95% intervals. The dashed line is the truth, and the level line the threshold"
        " for overfished." + words.footnote(yearly.converged[yearly.replicate == 1]),
    )
