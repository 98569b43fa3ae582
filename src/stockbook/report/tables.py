"""Tables of priors and parameters, as rounded, labelled cells of MyST."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.inputs.priors import Beta, Fixed, Prior, quantile
from stockbook.report.table_cells import (
    cells,
    named,
)


def priors(by_label: Mapping[str, Prior], defaults: Collection[str], units: str) -> pd.DataFrame:
    """Zones or series that all have one prior share a row."""
    rows = []
    for label, prior in by_label.items():
        name = label.partition("[")[0]
        alike = [other for other in by_label if other.partition("[")[0] == name]
        is_common = len(alike) > 1 and len({by_label[other] for other in alike}) == 1
        if is_common and label != alike[0]:
            continue
        ends = quantile(prior, np.array([0.025, 0.975]))
        low, high = (f.number(float(f"{end:.2g}"), 2) for end in ends)
        interval = f"{low} to {high}" if np.isfinite(ends[1]) else f"above {low}"
        shown = f.MISSING if isinstance(prior, Fixed) else interval
        rows.append(
            (
                named(name if is_common else label, units),
                _stated(prior) + " (default)" * (label in defaults),
                shown,
            )
        )
    return pd.DataFrame(rows, columns=["Parameter", "Prior", "Central 95%"])


def _stated(prior: Prior) -> str:
    if isinstance(prior, Fixed):
        return f"Fixed at {f.exact(prior.value)}"
    given = prior.model_dump(
        exclude_defaults=True, exclude={"dist", "applies_to", "lower", "upper"}
    )
    labels = {"cv": "CV", "sd": "SD", "log_sd": "log SD"}
    if not isinstance(prior, Beta):
        labels["range"] = "95% range"
    terms = [
        f"{labels.get(key, key)} {' to '.join(map(f.exact, np.atleast_1d(value)))}"
        for key, value in given.items()
    ]
    limits = {"from": prior.lower, "up to": prior.upper}
    terms += [" ".join(f"{word} {f.exact(x)}" for word, x in limits.items() if x is not None)]
    family = prior.dist.capitalize() + (" on the SD" if prior.applies_to else "")
    return ", ".join(filter(None, [family, *terms]))


def parameters(summary: pd.DataFrame, units: str) -> pd.DataFrame:
    shown = summary.copy()
    shown.loc[shown.lower95 == shown.upper95, ["mean", "sd", "lower95", "upper95"]] = np.nan
    headings = {
        "median": "Median",
        "lower95": "2.5%",
        "upper95": "97.5%",
        "mean": "Mean",
        "sd": "SD",
    }
    return cells(
        shown,
        quantity=("Quantity", lambda name: named(name, units)),
        **{name: (heading, f.number) for name, heading in headings.items()},
    )
