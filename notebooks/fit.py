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
import pandas as pd

from stockbook import formats as f
from stockbook.advice.estimates import estimates
from stockbook.advice.status import quadrants, trajectory
from stockbook.diagnostics.convergence import check_convergence
from stockbook.diagnostics.residuals import fitted_catchability, fitted_index
from stockbook.diagnostics.rivals import averaged, compare_models
from stockbook.inputs.settings import ENSEMBLE
from stockbook.inputs.settings.model import WHOLE_STOCK
from stockbook.pipeline.stage import Stage
from stockbook.production.audit import audit_kernel
from stockbook.production.prior_draws import prior_and_posterior
from stockbook.production.summary import summarize
from stockbook.report import (
    comparison,
    model_choices,
    part_of,
    prose,
    published_models,
    rivals,
    status_tables,
    tables,
)
from stockbook.report.charts import index_fit, priors, trajectories
from stockbook.report.myst import escape
from stockbook.results import whole_stock

stage = Stage("fit", stock, overrides, out, scheduler)
page, settings = stage.page, stage.settings
problem, units, rule = stage.problem, settings.units, settings.status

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
# curve, and the limit $m \to 1$ gives Fox’s. The *power form*, $rP(1 - P^M)$, is the same curve
# with $M + 1$ for $m$ and $rM$ for $r$; its priors apply to its own $r$ and $M$.
# The process deviations $\eta_t$ are independent and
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
page.text(*model_choices.choices(problem, settings), f"{page.ref('tab-priors')} lists the priors.")
defaults = model_choices.default_priors(problem, settings.model)
page.table("tab-priors", tables.priors(problem.priors, defaults, page.units), "prior distributions")

# %% [markdown] tags=["method"]
# A stock may have *zones*: pools of biomass with no movement between them, each starting in the
# first year of its own catch. They may share $r$, the shape, or a $K$ that is scaled by habitat.
# Their biomass and MSY add up. The whole stock’s relative biomass and relative harvest rate are
# means over the zones, weighted by habitat {cite:p}`brodziak2007`.

# %%
page.text(model_choices.zones(problem, stage.results.read("catch")))

# %% [markdown] tags=["method"]
# Catchability may vary in any of five ways: by fixed multipliers $a_t$, by a yearly factor $g$
# from the index’s first year $t_0$, by a factor $d$ for each unit of a centred environmental
# series $x_t$, with biomass, and by a random walk $w_t$ that starts at 0 and takes normal steps:
#
# $$
# q_t = q\ a_t\ g^{t - t_0}\ d^{x_t} \left(\frac{B_t}{B_\mathrm{ref}}\right)^{\beta - 1} e^{w_t}
# $$ (eq-catchability)
#
# The reference biomass is $K$ unless another is set. With $\beta < 1$ the index falls more slowly
# than biomass.

# %%
page.text(model_choices.catchability(problem))
if not model_choices.catchability(problem) and any(
    model_choices.varies_catchability(v.settings.model) for v in stage.stock.variants
):
    page.text("Catchability is constant in the base case, and varies in some of its alternatives.")

# %% [markdown] tags=["method"]
# A survey of absolute biomass, $S$, is lognormal with its own CV. Its scale depends on the radius
# $\rho$ that one sample covers, which may differ from the $\rho_0$ that was assumed. If the survey
# comes after the last year assessed, the stock is carried forward to meet it:
#
# $$
# \log S \sim \mathrm{Normal}\left(\log\left(B_t\ \rho^2 / \rho_0^2\right),
# \ \log(1 + \mathrm{CV}^2)\right)
# $$ (eq-survey)

