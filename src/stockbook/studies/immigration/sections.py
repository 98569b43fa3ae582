"""Writing each section's result into the chapter. What the findings say is not said again."""

from dataclasses import replace

import pandas as pd

from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.studies.analysis import concerns, unrepeated
from stockbook.studies.immigration import charts, learning, patterns
from stockbook.studies.immigration import sentences as words
from stockbook.studies.immigration.analyses import (
    Alternatives,
    Behaviour,
    Fishing,
    Fitted,
    Learnt,
    Recovered,
)
from stockbook.studies.immigration.fishery import Fishery
from stockbook.studies.immigration.fit import Fit
from stockbook.studies.immigration.problem import Problem
from stockbook.studies.immigration.settings import Settings


def _noted(notes: str, fit: Fit) -> str:
    return notes if fit.converged else f"{notes} **These chains did not converge.**"


def findings(
    fishery: Fishery,
    fitted: Fitted,
    fishing: Fishing,
    learnt: Learnt,
    alternatives: Alternatives,
    recovered: Recovered,
) -> list[str]:
    (_, biomass, conflict), units, truth = learnt.checks, fishery.units, fishery.truth
    return [
        " ".join([biomass.sentence, *concerns(*fitted.checks)]),
        words.outcome(fitted.fit, fitted.parameters, units, truth),
        words.informed(learnt.table),
        *concerns(conflict, *fishing.checks),
        words.alternatives(alternatives.table, units, truth),
        recovered.check.sentence,
        "This study sets no catch limit.",
    ]


def catch(page: Page, fishery: Fishery, overlaps: pd.DataFrame, settings: Settings) -> None:
    origins = [source.note or "" for source in (*settings.catch.values(), settings.forcing)]
    page.text(
        *map(escape, [words.extent(fishery, fishery.units), *origins, *fishery.notes]),
        f"{page.ref('fig-catch')} shows each series and its first differences.",
    )
    page.figure(
        "fig-catch",
        charts.catch(fishery.catch, fishery.units),
        "quarterly catch by gear",
        "With the change from the quarter before. Ticks along the bottom mark zeros.",
    )
    if len(overlaps):
        found = words.overlaps(overlaps, fishery.units)
        page.text(escape(found), f"{page.ref('fig-overlap')} compares them.")
        chart = charts.overlap(fishery.sources, fishery.catch, fishery.units, found)
        page.appendix.figure(
            "fig-overlap", chart, "overlapping sources", "The line is the merged series."
        )


def zeros(page: Page, fishery: Fishery, isolated: pd.DataFrame, treatment: str) -> None:
    listed = f"{page.ref('tab-zeros')} lists the isolated ones." if len(isolated) else ""
    page.text(escape(words.zeros(fishery.catch, isolated, treatment)), listed)
    if len(isolated):
        page.appendix.table(
            "tab-zeros", words.isolated_table(isolated), "isolated zeros", f"In {page.units}."
        )


def in_time(page: Page, fishery: Fishery, partial: pd.DataFrame) -> None:
    found, changes = words.autocorrelations(partial), patterns.log_differences(fishery.catch)
    page.text(escape(found), f"See {page.ref('fig-partial')}.")
    page.appendix.figure(
        "fig-partial",
        charts.autocorrelations(partial, found),
        "partial autocorrelations of catch",
        "The band holds 95% of those of white noise.",
    )
    if (changes.groupby("gear").change.std() > 0).any():
        page.text(f"{page.ref('fig-changes')} compares the changes with a normal distribution.")
        page.appendix.figure(
            "fig-changes",
            charts.differences(changes),
            "first differences of log catch",
            "Between successive quarters with catch. The curve is a normal of their mean and SD.",
        )


def forcing(page: Page, fishery: Fishery) -> None:
    biomass, units = fishery.forcing, fishery.units
    page.text(escape(words.forcing(biomass, units)), f"See {page.ref('fig-forcing')}.")
    page.figure("fig-forcing", charts.forcing(biomass, units), "forcing biomass")


def model(page: Page, fishery: Fishery, problem: Problem, activity: pd.DataFrame) -> None:
    page.text(
        escape(words.model(problem, fishery.units)),
        f"{page.ref('tab-activity')} estimates each gear’s chances of stopping and starting.",
    )
    page.appendix.table(
        "tab-activity",
        words.activity_table(activity),
        "chances that a gear stops or starts fishing",
        f"From one {problem.model.step} to the next, under uniform priors.",
    )


def fitted(page: Page, fishery: Fishery, result: Fitted) -> None:
    fit, units = result.fit, fishery.units
    page.verdicts(
        *map(unrepeated, result.checks),
        see=f"{page.ref('tab-parameters')} gives every parameter, and {page.ref('fig-biomass')}"
        " shows the history of biomass.",
    )
    page.appendix.table(
        "tab-parameters",
        words.parameter_table(result.parameters, fit.convergence, units, fishery.truth),
        "parameters and their convergence",
        _noted("Rates are per year.", fit),
    )
    outcome = words.outcome(fit, result.parameters, units)
    page.figure(
        "fig-biomass",
        charts.trajectory(result.trajectory, units, fit.problem.has("walk"), outcome),
        "biomass and the proportion local",
        _noted("Posterior medians and 95% intervals.", fit),
    )


