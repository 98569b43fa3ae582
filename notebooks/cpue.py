# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Abundance index

# %% tags=["parameters"]
stock = None  # a bundled name, or a folder holding stock.yml; None takes the book's first
overrides = {}  # changes to stock.yml, such as {"model.priors.r.median": 0.23}
out = "_build"
scheduler = None  # the address of a Dask scheduler; None fits on this machine

# %%
from stockbook import formats as f
from stockbook.pipeline.stage import Stage
from stockbook.report import prose, tables
from stockbook.report.charts import series

stage = Stage("cpue", stock, overrides, out, scheduler)
page, settings = stage.page, stage.settings

# %% [markdown] tags=["method"]
# An abundance index, usually standardized catch per unit of effort (CPUE), is taken to be
# proportional to biomass. A stock may have several, and each may have gaps. The variance of the
# logarithm of index $i$ in year $t$ has three components {cite:p}`francis2003`: the square of
# its sampling standard error $s_{i,t}$, the square of an optional fixed error $s_0$, and a
# variance that the model estimates for each index:
#
# $$
# v_{i,t} = s_{i,t}^2 + s_0^2 + \sigma_{\tau,i}^2
# $$ (eq-index-variance)

# %%
index = stage.stock.index
stage.results.write("index", index)

# %%
fixed = settings.index.fixed_log_se
page.text(prose.provenance(settings.index, "index", index.attrs["notes"]))
page.text(
    prose.index_trend(index),
    f"{page.ref('fig-index')} and {page.ref('tab-index')} show the values.",
    f"Their standard errors on the log scale run from {index.log_se.min():.3f} to "
    f"{index.log_se.max():.3f}."
    if index.log_se.any()
    else "They have no standard errors of their own.",
    f"A fixed error of {f.exact(fixed)} is added to each." * bool(fixed),
)
page.figure(
    "fig-index",
    series.index(index, settings.index.units),
    "abundance index",
    "Lines are 95% intervals from sampling error alone." * bool(index.log_se.any()),
)
page.table(
    "tab-index",
    tables.index(index),
    "abundance index by year",
    "Log SE is the standard error of the logarithm of the index.",
)
