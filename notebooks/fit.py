# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Model fit

# %% tags=["parameters"]
stock = None  # a bundled name, or a folder holding stock.yml; None takes the book's first
overrides = {}  # changes to stock.yml, such as {"model.priors.r.median": 0.23}
out = "_build"
scheduler = None  # the address of a Dask scheduler; None fits on this machine

# %%
from stockbook import formats as f
from stockbook.advice.status import quadrants, status_by_year, trajectory
from stockbook.diagnostics.convergence import check_convergence
from stockbook.diagnostics.residuals import fitted_index
from stockbook.pipeline.stage import Stage
from stockbook.production.audit import audit_kernel
from stockbook.production.prior_draws import prior_and_posterior
from stockbook.production.summary import summarize
from stockbook.report import comparison, prose, tables
from stockbook.report.charts import posterior, series, trajectories

stage = Stage("fit", stock, overrides, out, scheduler)
page, settings = stage.page, stage.settings
units, rule = settings.units, settings.status

# %% [markdown] tags=["method"]
# ## Model and priors
#
# The stock is described by a state-space surplus production model {cite:p}`meyer1999`, in the
# form used by {cite:t}`winker2018` and {cite:t}`langseth2019`. Its state is depletion,
# $P_t = B_t/K$: biomass at the start of year $t$ as a fraction of the carrying capacity $K$.
# Each year the stock adds its surplus production {cite:p}`pella1969` and loses the catch:
#
# $$
# P_{t+1} = \max\left(P_t + \frac{r}{m-1} P_t \left(1 - P_t^{m-1}\right) - \frac{C_t}{K},
# \ 0.001\right) e^{\eta_{t+1}}
# $$ (eq-process)
#
# Here $r$ is the intrinsic growth rate and $m$ the shape of the curve: $m = 2$ gives Schaefer’s
# curve, and the limit $m \to 1$ gives Fox’s. The process deviations $\eta_t$ are independent and
# normal, with mean 0 and variance $\sigma_\eta^2$. The first year’s depletion is
# $P_1 = \psi e^{\eta_1}$. Each index follows biomass through its catchability $q_i$, with the
# variance of Equation {eq}`eq-index-variance`:
#
# $$
# \log I_{i,t} \sim \mathrm{Normal}\left(\log(q_i K P_t),\ v_{i,t}\right)
# $$ (eq-index)
#
# Each stock’s chapter lists its priors and any *soft bounds*. A soft bound discourages values
# without forbidding them: depletion in any year, or the standard deviation $\sigma_\eta$ or
# $\sigma_\tau$, that lies a distance $d$ outside its bound on the log scale adds $-500\,d^2$ to
# the log posterior density. Soft bounds are prior information, and can decide a stock’s status.
# An independent estimate of maximum sustainable yield (MSY), where one is used, is normal about
# the model’s own.

# %%
page.text(prose.model_choices(settings.model, units), f"{page.ref('tab-priors')} lists the priors.")
page.table("tab-priors", tables.priors(settings.model, page.units), "prior distributions")

# %% [markdown] tags=["method"]
# ## Estimates
#
# The posterior is sampled with the No-U-Turn sampler {cite:p}`hoffman2014`, as implemented in
# nutpie, from dispersed starting values. Chains that fail to converge are run again for longer
# and thinned, with smaller steps if they diverged. The model is defined in PyMC. For speed the
# sampler by default calls a compiled copy of its log density, and the build then stops if the two
# differ for the base case.
# Estimates are posterior medians with central 95% intervals.
# The reference points are computed for each draw:
#
# $$
# H_\mathrm{MSY} = \frac{r}{m}, \qquad B_\mathrm{MSY} = K\, m^{-1/(m-1)}, \qquad
# \mathrm{MSY} = H_\mathrm{MSY}\, B_\mathrm{MSY}
# $$ (eq-reference-points)

# %%
audit_kernel(stage.problem)
fit = stage.fitter.fit(stage.problem)
parameters = summarize(fit.parameters)
stage.write_fit(fit)
stage.results.write("convergence", fit.convergence.assign(converged=fit.converged))
stage.results.write("parameters", parameters)

