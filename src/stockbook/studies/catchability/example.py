"""The bundled example: invented stocks whose abundance and catchability are known.

Catches follow Baranov's equation and carry error, so the VPA is not their exact inverse.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from stockbook.inputs.lognormal import log_sd_of
from stockbook.studies.catchability.experiment import autocorrelated

NAMES = [f"Stock {letter}" for letter in "ABCDEFG"]
DENSITY_DEPENDENCE, TREND = (0.5, 0.2), (0.02, 0.005)  # the mean and SD among stocks
_LAST_YEAR, _AGES = 2020, np.arange(1, 9)
# Each index's type, its share of the years, its age at half selection and its CV.
_INDICES = {
    "Handline": ("fishery", 0.8, 3.0, 0.2),
    "Headboat": ("fishery", 1.0, 2.0, 0.25),
    "Longline": ("fishery", 0.6, 4.0, 0.2),
    "Trap survey": ("survey", 1.0, 2.0, 0.2),
    "Video survey": ("survey", 0.5, 3.0, 0.3),
}


def _logistic(half: float) -> np.ndarray:
    return 1 / (1 + np.exp(-2 * (_AGES - half)))


def _stock(alpha: float, trend: float, random: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Fishing rises to a peak and then eases, so that abundance both falls and recovers."""
    count = random.integers(22, 27)
    years = np.arange(_LAST_YEAR - count + 1, _LAST_YEAR + 1)
    mortality = (random.uniform(0.2, 0.35) * (_AGES / 4) ** -0.3).round(3)
    knots, rates = (
        [0, random.uniform(0.2, 0.5), 1],
        random.uniform([0.3, 0.6, 0.1], [0.6, 0.9, 0.3]),
    )
    rate = np.interp(np.linspace(0, 1, count), knots, rates) * random.lognormal(0, 0.1, count)
    fishing = np.outer(rate, _logistic(random.uniform(2, 3)))
    total = fishing + mortality
    numbers = np.empty_like(total)
    growth = random.normal(0.02, 0.02) * np.arange(count)
    numbers[:, 0] = 1e5 * np.exp(growth + 0.45 * autocorrelated(random.normal(size=count), 0.6))
    numbers[0, 1:] = numbers[0, 0] * np.exp(-total[0, :-1].cumsum())
    numbers[0, -1] /= -np.expm1(-total[0, -1])
    for year in range(1, count):
        survivors = numbers[year - 1] * np.exp(-total[year - 1])
        numbers[year, 1:] = survivors[:-1]
        numbers[year, -1] += survivors[-1]
    mean = numbers * -np.expm1(-total) / total
    indices, selectivity = [], []
    for name, (kind, share, half, cv) in _INDICES.items():
        selected, kept = _logistic(half).round(3), slice(-round(share * count), None)
        value, error = mean @ selected, random.normal(size=count)
        if kind == "fishery":
            value = value ** (1 - alpha) * (1 + trend) ** np.arange(count)
            error = autocorrelated(error, 0.3)
        value = (value * np.exp(log_sd_of(cv) * error))[kept]
        columns = {"year": years[kept], "value": (value / value.mean()).round(3), "cv": cv}
        indices.append(pd.DataFrame({"index": name, "type": kind, **columns}))
        selectivity.append(pd.DataFrame({"index": name, "age": _AGES, "selectivity": selected}))
    cells = pd.MultiIndex.from_product([years, _AGES], names=["year", "age"]).to_frame(index=False)
    catch = fishing * mean * random.lognormal(0, 0.1, mean.shape)
    weight = (6 * (1 - np.exp(-0.3 * _AGES)) ** 3).round(3)
    return {
        "catch_at_age.csv": cells.assign(catch_n=np.ceil(catch.ravel()).astype(int)),
        "biology_at_age.csv": pd.DataFrame({"age": _AGES, "m": mortality, "weight_kg": weight}),
        "indices.csv": pd.concat(indices),
        "selectivity.csv": pd.concat(selectivity),
        "true_numbers.csv": cells.assign(n=np.ceil(numbers.ravel()).astype(int)),
    }


def write_tables(folder: Path, seed: int = 1) -> None:
    random = np.random.default_rng(seed)
    alphas, trends = (random.normal(*x, len(NAMES)).round(4) for x in (DENSITY_DEPENDENCE, TREND))
    truth = pd.DataFrame({"stock": NAMES, "density_dependence": alphas, "trend": trends})
    tables = {"truth/parameters.csv": truth}
    for name, alpha, trend in truth.itertuples(index=False):
        own = name.lower().replace(" ", "-")
        tables |= {f"{own}/{file}": table for file, table in _stock(alpha, trend, random).items()}
    for name, table in tables.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(folder / name, index=False, lineterminator="\n")


if __name__ == "__main__":
    write_tables(Path(sys.argv[1]), *map(int, sys.argv[2:]))
