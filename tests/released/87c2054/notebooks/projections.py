# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Projections

# %% tags=["parameters"]
stock = None  # a bundled name, or a folder holding stock.yml; None takes the book's first
overrides = {}  # changes to stock.yml, such as {"model.priors.r.median": 0.23}
out = "_build"
scheduler = None  # the address of a Dask scheduler; None fits on this machine

# %%
import math

import pandas as pd

from stockbook import formats as f
from stockbook.advice import projections, strategies
from stockbook.advice.determination import Determination
from stockbook.advice.future import Future
from stockbook.advice.headline import headline
from stockbook.inputs.settings.advice import Strategy
from stockbook.pipeline.stage import Stage
from stockbook.report import comparison, decisions, prose
from stockbook.report.cells import symbol, years_shown
from stockbook.report.charts import projections as charts
from stockbook.results import whole_stock

stage = Stage("projections", stock, overrides, out, scheduler)
page, settings = stage.page, stage.settings

# %% [markdown] tags=["method"]
# ## Catch and risk
#
# Every posterior draw is carried forward by Equation {eq}`eq-process`, with new process
# deviations. An interim catch is assumed for any years between the last one assessed and the
# first one managed. From then on the catch is held constant, at each value of a grid in turn. All
# catches meet the same deviations, so the differences among them are due to catch alone.
#
# The *risk* of a catch in a year is the share of draws in which overfishing occurs in that year.
# The catch at a given risk is interpolated, after the grid has been refined until risk rises by at
# most one percentage point from one catch to the next.
# The *overfishing limit* is the catch at a risk of 50%. These risks allow for the
# uncertainty within the base case, or the ensemble, not for the alternatives to it.

# %%
future = Future(stage.read_advised(), settings, stage.results.read("catch"))
grid, years = projections.catch_grid(future), future.years
risks = projections.risks_of(future, grid)
curves = projections.refined(future, risks)
at_risk = projections.catch_at_risk(curves)
stage.results.write("projections", risks)
stage.results.write("catch_at_risk", at_risk)
stage.results.write("headline", headline(future, at_risk))

# %%
failures = prose.failed_checks(stage.results.read("checks"))
doubt = failures and f"**{failures.partition(':')[0]}; see {page.ref('tab-checklist')}.**"
page.text(*decisions.assumptions(future, grid))
page.text(
    prose.overfishing_limit(at_risk, risks, settings),
    f"{page.ref('fig-risk')} shows how risk rises with catch. {page.ref('tab-risk')} gives the",
    f"catch at each risk, and {page.ref('tab-every-risk')} does so in finer steps.",
    failures and f"**{failures}**",
)
page.interactive(decisions.explorer(curves, at_risk, settings.units, future.recent_catch()))
page.figure(
    "fig-risk",
    charts.risk_curves(risks[risks.year.isin(years_shown(years))], settings.units),
    "risk against constant catch",
    "The dashed line marks 50%.",
)
notes = f"In {page.units}, held constant from {years[0]} through the year shown. "
notes += "A dash marks a risk that the catch grid does not bracket. " * bool(
    at_risk.catch.isna().any()
)
page.table(
    "tab-risk",
    decisions.catch_at_risk(at_risk, step=5),
    "catch at each risk of overfishing",
    notes + doubt,
)
page.appendix.table(
    "tab-every-risk",
    decisions.catch_at_risk(at_risk),
    "catch at every risk of overfishing",
    notes + doubt,
    blocks=2 if len(years) <= 3 else 1,
)

# %% [markdown] tags=["method"]
# Where some catch goes unreported, projections are stated in reported catch. Each unit of it then
# brings unreported catch at the mean ratio of the last years assessed, with the same error as in
# the fit. Process error may be left out, to follow an earlier assessment. The projection then
# starts from the last year assessed, and we also give the limits with process error.

# %%
if not settings.projections.process_error:
    noisy = settings.projections.model_copy(update={"process_error": True})
    with_error = Future(
        future.pools, settings.model_copy(update={"projections": noisy}), future.catch
    )
    at_risk_with_error = projections.catch_at_risk(projections.risk_curves(with_error))
    stage.results.write("catch_at_risk_with_process_error", at_risk_with_error)
    sentence, table = decisions.with_process_error(at_risk, at_risk_with_error)
    page.text(sentence, f"{page.ref('tab-process-error')} gives other years and risks.")
    page.table(
        "tab-process-error",
        table,
        "catch at risk with and without process error",
        f"In {page.units}. {doubt}",
    )
elif future.is_reported:
    page.text(
        "MSY in reported catch is"
        f" {f.number(float(future.pools.references['MSY_reported'].median()))}."
    )

# %% [markdown] tags=["method"]
# ## Strategies
#
# The *Kobe strategy matrix* gives, for each constant catch and year, the probability that biomass
# is at least $B_\mathrm{MSY}$ while the harvest rate is at most $H_\mathrm{MSY}$. We also project
# catch schedules, fixed harvest rates and the control rule. A rate is applied to each draw’s own
# biomass and reference points, as if these were known, so such strategies look safer here than
# they would be in practice.

# %%
ways = {"No catch": Strategy(catch=0), "Recent catch": Strategy(catch=future.recent_catch())}
if math.isfinite(limit := projections.overfishing_limits(at_risk).iloc[-1]):
    ways[f"The {years[-1]} limit"] = Strategy(catch=float(limit))
outcomes = strategies.outcomes(future, ways | settings.projections.strategies)
stage.results.write("strategies", outcomes)

# %%
final = whole_stock(outcomes).query("year == @years[-1]").set_index("strategy").B_over_B_MSY
page.text(
    f"{page.ref('tab-matrix')} is the Kobe strategy matrix. At the start of {years[-1]}, median",
    f"{symbol('B_over_B_MSY')} is {f.decimals(final['No catch'])} with no catch, and"
    f" {f.decimals(final['Recent catch'])}",
    f"at the mean catch of the last three years. {page.ref('tab-strategies')} and",
    f"{page.ref('fig-projection')} give the other strategies.",
)
page.table(
    "tab-matrix",
    decisions.strategy_matrix(risks, at_risk),
    "Kobe strategy matrix",
    f"For each constant catch in {page.units}, the probability that biomass is at least"
    f" {symbol('B_MSY')} and the harvest rate at most {symbol('H_MSY')}. Those above 50% are bold."
    f" {doubt}",
)
page.table(
    "tab-strategies",
    decisions.strategies(outcomes),
    "outcomes of each strategy",
    f"Median catch in {page.units}; then median status and the two probabilities in {years[-1]}."
    f" {doubt}",
)
page.figure(
    "fig-projection",
    charts.biomass_paths(whole_stock(outcomes), settings.status.overfished_below),
    "projected biomass",
    "Medians and 95% intervals. The stock is overfished below the dashed line.",
)

# %% [markdown] tags=["method"]
# ## Rebuilding
#
# An overfished stock counts as rebuilt in a year that starts with biomass at or above
# $B_\mathrm{MSY}$, with a chosen probability. We find the first such year with no fishing, and the
# largest constant catch that rebuilds it by a chosen year.

# %%
status = whole_stock(stage.results.read("status"), settings.advice_model).iloc[-1]
if Determination.of(status).overfished or settings.projections.rebuilding.model_fields_set:
    plan = strategies.rebuilding(future)
    stage.results.write("rebuilding", pd.DataFrame([plan]))
    page.text(decisions.rebuilding(plan, years[0], settings.units), doubt)

# %% [markdown]
# ## Comparison with the published projections

# %%
comparison.compare_projections(page, stage.stock, at_risk)
