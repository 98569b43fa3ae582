# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
#   stockbook:
#     previews: true
# ---

# %% [markdown]
# # Model fit

# %% tags=["parameters"]
stock = None  # a bundled name, or a folder holding stock.yml; None takes the book's first
overrides = {}  # changes to stock.yml, such as {"model.priors.r.median": 0.23}
out = "_build"
scheduler = None  # the address of a Dask scheduler; None fits on this machine

# %%
import arviz as az
import numpy as np
from IPython.display import Code
from scipy.special import exprel

from stockbook.notebook import Stage, model_source, pymc_model, report_sections, whole_stock

stage = Stage("fit", stock, overrides, out, scheduler)
page = stage.page
fitting = stage.fitting  # the stock with its finished tables
sections = report_sections("fit")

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
# curve, and the limit $m \to 1$ gives Fox’s.<!-- with power-form --> The *power form*,
# $rP(1 - P^M)$, is the same curve with $M + 1$ for $m$ and $rM$ for $r$; its priors apply to its
# own $r$ and $M$.<!-- end --><!-- with peak-prior --> The shape may also take its prior as
# $B_\mathrm{MSY}/K$.<!-- end --> The process deviations $\eta_t$ are independent and normal, with
# mean 0 and variance $\sigma_\eta^2$. The first year’s depletion is
# $P_1 = \psi e^{\eta_1}$.<!-- with index --> Each index follows biomass through its catchability
# $q_i$, with the variance of Equation {eq}`eq-index-variance`:
#
# $$
# \log I_{i,t} \sim \mathrm{Normal}\left(\log(q_i K P_t),\ v_{i,t}\right)
# $$ (eq-index)
#
# <!-- end -->
#
# The floor of 0.001 only keeps the logarithm finite. The catches were in fact taken, so unless the
# stock has its own lower bound on depletion, a soft bound keeps each below 90% of that year’s
# biomass and production together.
#
# Each stock’s chapter lists its priors and any *soft bounds*. A soft bound discourages values
# without forbidding them: depletion in any year, or the standard deviation $\sigma_\eta$ or
# $\sigma_\tau$, that lies a distance $d$ outside its bound on the log scale adds $-500\,d^2$ to the
# log posterior density. Soft bounds are prior information, and can decide a stock’s
# status.<!-- with msy-estimate --> An independent estimate of maximum sustainable yield (MSY),
# where one is used, is normal about the model’s own.<!-- end -->

# %%
model = pymc_model(stage)
print(model.str_repr())

# %%
Code(model_source(stage), language="python")  # the functions that defined it

# %%
sections.priors(page, fitting)
sections.pymc_model(page, model)

# %% [markdown] tags=["method"]
# The dynamics may depart from that equation.<!-- with hockey-stick --> With a *hockey stick*,
# production is multiplied by $P_t/P_\mathrm{lim}$ where $P_t < P_\mathrm{lim}$, which leaves the
# reference points as they are.<!-- end --><!-- with lag --> With a *lag* $L$, production is that of
# $P_{t-L}$, and years before the first take the first year’s
# depletion.<!-- end --><!-- with late-process-error --> Process error may start in a chosen year,
# before which its SD is 0.01.<!-- end --><!-- with autocorrelation --> Process error may be
# autocorrelated, with $\sigma_\eta$ still the SD of a single year’s deviation:
#
# $$
# \eta_t \sim \mathrm{Normal}\left(\phi\,\eta_{t-1},\ \sigma_\eta^2 (1 - \phi^2)\right)
# $$ (eq-autocorrelation)
#
# <!-- end -->
#
# Projections keep these dynamics.

# %%
sections.dynamics(page, fitting)

