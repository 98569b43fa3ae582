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
import pandas as pd

from stockbook import formats as f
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
from stockbook.diagnostics.environment import check_environment
from stockbook.diagnostics.profile import near_best, profile
from stockbook.diagnostics.rivals import check_ensemble
from stockbook.diagnostics.self_test import check_self_test, self_test
from stockbook.inputs.settings import BASE_CASE
from stockbook.pipeline.stage import Stage
from stockbook.report import comparison, prose, tables
from stockbook.report.charts import posterior, scenarios, series, trajectories
from stockbook.report.myst import escape
from stockbook.results import whole_stock
from stockbook.stocks.conflicts import peels_of

stage = Stage("diagnostics", stock, overrides, out, scheduler)
page, settings = stage.page, stage.settings
fit, rule, index_units = stage.read_fit(), settings.status, settings.index_units
draws = trajectory(fit.pools, rule)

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
if settings.ensemble:
    checks.append(check_ensemble(stage.results.read("models")))

# %%
mixing = f", and {page.ref('fig-ranks')} and {page.ref('fig-lags')} show how the chains mix"
page.verdicts(
    *checks,
    see=f"{page.ref('tab-convergence')} gives the statistics{mixing * bool(fit.estimated)}.",
)
page.appendix.table(
    "tab-convergence",
    tables.convergence(chains.table, stationarity.table),
    "convergence statistics",
    "The Geweke score and half-width are the largest among the chains.",
)
if fit.estimated:
    page.appendix.figure(
        "fig-ranks",
        posterior.ranks(convergence.rank_histograms(fit)),
        "ranks of each chain’s draws",
        "Chains that sample the same distribution lie flat at 1.",
    )
    page.appendix.figure(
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
    see=(
        f"{page.ref('fig-residuals')} shows the residuals and {page.ref('tab-residuals')} their "
        "tests."
    ),
)
page.figure("fig-residuals", series.residuals(fitted), "residuals of the abundance index")
page.appendix.table("tab-residuals", tables.residual_tests(tests), "tests of the residuals")

# %% [markdown] tags=["method"]
# Residuals may also be set against an environmental series. The test of their Pearson correlation
# counts fewer years in proportion as both series are autocorrelated.

# %%
if settings.environment:
    pairs = fitted.dropna(subset="residual").merge(stage.results.read("environment"))
    checks.append(forcing := check_environment(pairs, settings.environment.name))
    page.verdicts(forcing, see="" if forcing.table.empty else f"See {page.ref('fig-environment')}.")
    if not forcing.table.empty:
        chart = series.environment(pairs, forcing.table, settings.environment.name)
        page.figure("fig-environment", chart, "residuals against the environment")

# %% [markdown] tags=["method"]
# Two further checks simulate from the fitted model. A *predictive p* is the share of draws in
# which a statistic of the simulation exceeds that of the stock. For the index, the statistic is
# the sum of squared standardized residuals. For the process deviations, it is their mean and
# their lag-one correlation. Total observation error is compared with the range usual for
# abundance indices, a standard deviation of 0.1 to 0.4 {cite:p}`francis2003`.

# %%
predictions = noise.check_predictions(fit)
deviations = noise.check_process_deviations(fit)
variance = noise.check_observation_variance(fit)
checks += [predictions, deviations, variance]
if settings.model.survey:
    checks.append(noise.check_survey(fit))
    page.verdicts(checks[-1])

