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
from stockbook.report import catch as words
from stockbook.report import comparison
from stockbook.report.charts import series

stage = Stage("catch", stock, overrides, out, scheduler)
page, settings = stage.page, stage.settings

# %% [markdown] tags=["method"]
# The model needs the weight removed from the stock in every year, with no gaps. Catch may be
# taken as exact, or as lying anywhere in a range with equal probability. Where it is an estimate
# with a coefficient of variation (CV), the true catch $C_t$ is instead lognormal, with the
# tabulated catch $\tilde C_t$ as its median:
#
# $$
# \log C_t \sim \mathrm{Normal}\left(\log \tilde C_t,\ \log(1 + \mathrm{CV}_t^2)\right)
# $$ (eq-catch)
#
# Here and below, the second argument of a normal distribution is its variance.

# %%
assembled = stage.stock.catch
catch, error = assembled.table, settings.catch.error
stage.results.write("catch", catch)

# %%
page.text(words.origin(assembled, settings.catch))
stage.warn(assembled.warnings)
page.text(
    words.history(catch, settings),
    words.error(catch, settings.catch),
    comparison.compare_series(stage.stock, "total_catch", catch.groupby("year").catch.sum()),
    f"{page.ref('fig-catch')} shows the series, and {page.ref('tab-catch')} lists it.",
    f"{page.ref('fig-parts')} shows what it is made of." * (assembled.parts.shape[1] > 1),
)
bars = {"lognormal": "Lines are 95% intervals.", "uniform": "Lines span the range allowed."}
page.figure(
    "fig-catch", series.catch(catch, settings.units, error), "annual catch", bars.get(error, "")
)
by_year = words.by_year(catch, with_cv=error == "lognormal")
page.appendix.table(
    "tab-catch", by_year, "catch by year", f"In {page.units}.", blocks=max(9 // by_year.shape[1], 1)
)

# %%
if assembled.parts.shape[1] > 1:
    page.figure(
        "fig-parts",
        series.composition(assembled.parts, settings.units),
        f"composition of the {'reported ' * ('reported' in catch)}catch",
    )

# %% [markdown] tags=["method"]
# ## Creel expansion
#
# A creel survey interviews a sample of trips. Within each year and stratum, the catch is the
# estimated number of trips $N$ times the mean catch per trip $U$. Its variance is that of a
# product {cite:p}`goodman1960`:
#
# $$
# \mathrm{Var}(NU) = N^2\,\mathrm{Var}(U) + U^2\,\mathrm{Var}(N) - \mathrm{Var}(N)\,\mathrm{Var}(U)
# $$ (eq-creel)
#
# A stratum with too few interviews takes the whole year’s catch rate. Where interviews are at
# hand, each year’s CV comes from a bootstrap, which draws the catch of all species from a normal
# distribution cut off at zero, and the stock’s share of it from interviews resampled within
# strata. The largest survey’s CV serves for the whole catch {cite:p}`langseth2019`.

# %%
if (strata := assembled.strata) is not None:
    stage.results.write("strata", strata)
    page.text(
        f"The survey’s {len(strata):,} strata and years expand to"
        f" {f.decimals(strata.trips.sum(), 0)} trips",
        f"({page.ref('tab-creel')}).",
    )
    page.appendix.table(
        "tab-creel",
        words.creel(strata),
        "creel expansion",
        f"Catch in {page.units}, before any exclusion.",
        blocks=2,
    )

# %% [markdown] tags=["method"]
# ## Assembly and reconciliation
#
# Each source of records goes through the same steps. Dates become fishing years, and synonyms
# become one name. Excluded records, such as resales and imports, are removed. Catch from an
# unknown area is prorated by the known catch of that species and year. A group code, such as
# “snappers”, is shared among its species as their identified catch was that year; or over all
# years, if none was identified then; and it counts for nothing if none ever was.
#
# The sources are then added, with any missing years filled as the settings say. A source that is a
# *floor*, such as dealers’ purchases, replaces that sum in the years when it is larger. Last,
# unreported catch is each species’ reported catch times its ratio for the year. Where the catch
# has a uniform error, that applies to the unreported part alone.

# %%
if assembled.assembly:
    ledger, by_source = assembled.reconciliation, assembled.assembly.by_source
    stage.results.write("reconciliation", ledger)
    recorded = ledger.weight[ledger.step == "Recorded"].sum()
    page.text(
        f"{page.ref('tab-reconciliation')} accounts for every step from the {f.number(recorded, 4)}"
        " recorded",
        f"to the {f.number(catch.catch.sum(), 4)} of the catch series.",
        f"{page.ref('fig-sources')} compares the sources." * (by_source.source.nunique() > 1),
    )
    page.table(
        "tab-reconciliation",
        words.reconciliation(ledger),
        "reconciliation of the catch",
        f"In {page.units}, over all years.",
    )
    if by_source.source.nunique() > 1:
        page.figure(
            "fig-sources",
            series.sources(by_source, settings.units),
            "catch by source",
            "A dot marks a year whose own records count towards the catch.",
        )
