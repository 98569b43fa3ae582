# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Catchability across stocks
#
# An assessment usually takes a fishery’s catch per unit of effort (CPUE) to be proportional to
# abundance. That fails if fishers keep finding fish as a stock shrinks, or if their gear improves.
# Following {cite:t}`thorson2009`, this study lets catchability $q$ depend on abundance $N$ and on
# the year $t$:
#
# $$q_t = q_0 \, e^{\beta t} \, N_t^{-\alpha}$$
#
# Density dependence $\alpha$ is 0 if CPUE is proportional to abundance, and 1 if CPUE does not
# respond to it at all. The trend is reported as the yearly change, $e^\beta - 1$.

# %% tags=["parameters"]
stock = None  # a bundled name, or a folder holding stock.yml; None takes the book's example
overrides = {}  # changes to stock.yml, such as {"vpa.recent_years": 3}
out = "_build"
scheduler = None  # the address of a Dask scheduler; None fits on this machine

# %%
import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.diagnostics.check import checklist
from stockbook.files import write_text
from stockbook.pipeline.stage import Stage
from stockbook.report.myst import escape
from stockbook.studies.catchability import (
    charts,
    checks,
    claims,
    estimate,
    experiment,
    priors,
    regression,
    resampling,
    trial,
    tuning,
)
from stockbook.studies.catchability import sentences as words
from stockbook.studies.catchability.mixed import fit_mixed
from stockbook.studies.catchability.variants import variants

stage = Stage("catchability", stock, overrides, out, scheduler)
page, settings, results, region = stage.page, stage.settings, stage.results, stage.stock.data
# A stream for each use, so that changing one leaves the others' results as they were.
uses = ("monte carlo", "bootstrap", "posterior", "simulation", "trial")
random = dict(zip(uses, np.random.default_rng(settings.seed).spawn(len(uses)), strict=True))

# %% [markdown]
# ## Data

# %%
page.text(
    f"{page.ref('tab-stocks')} lists the stocks. Indices are taken to be of numbers unless marked.",
    *map(escape, region.assumptions),
)
page.table("tab-stocks", words.stocks(region.stocks), "stocks and their indices")

# %% [markdown]
# ## Abundance without CPUE
#
# To test CPUE, abundance must come from elsewhere. A virtual population analysis (VPA) rebuilds
# each cohort backwards from its catch $C$ and natural mortality $M$, by Pope’s approximation:
#
# $$N_{a,t} = N_{a+1,t+1} \, e^{M_a} + C_{a,t} \, e^{M_a/2}$$
#
# The plus group and the age below it share one fishing mortality $F$, whose value in the last year
# is the only free parameter. The younger ages’ last $F$ is this terminal $F$ times their average
# selectivity. The abundance available to an index is the year’s mean numbers, summed over ages
# with that index’s selectivity $S$:
#
# $$A_t = \sum_a S_{a,t} \, N_{a,t} \, \frac{1 - e^{-(F_{a,t} + M_a)}}{F_{a,t} + M_a}$$
#
# Terminal $F$ minimizes the squared log residuals of the surveys about $A_t$. Each survey is then
# weighted by the inverse of its residual variance, and the search is repeated until it settles.
# Surveys are assumed to have constant catchability; any drift in theirs passes into the estimates.

# %%
recent = settings.vpa.recent_years
tuned = [tuning.tune(member, recent) for member in region.stocks]
resampled = [tuning.resample(one, settings.replicates, random["monte carlo"]) for one in tuned]
rates, surveys = tuning.terminal_rates(tuned, resampled), tuning.survey_fits(tuned)
results.write("terminal_f", rates)
results.write("surveys", surveys)
results.write("abundance", tuning.abundance(tuned))

# %%
of_vpa = [checks.tuning(rates), checks.survey_scatter(surveys), checks.reference(rates)]
page.text(
    "Average selectivity is that of the",
    f"{f.count(recent, 'year')} before the last."
    if recent
    else "years with only complete cohorts.",
    f"{page.ref('tab-terminal')} gives terminal $F$, and {page.ref('fig-surveys')} the fits.",
    "If the catch at age was fitted by the model that gave the reference abundance, their agreement"
    " is partly circular, and abundance is not wholly independent of CPUE."
    * bool(settings.tables.reference and not settings.simulated),
)
page.verdicts(*of_vpa)
page.table(
    "tab-terminal",
    words.terminal_rates(rates),
    "terminal fishing mortality",
    f"Intervals are from {settings.replicates:,} retunings, each with new errors of the stated size"
    " added to the surveys. They leave out error in catch, natural mortality and selectivity."
    + words.footnote(rates.tuned, "Not determined by the surveys."),
)
page.figure(
    "fig-surveys",
    charts.surveys(surveys),
    "surveys and the VPA",
    "Points are surveys, and lines what the VPA expects of them. Each is relative to its mean, and"
    f" numbered in the order of {page.ref('tab-stocks')}.",
)

