"""The simulation study's cost in production-model fits; then, over so many new example regions
(an argument, by default none), how often the intervals and priors cover the truth."""

import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import stockbook
from stockbook import resources
from stockbook.studies.catchability import example, experiment, least_squares, priors, tuning
from stockbook.studies.catchability.mixed import fit_mixed
from stockbook.studies.study import load_subject

TARGET = 3


def cost() -> None:
    study, stock = load_subject("catchability"), stockbook.load("guam")
    settings = study.settings.simulation
    truth = experiment.true_abundance([tuning.tune(one) for one in study.data.stocks], settings)
    stockbook.load("guam", {"sampling.draws": 500}).fit()  # so that the kernel is ready
    started = time.process_time()
    stock.fit()
    fitted = time.process_time()
    experiment.run(truth, settings, np.random.default_rng(1))
    fit, simulation = fitted - started, time.process_time() - fitted
    print(f"One base-case fit of {stock.settings.name}: {fit:.2f} CPU s")
    print(f"{len(experiment.CELLS)} cells of {settings.replicates:,}: {simulation:.2f} CPU s")
    print(f"Ratio: {simulation / fit:.2f} (target under {TARGET})")


def coverage(regions: int) -> None:
    rows, mean = [], np.array([example.DENSITY_DEPENDENCE[0], np.log1p(example.TREND[0])])
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(resources.DATA / "catchability" / "stock.yml", folder)
        for seed in range(1, regions + 1):
            example.write_tables(Path(folder), seed)
            region = load_subject(folder).data
            observations = tuning.observations([tuning.tune(one) for one in region.stocks])
            moments = least_squares.Moments.of(observations)
            for fit in (least_squares.pooled(moments), fit_mixed(moments).mean):
                covered = (fit.limits[0] <= mean) & (mean <= fit.limits[1])
                rows.append((fit.method, *(fit.centre - mean), *covered))
            first = region.truth.iloc[0]
            prior = priors.predictive(moments, first.stock)
            errors = np.array(
                [
                    1 - prior["q_exponent_mean"] - first.density_dependence,
                    np.log(prior["q_trend_median"] / (1 + first.trend)),
                ]
            )
            sds = np.array([prior["q_exponent_sd"], prior["q_trend_log_sd"]])
            rows.append(("Borrowed priors", *errors, *(abs(errors) <= 1.96 * sds)))
    columns = ["method", "alpha bias", "beta bias", "alpha covered", "beta covered"]
    print(pd.DataFrame(rows, columns=columns).groupby("method", sort=False).mean().round(4))


cost()
if len(sys.argv) > 1:
    coverage(int(sys.argv[1]))
