"""Virtual population analysis by Pope's approximation, for many terminal rates at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

# From an age's position, and its F and the oldest ages' in the earlier years, to its last F.
LastRate = Callable[[int, np.ndarray, np.ndarray], ArrayLike]


@dataclass(frozen=True, eq=False)
class Population:
    """The last two axes are year and age."""

    numbers: np.ndarray  # at the start of the year
    fishing: np.ndarray
    mortality: np.ndarray

    @property
    def mean_numbers(self) -> np.ndarray:
        total = np.maximum(self.fishing + self.mortality, 1e-12)
        return self.numbers * -np.expm1(-total) / total


def recursion(
    catch: np.ndarray, mortality: np.ndarray, terminal_f: ArrayLike, last_rate: LastRate
) -> Population:
    """`terminal_f` is that of the plus group and the age below it, which always share their F.

    Ages are rebuilt from the oldest down, so each one's earlier years are known before its last.
    """
    terminal_f, half = np.asarray(terminal_f, float), np.exp(mortality / 2)
    numbers, fishing = np.empty((2, *terminal_f.shape, *catch.shape))
    taken = catch * half  # the catch, as numbers at the start of the year
    rate = terminal_f
    for year in reversed(range(len(catch))):
        if year < len(catch) - 1:
            rate = np.log1p((catch[year, -2:] / half[-2:]).sum() / numbers[..., year + 1, -1])
        fishing[..., year, -2:] = rate[..., None]
        numbers[..., year, -2:] = taken[year, -2:] / -np.expm1(-rate[..., None])
    for age in reversed(range(catch.shape[1] - 2)):
        spared = numbers[..., 1:, age + 1] * half[age] ** 2
        numbers[..., :-1, age] = spared + taken[:-1, age]
        fishing[..., :-1, age] = np.log1p(taken[:-1, age] / spared)
        fishing[..., -1, age] = last_rate(age, fishing[..., :-1, age], fishing[..., :-1, -1])
        numbers[..., -1, age] = taken[-1, age] / -np.expm1(-fishing[..., -1, age])
    return Population(numbers, fishing, mortality)


def selectivity_years(shape: tuple[int, ...], recent_years: int | None) -> slice:
    """Among the years before the last: the latest few, or those whose every cohort is complete."""
    years, ages = shape
    return slice(-recent_years, None) if recent_years else slice(years - ages + 2)


def reconstruct(
    catch: np.ndarray, mortality: np.ndarray, terminal_f: ArrayLike, recent_years: int | None = None
) -> Population:
    """Incomplete cohorts start from the terminal F times their age's average selectivity."""
    years = selectivity_years(catch.shape, recent_years)

    def last_rate(age: int, own: np.ndarray, oldest: np.ndarray) -> np.ndarray:
        return own[..., years].sum(axis=-1) / oldest[..., years].sum(axis=-1) * terminal_f

    return recursion(catch, mortality, terminal_f, last_rate)
