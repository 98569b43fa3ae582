"""Writes the simulated example: `python -m stockbook.studies.immigration.example FOLDER`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from stockbook.studies.immigration.dynamics import Population, catches, process_errors
from stockbook.studies.immigration.fishery import dated
from stockbook.studies.immigration.patterns import long
from stockbook.studies.immigration.simulation import random_fishing

_QUARTERS = pd.RangeIndex(4 * 1985, 4 * 2020)
_TRUTH = {"r": 0.9, "K": 60_000.0, "emigration": 0.05, "immigration": 0.005, "apportionment": 0.54}
_TRUTH |= {"psi": 1, "local_sd": 0.15, "immigrant_sd": 0.2, "correlation": 0.5}
# Walk SD, catch SD, highest fishing mortality, and seasonal effects.
_GEARS = {
    "Handline": (0.35, 0.3, 0.03, (-0.5, 0.2, 0.7, -0.4)),
    "Troll": (0.25, 0.25, 0.02, (-0.5, 0.5, 0.5, -0.5)),
    "Longline": (0.4, 0.45, 0.03, (-0.1, 0.2, 0.3, -0.4)),
    "Pole and line": (0.5, 0.7, 0.005, (-0.3, 0.1, 0.4, -0.2)),
}


def simulate(seed: int = 1) -> dict[str, pd.DataFrame]:
    """Tables by file name. The longline fleet moves from one reporting scheme to another."""
    random, years, truth = np.random.default_rng(seed), _QUARTERS // 4, dict(_TRUTH)
    walk_sd, catch_sd, peaks, seasons = map(np.array, zip(*_GEARS.values(), strict=True))
    for name, sds in (("walk_sd", walk_sd), ("catch_sd", catch_sd)):
        truth |= {f"{name}[{gear}]": sd for gear, sd in zip(_GEARS, sds, strict=True)}
    fished = pd.DataFrame(True, _QUARTERS, list(_GEARS))
    fished["Handline"] = years >= 1993
    fished["Pole and line"] = (years < 2012) & (random.uniform(size=len(years)) > 0.06)
    fishing = peaks * random_fishing(fished, truth, seasons, 0.25, None, random)

    elapsed = np.arange(len(years)) / 4
    forcing = 90_000 * np.exp(0.3 * np.sin(elapsed / 2.5) - 0.015 * elapsed)
    errors = process_errors(random.standard_normal((len(years), 2)), truth, 0.25)
    start = truth["psi"] * truth["K"] * np.array([0.9, 0.1])
    path = Population.of(truth).project(start, forcing, fishing.sum(axis=1), 0.25, errors)
    catch, total = pd.DataFrame(catches(path, fishing, 0.25), *fished.axes), path.sum(axis=1)

    logged = catch.Longline[years >= 2005] * random.lognormal(0, 0.08, (years >= 2005).sum())
    deep = random.beta(16, 4, len(logged))
    logbooks = pd.DataFrame({"Deep sets": logged * deep, "Shallow sets": logged * (1 - deep)})
    landings = catch.assign(Longline=catch.Longline[years < 2012])
    truth |= {"final_biomass": total[-1], "final_B_over_K": total[-1] / truth["K"]}
    truth["mean_proportion_local"] = (path[:, 0] / total).mean()
    truth["final_fishing"] = fishing[-4:].sum(axis=1).mean()
    return {
        "landings.csv": long(landings, "catch").dropna(),
        "logbooks.csv": long(logbooks, "catch"),
        "forcing.csv": dated(pd.DataFrame({"biomass": forcing}, _QUARTERS)),
        "truth/parameters.csv": pd.DataFrame(truth.items(), columns=["quantity", "value"]),
    }


if __name__ == "__main__":
    (Path(sys.argv[1]) / "truth").mkdir(parents=True, exist_ok=True)
    for file, table in simulate().items():
        table.to_csv(Path(sys.argv[1], file), index=False, float_format="%.5g", lineterminator="\n")
