# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # A local population with immigration
#
# {cite:t}`sibert2015` proposed a model for a small island fishery within an ocean-wide stock: fish
# of local origin share their waters with immigrants, and each gear’s fishing mortality wanders at
# random. Its only observations are catches. That report’s estimation did not converge. Here the
# model is fitted by Bayesian sampling, and then asked how much the catches have really told it.

# %% tags=["parameters"]
stock = None  # a bundled name, or a folder holding stock.yml; None takes the book's example
overrides = {}  # changes to stock.yml, such as {"model.step": "year"}
out = "_build"
scheduler = None  # the address of a Dask scheduler; None fits on this machine

# %%
import pandas as pd

from stockbook.diagnostics.check import checklist
from stockbook.pipeline.stage import Stage
from stockbook.production.summary import summarize
from stockbook.report.myst import escape
from stockbook.studies.immigration import (
    charts,
    checks,
    dynamics,
    learning,
    recovery,
    series,
    simulation,
)
from stockbook.studies.immigration import sentences as words
from stockbook.studies.immigration.fit import sample
from stockbook.studies.immigration.mortality import Mortality
from stockbook.studies.immigration.problem import Problem
from stockbook.studies.immigration.settings import BASE

stage = Stage("immigration", stock, overrides, out, scheduler)
page, fishery, settings, write = stage.page, stage.stock.data, stage.settings, stage.results.write
units, sampling = settings.units, settings.sampling

# %% [markdown]
# ## Data
#
# ### Catch by gear
#
# Catches are quarterly. Within a source, gears may be added together; where several sources give
# the same gear and quarter, their mean is used.

# %%
catch = fishery.catch
write("catch", series.long(catch, "catch"))
origins = [source.note or "" for source in (*settings.catch.values(), settings.forcing)]
page.text(
    *map(escape, [words.extent(fishery, units), *origins, *fishery.notes]),
    f"{page.ref('fig-catch')} shows each series and its first differences.",
)
page.figure(
    "fig-catch",
    charts.catch(catch, units),
    "quarterly catch by gear",
    "With the change from the quarter before. Ticks along the bottom mark zeros.",
)
if len(overlaps := series.overlaps(fishery.sources)):
    page.text(
        escape(found := words.overlaps(overlaps, units)),
        f"{page.ref('fig-overlap')} compares them.",
    )
    page.figure(
        "fig-overlap",
        charts.overlap(fishery.sources, catch, units, found),
        "overlapping sources",
        "The line is the merged series.",
    )

# %% [markdown]
# ### Zeros
#
# A run of zeros marks a fleet that has yet to start, or has stopped. An *isolated* zero has catch
# in the quarters either side, and the original report replaced it with their mean.

# %%
isolated = series.isolated_zeros(catch)
write("isolated_zeros", isolated)
page.text(
    escape(words.zeros(catch, isolated, settings.model.zeros)),
    f"{page.ref('tab-zeros')} lists the isolated ones." * bool(len(isolated)),
)
if len(isolated):
    page.appendix.table(
        "tab-zeros", words.isolated_table(isolated), "isolated zeros", f"In {page.units}."
    )

# %% [markdown]
# ### Patterns in time
#
# A partial autocorrelation is what one lag adds to the shorter ones, so a peak at four quarters
# points to seasons. Changes in log catch hint at the steps that fishing mortality must take.

# %%
partial, changes = series.autocorrelations(catch), series.log_differences(catch)
write("autocorrelation", partial)
page.text(escape(found := words.autocorrelations(partial)), f"See {page.ref('fig-partial')}.")
page.figure(
    "fig-partial",
    charts.autocorrelations(partial, found),
    "partial autocorrelations of catch",
    "The band holds 95% of those of white noise.",
)
if (changes.groupby("gear").change.std() > 0).any():
    page.text(f"{page.ref('fig-changes')} compares the changes with a normal distribution.")
    page.figure(
        "fig-changes",
        charts.differences(changes),
        "first differences of log catch",
        "Between successive quarters with catch. The curve is a normal of the same mean and SD.",
    )