# %%
convergence, sampling = check_convergence(fit), settings.sampling
page.verdicts(
    convergence,
    see=f"We kept {sampling.draws:,} draws from each of {sampling.chains} chains"
    + f", thinning by {fit.run.thinning}" * (fit.run.thinning > 1)
    + f", after {fit.run.tune:,} for tuning, with seed {sampling.seed} and a target acceptance "
    f"rate of {f.exact(fit.run.target_accept)}.",
)
doubt = "" if fit.converged else "**The chains did not converge; do not rely on these values.**"
page.text(
    f"Carrying capacity is {prose.estimate(parameters, 'K', units)} and the intrinsic growth rate",
    f"{prose.estimate(parameters, 'r')}. MSY is {prose.estimate(parameters, 'MSY', units)}, taken",
    f"from a biomass of {prose.estimate(parameters, 'B_MSY', units)}.",
    f"{page.ref('tab-parameters')} gives every estimate, {page.ref('fig-priors')} sets them",
    f"against their priors, and {page.ref('fig-index-fit')} shows the fit to the index.",
)
page.table(
    "tab-parameters",
    tables.parameters(parameters, page.units),
    "parameters and reference points",
    f"A dash marks a fixed value. {doubt}",
)

# %%
page.figure(
    "fig-priors",
    posterior.priors_and_posteriors(prior_and_posterior(fit), units),
    "priors and posteriors",
    "Densities. The priors of the reference points follow from those of $r$, $K$ and $m$. "
    "A diffuse prior lies too close to zero to see.",
)
page.figure(
    "fig-index-fit",
    series.index_and_band(fitted_index(fit), settings.index.units),
    "fit to the abundance index",
    "Points are observations; the line and band are the median and 95% interval of $qB_t$.",
)

# %% [markdown] tags=["method"]
# ## Stock status
#
# A stock is *overfished* when its biomass is below the minimum stock size threshold (MSST),
# $c\,B_\mathrm{MSY}$, where $c = \max(1 - M, 0.5)$ and $M$ is natural mortality. *Overfishing*
# is occurring when the harvest rate, $H_t = C_t/B_t$, exceeds the limit $H_\mathrm{CR}$ of the
# control rule. Under a constant rule that limit is $H_\mathrm{MSY}$. Under a sliding rule it
# falls in proportion to biomass below the threshold:
#
# $$
# H_{\mathrm{CR},t} = H_\mathrm{MSY} \min\left(1,\ \frac{B_t}{c\,B_\mathrm{MSY}}\right)
# $$ (eq-control-rule)
#
# Both conditions are judged in every draw. The share of draws that meet a condition is its
# probability, and we report the condition as holding when that exceeds 50%.

# %%
draws = trajectory(fit, rule)
yearly, status = summarize(draws), status_by_year(draws, rule)
stage.results.write("trajectory", yearly)
stage.results.write("status", status)

# %%
threshold, last_year = rule.overfished_below, status.year.max()
page.text(prose.control_rule(rule), prose.status(yearly, status, rule), doubt)
page.text(
    f"Biomass in {last_year} was {prose.estimate(yearly, 'biomass', units)}",
    f"({page.ref('fig-trajectory')}). {prose.status_history(status)}",
    f"{page.ref('fig-status')}, {page.ref('fig-kobe')} and {page.ref('tab-status')} trace that",
    "history.",
)
page.figure(
    "fig-trajectory",
    trajectories.absolute(yearly, parameters, threshold, units),
    "biomass and harvest rate",
    f"Medians and 95% intervals. Reference lines are posterior medians. {doubt}",
)
page.figure(
    "fig-status",
    trajectories.relative(yearly, threshold),
    "biomass and harvest rate against their limits",
    f"Medians and 95% intervals. The lower axis is compressed at high values. {doubt}",
)
page.figure(
    "fig-kobe",
    trajectories.kobe(draws, quadrants(draws, rule), threshold),
    "Kobe plot",
    f"The path joins yearly medians. Grey points are draws for {last_year}, and the legend gives "
    f"that year’s probability of each quadrant. The vertical axis is compressed. {doubt}",
)
page.table(
    "tab-status",
    tables.yearly(yearly, status, page.units),
    "status by year",
    f"Medians, and the probabilities of being overfished and of overfishing. {doubt}",
)

# %% [markdown]
# ## Comparison with the published estimates

# %%
comparison.compare_fit(page, stage.stock, parameters, yearly, status)
