"""Whether what the model leaves unexplained in an index follows an environmental series."""

import numpy as np
import pandas as pd
from scipy import stats

from stockbook import formats as f
from stockbook.diagnostics.check import Check, Verdict
from stockbook.diagnostics.residuals import FEWEST_POINTS, LEVEL
from stockbook.diagnostics.wording import Label


def correlations(pairs: pd.DataFrame) -> pd.DataFrame:
    """Pearson's, by series. Its test counts fewer points where both series are autocorrelated."""
    rows = []
    for series, rows_of in pairs.groupby("series"):
        both = rows_of.sort_values("year")[["residual", "value"]]
        if len(both) >= FEWEST_POINTS and (both.nunique() > 1).all():
            r, centred = both.residual.corr(both.value), both - both.mean()
            shared = max(((centred * centred.shift()).sum() / (centred**2).sum()).prod(), 0)
            freedom = max(len(both) * (1 - shared) / (1 + shared) - 2, 1)
            p = 2 * stats.t.sf(abs(r) * np.sqrt(freedom / max(1 - r**2, 1e-12)), freedom)
            rows.append((series, len(both), r, p))
    return pd.DataFrame(rows, columns=["series", "years", "correlation", "p"])


def check_environment(pairs: pd.DataFrame, name: str, label: Label = str) -> Check:
    """`pairs` has year, series, residual and the environment's value."""
    table = correlations(pairs)
    level = LEVEL / max(len(table), 1)
    title, criterion = "Environmental pattern", f"p ≥ {level:.2g}"
    if table.empty:
        return Check.not_run(title, criterion, f"no index shares {FEWEST_POINTS} years with {name}")
    found = f.listing(
        f"{f.signed(row.correlation)} for {label(row.series)} (p {f.p_equals(row.p, level)})"
        for row in table.itertuples()
    )
    return Check(
        title,
        Verdict.CAUTION.unless(table.p.min() >= level),
        criterion,
        f"p {f.p_equals(table.p.min(), level)}",
        f"The correlation of the residuals with {name} is {found}.",
        "Catchability may follow this series, which a rival model could allow for.",
        table,
        concern=f"the abundance index may follow {name} as well as the stock",
        remedy="Try a model with model.priors.q_covariate.",
        points=pairs,
    )
