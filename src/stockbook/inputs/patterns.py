"""What a column's numbers show it to be, whatever its heading. Blanks are NaN throughout."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

import numpy as np
import pandas as pd

FEWEST = 5  # rows, below which a likeness could be chance
_REACH = 12  # columns further apart than this are not compared
_EXACT, _NEAR = 0.01, 0.06  # how far a total may be from the sum of its parts
_MOST_SUBSETS_OF = 10


def is_whole(column: pd.Series) -> bool:
    return bool((column.dropna() % 1 == 0).all())


def is_constant(column: pd.Series) -> bool:
    return column.count() >= FEWEST and column.nunique() == 1 and column.max() != 0


def counts_rows(column: pd.Series) -> bool:
    values = np.sort(column.to_numpy())
    return len(values) >= 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def follows_years(column: pd.Series, years: pd.Series) -> bool:
    """As another kind of year does, or the decade."""
    gap = (column - years).dropna()
    return len(gap) >= 3 and gap.abs().max() < 10


def is_set_by_decree(column: pd.Series, others: pd.DataFrame) -> bool:
    """Like a quota: held for years or in round figures, and about as large as the largest catch."""
    both = pd.DataFrame({"own": column, "largest": others.max(axis=1)}).dropna().query("own > 0")
    if len(both) < FEWEST:
        return False
    is_held = (both.diff() == 0).mean() >= 0.5
    is_round = (both % 50 == 0).all() | ((both % 10 == 0).all() & (len(both) >= 2 * FEWEST))
    is_decreed = is_held | is_round
    taken = both.largest / both.own
    is_binding = (taken <= 1 / 0.9).mean() > 0.7 and taken.median() > 0.4
    return is_decreed.own and not is_decreed.largest and is_binding


def totals(table: pd.DataFrame, near: float = _NEAR) -> dict[str, list[str]]:
    """Each column that is the sum of some others, or nearly, with those others."""
    found: dict[str, list[str]] = {}
    for name in table.where(table > 0).mean().dropna().sort_values(kind="stable").index:
        pool = table.drop(columns=[name, *found])
        is_larger = pool.gt((1 + _NEAR) * table[name].where(table[name] > 0), axis=0).mean() > 0.2
        pool = pool.loc[:, ~is_larger & (pool > 0).any()]
        parts = _summing_to(table[name].to_numpy(), pool, near)
        rest = table.drop(columns=[name, *found])
        if parts and not _adds_up_by_chance(table[name], parts, rest.loc[:, (rest > 0).any()]):
            found[name] = parts
    return found


def _adds_up_by_chance(total: pd.Series, parts: list[str], others: pd.DataFrame) -> bool:
    """Among many fleets that rise and fall together, a few will add up to another.

    A true subtotal follows the sum of its parts much more closely than it does any one of them.
    """
    if len(parts) == others.shape[1]:
        return False
    spread = np.log(others.where(others > 0).div(total.where(total > 0), axis=0)).std()
    summed = others[parts].dropna().sum(axis=1)
    gaps = np.log(summed[summed > 0] / total[total > 0])
    if gaps.abs().max() <= _EXACT:
        return bool((spread < _EXACT).all())  # fixed shares of one catch
    return bool(gaps.std() > 0.6 * spread[parts].min())


def _summing_to(total: np.ndarray, pool: pd.DataFrame, near: float) -> list[str]:
    if pool.shape[1] < 2:
        return []
    choices = _subsets(pool.shape[1])
    values, total = pool.to_numpy()[total > 0], total[total > 0, None]
    sums, blanks = np.nan_to_num(values) @ choices.T, np.isnan(values) @ choices.T
    terms = (values > 0) @ choices.T
    gaps = np.abs(sums - total)
    # A blank part may be 0, or be unknown and yet counted in the total.
    for rows in ((sums > 0), (sums > 0) & (blanks == 0)):
        count = rows.sum(axis=0)
        is_sum = (rows & (terms > 1)).sum(axis=0) >= 3
        is_exact = (rows & (gaps <= _EXACT * total)).sum(axis=0) == count
        # Two steady series may lie close by chance, so a near total must also move with its parts.
        tolerance = np.minimum(near * total, 0.3 * total.std() if len(total) else 0)
        is_near = ((rows & (gaps <= tolerance)).sum(axis=0) >= 0.8 * count) & (count >= FEWEST)
        if (fits := is_sum & (is_exact | is_near)).any():
            misfit = (rows * gaps / total).sum(axis=0) / np.maximum(count, 1)
            return list(pool.columns[choices[np.where(fits, misfit, np.inf).argmin()] > 0])
    return []


def _subsets(size: int) -> np.ndarray:
    """As rows of 0 and 1: all of them; or, of many columns, the whole and each short run."""
    if size <= _MOST_SUBSETS_OF:
        return (np.arange(2**size)[::-1, None] >> np.arange(size) & 1).astype(float)
    at = np.arange(size)
    starts = range(min(size, 100))
    runs = [
        (at >= start) & (at < start + length) for start in starts for length in range(2, _REACH)
    ]
    return np.array([at >= 0, *runs], float)


def _neighbours(names: Sequence[str], size: int, reach: int) -> Iterator[tuple[int, ...]]:
    for first in range(len(names)):
        for rest in combinations(range(first + 1, min(first + reach, len(names))), size - 1):
            yield first, *rest


def _groups(table: pd.DataFrame, size: int, reach: int) -> Iterator[tuple[list[str], np.ndarray]]:
    """Each few nearby columns, with the rows in which they all have a value."""
    values, names = table.to_numpy(float), list(table.columns)
    for group in _neighbours(names, size, reach):
        rows = values[:, group]
        rows = rows[~np.isnan(rows).any(axis=1) & rows.any(axis=1)]
        if len(rows) >= FEWEST and np.ptp(rows, axis=0).all():
            yield [names[at] for at in group], rows.T


def multiples(table: pd.DataFrame, tolerance: float = 0.005) -> dict[str, tuple[str, float]]:
    """Each column that is an earlier one times a number, with that column and number."""
    found: dict[str, tuple[str, float]] = {}
    for (first, second), values in _groups(table, 2, _REACH):
        if (values > 0).all():
            a, b = np.log(values)
            if np.std(b - a) < min(tolerance, 0.2 * np.std(a)):
                found.setdefault(second, (first, float(np.exp(np.mean(b - a)))))
    return found


def logarithms(table: pd.DataFrame) -> dict[str, str]:
    found = {}
    for names, values in _groups(table, 2, _REACH):
        for a, b in ((0, 1), (1, 0)):
            if (values[a] > 0).all():
                logs = np.array([log(values[a]) for log in (np.log, np.log10, np.log1p)])
                tolerance = np.minimum(0.051, 0.2 * logs.std(axis=1))
                if (np.abs(logs - values[b]).max(axis=1) < tolerance).any():
                    found[names[b]] = names[a]
    return found


def running_sums(table: pd.DataFrame) -> dict[str, str]:
    return {
        names[b]: names[a]
        for names, values in _groups(table, 2, _REACH)
        for a, b in ((0, 1), (1, 0))
        if np.allclose(np.cumsum(values[a]), values[b], rtol=0.005)
    }


def factors(table: pd.DataFrame) -> dict[str, str]:
    """Pairs of columns whose product follows a third, as effort and CPUE give the catch."""
    found: dict[str, str] = {}
    for names, values in _groups(table, 3, 5):
        if (values > 0).all():
            logs = np.log(values)
            for product in range(3):
                spread = np.std(2 * logs[product] - logs.sum(axis=0))
                if spread < min(0.02, 0.1 * logs.std(axis=1).min()):
                    found |= {name: names[product] for name in names if name != names[product]}
    return found


def intervals(table: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """Each column that keeps to the middle of two others far too well for separate data."""
    found: dict[str, tuple[str, str]] = {}
    widths: dict[str, float] = {}
    for names, values in _groups(table, 3, 6):
        for low, middle, high in permutations(range(3)):
            lower, value, upper = values[low], values[middle], values[high]
            if (lower <= value).all() and (value < upper).all() and (value > 0).all():
                width = np.median(upper - lower)
                if _is_central(lower, value, upper) and width > widths.get(names[middle], 0):
                    found[names[middle]], widths[names[middle]] = (names[low], names[high]), width
    limits = {name for pair in found.values() for name in pair}
    return {name: pair for name, pair in found.items() if name not in limits}


def _is_central(lower: np.ndarray, value: np.ndarray, upper: np.ndarray) -> bool:
    noise = np.diff(np.log(value)).std() / np.sqrt(2)
    width = np.median(np.log(upper / value))
    for centre in ((lower + upper) / 2, np.sqrt(np.abs(lower) * upper)):
        if (centre > 0).all():
            off = np.log(value / centre)
            if off.std() < 0.2 * noise and abs(off.mean()) < 0.2 * width and width < 2:
                return True
    return False


def brackets(lower: pd.Series, value: pd.Series, upper: pd.Series) -> bool:
    rows = pd.concat([lower, value, upper], axis=1).dropna().to_numpy()
    return len(rows) > 0 and bool((np.diff(rows) >= 0).all(axis=1).mean() >= 0.9)
