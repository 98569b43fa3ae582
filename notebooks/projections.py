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

from stockbook import formats as f
from stockbook.advice.projections import Projection, catch_at_risk, overfishing_limits
from stockbook.pipeline.stage import Stage
from stockbook.report import comparison, prose, tables
from stockbook.report.charts import projections as charts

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
# uncertainty within the base case, not for the alternatives to it.

# %%
projection = Projection(stage.read_fit(), settings.status, settings.projections)
risks = projection.risks()
at_risk = catch_at_risk(projection.refined(risks))
stage.results.write("projections", risks)
stage.results.write("catch_at_risk", at_risk)

# %%
grid, years = projection.catches, projection.years
failures = prose.failed_checks(stage.results.read("checks"))
doubt = failures and f"**{failures}**"
page.text(
    f"We projected constant catches for {prose.span(years)} from {f.exact(grid[0])} to",
    f"{prose.weight(f.exact(grid[-1]), settings.units)}, in steps of {f.exact(grid[1] - grid[0])}.",
    f"Catch in {prose.span(projection.interim_years)} is taken to be "
    f"{f.number(projection.interim_catch)} a year."
    if projection.interim_years
    else "",
    prose.overfishing_limit(at_risk, risks, settings),
    f"{page.ref('fig-risk')} shows how risk rises with catch, and {page.ref('tab-risk')} gives the",
    f"catch at each risk. {doubt}",
)
page.figure(
    "fig-risk",
    charts.risk_curves(risks[risks.year.isin(tables.years_shown(years))], settings.units),
    "risk against constant catch",
    "The dashed line marks 50%.",
)
page.table(
    "tab-risk",
    tables.catch_at_risk(at_risk),
    "catch at each risk of overfishing",
    f"In {page.units}, held constant from {years[0]} through the year shown. "
    + "A dash marks a risk that the catch grid does not bracket. "
    * bool(at_risk.catch.isna().any())
    + doubt,
)

# %% [markdown]
# ## Projected biomass

# %%
recent = projection.fit.problem.catch[-3:].mean()
cases = {"No catch": 0.0, "Recent catch": recent}
if math.isfinite(limit := overfishing_limits(at_risk).iloc[-1]):
    cases[f"{years[-1]} limit"] = limit
paths = projection.biomass_paths(list(cases.values()))

# %%
final = paths[paths.year == years[-1]].drop_duplicates("catch").sort_values("catch")
outlook = f.listing(
    f"{f.decimals(row.median)} under a catch of {f.number(row.catch)}" for row in final.itertuples()
)
if len(years) == 1:
    page.text(
        f"At the start of {years[0]}, before that year’s catch is taken, median",
        f"{tables.symbol('B_over_B_MSY')} is {f.decimals(final['median'].iloc[0])}.",
    )
else:
    page.text(
        f"At the start of {years[-1]}, median {tables.symbol('B_over_B_MSY')} is {outlook}",
        f"({page.ref('fig-projection')}).",
    )
    page.figure(
        "fig-projection",
        charts.biomass_paths(paths, cases, settings.status.overfished_below),
        "projected biomass",
        f"Medians and 95% intervals under constant catches ({page.units}). Recent catch is the "
        "mean of the last three years. The stock is overfished below the dashed line.",
    )

# %% [markdown]
# ## Comparison with the published projections

# %%
comparison.compare_projections(page, stage.stock, at_risk)