# %% [markdown]
# ## Density dependence and trend
#
# With an intercept $\gamma_i$ for each fishery index $I_i$, the model is linear in logarithms:
#
# $$\log I_{i,t} = \gamma_i + \beta t + (1 - \alpha) \log A_{i,t} + \varepsilon_{i,t}$$
#
# Ordinary least squares (OLS) first fits one $\alpha$ and one $\beta$ to all the stocks, treating
# abundance as exact.

# %%
observations = tuning.observations(tuned)
moments = regression.Moments.of(observations)
tests = regression.f_tests(moments)
results.write("observations", observations)
results.write("f_tests", tests)

# %%
of_pooling = [checks.independence(regression.autocorrelation(observations)), checks.likeness(tests)]
page.text(
    f"{page.ref('fig-rates')} shows the {len(observations):,} values of CPUE, and"
    f" {page.ref('tab-tests')} tests the simpler models."
)
page.verdicts(*of_pooling)
page.figure(
    "fig-rates",
    charts.catch_rates(observations),
    "CPUE against available abundance",
    "Each is relative to its index’s mean. Under constant catchability, points follow the line.",
)
page.table(
    "tab-tests",
    words.f_tests(tests),
    "F-tests",
    "The first three are against the pooled model, and the last is of the pooled model against"
    " separate estimates for each stock.",
)

# %% [markdown]
# ### Stock by stock
#
# Each stock can be fitted alone. Between that and pooling lies a mixed model, fitted by restricted
# maximum likelihood, in which each stock $s$ draws its pair of values from one distribution:
#
# $$(\alpha_s, \beta_s) \sim \mathrm{Normal}\left((\alpha, \beta), \Sigma\right)$$

# %%
mixed = fit_mixed(moments)
each = regression.by_stock(moments).merge(mixed.stocks)
results.write("by_stock", each)

page.text(f"{page.ref('tab-by-stock')} gives both sets of estimates.", escape(words.spread(mixed)))
page.table(
    "tab-by-stock",
    words.by_stock(each, region.truth),
    "estimates by stock",
    "The first three columns are from each stock’s own data, with 95% intervals; “trend alone”"
    " ignores density dependence. Pairs are density dependence and trend."
    + " The mixed model did not converge."
    * (not mixed.converged),
)

# %% [markdown]
# ### Seven estimates for the region
#
# Generalized least squares (GLS) weights each value by its stated error. Feasible weighted least
# squares (WLS) weights each index by the variance of its OLS residuals. The bootstrap resamples
# whole stocks, and tends to be too confident when they are few. The Monte Carlo simulation adds
# new errors to every index, tunes each VPA again and refits. The Bayesian fit is of the pooled
# model, and its posterior is drawn directly, with no chains to converge.
#
# The mixed model gives the headline, because its uncertainty comes from how much the stocks
# disagree. Its intervals are Student’s, and its joint region Hotelling’s, for the number of stocks.

# %%
fits = [
    mixed.mean,
    regression.pooled(moments),
    regression.generalized(observations),
    regression.feasible_weighted(observations),
    resampling.bootstrap(moments, settings.replicates, random["bootstrap"]),
    resampling.monte_carlo(tuned, resampled),
    resampling.bayesian(moments, settings.replicates, random["posterior"]),
]
estimates, regions = estimate.estimates_table(fits), estimate.regions(fits)
results.write("estimates", estimates)
results.write("regions", regions)

# %%
findings = [
    words.headline(estimates, len(tuned)),
    words.pooled(estimates, regression.trend_alone(moments)),
]
recovery = checks.recovery(mixed, region.truth)
page.text(
    *map(escape, findings),
    f"{page.ref('tab-estimates')} and {page.ref('fig-regions')} compare the methods.",
)
if region.truth is not None:
    page.verdicts(recovery)
doubts = " Some stocks’ VPAs failed to tune." * (not rates.tuned.all())
doubts += " The mixed model did not converge." * (not mixed.converged)
page.table(
    "tab-estimates",
    words.estimates(estimates),
    "estimates for the region",
    f"With 95% intervals. The last three are medians of {settings.replicates:,} draws. The priors"
    f" are normal with SD {resampling.PRIOR_SD:g} for $\\alpha$ and $\\beta$, flat for the"
    f" intercepts, and exponential with mean {resampling.PRIOR_MEAN_VARIANCE:g} for the"
    f" variance.{doubts}",
)
truth = None if region.truth is None else checks.true_mean(region.truth)
page.figure("fig-regions", charts.regions(regions, estimates, truth), "joint 95% regions", doubts)

