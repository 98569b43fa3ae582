"""A creel fishery with known truth: its interviews, trip counts, shore catch and purchases.

`python -m stockbook.simulation.creel DIR [SEED]` writes the tables. Weights are in pounds.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special

YEARS = np.arange(2000, 2025)
R, K, PSI, PROCESS_SD = 0.45, 200_000.0, 0.9, 0.04
_TRIPS = np.interp(
    YEARS, [2000, 2009, 2013, 2017, 2024], [300, 1900, 1700, 550, 650]
)  # for bottomfish
_AREAS = pd.Series(
    {"Lagoon": -0.5, "West reef": -0.15, "North reef": 0.15, "Banks": 0.5}
)  # quality
_SAMPLED_DAYS, _INTERVIEWS, _VESSELS, _SCATTER = 24, 110, 40, 0.55
_ASSESSED = {"Ruby snapper": 0.5, "Pink snapper": 0.3, "Blacktip grouper": 0.2}
_SHORE_SHARE, _SHORE_SURVEYED_FROM = 0.04, 2005


def simulate(seed: int) -> dict[str, pd.DataFrame]:
    """Each table by its file's name. Those under truth/ are for comparison alone."""
    random = np.random.default_rng(seed)
    skill = random.normal(0, 0.3, _VESSELS)
    biomass, history, landed, sampled, counts = PSI * K, [], [], [], []
    for year in YEARS.tolist():
        trips = _trips(year, biomass / K, skill, random)
        catch = trips.assessed.sum() * (1 + _SHORE_SHARE)
        history.append((year, biomass, catch, _expected_cpue(biomass / K, skill)))
        landed.append(trips.assign(year=year))
        sampled.append(trips.sample(_INTERVIEWS, random_state=random).sort_values("date"))
        counts.append(_counts(year, trips, random))
        biomass = (biomass + R * biomass * (1 - biomass / K) - catch) * random.lognormal(
            0, PROCESS_SD
        )
    truth = pd.DataFrame(history, columns=["year", "biomass", "total", "value"])
    boat = pd.concat(landed).groupby("year").assessed.sum()
    shore = (boat * _SHORE_SHARE * random.lognormal(0, 0.2, len(boat))).loc[_SHORE_SURVEYED_FROM:]
    parameters = {"r": R, "K": K / 1000, "MSY": R * K / 4000, "H_MSY": R / 2, "B_MSY": K / 2000}
    parameters["process_variance"] = PROCESS_SD**2
    rate = truth.total / truth.biomass
    return {
        "interviews.csv": _interviews(pd.concat(sampled, ignore_index=True), random),
        "trip_counts.csv": pd.concat(counts),
        "shore.csv": shore.round().reset_index(name="catch"),
        "purchases.csv": _purchases(boat, random),
        "truth/parameters.csv": pd.DataFrame(parameters.items(), columns=["quantity", "value"]),
        "truth/total_catch.csv": truth[["year"]].assign(total=truth.total / 1000),
        "truth/index.csv": truth[["year", "value"]],
        "truth/trajectory.csv": truth[["year"]].assign(
            biomass=truth.biomass / 1000,
            B_over_B_MSY=2 * truth.biomass / K,
            H=rate,
            H_over_H_MSY=2 * rate / R,
        ),
    }


