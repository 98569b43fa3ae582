# ---
# jupyter:
#   kernelspec:
#     display_name: Python 3
#     language: python
#     name: python3
# ---

# %% [markdown]
# # From the earlier assessment to the later

# %% tags=["parameters"]
stock = None  # a bundled name, or a folder holding stock.yml; None takes the book's first
overrides = {}  # changes to stock.yml, such as {"model.priors.r.median": 0.23}
out = "_build"
scheduler = None  # the address of a Dask scheduler; None fits on this machine

# %%
import pandas as pd

from stockbook.diagnostics.check import checklist
from stockbook.pipeline.stage import Stage
from stockbook.report.charts import trajectories
from stockbook.report.myst import escape
from stockbook.studies.bridge import changes, charts, outcomes
from stockbook.studies.bridge import sentences as words

stage = Stage("bridge", stock, overrides, out, scheduler)
page, pair = stage.page, stage.stock.data
units = pair.after.settings.units

# %% [markdown]
# ## What changed

# %%
data, settings = (
    changes.data_changes(pair.before, pair.after),
    changes.setting_changes(pair.before, pair.after),
)
stage.results.write("changes", data)
page.text(
    words.extent(data, settings),
    f"{page.ref('tab-data')} summarizes the changes to the data." * bool(len(data)),
    f"{page.ref('tab-changed')} lists those to the settings." * bool(len(settings)),
)
if len(data):
    page.table("tab-data", words.data(data), "changes to the data")
if len(settings):
    page.table("tab-changed", words.settings(settings), "changes to the settings")

# %% [markdown]
# ## One change at a time
#
# Starting from the earlier assessment, each step makes one more change, refits the model and
# projects it. Changes are made together only where one makes no sense without the other. A step’s
# effect depends on those before it, so another order would share the total out differently.

# %%
versions = {outcomes.START: pair.before} | changes.steps(pair.before, pair.after)
fits = stage.fitter.fit_all([changes.problem_of(version) for version in versions.values()])
table, paths = outcomes.outcomes(versions, fits)
stage.results.write("bridge", table)
stage.results.write("trajectory", paths)
stage.results.write("checks", checklist([check := outcomes.check_steps(table)]))
findings = [*words.findings(table, units), *pair.notes]
stage.results.write("findings", pd.DataFrame({"finding": findings}))

# %%
page.verdicts(
    check,
    see=(
        f"{page.ref('tab-bridge')} and {page.ref('fig-bridge')} give status and the overfishing"
        f" limit after each step, and {page.ref('fig-versions')} overlays the trajectories."
    ),
)
page.table(
    "tab-bridge",
    words.steps(table),
    "status and catch limit, step by step",
    "Medians and probabilities for the last year assessed. The limit is for the first year"
    f" projected, in {escape(units)}, with its Monte Carlo standard error."
    + " †\u00a0Did not converge."
    * (not table.converged.all()),
)
page.figure("fig-bridge", charts.bridge(table, units), "the effect of each step")
page.figure(
    "fig-versions",
    trajectories.versions(words.shown_paths(paths), units),
    "trajectories overlaid",
    "Posterior medians.",
)
