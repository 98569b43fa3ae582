"""Both parts of a delta-lognormal model at the Deep 7's size, against R's glm and lmer.

The events are simulated. R takes about a quarter of an hour; `--no-r` leaves it out.
"""

import os
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

from stockbook.cpue.standardize import standardize_series
from stockbook.inputs.settings.cpue import Cpue

EVENTS, FISHERS, YEARS, AREAS = 210_000, 3000, 56, 123
TERMS = ["year", "area", "quarter", "experience", "area:quarter"]
IN_R = f"""
d <- read.csv(commandArgs(TRUE)); for (f in c("year", "area", "quarter")) d[[f]] <- factor(d[[f]])
suppressMessages(library(lme4)); started <- proc.time()
presence <- logLik(glm(cpue > 0 ~ {" + ".join(TERMS)}, binomial, d)); invisible(gc())
positive <- logLik(lmer(log(cpue) ~ {" + ".join(TERMS)} + (1 | fisher), d[d$cpue > 0, ]))
cat(sum((proc.time() - started)[1:2]), format(c(presence, positive), digits = 12))
"""


def simulate(size: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    fisher, quarter = random.integers(FISHERS, size=size), random.integers(4, size=size)
    # Each fisher has a career of some years, and grounds near a home port.
    year = (random.integers(YEARS, size=FISHERS)[fisher] + random.integers(15, size=size)) % YEARS
    area = (random.integers(AREAS, size=FISHERS)[fisher] + random.integers(12, size=size)) % AREAS
    experience = random.normal(size=size)
    level = random.normal(0, 0.4, (AREAS, 4))[area, quarter] - 0.01 * year + 0.1 * experience
    skill = random.normal(0, 0.5, FISHERS)[fisher]
    cpue = (random.uniform(size=size) < special.expit(2 + level)) * random.lognormal(level + skill)
    columns = {"year": year, "area": area, "quarter": quarter, "experience": experience}
    return pd.DataFrame(columns | {"fisher": fisher, "cpue": cpue, "series": "cpue"})


def ours(size: int) -> tuple[float, float, list[float], int]:
    """CPU seconds with the index, the process's peak gigabytes, likelihoods and coefficients."""
    parts = {"presence": {"terms": TERMS}, "positive": {"terms": TERMS, "random": "fisher"}}
    settings = Cpue(records="simulated", effort="days", factors=["area", "quarter"], **parts)
    events, started = simulate(size), sum(os.times()[:2])
    model = standardize_series(events, settings, "cpue").model
    seconds = sum(os.times()[:2]) - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return seconds, peak, [part.fit.log_likelihood for part in model], len(model[0].fit.kept)


if __name__ == "__main__":
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        (seconds, peak, likelihoods, width), larger = pool.map(ours, [EVENTS, 10 * EVENTS])
    print(
        f"{EVENTS:,} events, {width} fixed effects: {seconds:.1f} CPU s, {peak:.2f} GB (target 2)"
    )
    print(
        f"Ten times the events: time x{larger[0] / seconds:.1f}, memory x{larger[1] / peak:.1f}",
        flush=True,
    )
    if "--no-r" not in sys.argv:
        with tempfile.TemporaryDirectory() as folder:
            simulate(EVENTS).to_csv(path := Path(folder) / "events.csv", index=False)
            printed = subprocess.check_output(["Rscript", "-e", IN_R, path], text=True)
        theirs, *expected = map(float, printed.split())
        print(f"R: {theirs:.0f} CPU s, {theirs / seconds:.0f} times ours (target 5)")
        print(
            "Log likelihoods differ by at most"
            f" {np.abs(np.subtract(likelihoods, expected)).max():.2g}"
        )