# %%
page.verdicts(predictions, see=f"{page.ref('fig-predictive')} shows replicas of the index.")
page.appendix.figure(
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
page.appendix.figure(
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
    page.appendix.table(
        "tab-learning",
        tables.learning(learning.table, page.units),
        "reference points before and after fitting",
        "Medians and 95% intervals, with the change in the interval’s width on the log scale.",
    )
page.verdicts(scaling, see=f"{page.ref('tab-scaling')} gives the power-scaling sensitivities.")
page.appendix.table(
    "tab-scaling", tables.power_scaling(scaling.table), "sensitivity to power-scaling"
)
if not correlation.table.empty:
    page.verdicts(correlation, see=f"{page.ref('fig-correlations')} relates the parameters.")
    page.appendix.figure(
        "fig-correlations", posterior.correlations(correlation.table), "rank correlations of draws"
    )

# %% [markdown] tags=["method"]
# The posterior *leans* on a bound when 5% or more of draws reach it in any year. That means lying
# beyond a soft bound, lying within 2% of a prior’s limit, or nearing the floor in Equation
# {eq}`eq-process` through a catch that leaves under 2% of the biomass, or that exceeds $K$.

# %%
leaning = [bounds.check_soft_bounds(fit), bounds.check_prior_limits(fit), bounds.check_floor(fit)]
checks += leaning
page.verdicts(
    *(check for check in leaning if not check.table.empty),
    see=f"{page.ref('tab-bounds')} counts the draws that reach each bound.",
)
page.appendix.table(
    "tab-bounds", tables.bounds(*(check.table for check in leaning)), "draws at each bound"
)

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
peels = peels_of(stage.stock, stage.results.read("catch"), stage.results.read("index"))
fits = retrospective.fit_peels(fit, peels, settings.retrospective, stage.fitter)
by_zone = retrospective.peel_trajectories(fits, rule)
medians = whole_stock(by_zone)
pattern, skill = (
    retrospective.check_retrospective(fits, medians),
    retrospective.check_hindcast(fits),
)
checks += [pattern, skill]
stage.results.write("retrospective", by_zone)

# %%
if peels:
    published = comparison.comparable(stage.stock, "retrospective")
    page.verdicts(
        pattern,
        see=(
            f"{page.ref('fig-peels')} shows the peels, with the later catches "
            f"{settings.retrospective.catch}, and {page.ref('tab-rho')} their rho."
        )
        + " The survey is left out of all of them, and of the full fit." * (fits[0] is not fit),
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
    page.appendix.figure(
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
judged = {BASE_CASE: (fit, rule)}
judged |= {
    name: (refit, variants[name].settings.status) for name, refit in stage.refit(variants).items()
}
outcomes = {name: sensitivity.Outcome.of(*pair) for name, pair in judged.items()}
changes = sensitivity.proportional_changes(outcomes)
stage.results.write("sensitivities", sensitivity.changes_by_zone(judged, changes))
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

# %%
if skipped := stage.stock.skipped:
    page.box("warning", "Scenarios left out", prose.skipped_scenarios(skipped))
if len(alternatives) == 1:
    page.text("No sensitivity scenarios are set for this stock.")
else:
    page.verdicts(
        robustness,
        see=(
            f"{page.ref('tab-sensitivities')} gives the effect of each scenario, "
            f"{page.ref('fig-tornado')} ranks them, and {page.ref('fig-scenarios')} follows them "
            "through time."
        ),
    )
    unconverged = "†\u00a0Did not converge." * (not robustness.table.converged.all())
    changed = "‡\u00a0Status changes." * robustness.needs_attention
    page.table(
        "tab-sensitivities",
        tables.sensitivities(changes, robustness.table),
        "sensitivity scenarios",
        f"The base case’s medians (weights in {page.units}), then each scenario’s change from "
        f"them. Ratios and the two probabilities are for {fit.problem.last_year}; the "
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
        see=(
            f"Unless its scenario sets otherwise, a refit keeps {settings.sampling.refit_draws:,} "
            f"draws from each of {settings.sampling.refit_chains} chains."
        ),
    )

# %% [markdown] tags=["method"]
# ## Profiles
#
# A profile refits the model along a range of one setting, such as the centre of a prior. Its
# measure of fit is the root mean squared error of each log index, averaged over draws and summed
# over the indices.

# %%
profiles = {key: profile(stage.refit(points), rule) for key, points in stage.stock.profiles.items()}
if profiles:
    stage.results.write("profiles", pd.concat(profiles, names=["key"]).reset_index("key"))
for at, (key, table) in enumerate(profiles.items(), start=1):
    page.text(
        f"Over {escape(key)} from {f.exact(table.value.min())} to {f.exact(table.value.max())},",
        f"the misfit varies by {f.percent(table.rmse.max() / table.rmse.min() - 1, 1)}. Within"
        " Monte",
        f"Carlo error, it is least at {f.listing(map(f.exact, near_best(table)))}. Relative"
        " biomass",
        f"in {fit.problem.last_year} ranges from {f.decimals(table.B_over_B_MSY.min())} to",
        f"{f.decimals(table.B_over_B_MSY.max())} ({page.ref(f'fig-profile-{at}')}).",
    )
    page.figure(
        f"fig-profile-{at}",
        scenarios.profile(table, key),
        f"profile over {escape(key)}",
        "Bars span two Monte Carlo standard errors either side."
        + " A hollow point did not converge." * (not table.converged.all()),
    )

# %% [markdown] tags=["method"]
# ## Self-test
#
# A self-test {cite:p}`deroba2015` takes a posterior draw as the truth, simulates new observations
# of that history, and refits the model to them. Over many draws, the medians should be unbiased,
# and the 95% intervals should hold the truth about 95% of the time. This tests the estimation, and
# not whether the model suits the real stock.

# %%
if replicates := settings.self_test.replicates:
    trials = self_test(fit, rule, replicates, stage.fitter)
    stage.results.write("self_test", trials)
    checks.append(recovery := check_self_test(trials))
    page.verdicts(recovery, see=f"See {page.ref('tab-self-test')}.")
    page.table(
        "tab-self-test",
        tables.self_test(recovery.table),
        "self-test on simulated data",
        f"Ratios are for {fit.problem.last_year}.",
    )

# %% tags=["always"]
stage.results.write("checks", checklist(checks))
