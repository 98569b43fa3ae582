"""Creel surveys: catch per trip times trips, within strata."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse
from stockbook.inputs.frames import Folder
from stockbook.inputs.records import refuse_lines, take_records
from stockbook.inputs.settings.catch import CatchSource
from stockbook.inputs.settings.records import FishingYear
from stockbook.inputs.tables import Column, Sheet, bare, open_sheet, repeats

# A published variance may be negative, since its estimator is unbiased.
TRIPS = [Column("trips", "non-negative"), Column("trips_variance", "number")]
RATES = [
    Column("catch_rate", "non-negative"),
    Column("catch_rate_variance", "number", may_be_blank=True),
]
_VALUES_AT_ONCE = 2_000_000


def product_variance(x: Any, x_variance: Any, y: Any, y_variance: Any) -> Any:
    """Goodman's unbiased estimate, for independent estimates x and y."""
    return x**2 * y_variance + y**2 * x_variance - x_variance * y_variance


def expand(strata: pd.DataFrame) -> pd.DataFrame:
    """With each stratum's catch and its variance. An unknown variance of the rate adds nothing."""
    rate_variance = strata.catch_rate_variance.fillna(0)
    return strata.assign(
        catch=strata.trips * strata.catch_rate,
        variance=product_variance(
            strata.trips, strata.trips_variance, strata.catch_rate, rate_variance
        ),
    )


def summed_cv(strata: pd.DataFrame, counted: pd.Series) -> pd.Series:
    """By year, the CV of the part of expanded strata that counts; NaN for a negative variance."""
    share = (counted / strata.catch).fillna(0)
    variance = (strata.variance * share**2).groupby(strata.year).sum()
    cv = variance.where(variance >= 0) ** 0.5 / counted.groupby(strata.year).sum()
    return cv.mask(variance == 0, 0.0)


@dataclass(frozen=True, eq=False)
class Survey:
    strata: pd.DataFrame  # with trips, catch rates, catch and their variances
    samples: list[np.ndarray]  # for each stratum, the interviews that give its catch rate
    interview: np.ndarray  # of each record
    notes: list[str]

    @classmethod
    def of(
        cls, sheet: Sheet, records: pd.DataFrame, source: CatchSource, strata: pd.DataFrame
    ) -> Self:
        keys = ["year", *(source.strata or [])]
        stratum = _keyed(strata, keys).get_indexer(_keyed(records, keys))
        refuse_lines(
            sheet.path,
            records.index[stratum < 0],
            f"the effort table has no row for this {f.listing(keys)}. Add it, or correct these.",
        )
        interview = records.groupby(["year", "interview"]).ngroup().to_numpy()
        by_interview = pd.Series(stratum, records.index).groupby(interview)
        refuse_lines(
            sheet.path,
            records.index[by_interview.transform("nunique") > 1],
            "one interview lies in several strata. Give each interview an id of its own.",
        )
        home = by_interview.first().to_numpy()
        years, catch = strata.year.to_numpy(), np.bincount(interview, records.catch)
        samples, pooled = [], 0
        for at, (year, trips) in enumerate(zip(years, strata.trips, strict=True)):
            sample = np.flatnonzero(home == at)
            if len(sample) < source.fewest_interviews and trips:
                sample, pooled = np.flatnonzero(years[home] == year), pooled + 1
                if len(sample) < 2:
                    raise StockbookError(
                        f"{sheet.path}: {year} has trips but {f.count(len(sample), 'interview')}. "
                        "Add some, or remove that year from both tables and set missing_years."
                    )
            samples.append(sample)
        rates = [pd.Series(catch[sample]) for sample in samples]
        table = strata.assign(
            interviews=np.bincount(home, minlength=len(strata)),
            catch_rate=np.nan_to_num([rate.mean() for rate in rates]),
            catch_rate_variance=[rate.sem() ** 2 for rate in rates],
        )
        note = (
            f"In {sheet.path.name}, {f.count(pooled, 'stratum', 'strata')} had fewer than "
            f"{source.fewest_interviews} interviews and took the whole year’s catch rate."
        )
        return cls(expand(table), samples, interview, [note] * bool(pooled))

    @property
    def expansion(self) -> np.ndarray:
        """How many trips each record stands for."""
        factors = np.zeros(self.interview.max() + 1)
        for trips, sample in zip(self.strata.trips, self.samples, strict=True):
            factors[sample] += trips / max(len(sample), 1)
        return factors[self.interview]

    def bootstrap_cv(self, catch: pd.Series, counted: pd.Series, resamples: int) -> pd.Series:
        """By year, the CV of the part of the catch that counts.

        The total of all species is drawn from a normal cut off at 0, and the share that counts
        comes from interviews resampled within strata.
        """
        random = np.random.default_rng(0)
        amounts = np.array([np.bincount(self.interview, x) for x in (counted, catch)])
        cvs = {}
        for year, strata in self.strata.reset_index(drop=True).groupby("year"):
            sums = np.zeros((2, resamples))
            for at, trips in strata.trips[strata.trips > 0].items():
                sums += trips * _resampled_means(amounts[:, self.samples[at]], resamples, random)
            mean, sd = strata.catch.sum(), np.sqrt(max(strata.variance.sum(), 0))
            totals = random.normal(mean, sd, 4 * resamples)
            totals = np.resize(totals[totals >= 0], resamples)
            draws = totals * np.divide(sums[0], sums[1], out=np.zeros(resamples), where=sums[1] > 0)
            cvs[year] = draws.std(ddof=1) / draws.mean() if draws.any() else 0.0
        return pd.Series(cvs)