# %% [markdown] tags=["method"]
# Other knowledge may enter as priors.<!-- with status-priors --> A *prior on status* in some year,
# for $X$ = depletion, relative biomass or relative harvest rate, acts as one more observation of
# median $\mu$ and log SD $s$. It multiplies what the other priors already imply, so it is not the
# whole prior of $X$:
#
# $$
# \log \mu \sim \mathrm{Normal}\left(\log X,\ s^2\right)
# $$ (eq-status-prior)
#
# A beta prior on status multiplies the posterior by its density at
# $X$.<!-- end --><!-- with harvest-prior --> Catches are often cut because a stock is low, so a
# model that takes them as given expects too much recovery. The last year’s catch $C$ may therefore
# have a weak, log-logistic prior about $Y = H_\mathrm{MSY} B$, which favours neither verdict on
# overfishing:
#
# $$
# p(C \mid Y) = \frac{Y}{(Y + C)^2}
# $$ (eq-harvest-prior)
#
# <!-- end --><!-- with correlated-priors --> The lognormal priors of $r$ and $K$ may be
# correlated.<!-- end --><!-- with life-history --> The prior for $r$ may be derived from natural
# mortality, growth, maturity and steepness, by solving the Euler-Lotka equation for draws of those
# traits and matching a lognormal to the solutions.<!-- end --><!-- with catch-only --> With no
# index or survey the fit is *catch-only*: its status is what the priors imply, given that the
# catches were taken.<!-- end -->

# %%
sections.knowledge(page, fitting)

# %% [markdown] tags=["method"]
# Indices may have priors of their own, or share a catchability or an estimated
# variance.<!-- with timing --> An index taken at a fraction $f$ of the year follows
# $B_t^{1-f} B_{t+1}^{f}$.<!-- end --><!-- with effort --> A series of fishing *effort* follows the
# harvest rate in place of biomass.<!-- end --><!-- with student --> Student’s $t$ errors on the log
# scale have heavier tails, which give an outlier less weight.<!-- end -->

# %%
sections.indices(page, fitting)

# %% [markdown] tags=["method"]
# A stock may have *zones*: pools of biomass with no movement between them, each starting in the
# first year of its own catch. They may share $r$, the shape, or a $K$ that is scaled by habitat.
# Their biomass and MSY add up. The whole stock’s relative biomass and relative harvest rate are
# means over the zones, weighted by habitat {cite:p}`brodziak2007`.

# %%
sections.zones(page, fitting)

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
sections.catchability(page, fitting)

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
sections.survey(page, fitting)

# %% [markdown] tags=["method"]
# ## Estimates
#
# The posterior is sampled by Hamiltonian Monte Carlo {cite:p}`neal2011`, from dispersed starting
# values, with shorter steps where the posterior is stiff. If that mixes slowly, the chains make
# Metropolis *jumps* instead {cite:p}`tran2016`, each proposing new parameters together with a
# history of biomass that suits them. Chains that fail to converge are run for longer and thinned.
# The model is defined in PyMC. For speed the sampler by default calls
# a compiled copy of its log density, and the build stops if the two differ for the base case.
# Estimates are posterior medians with central 95% intervals.
# The reference points are computed for each draw:
#
# $$
# H_\mathrm{MSY} = \frac{r}{m}, \qquad B_\mathrm{MSY} = K\, m^{-1/(m-1)}, \qquad
# \mathrm{MSY} = H_\mathrm{MSY}\, B_\mathrm{MSY}
# $$ (eq-reference-points)

# %%
fit = stage.fit()  # audits the compiled density against the PyMC model, then samples
posterior = fit.to_arviz(predictive=False)["posterior"]
az.summary(posterior["MSY"].to_dataset().assign(r=posterior["r"], K=posterior["K"]), round_to=3)

# %%
# The report's convergence table is ArviZ's, as this shows for MSY.
reported = fit.convergence.set_index("quantity")
if "MSY" in reported.index:
    msy = posterior["MSY"].values.reshape(*posterior["MSY"].shape[:2], -1).sum(axis=-1)  # of zones
    assert np.isclose(az.rhat(msy), reported.r_hat["MSY"])
    assert np.isclose(az.ess(msy), reported.ess_bulk["MSY"])
reported

# %%
draws = fit.draws  # by chain, draw and zone; of the ensemble, if there is one
# This is m^(-1/(m-1)), in a form that holds at Fox's m = 1.
B_MSY = draws.K * np.exp(-1 / exprel(np.log(draws.m)))
MSY = (draws.r / draws.m * B_MSY).sum("zone")
estimates = whole_stock(fit.parameters, stage.settings.advice_model).set_index("quantity")
assert np.isclose(MSY.median(), estimates["median"]["MSY"])
estimates

# %%
sections.estimates(page, fit.basis)

