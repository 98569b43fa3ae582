# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Diagnostics

# %% tags=["parameters"]
stock = None  # a bundled name, or a folder holding stock.yml; None takes the book's first
overrides = {}  # changes to stock.yml, such as {"model.priors.r.median": 0.23}
out = "_build"
scheduler = None  # the address of a Dask scheduler; None fits on this machine

# %%
from stockbook.advice.status import trajectory
from stockbook.diagnostics import (
    bounds,
    convergence,
    information,
    noise,
    residuals,
    retrospective,
    sensitivity,
)
from stockbook.diagnostics.check import checklist
from stockbook.inputs.stock import BASE_CASE
from stockbook.pipeline.stage import Stage
from stockbook.production.problem import Problem
from stockbook.report import comparison, prose, tables
from stockbook.report.charts import posterior, scenarios, series, trajectories
from stockbook.report.myst import escape

stage = Stage("diagnostics", stock, overrides, out, scheduler)
page, settings = stage.page, stage.settings
fit, rule, index_units = stage.read_fit(), settings.status, settings.index.units
draws = trajectory(fit, rule)

# %% [markdown] tags=["method"]
# Each check ends in a verdict. *Fail* means that an assumption of the model is contradicted or
# that the results cannot be relied on as they stand. *Caution* marks something that a reviewer
# should weigh. The thresholds are conventions, several of them discussed by
# {cite:t}`carvalho2021`, and
# among so many checks a sound model will sometimes trip one.

# %% [markdown] tags=["method"]
# ## Convergence
#
# Chains have converged when every rank-normalized R-hat is at most 1.01, every effective sample
# size (ESS) is at least 400 {cite:p}`vehtari2021`, and under 0.5% of transitions diverge. The base
# case should reach a bulk ESS of 2,000. Each chain of each parameter also takes the tests of
# {cite:t}`geweke1992` and {cite:t}`heidelberger1983`, with a 5% level divided among the tests.
# The half-width of the 95% interval of a chain’s mean should be under a tenth of that mean.

# %%
chains = convergence.check_convergence(fit)
stationarity = convergence.check_stationarity(fit)
autocorrelation = convergence.check_autocorrelation(fit)
checks = [chains, stationarity, autocorrelation]

# %%
page.verdicts(*checks, see=f"{page.ref('tab-convergence')} gives the statistics by quantity.")
page.table(
    "tab-convergence",
    tables.convergence(chains.table, stationarity.table),
    "convergence statistics",
    "The Geweke score and half-width are the largest among the chains.",
)
if fit.estimated:
    page.text(f"{page.ref('fig-ranks')} and {page.ref('fig-lags')} show how the chains mix.")
    page.figure(
        "fig-ranks",
        posterior.ranks(convergence.rank_histograms(fit)),
        "ranks of each chain’s draws",
        "Chains that sample the same distribution lie flat at 1.",
    )
    page.figure(
        "fig-lags", posterior.autocorrelation(autocorrelation.table), "autocorrelation of draws"
    )

# %% [markdown] tags=["method"]
# ## Residuals and errors
#
# A residual is the log of an observed index over its median prediction. Each series of five or
# more points is tested for normality (Shapiro-Wilk), for runs of one sign (exact, two-sided), for
# a linear trend, and for a trend in variance (studentized Breusch-Pagan), at a 5% level divided
# among the series.

# %%
fitted = residuals.fitted_index(fit)
tests = residuals.residual_tests(fitted)
patterns = residuals.check_residuals(tests)
checks += patterns

# %%
page.verdicts(
    *patterns,
    see=f"{page.ref('fig-residuals')} shows the residuals and {page.ref('tab-residuals')} their "
    "tests.",
)
page.figure("fig-residuals", series.residuals(fitted), "residuals of the abundance index")
page.table("tab-residuals", tables.residual_tests(tests), "tests of the residuals")

# %% [markdown] tags=["method"]
# Two further checks simulate from the fitted model. A *predictive p* is the share of draws in
# which a statistic of the simulation exceeds that of the stock. For the index, the statistic is
# the sum of squared standardized residuals. For the process deviations, it is their mean and
# their lag-one correlation. Total observation error is compared with the range usual for
# abundance indices, a standard deviation of 0.1 to 0.4 {cite:p}`francis2003`.