# %% [markdown]
# ### Other assumptions
#
# Each alternative changes one assumption about abundance, and repeats the analysis from there.

# %%
alternatives = variants(tuned, recent)
results.write("variants", alternatives)

robustness = checks.robustness(alternatives)
findings += [robustness.sentence] * robustness.needs_attention
page.verdicts(robustness, see=f"{page.ref('tab-variants')} gives them all.")
page.table(
    "tab-variants",
    words.variants(alternatives),
    "estimates under other assumptions",
    "Means of the mixed model, with 95% intervals."
    + words.footnote(alternatives.converged, "A VPA or the mixed model did not converge."),
)

# %% [markdown]
# ## Simulation study
#
# How well can these effects be estimated? Each replicate takes stocks at random from those above,
# and treats their VPA numbers as true. It gives each index a density dependence that varies among
# and within stocks, and a history $h_t$ of changing technology. CPUE and the abundance that the
# analyst knows both carry autocorrelated errors:
#
# $$I_t = h_t \, N_t^{1-\alpha} \, e^{\varepsilon_t}, \qquad \hat N_t = N_t \, e^{\zeta_t}$$
#
# Seven procedures then estimate the catchability of one stock. Procedure 1 takes it as constant.
# Procedures 2 to 4 estimate a trend alone, and 5 to 7 estimate both effects jointly. Within each
# three, the data are the stock’s own, borrowed from the other stocks only, or pooled over all.

# %%
true_abundance = experiment.true_abundance(tuned, settings.simulation)
simulation = experiment.run(true_abundance, settings.simulation, random["simulation"])
results.write("simulation", simulation)

# %%
years = true_abundance.shape[1]
page.text(
    f"Each of the {len(experiment.CELLS)} combinations of the factors in {page.ref('tab-factors')}"
    f" has {settings.simulation.replicates:,} replicates of {years} years."
    f" {page.ref('fig-histories')} shows the histories, and {page.ref('fig-abundance')} the"
    " abundance. An error is $\\varphi$ times the year before’s, plus a normal draw",
    "of SD $(1 - \\varphi) s$. That is the equation as the thesis prints it, and it leaves the"
    " errors an SD below $s$."
    if settings.simulation.error_sd == "as-printed"
    else "scaled so that the errors have SD $s$, which is more than the thesis’s equation gives.",
)
page.table("tab-factors", words.factors(settings.simulation), "factors of the simulation")
page.figure("fig-histories", charts.histories(years), "simulated histories of catchability")
page.appendix.figure(
    "fig-abundance",
    charts.abundance(true_abundance, moments.stocks),
    "abundance taken as true in the simulation",
    "Total numbers in each VPA’s last years, relative to their mean.",
)

# %% [markdown]
# ### Estimates of the two effects
#
# The target for the trend is what least squares would find in the history alone. Leaving out
# density dependence adds about $-\alpha$ times the trend in log abundance to the estimate, so the
# size and sign of that bias depend on these stocks’ own histories.

# %%
boxes = "Simulated. Medians, quartiles, and 5th to 95th percentiles; other factors at base levels."
page.text(
    f"{page.ref('fig-trend-history')} compares the histories, {page.ref('fig-trend-source')} the"
    f" sources of abundance, and {page.ref('fig-trend-data')} the amounts of data."
    f" {page.ref('fig-alpha')} shows the estimates of density dependence. Dashed lines are targets."
)
for label, title, varied in (
    ("history", "history", ["history"]),
    ("source", "density dependence and source of abundance", ["density_dependence", "source"]),
    ("data", "amount of data and variability", ["data", "variability"]),
):
    chart = charts.boxes(simulation, "trend", range(2, 8), *varied)
    page.figure(f"fig-trend-{label}", chart, f"trend estimates by {title}", boxes)
chart = charts.boxes(simulation, "density_dependence", [5, 6, 7], "density_dependence", "source")
page.figure("fig-alpha", chart, "estimates of density dependence", boxes)

# %% [markdown]
# ### Error in yearly catchability
#
# An assessment needs catchability year by year. With the true and the estimated series each scaled
# to a mean of 1, the error is averaged over the stock’s indices and its $n$ years. The thesis
# prints this without the absolute value, which would let errors cancel.
#
# $$E = \frac{1}{n} \sum_t \frac{\left| \hat q_t - q_t \right|}{q_t}$$