# %% [markdown] tags=["method"]
# An analyst may add *terms of their own* to the PyMC model: priors, data, or yearly multipliers of
# the growth rate or of the biomass that is left. These are in every refit and projection, and the
# model is then sampled by the No-U-Turn sampler. Each stock’s chapter prints their code.

# %%
sections.own_terms(page, fit.basis.base)

# %% [markdown] tags=["method"]
# To show what the data add, the model is also fitted without any of its observations. That leaves
# the priors, and the fact that the catches were taken.

# %%
sections.prior_trajectory(page, fit.basis, fit.prior_trajectory)

# %% [markdown] tags=["method"]
# ## Rival models
#
# Models are weighed only against others that were fitted to the same data and that
# converged.<!-- with index --> One way is that of {cite:t}`brodziak2007`, which uses Akaike’s
# criterion corrected for small samples. We take its mean over draws:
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
# of the mixture of models that predicts best.<!-- end --><!-- with ensemble --> An *ensemble* mixes
# its members’ draws by weight. Where they were fitted to different data, the weights are equal or
# are the analyst’s own.<!-- end -->

# %%
models = fit.tables.get("models")  # None where there are no rivals
if models is not None:
    weighed = models.dropna(subset="aicc_weight")
    odds = np.exp(-(weighed.aicc - weighed.groupby("data").aicc.transform("min")) / 2)
    assert np.allclose(odds / odds.groupby(weighed.data).transform("sum"), weighed.aicc_weight)
models

# %%
sections.rivals(page, fit.rivals)

# %% [markdown] tags=["method"]
# ## Stock status
#
# A stock is *overfished* when its biomass is below a threshold, $c\,B_\mathrm{MSY}$. *Overfishing*
# is occurring when the harvest rate, $H_t = C_t/B_t$, exceeds the limit $H_\mathrm{CR}$ of the
# control rule. Under a constant rule that limit is $H_\mathrm{MSY}$.<!-- with sliding-rule -->
# Under a sliding rule it falls in proportion to biomass below the threshold:
#
# $$
# H_{\mathrm{CR},t} = H_\mathrm{MSY} \min\left(1,\ \frac{B_t}{c\,B_\mathrm{MSY}}\right)
# $$ (eq-control-rule)
#
# <!-- end -->
#
# A stock may set its own thresholds; otherwise its framework does.<!-- with united-states --> In
# the United States, the minimum stock size threshold (MSST) has $c$ of one minus natural mortality,
# but at least 0.5.<!-- end --><!-- with tuna-commissions --> The tuna commissions take $c = 1$ and
# a constant rule.<!-- end --><!-- with ices --> ICES takes $c = 0.5$ and a constant rule, and
# speaks of a stock as *below the trigger* or *fished above the reference rate*.<!-- end -->
#
# Both conditions are judged in every draw. The share of draws that meet a condition is its
# probability, and we report the condition as holding when that exceeds 50%.

# %%
rule = stage.settings.status
judged = draws.sel(year=list(rule.judged_years(fit.last_year)))  # usually the last year alone
biomass = judged.depletion * judged.K
# Zones are averaged by habitat. These reference points are the proxies, if any are set.
relative_biomass = (biomass / judged.B_MSY * judged.habitat).sum("zone")
relative_harvest = (judged.catch / biomass / judged.H_MSY * judged.habitat).sum("zone")
limit = rule.overfishing_above
if rule.slides:
    limit = limit * np.minimum(1, relative_biomass / rule.overfished_below)
p_overfished = float((relative_biomass.mean("year") < rule.overfished_below).mean())
p_overfishing = float(((relative_harvest / limit).mean("year") > 1).mean())

status = whole_stock(fit.status, stage.settings.advice_model).iloc[-1]
assert np.allclose([p_overfished, p_overfishing], [status.p_overfished, status.p_overfishing])
p_overfished, p_overfishing

# %%
stage.write(fit.tables)
report_sections("advice").status(page, fit.basis, fit.rivals.estimates)

# %% [markdown]
# ## Comparison with the complex

# %%
sections.complex_(page, fit.rivals)

# %% [markdown]
# ## Comparison with the published estimates

# %%
sections.published(page, fit.rivals)

# %% [markdown]
# ## Comparison with the truth

# %%
sections.truth(page, fit.rivals)
