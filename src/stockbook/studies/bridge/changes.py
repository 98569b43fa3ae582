"""What differs between two assessments, and an order in which to make those changes."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError
from stockbook.inputs.overrides import apply_overrides
from stockbook.inputs.zones import with_zones
from stockbook.production.problem import Problem
from stockbook.studies.bridge.settings import Version

_DATA_SECTIONS = {
    "catch": ("catch", "species", "fishing_year"),
    "index": ("index", "cpue", "environment"),
}
_ABOUT_THE_MODEL = (
    "catch.error",
    "index.fixed_log_se",
    "cpue.fixed_log_se",
)  # though in those sections
_FITTED_SECTIONS = ("model", "status", "projections", "sampling")
_NO_EFFECT = ("projections.strategies", "projections.rebuilding", "sampling.refit_")
_VALUES = {
    "catch": ("catch", "cv", "reported", "low", "high"),
    "index": ("value", "log_se", "relative_cv"),
}


class Change(NamedTuple):
    name: str
    apply: Callable[[Version], Version]


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys and their values. A block that only makes sense whole stays whole."""
    is_block = isinstance(value, dict) and (
        key.count(".") < 1 or key in ("model.priors", "model.soft_bounds")
    )
    for name, inner in value.items() if is_block else ():
        yield from _leaves(inner, f"{key}.{name}".lstrip("."))
    if not is_block and value is not None:
        yield key, value


def setting_changes(before: Version, after: Version) -> pd.DataFrame:
    """Key, before and after, for what could move the base case. None stands for the default."""
    sections = (*(name for names in _DATA_SECTIONS.values() for name in names), *_FITTED_SECTIONS)
    old, new = (
        dict(
            _leaves(json.loads(json.dumps({name: version.document.get(name) for name in sections})))
        )
        for version in (before, after)
    )
    rows = [
        (key, old.get(key), new.get(key))
        for key in old | new
        if old.get(key) != new.get(key)
        and not key.endswith(".note")
        and not key.startswith(_NO_EFFECT)
    ]
    return pd.DataFrame(rows, columns=["key", "before", "after"], dtype=object)


def data_changes(before: Version, after: Version) -> pd.DataFrame:
    """Table, series, year, column, before and after, for each value added, removed or revised."""
    tables = []
    for name in ("catch", "index", "environment"):
        old, new = (
            _long(getattr(version, name), _VALUES.get(name, ("value",)))
            for version in (before, after)
        )
        both = pd.concat({"before": old, "after": new}, axis=1).sort_index()
        tables.append(
            both[~np.isclose(both.before, both.after, rtol=1e-9, atol=0)]
            .reset_index()
            .assign(table=name)
        )
    return pd.concat(tables, ignore_index=True)[
        ["table", "series", "year", "column", "before", "after"]
    ]


def _long(table: pd.DataFrame | None, columns: tuple[str, ...]) -> pd.Series:
    table = pd.DataFrame({"year": [0], "value": np.nan}) if table is None else table
    keyed = table.assign(series=table.get("series", table.get("zone", ""))).set_index(
        ["series", "year"]
    )
    return keyed.filter(columns).rename_axis(columns="column").stack().dropna().astype(float)


def _changes(before: Version, after: Version) -> list[Change]:
    changed, settings, found = data_changes(before, after), setting_changes(before, after), []
    own = dict(_leaves(after.document))
    last = {
        "catch": before.catch.year.max(),
        "index": before.settings.model.last_year or before.catch.year.max(),
    }

    def swap(name: str, through: float) -> Callable[[Version], Version]:
        def apply(version: Version) -> Version:
            kept = {
                key: value for key, value in _leaves(version.document) if key in _ABOUT_THE_MODEL
            }
            document = version.document | {
                section: after.document.get(section) for section in _DATA_SECTIONS[name]
            }
            blocks = [
                key
                for key in _ABOUT_THE_MODEL
                if isinstance(document.get(key.partition(".")[0]), dict)
            ]
            table, reach = getattr(after, name), max(through, getattr(version, name).year.max())
            return replace(
                version,
                document=apply_overrides(document, {key: kept.get(key) for key in blocks}, ""),
                environment=after.environment if name == "index" else version.environment,
                **{name: table[table.year <= reach]},
            )

        return apply

    for name in _DATA_SECTIONS:
        rows = changed[changed.table.replace("environment", "index") == name]
        if (rows.year <= last[name]).any():
            found.append(Change(f"Revised {name}", swap(name, last[name])))
    for name in _DATA_SECTIONS:
        added = changed.year[(changed.table == name) & (changed.year > last[name])]
        if len(added):
            found.append(Change(f"{name.capitalize()} through {added.max()}", swap(name, np.inf)))
    keys = [key for key in settings.key if key.startswith((*_ABOUT_THE_MODEL, *_FITTED_SECTIONS))]
    return found + [Change(key, partial(_with_setting, key, own.get(key))) for key in keys]


def _with_setting(key: str, value: Any, version: Version) -> Version:
    return replace(version, document=apply_overrides(version.document, {key: value}, ""))


def problem_of(version: Version) -> Problem:
    return Problem.from_tables(version.settings, version.catch, version.index, version.environment)


def _after(version: Version, changes: tuple[Change, ...]) -> Version | None:
    """With these changes made, unless that leaves its settings at odds with its data."""
    try:
        for change in changes:
            version = change.apply(version)
        settings, problem, last = version.settings, problem_of(version), version.catch.year.max()
    except (StockbookError, LookupError, AttributeError, ValueError):
        return None
    zones, survey, (year, series) = (
        settings.model.zones,
        settings.model.survey,
        problem.observations,
    )
    used = (
        with_zones(version.index, zones).zone.isin(list(zones)).sum()
        if zones
        else len(version.index)
    )
    is_sound = (
        len(year) == used
        and (problem.state_at(year, problem["home"][series]) >= 0).all()
        and len(set(problem.states[1])) == len(problem.zones)
        and np.isfinite((problem["catch_log_sd"] + problem["catch_span"])[problem.states]).all()
        and version.index.year.max() <= problem.last_year <= last
        and (not survey or survey.year <= last + 1)
        and (not settings.projections.years or settings.projections.years[0] > last)
    )
    return version if is_sound else None


def steps(before: Version, after: Version) -> dict[str, Version]:
    """Each step by name. Changes go together only where neither can be made alone."""
    declared = ("sensitivities", "models", "profiles", "ensemble")
    before, after = (
        replace(v, document={k: x for k, x in v.document.items() if k not in declared})
        for v in (before, after)
    )
    pending, current, found = _changes(before, after), before, {}
    while pending:
        groups = (group for size in (1, 2, 3) for group in combinations(pending, size))
        group, current = next(
            ((g, made) for g in groups if (made := _after(current, g))), (tuple(pending), after)
        )
        pending = [change for change in pending if change not in group]
        found[f.listing(change.name for change in group)] = current if pending else after
    return found