# %% [markdown]
# ### Forcing biomass
#
# Immigrants come from a larger population, whose biomass $B_t$ is taken as known.

# %%
page.text(escape(words.forcing(fishery.forcing, units)), f"See {page.ref('fig-forcing')}.")
page.figure("fig-forcing", charts.forcing(fishery.forcing, units), "forcing biomass")

# %% [markdown]
# ## Model
#
# Local biomass $N_1$ and immigrant biomass $N_2$ grow at the rate $r$ towards a shared carrying
# capacity $K$, emigrate at the rate $T_{12}$ and suffer the same fishing mortality $F$. Each year a
# share $T_{21}$ of the forcing biomass arrives. Immigrants bear a share $q$, the apportionment, of
# the loss from competition between the two:
#
# $$
# \frac{dN_1}{dt} = (g_1 - F) N_1, \qquad
# g_1 = r \left(1 - \frac{N_1 + 2(1 - q) N_2}{K}\right) - T_{12},
# $$
#
# $$
# \frac{dN_2}{dt} = (g_2 - F) N_2 + T_{21} B, \qquad
# g_2 = r \left(1 - \frac{N_2 + 2q N_1}{K}\right) - T_{12}.
# $$
#
# Rates are per year. A step of $\Delta$ years adds normal process errors $\eta_1$ and $\eta_2$,
# with variances $\sigma_1^2 \Delta$ and $\sigma_2^2 \Delta$ and a correlation $\rho$:
#
# $$
# N_{1,t+1} = N_{1,t} \, e^{(g_1 - F_t) \Delta + \eta_{1,t}}, \qquad
# N_{2,t+1} = (N_{2,t} + T_{21} B_t \Delta) \, e^{(g_2 - F_t) \Delta + \eta_{2,t}}.
# $$
#
# The catch of gear $j$ depends on the step’s mean total biomass $\bar N_t$, on a seasonal effect
# $s$, and on a fishing mortality whose logarithm is a random walk from a flat prior:
#
# $$
# \log C_{j,t} = \log (F_{j,t} \bar N_t \Delta) + s_{j,t} + \varepsilon_{j,t}, \qquad
# \log F_{j,t+1} = \log F_{j,t} + \xi_{j,t}.
# $$
#
# Each gear has a *catch noise SD*, that of the normal errors $\varepsilon$, and a *fishing walk
# SD*, which scales a year’s steps $\xi$. Those are normal or, for fat tails, Student’s $t$. Its
# four seasonal effects have normal priors, and sum to zero. $K$ may be fixed, estimated, or a
# random walk too, and biomass starts at an estimated multiple of it. In every quarter, the logit of
# the proportion local, $p = N_1 / (N_1 + N_2)$, has a normal prior.
#
# This differs from the original in five ways. The stock loses the catch that was reported,
# $F_t = \sum_j C_{j,t} / (\bar N_t \Delta)$, so $\varepsilon$ is passing variation in fishing and
# not misreporting. Arrivals are added as biomass, where the original’s log-scale step overshoots
# when immigrants are few. Seasonal effects are new, and optional. Fat tails are a $t$ distribution
# and not a contaminated normal. And by default a zero stays a zero: it means that the gear did not
# fish, by a chance that depends only on whether it fished in the step before.

# %%
problem = Problem.of(fishery, settings.model)
write("activity", activity := series.activity(problem.catch))
page.text(
    escape(words.model(problem, units)),
    f"{page.ref('tab-activity')} estimates each gear’s chances of stopping and starting.",
)
page.appendix.table(
    "tab-activity",
    words.activity_table(activity),
    "chances that a gear stops or starts fishing",
    f"From one {settings.model.step} to the next, under uniform priors.",
)

# %% [markdown]
# ## Fit
#
# Given biomass, each gear’s log catch is a random walk seen with noise, so a Kalman filter
# integrates fishing mortality out exactly. The No-U-Turn sampler explores what is left, and
# fishing mortality is then drawn for each biomass history.

