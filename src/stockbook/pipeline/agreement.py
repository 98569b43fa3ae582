"""Whether two runs' tables differ by more than another sequence of random numbers explains."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.pipeline.stages import STAGES, UNFITTED
from stockbook.results import Results

_STANDARD_ERRORS = 5 * np.sqrt(2)  # five, of a difference between two runs
_REFIT_ESS = 400  # the least that a converged refit has
_NOT_RANDOM = {name.removesuffix(".csv") for stage in UNFITTED for name in STAGES[stage].results}
# What these say of the sampler's own run is not an estimate of anything.
_OF_THE_RUN = {"convergence", "checks", "findings", "scenarios", "models", "averages", "self_test"}
_OF_THE_RUN |= {"member_checks", "one_step"}
_OF_THE_RUN |= {"kobe_matrix"}  # its catches follow the limit, which is judged elsewhere
_OF_REFITS = ("sensitivities", "retrospective", "profiles", "prior_trajectory")
_KEYS = ("model", "zone", "scenario", "strategy", "peel", "key", "quantity", "series", "year")
_OWN_KEYS = {
    "projections": ("catch", "year"),
    "catch_at_risk": ("p_overfishing", "year"),
    "outcomes_at_risk": ("p_overfishing", "year"),
    "catch_options": ("option", "year"),
    "headline": ("quantity",),  # the year in which a limit binds is itself an estimate
    "bridge": ("step",),
}
_ESTIMATES = ("median", "B_over_B_MSY", "value", "rmse", "catch", "constant_catch_limit")


Margins = dict[str, pd.Series]


def disagreements(
    before: Results, after: Results, names: Sequence[str], other_release: bool = False
) -> Iterator[str]:
    """`names` are the tables that are not the same byte for byte."""
    return (text for _, text in by_table(before, after, names, other_release))


def by_table(
    before: Results, after: Results, names: Sequence[str], other_release: bool
) -> Iterator[tuple[str, str]]:
    """Each table that disagrees, and how. Another release may add tables, columns and rows."""
    has_fit = before.has("convergence") and after.has("convergence")
    same_draws = has_fit and "convergence" not in names and not other_release
    runs = (before, after) if has_fit else ()
    ess = min((run.read("convergence").ess_bulk.min() for run in runs), default=_REFIT_ESS)
    for name in names:
        if before.has(name) and after.has(name):
            is_exact = same_draws or name in _NOT_RANDOM
            old, new = before.read(name), after.read(name)
            if text := _difference(name, old, new, None if is_exact else ess, other_release):
                yield name, text
        elif before.has(name) or not other_release:
            yield name, f"Only one of the runs has {name}.csv."


def additions(before: Results, after: Results, names: Sequence[str]) -> Iterator[str]:
    """What only the second run has, and so could not be checked."""
    for name in filter(after.has, names):
        if not before.has(name):
            yield f"{name}.csv"
            continue
        old, new = before.read(name), after.read(name)
        more = {"columns": bool(set(new) - set(old)), "rows": len(new) > len(old)}
        if any(more.values()):
            yield f"{f.listing(part for part in more if more[part])} of {name}.csv"


def _difference(
    name: str, old: pd.DataFrame, new: pd.DataFrame, ess: float | None, other_release: bool
) -> str | None:
    """With no effective sample size, the tables may differ by rounding alone."""
    if not (set(old) <= set(new) if other_release else list(old) == list(new)):
        return f"{name}.csv has other columns."
    if ess is None:
        margins = {
            column: 1e-4 * new[column].abs() + 1e-9 for column in new.select_dtypes("number")
        }
    elif name in _OF_THE_RUN:
        return None
    else:
        is_refit = "model" in new or name in _OF_REFITS
        margins = _margins(name, new, min(ess, _REFIT_ESS) if is_refit else ess)
    keys = [key for key in _OWN_KEYS.get(name, _KEYS) if key in old]
    partners = _row_names(new, keys).get_indexer(_row_names(old, keys))
    is_paired = partners >= 0
    is_whole = is_paired.all() and (other_release or len(old) == len(new))
    if not (is_whole or (name == "projections" and ess)):  # its default grid follows MSY
        return f"{name}.csv has other rows."
    old = old[is_paired]
    for column in (column for column in margins if column in old.select_dtypes("number")):
        rerun, margin = (
            x.iloc[partners[is_paired]].set_axis(old.index) for x in (new[column], margins[column])
        )
        excess = (old[column] - rerun).abs() - margin
        if (excess > 0).any():
            row = excess.idxmax()
            return (
                f"In {name}.csv, line {row + 2}, {column} is {f.number(old[column][row], 4)}, but"
                f" the rerun gives {f.number(rerun[row], 4)}, which Monte Carlo error does"
                " not explain."
            )
    return None


def _row_names(table: pd.DataFrame, keys: list[str]) -> pd.Index:
    """By their keys, and then by their order among the rows with the same keys."""
    names = pd.Series([repr(row) for row in table[keys].map(_as_key).to_numpy().tolist()])
    return pd.Index(list(zip(names, names.groupby(names).cumcount(), strict=True)))


def _as_key(cell: object) -> str:
    return f"{cell:.12g}" if isinstance(cell, int | float) else str(cell)


def _margins(name: str, table: pd.DataFrame, ess: float) -> Margins:
    """How far each judged column may move. Means, SDs and tails are too unsteady to judge."""

    def of_share(p: pd.Series | float) -> pd.Series:
        return _STANDARD_ERRORS * np.sqrt((p * (1 - p) + 2 / ess) / ess)

    if "mcse" in table:
        margin = 1.3 * _STANDARD_ERRORS * table.mcse.fillna(np.inf)
        return {"value": margin.mask(table.mcse == 0, of_share(0))}
    if name.startswith("catch_at_risk"):
        steps = table.groupby("year").catch.transform(
            lambda x: x.diff().bfill().rolling(7, 1, center=True).max()
        )
        slope = steps / 0.01
        return {"catch": slope * of_share(table.p_overfishing)}
    margins = {column: of_share(table[column]) for column in table if column.startswith("p_")}
    for column in table.columns.intersection(_ESTIMATES):
        # Without an interval of its own, a quantity is allowed a CV of 0.5.
        has_interval = "upper95" in table and column in ("median", "B_over_B_MSY")
        sd = (table.upper95 - table.lower95) / 3.92 if has_interval else 0.5 * table[column].abs()
        if column == "value" and "quantity" in table:
            sd = sd.mask(table.quantity.str.startswith("p_"), 0.5)
        margins[column] = _STANDARD_ERRORS * 1.25 * sd / np.sqrt(ess) + 1e-9 * table[column].abs()
    return margins
