"""Following the default advice for 30 years, in age-structured stocks that it knows nothing of.

python benchmarks/default_advice.py FOLDER choose|report

FOLDER holds FLR's life histories. They are ranked by F_MSY and dealt alternately into two sets.
`choose` tries several precautions on one set. `report` runs the default on the other, which played
no part in the choice, beside format 2 and ICES's 2 over 3 on the same random numbers.
"""

import argparse
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from stockbook import resources
from stockbook.evaluation.runner import Runner
from stockbook.evaluation.simulated import simulated_model, simulated_trial

# Multiples of F_MSY in each of 40 years.
HISTORIES = {
    "lightly fished": np.linspace(0.1, 0.6, 40),
    "depleted": np.r_[np.linspace(0.2, 2.2, 30), np.full(10, 2.2)],
}
# A stock that was fished down before its records begin. It is tested apart, with `--recovering`.
RECOVERING = {"recovering": np.r_[np.full(40, 3.0), np.full(28, 0.5)]}
INDICES = {"kind": (0.2, 0.0), "rough": (0.45, 0.5)}  # log SD and autocorrelation
METRICS = {"p_below_limit_last_10": "risk", "catch_over_MSY_last_10": "yield"}


def assessment(version: int, **precaution: float) -> dict[str, object]:
    overrides = {"format": version} | ({"projections.precaution": precaution} if precaution else {})
    return {"rule": "assessment", "overrides": overrides}


RULES = {
    "choose": {
        f"risk {risk}, {times} times": assessment(3, risk=risk, times_recent_catch=times)
        for risk, times in ((0.25, 2), (0.2, 2), (0.2, 3), (0.15, 3))
    },
    "report": {
        "Format 3": assessment(3),
        "Format 2": assessment(2),
        "2 over 3": {"rule": "two-over-three"},
    },
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("purpose", choices=RULES)
    parser.add_argument("--stocks", type=int, default=14, help="life histories, from slow to fast")
    parser.add_argument("--replicates", type=int, default=4, help="of each operating model")
    parser.add_argument("--recovering", action="store_true", help="with 28 years of records")
    parser.add_argument("--cache", type=Path, help="a folder, from which a stopped run resumes")
    asked = parser.parse_args()
    sys.path.insert(0, str(resources.ROOT / "tests" / "evaluation"))
    from life_histories import flr_schedules

    schedules = flr_schedules(asked.folder)
    points = pd.read_csv(asked.folder / "refpts.csv", index_col="stock").sort_values("F_MSY")
    dealt = points.index[list(RULES).index(asked.purpose) :: 2]
    names = dealt[np.linspace(0, len(dealt) - 1, asked.stocks).round().astype(int)]
    histories = RECOVERING if asked.recovering else HISTORIES
    cases = list(product(names, histories, INDICES))
    models = {
        ", ".join(case): simulated_model(
            schedules[case[0]],
            histories[case[1]],
            asked.replicates,
            seed=seed,
            catch_years=28 if asked.recovering else None,
            index_years=25,
            index_sd=INDICES[case[2]][0],
            index_autocorrelation=INDICES[case[2]][1],
            biomass_limit=points.B_lim[case[0]] / points.SSB_MSY[case[0]],
        )
        for seed, case in enumerate(cases, start=1)
    }
    design = {"years": 30, "assess_every": 5, "rules": RULES[asked.purpose]}
    metrics = simulated_trial(models, design, {}, Runner(cache=asked.cache)).metrics
    metrics[["stock", "history", "index"]] = metrics.operating_model.str.split(", ", expand=True)
    shown = metrics[metrics.metric.isin([*METRICS, "failed_refits"])].replace({"metric": METRICS})
    by_rule = shown.groupby(["rule", "metric"], sort=False)
    errors = by_rule.mcse.agg(lambda x: np.sqrt((x**2).sum()) / len(x))
    print(pd.DataFrame({"mean": by_rule.value.mean(), "mcse": errors}).round(3).to_string())
    for by in ("history", "index", "stock"):
        table = shown[shown.metric != "failed_refits"].pivot_table(
            "value", by, ["metric", "rule"], sort=False
        )
        print(table.round(2).to_string())


if __name__ == "__main__":
    main()