# %%
predictions = noise.check_predictions(fit)
deviations = noise.check_process_deviations(fit)
variance = noise.check_observation_variance(fit, settings.index.fixed_log_se)
checks += [predictions, deviations, variance]

# %%
page.verdicts(predictions, see=f"{page.ref('fig-predictive')} shows replicas of the index.")
page.figure(
    "fig-predictive",
    series.index_and_band(predictions.table, index_units),
    "posterior predictive check",
    "Points are observations; the band holds 95% of replicas, observation error included.",
)
page.verdicts(
    deviations,
    variance,
    see=f"{page.ref('fig-deviations')} and {page.ref('fig-variance')} show the two kinds of error.",
)
page.figure(
    "fig-deviations",
    trajectories.process_deviations(deviations.table),
    "process deviations",
    "Medians and 95% intervals.",
)
page.figure(
    "fig-variance", series.variance_components(variance.table), "components of observation variance"
)

# %% [markdown] tags=["method"]
# ## What the data determine
#
# The 95% interval of each reference point is compared, on the log scale, with the interval that
# the priors alone imply. Power-scaling {cite:p}`kallioinen2024` measures how far each posterior
# moves when the parameters’ priors, or the likelihood, are slightly strengthened or weakened;
# 0.05 or more counts as sensitive. Status is too imprecise to support advice from medians alone
# when the 95% interval of relative biomass or relative harvest rate spans more than a factor of 10.

# %%
learning = information.check_learning(fit)
scaling = information.check_power_scaling(fit, draws)
correlation = information.check_correlations(fit)
precision = information.check_precision(draws)
checks += [learning, scaling, correlation, precision]

# %%
page.verdicts(precision)
if not learning.table.empty:
    page.verdicts(learning, see=f"{page.ref('tab-learning')} shows what the data have added.")
    page.table(
        "tab-learning",
        tables.learning(learning.table, page.units),
        "reference points before and after fitting",
        "Medians and 95% intervals, with the change in the interval’s width on the log scale.",
    )
page.verdicts(scaling, see=f"{page.ref('tab-scaling')} gives the power-scaling sensitivities.")
page.table("tab-scaling", tables.power_scaling(scaling.table), "sensitivity to power-scaling")
if not correlation.table.empty:
    page.verdicts(correlation, see=f"{page.ref('fig-correlations')} relates the parameters.")
    page.figure(
        "fig-correlations", posterior.correlations(correlation.table), "rank correlations of draws"
    )

# %% [markdown] tags=["method"]
# The posterior *leans* on a bound when 5% or more of draws reach it in any year. That means lying
# beyond a soft bound, lying within 2% of a prior’s limit, or nearing the floor in Equation
# {eq}`eq-process` through a catch that leaves under 2% of the biomass.

# %%
leaning = [bounds.check_soft_bounds(fit), bounds.check_prior_limits(fit), bounds.check_floor(fit)]
checks += leaning
page.verdicts(
    *(check for check in leaning if not check.table.empty),
    see=f"{page.ref('tab-bounds')} counts the draws that reach each bound.",
)
page.table("tab-bounds", tables.bounds(*(check.table for check in leaning)), "draws at each bound")

# %% [markdown] tags=["method"]
# ## Retrospective analysis
#
# The model is refitted without the index of the last $p = 1, \ldots, n$ calendar years. The
# catches of those years are either kept or removed too. Keeping them tells the model that the
# stock was large enough to supply them, which can soften the pattern for a depleted stock. Mohn’s
# rho {cite:p}`mohn1999` compares the final year of each such *peel* with the same year of the
# full fit, which ends in year $T$:
#
# $$
# \rho = \frac{1}{n} \sum_{p=1}^{n} \frac{X_{T-p}^{(p)} - X_{T-p}}{X_{T-p}}
# $$ (eq-rho)
#
# For biomass, and for relative biomass since that decides status, it should lie between −0.15 and
# 0.20, the range for longer-lived species {cite:p}`hurtado2015`.
# Some assessments report the sum, $n\rho$, so we give both. Each peel also
# predicts the next year’s index. The mean absolute scaled error (MASE) is the error of those
# predictions, on the log scale, over the error of repeating the last value observed.

