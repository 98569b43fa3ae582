# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Catch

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

stage = Stage("catch", stock, overrides, out, scheduler)
page, settings = stage.page, stage.settings

# %% [markdown] tags=["method"]
# The model needs the weight removed from the stock in every year, with no gaps. Catch may be
# taken as exact. Where it is an estimate with a coefficient of variation (CV), the true catch
# $C_t$ is instead lognormal, with the tabulated catch $\tilde C_t$ as its median:
#
# $$
# \log C_t \sim \mathrm{Normal}\left(\log \tilde C_t,\ \log(1 + \mathrm{CV}_t^2)\right)
# $$ (eq-catch)
#
# Here and below, the second argument of a normal distribution is its variance.

# %%
catch = stage.stock.catch
with_error = settings.catch.error == "lognormal"
stage.results.write_format()
stage.results.write("catch", catch)

# %%
peak, last = catch.loc[catch.catch.idxmax()], catch.iloc[-1]
page.text(prose.provenance(settings.catch, "catch", catch.attrs["notes"]))
page.text(
    f"Over {prose.span(catch.year)}, catch averaged",
    f"{prose.weight(f.number(catch.catch.mean()), settings.units)} a year. It peaked at",
    f"{f.number(peak.catch)} in {peak.year:.0f} and was {f.number(last.catch)} in {last.year:.0f}",
    f"({page.ref('fig-catch')}, {page.ref('tab-catch')}).",
    f"The model allows for error in it, with CVs from {catch.cv.min():.2f} to {catch.cv.max():.2f}."
    if with_error
    else f"The model takes it as exact{', and does not use its CVs' * ('cv' in catch)}.",
)
page.figure(
    "fig-catch",
    series.catch(catch, settings.units, with_error),
    "annual catch",
    "Lines are 95% intervals." * with_error,
)
page.table("tab-catch", tables.catch(catch, with_error), "catch by year", f"In {page.units}.")
