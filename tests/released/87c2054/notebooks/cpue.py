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
from collections.abc import Callable

import pandas as pd

from stockbook.cpue import examination
from stockbook.pipeline.stage import Stage
from stockbook.report import comparison, prose
from stockbook.report import cpue as words
from stockbook.report.charts import series, standardization
from stockbook.report.myst import escape
from stockbook.simulation.drift import drift_trial

stage = Stage("cpue", stock, overrides, out, scheduler)
page, settings, cpue = stage.page, stage.settings, stage.settings.cpue

# %% [markdown] tags=["method"]
# ## Fishing events
#
# Where an index is made from raw records, these are first merged into *fishing events*, each with
# one catch of the target and one effort. Filters then remove, in a stated order, the events that
# do not represent fishing for the target. No event is left out in any other way. *Nominal* catch
# per unit of effort (CPUE) is the mean, over events, of catch divided by effort.
#
# One such filter is that of {cite:t}`stephens2004`. A logistic regression predicts whether an
# event caught the target from which other species it caught. Species are dropped while that lowers
# Akaike’s information criterion (AIC), and events are kept from a threshold of probability, by
# default the one that misclassifies fewest.

# %%
if events := stage.stock.events:
    filtered = words.filter_results(events)
    stage.results.write("filters", filtered)
    page.text(words.filtering(events, cpue))
    stage.warn(events.warnings)
    if len(events.steps) > 1:
        page.text(
            f"{page.ref('tab-filters')} and {page.ref('fig-filters')} show what each step does."
        )
        page.table("tab-filters", words.filters(filtered), "filters, in order")
        page.figure(
            "fig-filters",
            standardization.filters(events.nominal, cpue.units),
            "nominal CPUE after each filter",
        )

# %% [markdown] tags=["method"]
# ## Standardization
#
# A delta model {cite:p}`maunder2004` has two parts: a logistic regression for the probability $p$
# that an event catches the target, and a lognormal or gamma regression for the mean CPUE $\mu$ of
# those that do. Each has a coefficient for every year, other terms for the conditions $x$ of
# fishing, and optionally a normal random intercept for each vessel. Terms may be selected by AIC,
# under maximum likelihood, with the random term tested first and year always kept. The final
# lognormal fit uses restricted maximum likelihood. The index is a weighted mean of predictions:
#
# $$
# I_t = \sum_j w_j\ p(t, x_j)\ \mu(t, x_j)
# $$ (eq-standardized)
#
# The *reference-grid* index predicts every year for an average vessel under one set of conditions,
# those of all years’ events. Its standard errors follow from the coefficients’ covariance, as
# quasi-variances {cite:p}`firth2004`, which leave out the error that all years share.
# The *observed-records* index {cite:p}`langseth2019` instead
# averages $p$ and $\mu$ over each year’s own events, and takes its standard errors from their
# scatter. It therefore keeps any change in where or how the fleet fished.

# %%
fitted = stage.stock.index.standardized


def by_series(summarize: Callable, *arguments: object) -> pd.DataFrame:
    tables = [summarize(result, *arguments).assign(series=result.series) for result in fitted]
    return pd.concat(tables, ignore_index=True)


# %%
if fitted:
    summary = pd.concat([result.summary for result in fitted], ignore_index=True)
    stage.results.write("cpue_models", summary)
    page.text(
        words.choice(cpue),
        f"{page.ref('tab-selection')} follows each step." * (cpue.selection != "none"),
        f"{page.ref('tab-cpue-models')} gives the final models, and {page.ref('fig-nominal')} sets",
        "their index against nominal CPUE.",
    )
    if notes := words.oddities(fitted):
        page.box("note", "Special cases", escape(" ".join(notes)))
    page.table(
        "tab-cpue-models",
        words.models(summary),
        "standardization models",
        "A lognormal’s likelihood is the restricted one, of log CPUE. A gamma’s residual SD is"
        " its CV.",
    )
    page.figure(
        "fig-nominal",
        standardization.against_nominal(by_series(lambda result: result.index)),
        "nominal and standardized CPUE",
    )
    if cpue.selection != "none":
        selection = pd.concat([result.selection for result in fitted], ignore_index=True)
        stage.results.write("selection", selection)
        page.appendix.table("tab-selection", words.selection(selection), "selection of terms")

# %%
if fitted:
    influence = by_series(examination.influence)
    page.text(
        f"{page.ref('fig-steps')} shows how each term moves the index.",
        f"{page.ref('fig-influence')} shows why." * bool(len(influence)),
        f"{page.ref('fig-cpue-residuals')} and {page.ref('fig-cpue-quantiles')} show the"
        " residuals.",
    )
    page.figure(
        "fig-steps",
        standardization.steps(by_series(examination.steps, cpue)),
        "the index as terms are added",
    )
    if len(influence):
        page.figure(
            "fig-influence",
            standardization.influence(influence),
            "influence of each term",
            "How much that year’s mix of the term’s values raises CPUE where there is a catch"
            " {cite:p}`bentley2012`.",
        )
    page.appendix.figure(
        "fig-cpue-residuals",
        standardization.residuals(by_series(examination.residual_spread)),
        "residuals of the standardization",
        "Randomized quantile residuals for presence {cite:p}`dunn1996`, and Pearson residuals for"
        " positive catches. Each group shows its median and its central 50% and 95%.",
    )
    page.appendix.figure(
        "fig-cpue-quantiles",
        standardization.normal_quantiles(by_series(examination.normal_quantiles)),
        "quantile residuals against a normal distribution",
    )

# %%
if fitted:
    replicates = 100
    page.text(words.drift(drift_trial(replicates), replicates, cpue.index))

# %% [markdown] tags=["method"]
# ## Indices and their errors
#
# An abundance index, usually standardized catch per unit of effort (CPUE), is taken to follow
# biomass. A stock may have several, and each may have gaps. The variance of the logarithm of index
# $i$ in year $t$ has three components {cite:p}`francis2003`: the square of its sampling standard
# error $s_{i,t}$, the square of an optional fixed error $s_0$, and a variance that the model
# estimates for each index. That last is scaled by the value’s relative CV, $W_{i,t}$, which is 1
# unless the index gives it:
#
# $$
# v_{i,t} = s_{i,t}^2 + s_0^2 + W_{i,t}^2\,\sigma_{\tau,i}^2
# $$ (eq-index-variance)

# %%
index = stage.stock.index.table
stage.results.write("index", index)
if (environment := stage.stock.environment(index)) is not None:
    stage.results.write("environment", environment)

# %%
sections = list(filter(None, (settings.index, cpue)))
if settings.index:
    page.text(
        prose.provenance(
            settings.index, "other index" if fitted else "index", stage.stock.index.notes
        )
    )
page.text(
    words.trend(index),
    words.errors(index, [section.fixed_log_se for section in sections]),
    (
        comparison.compare_series(stage.stock, "index", index.set_index("year").value)
        if index.year.is_unique
        else ""
    ),
    f"{page.ref('fig-index')} shows the values, and {page.ref('tab-index')} lists them.",
)
page.figure(
    "fig-index",
    series.index(index, settings.index_units),
    "abundance index",
    "Lines are 95% intervals from sampling error alone." * bool(index.log_se.any()),
)
listed = words.values(index)
page.appendix.table(
    "tab-index", listed, "abundance index by year", blocks=max(9 // listed.shape[1], 1)
)