# %%
fits = retrospective.fit_peels(fit, settings.retrospective, stage.fitter)
medians = retrospective.peel_trajectories(fits, rule)
pattern, skill = (
    retrospective.check_retrospective(fits, medians),
    retrospective.check_hindcast(fits),
)
checks += [pattern, skill]
stage.results.write("retrospective", medians)

# %%
if settings.retrospective.peels:
    published = comparison.comparable(stage.stock, "retrospective")
    page.verdicts(
        pattern,
        see=f"{page.ref('fig-peels')} shows the peels, with the later catches "
        f"{settings.retrospective.catch}, and {page.ref('tab-rho')} their rho.",
    )
    page.figure(
        "fig-peels",
        trajectories.retrospective(medians, settings.units),
        "retrospective peels",
        "Posterior medians. A point marks the last year of each fit.",
    )
    sums = published.source.mohns_rho_sum if published else {}
    page.text(escape(published.source.notes.get("retrospective", "")) if published else "")
    page.table("tab-rho", tables.mohns_rho(pattern.table, sums), "Mohn’s rho")
if skill.table.empty:
    page.verdicts(skill)
else:
    page.verdicts(skill, see=f"{page.ref('fig-hindcast')} shows what each peel predicted.")
    page.figure(
        "fig-hindcast",
        series.hindcast(skill.table, stage.results.read("index"), index_units),
        "hindcasts of the abundance index",
    )

# %% [markdown] tags=["method"]
# ## Sensitivity analysis
#
# Each scenario changes one part of the base case, such as a prior, and is fitted afresh and
# checked for convergence.
# Its effect is the proportional change in each posterior median. A *restart*
# changes only the random seed, and with it the starting values, so the spread among restarts shows
# how large a change can arise from sampling alone.

# %%
variants = stage.stock.scenarios
problems = [Problem.from_tables(v.settings, v.catch, v.index).as_refit() for v in variants.values()]
outcomes = {BASE_CASE: sensitivity.Outcome.of(fit, rule)}
for name, refit in zip(variants, stage.fitter.fit_all(problems), strict=True):
    outcomes[name] = sensitivity.Outcome.of(refit, variants[name].settings.status)
changes = sensitivity.proportional_changes(outcomes)
stage.results.write("sensitivities", changes)
stage.results.write("scenarios", sensitivity.scenario_table(outcomes))

# %%
restarts = {name: outcomes[name] for name in variants if variants[name].is_restart}
alternatives = {name: outcome for name, outcome in outcomes.items() if name not in restarts}
robustness = sensitivity.check_status_robustness(alternatives)
refits = [
    sensitivity.check_scenario_convergence(outcomes),
    sensitivity.check_restarts(outcomes[BASE_CASE], restarts),
]
checks += [robustness, *refits]
stage.results.write("checks", checklist(checks))

# %%
if skipped := stage.stock.skipped_scenarios:
    page.box("warning", "Scenarios left out", prose.skipped_scenarios(skipped))
if len(alternatives) == 1:
    page.text("No sensitivity scenarios are set for this stock.")
else:
    page.verdicts(
        robustness,
        see=f"{page.ref('tab-sensitivities')} gives the effect of each scenario, "
        f"{page.ref('fig-tornado')} ranks them, and {page.ref('fig-scenarios')} follows them "
        "through time.",
    )
    unconverged = "†\u00a0Did not converge." * (not robustness.table.converged.all())
    changed = "‡\u00a0Status changes." * robustness.needs_attention
    page.table(
        "tab-sensitivities",
        tables.sensitivities(changes, robustness.table),
        "sensitivity scenarios",
        f"The base case’s medians (weights in {page.units}), then each scenario’s change from "
        f"them. Ratios and the two probabilities are for {fit.problem.years[-1]}; the "
        "probabilities are values, not changes. "
        f"{changed} {unconverged}",
    )
    page.figure(
        "fig-tornado",
        scenarios.tornado(changes, alternatives),
        "scenarios ranked by their effect on relative biomass",
        unconverged,
    )
    page.figure(
        "fig-scenarios",
        scenarios.overlay(alternatives, rule.overfished_below),
        "status through time under each scenario",
        "Posterior medians. The lower axis is compressed at high values.",
    )
if variants:
    page.verdicts(
        *(check for check in refits if not check.table.empty),
        see=f"Each refit kept {settings.sampling.refit_draws:,} draws from each of "
        f"{settings.sampling.refit_chains} chains.",
    )
