"""The history that the priors and catches imply, beside the posterior."""

import pandas as pd

from stockbook import formats as f
from stockbook.advice.basis import Basis
from stockbook.advice.status import trajectory
from stockbook.production.summary import summarize
from stockbook.report.charts import priors
from stockbook.report.charts.parts import Chart
from stockbook.report.page import Page
from stockbook.report.table_cells import symbol


def prior_trajectory(page: Page, basis: Basis, prior: pd.DataFrame) -> None:
    if basis.base.problem.is_catch_only:
        return
    subject = "the base case’s priors" if basis.settings.ensemble else "the priors"
    doubt = "" if prior.converged.all() else "The chains without data did not converge."
    last = prior[prior.quantity == "B_over_B_MSY"].iloc[-1]
    median, lower, upper = (f.ratio(last[name], 1) for name in ("median", "lower95", "upper95"))
    page.text(
        f"With no other data, {subject} and the catches would put {symbol('B_over_B_MSY')} in",
        f"{prior.year.max()} at {median} (95% interval {lower}–{upper}); see",
        f"{page.ref('fig-prior-trajectory')}. {doubt}",
    )
    page.appendix.figure(
        "fig-prior-trajectory",
        prior_trajectory_chart(basis, prior),
        "relative biomass before and after the data",
        f"Medians and 95% intervals. {doubt}",
    )


def prior_trajectory_chart(basis: Basis, prior: pd.DataFrame) -> Chart:
    posterior = summarize(trajectory(basis.base.pools, basis.settings.status)[["B_over_B_MSY"]])
    return priors.trajectories(prior, posterior)