def _parts(depletion: float, advantage: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chance of a catch and its mean CPUE, whose product is in proportion to biomass."""
    chance = special.expit(2 + np.log(depletion) + advantage)
    return chance, 2.2 * depletion * np.exp(advantage) / chance


def _expected_cpue(depletion: float, skill: np.ndarray) -> float:
    return float(np.multiply(*_parts(depletion, _AREAS.to_numpy()[:, None] + skill)).mean())


def _trips(
    year: int, depletion: float, skill: np.ndarray, random: np.random.Generator
) -> pd.DataFrame:
    """Every trip of the year. The fleet drifts to the better grounds."""
    size = round(1.25 * _TRIPS[year - YEARS[0]])
    preference = special.softmax(_AREAS.to_numpy() * np.interp(year, YEARS[[0, -1]], [-1.5, 1.5]))
    area, vessel = (
        random.choice(len(_AREAS), size, p=preference),
        random.integers(_VESSELS, size=size),
    )
    dates = pd.date_range(f"{year}-01-01", periods=365)
    busy = np.where(dates.day_of_week > 4, 2.0, 1.0)
    date = dates[random.choice(365, size, p=busy / busy.sum())]
    is_troll, is_charter = random.uniform(size=size) < 0.2, vessel >= _VESSELS - 3
    hours, lines = random.integers(3, 10, size), random.integers(1, 4, size) + 3 * is_charter
    chance, mean = _parts(depletion, _AREAS.to_numpy()[area] + skill[vessel] - 1.2 * is_charter)
    cpue = (
        (random.uniform(size=size) < chance)
        * mean
        * random.lognormal(-(_SCATTER**2) / 2, _SCATTER, size)
    )
    return pd.DataFrame(
        {
            "date": date,
            "day_type": np.where(date.day_of_week > 4, "weekend", "weekday"),
            "vessel": [f"V{number + 1:02}" for number in vessel],
            "gear": np.where(is_troll, "troll", "bottom"),
            "charter": np.where(is_charter, "yes", "no"),
            "area": _AREAS.index[area],
            "wind": random.poisson(9, size),  # which has no effect
            "hours": hours,
            "lines": lines,
            "assessed": cpue * hours * lines * ~is_troll,
        }
    )


def _counts(year: int, trips: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    dates = pd.date_range(f"{year}-01-01", periods=365)
    daily = trips.date.value_counts().reindex(dates, fill_value=0)
    days = pd.DataFrame(
        {
            "date": dates,
            "day_type": np.where(dates.day_of_week > 4, "weekend", "weekday"),
            "trips": daily.to_numpy(),
        }
    )
    days["days"] = days.groupby("day_type").trips.transform("size")
    return days.groupby("day_type").sample(_SAMPLED_DAYS, random_state=random).sort_values("date")


def _interviews(trips: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """A row for each species landed, with the flaws of real records."""
    size = len(trips)
    shares = random.dirichlet(3 * np.array(list(_ASSESSED.values())), size)
    weights = pd.DataFrame(shares * trips[["assessed"]].to_numpy(), columns=list(_ASSESSED))
    weights["Bluestripe snapper"] = 0.15 * trips.assessed * random.exponential(size=size)
    weights["Tuna"] = (trips.gear == "troll") * random.lognormal(3.5, 0.8, size)
    snappers = [name for name in weights if "snapper" in name]
    is_lumped = random.uniform(size=size) < 0.15
    weights["Snappers"] = weights[snappers].sum(axis=1) * is_lumped
    weights.loc[is_lumped, snappers] = 0.0
    rows = (
        weights.round(1)
        .rename_axis(columns="species")
        .stack()
        .reset_index(name="catch", level=1)
        .query("catch > 0")
    )
    trips = trips.assign(hours=trips.hours.astype("Int64").mask(random.uniform(size=size) < 0.02))
    table = trips.drop(columns="assessed").join(rows).fillna({"catch": 0.0})
    table["species"] = table.species.mask(
        (table.species == "Ruby snapper") & (table.date.dt.year < 2008), "Red snapper"
    )
    return table.set_axis(table.index + 1).rename_axis("interview").reset_index()


def _purchases(boat: pd.Series, random: np.random.Generator) -> pd.DataFrame:
    """Dealers buy most of the boat catch, and also record fish that they resell or import."""
    shares = {"local": 0.8, "resale": 0.15, "import": 0.3}
    rows = [
        (year, name, origin, round(weight * part * share * random.lognormal(0, 0.08)))
        for year, weight in boat.items()
        for name, part in _ASSESSED.items()
        for origin, share in shares.items()
    ]
    return pd.DataFrame(rows, columns=["year", "species", "origin", "catch"])


def write_tables(folder: Path, seed: int = 1) -> None:
    (folder / "truth").mkdir(parents=True, exist_ok=True)
    for name, table in simulate(seed).items():
        table.to_csv(folder / name, index=False, float_format="%.6g", lineterminator="\n")


if __name__ == "__main__":
    write_tables(Path(sys.argv[1]), *map(int, sys.argv[2:]))