def fishing(page: Page, fishery: Fishery, result: Fishing, fit: Fit) -> None:
    page.verdicts(
        *map(unrepeated, result.checks),
        see=f"{page.ref('tab-residuals')} has the details, {page.ref('fig-expected')} the fit to"
        f" the catch, and {page.ref('fig-fishing')} the fishing mortality.",
    )
    page.appendix.table(
        "tab-residuals",
        words.residual_table(result.residuals),
        "autocorrelation and tails of the forecast errors",
        _noted("Posterior medians. An excess kurtosis well above 0 suggests fat tails.", fit),
    )
    page.appendix.figure(
        "fig-expected",
        charts.catch_fit(result.summary, fit.problem.catch, fishery.units),
        "reported and expected catch",
        _noted("Points are reported, and lines are posterior medians. Zeros are left blank.", fit),
    )
    page.figure(
        "fig-fishing",
        charts.fishing(result.summary, fit.problem.catch),
        "fishing mortality by gear",
        _noted("Posterior medians and 95% intervals, without season or noise.", fit),
    )


def learnt(page: Page, fishery: Fishery, result: Learnt, fit: Fit) -> None:
    prior, biomass, conflict = result.checks
    page.verdicts(
        replace(biomass, sentence=""),
        unrepeated(conflict),
        prior,
        see=f"{page.ref('tab-learning')} and {page.ref('fig-priors')} take each quantity in turn.",
    )
    page.table(
        "tab-learning",
        words.learning_table(result.table, fishery.units, fishery.truth),
        "what the catch informs",
        _noted(words.criteria(), fit),
    )
    axes = "Axes are logarithmic unless the quantity is bounded."
    page.figure(
        "fig-priors",
        charts.priors_and_posteriors(
            learning.densities(result.draws), words.informed(result.table)
        ),
        "priors and posteriors",
        _noted(f"Rates are per year, and weights in {page.units}. {axes}", fit),
    )


def behaviour(page: Page, fishery: Fishery, result: Behaviour, fit: Fit) -> None:
    settled, lowered = words.equilibrium(result.equilibrium), words.forward(result.forward)
    page.text(
        escape(settled),
        f"{page.ref('fig-phase')} varies apportionment and immigration, and"
        f" {page.ref('fig-forward')} runs the model forward from $K$ under the forcing biomass.",
        escape(lowered),
    )
    page.figure(
        "fig-phase",
        charts.phase_planes(result.phase_planes, fit.problem.model.proportion_local.mean, settled),
        "phase planes",
        _noted(
            "Paths run from the open circles to the equilibrium, the black dot. The dashed line is"
            " the assumed proportion local. Immigration is a multiple of its posterior median.",
            fit,
        ),
    )
    page.appendix.figure(
        "fig-forward",
        charts.forward(result.forward, fishery.units, lowered),
        "forward simulation",
        _noted(
            "Parameters and fishing mortality are posterior medians. The process errors are one"
            " random draw, not estimates.",
            fit,
        ),
    )


def alternatives(page: Page, fishery: Fishery, result: Alternatives) -> None:
    if len(result.fits) == 1:
        return
    page.verdicts(*result.checks, see=f"{page.ref('tab-alternatives')} gives their results.")
    notes = "Medians with 95% intervals; $r$ is per year."
    if any(fit.problem.model.capacity == "fixed" for fit in result.fits.values()):
        notes += " Fixing $K$ narrows biomass by assumption alone."
    if not result.table.converged.all():
        notes += " †\u00a0Did not converge."
    table = words.alternative_table(result.table, fishery.units)
    page.table("tab-alternatives", table, "results under other forms of the model", notes)


def recovered(page: Page, result: Recovered, step: str) -> None:
    if result.tests.empty:
        return
    found = words.recovery(result.check.table)
    page.verdicts(
        replace(result.check, sentence=f"The time step was a {step}. {found}"),
        see=f"See {page.ref('tab-recovery')} and {page.ref('fig-recovery')}.",
    )
    page.table(
        "tab-recovery",
        words.recovery_table(result.check.table),
        "recovery of simulated truth",
        "Gears are pooled. Bias is on the log scale, or the logit if bounded. The error ratio is"
        " the root mean square error of the posterior median over that of the prior’s.",
    )
    page.figure(
        "fig-recovery",
        charts.recovery(result.tests, found),
        "estimates against simulated truth",
        "Medians and 95% intervals. Points follow the line of equality only where the catch is"
        " informative.",
    )
