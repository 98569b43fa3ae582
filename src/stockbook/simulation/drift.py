"""How each kind of index fares when the fleet drifts to better grounds."""

import numpy as np
import pandas as pd
from scipy import special

from stockbook.cpue.indices import observed_records
from stockbook.cpue.standardize import standardize_series
from stockbook.inputs.settings.cpue import Cpue

YEARS, EVENTS_A_YEAR = 12, 120
_QUALITY = np.array([-0.6, -0.2, 0.2, 0.6])  # of each ground, on the scale of both links
_PART = {"terms": ["year", "area"]}
_SETTINGS = Cpue.model_validate(
    {
        "records": "simulated",
        "effort": "trips",
        "factors": "area",
        "presence": _PART,
        "positive": _PART,
    }
)


def drift_trial(replicates: int, seed: int = 0) -> pd.DataFrame:
    """By kind of index: the true and mean estimated yearly trend, and 95% intervals' coverage."""
    random, years = np.random.default_rng(seed), np.arange(YEARS)
    abundance = -0.04 * years[:, None] + _QUALITY
    chance, typical = special.expit(1 + abundance), np.exp(abundance)
    preference = special.softmax(np.outer(np.linspace(-2, 2, YEARS), _QUALITY), axis=1)
    truth = np.log((chance * typical) @ preference.mean(axis=0))
    year, rows = np.repeat(years, EVENTS_A_YEAR), []
    for _ in range(replicates):
        area = random.multinomial(1, preference[year]).argmax(axis=1)
        caught = random.uniform(size=len(year)) < chance[year, area]
        cpue = caught * typical[year, area] * random.lognormal(0, 0.7, len(year))
        events = pd.DataFrame(
            {"year": year, "area": area, "cpue": cpue, "series": _SETTINGS.series}
        )
        result = standardize_series(events, _SETTINGS, _SETTINGS.series)
        kinds = {"reference-grid": result.index, "observed-records": observed_records(result.model)}
        for kind, index in kinds.items():
            error = np.log(index.value) - truth
            covered = np.abs(error - error.mean()) <= 1.96 * index.log_se
            rows.append((kind, np.polyfit(years, np.log(index.value), 1)[0], covered.mean()))
    table = (
        pd.DataFrame(rows, columns=["method", "trend", "coverage"])
        .groupby("method", sort=False)
        .mean()
    )
    return table.assign(
        trend=np.expm1(table.trend), true_trend=np.expm1(np.polyfit(years, truth, 1)[0])
    ).reset_index()