# %%
page.text(
    escape(words.own_or_borrowed(simulation)),
    f"{page.ref('fig-error-history')} compares histories and sources of abundance."
    f" In {page.ref('fig-error-constant')} technology is constant, and in its first panel so is"
    " catchability.",
)
shown = (simulation, "catchability_error", [1, 3, 5, 6])
page.figure(
    "fig-error-history",
    charts.boxes(*shown, "history", "source"),
    "error in catchability by history and source of abundance",
    boxes,
)
page.figure(
    "fig-error-constant",
    charts.boxes(*shown, "density_dependence", "variability", history="Constant"),
    "error in catchability with constant technology",
    boxes,
)

# %% [markdown]
# ### Do the thesis’s findings hold?
#
# The thesis judged its findings from figures. Here each is put as a test, with a threshold of ours.

# %%
judged = claims.judge(simulation)
results.write("claims", judged)

findings += [words.claims_held(judged), words.own_or_borrowed(simulation)]
page.text(escape(words.claims_held(judged)), f"{page.ref('tab-claims')} gives the evidence.")
page.table(
    "tab-claims",
    words.claims(judged),
    "the thesis’s findings, tested",
    "Simulated, at base levels unless stated. Biases and errors are medians, and points are"
    " percentage points a year.",
)

# %% [markdown]
# ## Priors for an assessment
#
# The production model can make an index follow biomass to the power `q_exponent`, which is
# $1 - \alpha$, and change by the factor `q_trend`, or $e^\beta$, each year. A stock’s priors come
# from the mixed model fitted to the other stocks. Their variance adds the spread among stocks to
# the uncertainty in the mean, and is widened to match Student’s 95% interval:
#
# $$\mathrm{Var}(\alpha_\mathrm{new}) = \left(\Sigma_{11} + \mathrm{Var}(\hat\alpha)\right)
# \left(t_{0.975} / z_{0.975}\right)^2$$
#
# The same holds for $\beta$. The two priors are independent, so any correlation between the effects
# is lost. They also carry a relation found in selected abundance over to exploitable biomass.

# %%
borrowed = priors.borrowed(moments)
exported = priors.as_settings(borrowed, settings.priors_for)
of_priors = [checks.mixed_models(mixed, borrowed), checks.plausibility(borrowed)]
comments = words.prior_comments(settings, [*of_vpa, *of_priors])
results.write("priors", borrowed)
write_text(results.folder / "priors.yml", priors.as_yaml(exported, *comments))

# %%
page.verdicts(
    *of_priors,
    see=f"{page.ref('tab-priors')} gives the priors. The result file `priors.yml` holds those for"
    f" {escape(settings.priors_for or 'a stock outside the study')}, in the form that `stock.yml`"
    " takes.",
)
page.table(
    "tab-priors",
    words.priors(borrowed),
    "priors borrowed from the other stocks",
    "The exponent is normal, cut off at 0, and the yearly factor is lognormal."
    + doubts
    + words.footnote(borrowed.converged),
)

# %% [markdown]
# ### Their effect on status
#
# A simulated Schaefer stock, whose true status is known, is assessed from its catch and one fishery
# index: once with constant catchability, and once with the exported priors. It is then given an
# index whose catchability really is constant, to show what the priors cost when they are wrong.
# The stock ends in decline, which is when varying catchability misleads most.

# %%
tried = None
if settings.trial.replicates:
    tried = trial.run(exported, settings.trial, stage.fitter, random["trial"])
    results.write("trial", tried)

# %%
of_trial = checks.trial_fits(tried)
if tried is not None:
    outcomes, threshold = trial.outcomes(tried), trial.overfished_below()
    findings.append(words.trial_effect(outcomes))
    page.text(
        escape(words.trial_design(settings.trial)),
        escape(words.trial_distance(settings.trial, exported)),
    )
    page.text(escape(findings[-1]))
    page.verdicts(
        of_trial,
        see=f"{page.ref('tab-trial')} summarizes them, and {page.ref('fig-trial')} shows the first"
        " stock.",
    )
    page.table(
        "tab-trial",
        words.trial_outcomes(outcomes),
        "final status of simulated stocks",
        f"Each value is its own median over the stocks."
        f" Overfished is the probability of a ratio below {threshold}, and"
        " status is right if that is on the true side of 50%. Intervals are 95%."
        + words.footnote(outcomes.converged),
    )
    page.figure(
        "fig-trial",
        charts.trial(tried, threshold),
        "a simulated stock, assessed with and without the priors",
        "Medians and 95% intervals. The dashed line is the truth, and the level line the threshold"
        " for overfished." + words.footnote(tried.converged[tried.replicate == 1]),
    )

# %%
every_check = [*of_vpa, *of_pooling, recovery, robustness, *of_priors, of_trial]
results.write("checks", checklist(every_check))
results.write("findings", pd.DataFrame({"finding": findings}))
