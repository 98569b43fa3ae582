"""Status and the overfishing limit at each step of a bridge."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from stockbook.advice import projections
from stockbook.advice.future import Future
from stockbook.advice.headline import headline
from stockbook.advice.status import trajectory
from stockbook.diagnostics.check import Check, Verdict
from stockbook.production.fit import Fit
from stockbook.production.summary import summarize
from stockbook.studies.bridge.settings import Version

START = "The earlier assessment"


def outcomes(
    versions: Mapping[str, Version], fits: Sequence[Fit]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each step; and each step's trajectory."""
    rows, paths = [], []
    for (step, version), fit in zip(versions.items(), fits, strict=True):
        settings = version.settings
        first = Future(fit.pools, settings, version.catch).years[0]
        one_year = settings.projections.model_copy(update={"years": (first, first)})
        future = Future(
            fit.pools, settings.model_copy(update={"projections": one_year}), version.catch
        )
        figures = headline(
            future, projections.catch_at_risk(projections.risk_curves(future))
        ).set_index("quantity")
        limit = figures.reindex(["overfishing_limit"]).iloc[0]
        rows.append(
            {
                "step": step,
                "year": fit.problem.last_year,
                **figures.value,
                "overfishing_limit": limit.value,
            }
            | {"limit_mcse": limit.mcse, "limit_year": first, "converged": fit.converged}
        )
        paths.append(summarize(trajectory(fit.pools, settings.status)).assign(step=step))
    return pd.DataFrame(rows), pd.concat(paths, ignore_index=True)


def check_steps(table: pd.DataFrame) -> Check:
    found = f"{table.converged.sum()} of {len(table)}"
    return Check(
        "Convergence",
        Verdict.FAIL.unless(np.all(table.converged)),
        "Every step converges",
        found,
        f"The chains converged in {found} fits.",
        "Do not rely on the steps marked as not converged; raise sampling.draws in both"
        " assessments.",
    )