# %%
page.text(model_choices.survey(problem, units))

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
audit_kernel(problem)
fit = stage.fitter.fit(problem)
parameters = summarize(fit.parameters)
stage.write_fit(fit)
stage.results.write("convergence", fit.convergence.assign(converged=fit.converged))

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
    f"Carrying capacity is {prose.estimate(parameters, 'K', units)}",
    f"and the harvest rate at MSY {prose.estimate(parameters, 'H_MSY')}.",
    (
        f"The intrinsic growth rate is {prose.estimate(parameters, 'r')}."
        if "r" in fit.parameters
        else ""
    ),
    f"MSY is {prose.estimate(parameters, 'MSY', units)}, taken",
    f"from a biomass of {prose.estimate(parameters, 'B_MSY', units)}.",
    f"{page.ref('tab-parameters')} gives every estimate, and {page.ref('fig-index-fit')} shows the",
    "fit to the index.",
    f"{page.ref('fig-priors')} sets the estimates against their priors." * bool(fit.estimated),
)
page.table(
    "tab-parameters",
    tables.parameters(parameters, page.units),
    "parameters and reference points",
    f"A dash marks a fixed value. {doubt}",
)

# %%
if fit.estimated:
    page.figure(
        "fig-priors",
        priors.priors_and_posteriors(prior_and_posterior(fit), units),
        "priors and posteriors",
        "Densities. The priors of the reference points follow from those of the curve. "
        "A diffuse prior lies too close to zero to see.",
    )
page.figure(
    "fig-index-fit",
    index_fit.index_and_band(fitted_index(fit), settings.index_units),
    "fit to the abundance index",
    "Points are observations; the line and band are the median and 95% interval of the fit.",
)
if model_choices.catchability(problem):
    page.text(f"{page.ref('fig-catchability')} shows how catchability changes.")
    page.figure(
        "fig-catchability",
        index_fit.catchability(fitted_catchability(fit)),
        "catchability",
        "Medians and 95% intervals.",
    )

# %% [markdown] tags=["method"]
# ## Rival models
#
# Models are weighed only against others that were fitted to the same data and that converged. One
# way is that of {cite:t}`brodziak2007`, which uses Akaike’s criterion corrected for small samples.
# We take its mean over draws:
#
# $$
# \mathrm{AICc} = \sum_i N_i \log\frac{\mathrm{RSS}_i}{N_i} + 2p + \frac{2p(p+1)}{N - p - 1}
# $$ (eq-aicc)
#
# Index $i$ has $N_i$ values, of $N$ in all, and a residual sum of squares $\mathrm{RSS}_i$. The $p$
# parameters include each zone’s first depletion. A model’s weight is proportional to
# $\exp(-\mathrm{AICc}/2)$, and its evidence ratio is the best model’s weight over its own. An
# averaged estimate’s variance includes the variance between the models.
#
# That criterion does not count the yearly biomasses, so it favours any model that lets process
# error chase the index. We therefore also give the expected log predictive density (ELPD) of each
# year’s index when it is left out {cite:p}`vehtari2017`, with that year’s biomass integrated out.
# This is reliable where the Pareto $k$ is below 0.7. *Stacking* weights {cite:p}`yao2018` are those
# of the mixture of models that predicts best. An *ensemble* mixes its members’ draws by weight.

# %%
members = settings.ensemble.models if settings.ensemble else []
others = {
    name: variant for name, variant in stage.stock.models.items() if name != settings.base_model
}
fits = {settings.base_model: fit} | stage.refit(others, in_full=members)
fits = {name: fits[name] for name in dict.fromkeys([*settings.models, *fits])}
advised, sources = fit.pools, dict(fits)
if others:
    weights = compare_models(fits, members, settings.ensemble.weights if members else "")
    stage.results.write("models", weights)
if members:
    advised = sources[ENSEMBLE] = stage.read_advised()
    if not all(fits[name].converged for name in members):
        doubt = "**A member of the ensemble did not converge; do not rely on these values.**"
found = estimates(sources, rule)