# %%
fit = sample(problem, sampling)
parameters, trajectory = summarize(fit.parameters), summarize(fit.trajectory)
write("parameters", parameters)
write("trajectory", trajectory)
write("convergence", fit.convergence)
unsound = " **These chains did not converge.**" * (not fit.converged)

# %%
page.verdicts(
    convergence := checks.check_convergence(fit),
    see=f"{page.ref('tab-parameters')} gives every parameter.",
)
page.appendix.table(
    "tab-parameters",
    words.parameter_table(parameters, fit.convergence, units),
    "parameters and their convergence",
    "Rates are per year." + unsound,
)
outcome = words.outcome(fit, parameters, units)
page.text(escape(outcome), f"{page.ref('fig-biomass')} shows the whole history.")
page.figure(
    "fig-biomass",
    charts.trajectory(trajectory, units, problem.has("walk"), outcome),
    "biomass and the proportion local",
    "Posterior medians and 95% intervals." + unsound,
)

# %% [markdown]
# A random walk can follow almost any catch, so a close fit proves little. The sharper test is
# whether its errors in forecasting one step ahead are free of pattern.

# %%
mortality = Mortality.of(fit)
write("fishing", fishing := mortality.summary(sampling.seed))
page.verdicts(
    residuals := checks.check_residuals(mortality.residuals()),
    see=f"{page.ref('tab-residuals')} has the details, {page.ref('fig-expected')} the fit to the"
    f" catch, and {page.ref('fig-fishing')} the fishing mortality.",
)
page.appendix.table(
    "tab-residuals",
    words.residual_table(residuals.table),
    "autocorrelation and tails of the forecast errors",
    "Posterior medians. An excess kurtosis well above 0 suggests fat tails." + unsound,
)
page.figure(
    "fig-expected",
    charts.catch_fit(fishing, problem.catch, units),
    "reported and expected catch",
    "Points are reported, and lines are posterior medians. Zeros are left blank." + unsound,
)
page.figure(
    "fig-fishing",
    charts.fishing(fishing, problem.catch),
    "fishing mortality by gear",
    "Posterior medians and 95% intervals, without season or noise." + unsound,
)

# %% [markdown]
# ## What the catch can tell
#
# Twice the biomass fished half as hard gives the same catch, so a fit can converge and still hand
# back its assumptions. One of those, the prior on the proportion local, is applied so often that
# it reshapes the other priors. The model is therefore sampled again with no catch at all, and the
# catch is credited only with the change from that distribution to the posterior.

# %%
unfished = sample(problem.without_catch(), sampling)
draws = learning.distributions(fit, unfished)
write("learning", learnt := learning.learning(draws))
prior = checks.check_convergence(unfished, "Convergence of the prior", "With no catch, the chains")
biomass, conflict = checks.check_biomass(learnt), checks.check_conflict(learnt)

# %%
informed = words.informed(learnt)
page.text(escape(informed), f"See {page.ref('tab-learning')} and {page.ref('fig-priors')}.")
page.verdicts(biomass, conflict, prior)
page.table(
    "tab-learning",
    words.learning_table(learnt, units),
    "what the catch informs",
    words.criteria() + unsound,
)
page.figure(
    "fig-priors",
    charts.priors_and_posteriors(learning.densities(draws), informed),
    "priors and posteriors",
    f"Rates are per year, and weights in {page.units}. Axes are logarithmic unless the quantity is"
    " bounded." + unsound,
)

# %% [markdown]
# ## How the model behaves
#
# Total biomass $N$ does not depend on $q$. Under constant fishing and forcing it settles where
# $rN(1 - N/K) + T_{21} B = (F + T_{12}) N$, and the proportion local at
#
# $$
# p = 1 - \frac{T_{21} B K}{(2q - 1) \, r N^2}.
# $$
#
# Local fish persist only if $q$ is above one half and this is positive.