def _resampled_means(
    amounts: np.ndarray, resamples: int, random: np.random.Generator
) -> np.ndarray:
    size = amounts.shape[1]
    ordered = amounts[:, np.lexsort(amounts)]  # so that the order of the rows changes nothing
    batches = np.array_split(np.arange(resamples), resamples * size // _VALUES_AT_ONCE + 1)
    means = [ordered[:, random.integers(size, size=(len(b), size))].mean(axis=2) for b in batches]
    return np.hstack(means)


def read_effort(folder: Folder, source: CatchSource, calendar: FishingYear) -> pd.DataFrame:
    """Trips and their variance by stratum: as given, or expanded from the days sampled."""
    assert source.effort
    keys = ["year", *(source.strata or [])]
    labels = [Column(name, "label") for name in keys[1:]]
    sheet = open_sheet(folder, source.effort, [*keys, "trips"], records=True)
    if sheet.heading("trips_variance"):
        table = take_records(sheet, calendar, [*labels, *TRIPS], {})
        refuse(repeats(table, keys, sheet.path))
        return table.sort_values(keys)
    days = take_records(sheet, calendar, [*labels, TRIPS[0], Column("days", "positive")], {})
    grouped = days.groupby(keys)
    refuse_lines(
        sheet.path,
        days.index[
            (grouped.days.transform("nunique") > 1) | (grouped.days.transform("size") > days.days)
        ],
        "`days` must be the number of days in the stratum's year, on each day sampled. Correct it.",
    )
    refuse_lines(
        sheet.path,
        days.index[grouped.days.transform("size") == 1],
        "one sampled day gives no variance. Merge this stratum with another, or give each "
        "stratum's trips and trips_variance.",
    )
    length = grouped.days.first()
    trips = {
        "trips": length * grouped.trips.mean(),
        "trips_variance": (length * grouped.trips.sem()) ** 2,
    }
    return pd.DataFrame(trips).reset_index()


def _keyed(table: pd.DataFrame, keys: list[str]) -> pd.MultiIndex:
    """Two files may spell a stratum differently."""
    spelt = {
        key: table[key].map({x: bare(x).removesuffix(".0") for x in table[key].unique()})
        for key in keys
    }
    return pd.MultiIndex.from_frame(pd.DataFrame(spelt))