# %%
if others:
    last = found["trajectory"][found["trajectory"].year == problem.last_year]
    both = pd.concat([found["parameters"], last]).assign(zone=lambda t: t.get("zone", WHOLE_STOCK))
    averages = averaged(
        both[both.quantity.isin(["B_MSY", "MSY", "H_MSY", "B_over_B_MSY", "H_over_H_MSY"])], weights
    )
    stage.results.write("averages", averages)
    zone = problem.zones[0]
    page.text(
        f"{page.ref('tab-models')} describes the models, and {page.ref('tab-weights')} weighs"
        " them.",
        rivals.verdict(weights),
        rivals.basis(settings, weights),
    )
    page.table(
        "tab-models",
        rivals.structures(fits, settings.models, both[both.zone == zone]),
        "the rival models",
        "Ratios are medians for"
        f" {f'{escape(zone)} in ' * (zone != WHOLE_STOCK)}{problem.last_year}."
        + " †\u00a0Did not converge."
        * (not weights.converged.all()),
    )
    page.table(
        "tab-weights",
        rivals.weights(weights),
        "comparison of the models",
        "Differences are from the best model of the same data. MC error is the Monte Carlo standard"
        " error of each AICc.",
    )
    if len(averages):
        page.text(f"{page.ref('tab-averages')} gives the averaged estimates.")
        page.appendix.table(
            "tab-averages",
            rivals.averages(averages),
            "model-averaged estimates",
            "Means with their SDs, and the share of the variance that lies between models. Weights"
            f" are in {page.units}; ratios are for {problem.last_year}.",
        )

# %% [markdown] tags=["method"]
# ## Stock status
#
# A stock is *overfished* when its biomass is below the minimum stock size threshold (MSST),
# $c\,B_\mathrm{MSY}$, where $c$ is one minus natural mortality, but at least 0.5. *Overfishing*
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
for name, table in found.items():
    stage.results.write(name, table)
zoned = {
    name: table[table.model == settings.advice_model] if "model" in table else table
    for name, table in found.items()
}
references, yearly, status = (whole_stock(table, settings.advice_model) for table in zoned.values())
draws = trajectory(advised, rule)

# %%
threshold, last_year = rule.overfished_below, status.year.max()
page.text(
    prose.control_rule(rule),
    prose.status(yearly, status, rule),
    prose.zone_status(zoned["status"]),
    doubt,
)
page.text(
    f"Biomass in {last_year} was {prose.estimate(yearly, 'biomass', units)}",
    f"({page.ref('fig-trajectory')}). {prose.status_history(status)}",
    f"{page.ref('fig-status')}, {page.ref('fig-kobe')} and {page.ref('tab-status')} trace that",
    "history.",
)
page.figure(
    "fig-trajectory",
    trajectories.absolute(yearly, references, threshold, units),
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
    f"The path joins yearly medians. Grey points are draws for {last_year}, and each corner gives "
    f"that year’s probability of its quadrant. The vertical axis is compressed. {doubt}",
)
page.appendix.table(
    "tab-status",
    status_tables.yearly(yearly, status, page.units),
    "status by year",
    f"Medians, and the probabilities of being overfished and of overfishing. {doubt}",
)

# %%
if len(problem.zones) > 1:
    page.text(f"{page.ref('tab-zones')} and {page.ref('fig-zones')} take each zone alone.")
    page.table(
        "tab-zones",
        status_tables.zones(zoned["trajectory"], zoned["status"], zoned["parameters"]),
        f"status by zone in {last_year}",
        f"Medians, with weights in {page.units}, and probabilities. {doubt}",
    )
    own = zoned["trajectory"][zoned["trajectory"].zone != WHOLE_STOCK]
    page.figure(
        "fig-zones",
        trajectories.by_zone(own),
        "status through time in each zone",
        f"Medians and 95% intervals. {doubt}",
    )

# %% [markdown]
# ## Comparison with the complex

# %%
if whole := stage.stock.complex:
    part_of.compare(page, stage.stock, advised, stage.fitter.fit(stage.problem_of(whole)))

# %% [markdown]
# ## Comparison with the published estimates

# %%
if not settings.simulated:
    comparison.compare_fit(page, stage.stock, references, yearly, status)
    labelled = stage.refit(published_models.labelled_models(stage.stock))
    published_models.compare_models(page, stage.stock, fits, labelled)

# %% [markdown]
# ## Comparison with the truth

# %%
if settings.simulated:
    comparison.compare_fit(page, stage.stock, references, yearly, status)