# %%
population = dynamics.Population.of(fit.medians)
conditions = float(fit.realized_fishing.mean("year").median()), problem.forcing.mean()
planes = dynamics.phase_planes(population, *conditions)
settled = words.equilibrium(population.equilibrium(*conditions))
page.text(escape(settled), f"{page.ref('fig-phase')} varies apportionment and immigration.")
page.figure(
    "fig-phase",
    charts.phase_planes(planes, settings.model.proportion_local.mean, settled),
    "phase planes",
    "Paths run from the open circles to the equilibrium, the black dot. The dashed line is the"
    " assumed proportion local. Immigration is a multiple of its posterior median." + unsound,
)

# %%
runs = simulation.forward(fit, sampling.seed)
page.text(
    f"{page.ref('fig-forward')} runs the model forward from $K$ under the forcing biomass.",
    escape(found := words.forward(runs)),
)
page.figure(
    "fig-forward",
    charts.forward(runs, units, found),
    "forward simulation",
    "Parameters and fishing mortality are posterior medians. The process errors are one random"
    " draw, not estimates." + unsound,
)

# %% [markdown]
# ## Other forms of the model
#
# Each alternative changes the base case as `stock.yml` directs, and is fitted in the same way.
# In a quarterly model without seasonal effects, only biomass can explain a season that the gears
# share, which inflates the growth rate and the process error.

# %%
others = settings.other_models()
fits = {name: sample(Problem.of(fishery, model), sampling) for name, model in others.items()}
write("alternatives", compared := checks.compare({BASE: fit} | fits))
page.verdicts(alternatives := checks.check_alternatives(compared))
if others:
    page.text(escape(words.alternatives(compared)), f"See {page.ref('tab-alternatives')}.")
    page.table(
        "tab-alternatives",
        words.alternative_table(compared, units),
        "results under other forms of the model",
        "Medians with 95% intervals. Fixing $K$ narrows biomass by assumption alone."
        + " †\u00a0Did not converge." * (not compared.converged.all()),
    )

# %% [markdown]
# ## Simulation-estimation test
#
# Each replicate draws a true population from the priors and fishes it with new random walks,
# keeping this study’s forcing, its zeros and about its heaviest fishing mortality. The model is
# then fitted to that catch. Sound intervals hold the truth 95% of the time, whether or not the
# catch is informative. If it is, the estimates also come closer to the truth than the prior’s
# median does.

# %%
test = settings.self_test
tested = Problem.of(fishery, settings.model.model_copy(update={"step": test.step}))
tests = recovery.self_test(
    tested, float(fit.trajectory.biomass.median()), test.replicates, sampling
)
write("self_test", tests)
page.verdicts(recovered := checks.check_recovery(tests))
if len(tests):
    page.text(
        f"The time step was a {test.step}.",
        escape(found := words.recovery(recovered.table)),
        f"See {page.ref('tab-recovery')} and {page.ref('fig-recovery')}.",
    )
    page.table(
        "tab-recovery",
        words.recovery_table(recovered.table),
        "recovery of simulated truth",
        "Gears are pooled. Bias is on the log scale, or the logit if bounded. The error ratio is"
        " the root mean square error of the posterior median over that of the prior’s.",
    )
    page.figure(
        "fig-recovery",
        charts.recovery(tests, found),
        "estimates against simulated truth",
        "Medians and 95% intervals. Points follow the line of equality only where the catch is"
        " informative.",
    )

# %%
table = checklist([convergence, prior, residuals, biomass, conflict, alternatives, recovered])
write("checks", table)
findings = [
    f"{biomass.sentence} {convergence.sentence}",
    outcome,
    informed,
    conflict.sentence * conflict.needs_attention,
    residuals.sentence * residuals.needs_attention,
    words.alternatives(compared),
    recovered.sentence,
    "This study sets no catch limit.",
]
write("findings", pd.DataFrame({"finding": filter(None, findings)}))
