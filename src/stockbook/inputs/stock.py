"""A stock: its folder, its checked settings and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from stockbook import resources
from stockbook.errors import StockbookError, suggest
from stockbook.inputs.overrides import apply_overrides
from stockbook.inputs.priors import Fixed
from stockbook.inputs.series import FEWEST_YEARS, read_catch, read_index
from stockbook.inputs.settings import MOST_PROJECTED_YEARS, RecentMean, Settings
from stockbook.inputs.tables import refuse
from stockbook.inputs.text import read_yaml
from stockbook.inputs.validation import validate

BASE_CASE = "Base case"
# A sensitivity is compared in the base case's units and is not projected.
_SENSITIVE_SECTIONS = ("catch", "index", "model", "status", "sampling")


@dataclass(frozen=True)
class Stock:
    folder: Path
    settings: Settings
    overrides: Mapping[str, Any]
    scenarios: dict[str, "Stock"] = field(default_factory=dict)  # as each sensitivity changes it
    skipped_scenarios: list[str] = field(default_factory=list)  # made meaningless by overrides

    @property
    def key(self) -> str:
        """The name of the stock's folder, in its source and under `--out`."""
        return self.folder.name

    @cached_property
    def catch(self) -> pd.DataFrame:
        return read_catch(self.folder, self.settings.catch)

    @cached_property
    def index(self) -> pd.DataFrame:
        return read_index(self.folder, self.settings.index, self.catch.year)

    @property
    def is_restart(self) -> bool:
        """Whether a scenario changes nothing but the seed, and so the starting values."""
        return set(self.overrides) == {"sampling.seed"}


def bundled_stocks() -> list[str]:
    return sorted(path.parent.name for path in resources.DATA.glob("*/stock.yml"))


def load_stock(stock: str | Path, overrides: Mapping[str, Any] | None = None) -> Stock:
    """Read and check a stock, given a folder holding `stock.yml` or a bundled stock's name."""
    path = _find_folder(stock) / "stock.yml"
    overrides = dict(overrides or {})
    place = f"{path} with its overrides" if overrides else str(path)
    document = read_yaml(path)
    loaded = Stock(path.parent, _overridden(document, overrides, place), overrides)
    refuse([f"{place}: {problem}" for problem in _conflicts(loaded) + _year_conflicts(loaded)])
    for name, changes in loaded.settings.sensitivities.items():
        try:
            loaded.scenarios[name] = _scenario(loaded, name, changes, place)
        except StockbookError:
            # `--set` may replace the very prior that a sound sensitivity adjusts.
            if not (overrides and _is_sound_as_written(path, name, changes)):
                raise
            loaded.skipped_scenarios.append(name)
        else:
            if overrides and _changes_nothing(loaded.scenarios[name], loaded):
                del loaded.scenarios[name]
                loaded.skipped_scenarios.append(name)
    return loaded


def _changes_nothing(scenario: Stock, base: Stock) -> bool:
    pair = scenario.settings, base.settings
    return all(getattr(pair[0], name) == getattr(pair[1], name) for name in _SENSITIVE_SECTIONS)


def _scenario(base: Stock, name: str, changes: Mapping[str, Any], place: str) -> Stock:
    place = f"{place}: sensitivity '{name}'"
    if name == BASE_CASE:
        raise StockbookError(f"{place}: that name is the main fit's; choose another.")
    for section in (key.partition(".")[0] for key in changes):
        if section not in _SENSITIVE_SECTIONS:
            raise StockbookError(
                f"{place}: cannot change '{section}'. {suggest(section, _SENSITIVE_SECTIONS)}"
            )
    for size in ("chains", "draws"):
        if f"sampling.{size}" in changes:
            raise StockbookError(f"{place}: a scenario is a refit, so set sampling.refit_{size}.")
    document = base.settings.model_dump(exclude_none=True, exclude={"sensitivities"})
    scenario = Stock(base.folder, _overridden(document, changes, place), changes)
    if (scenario.settings.catch, scenario.settings.index) == (
        base.settings.catch,
        base.settings.index,
    ):
        vars(scenario).update(catch=base.catch, index=base.index)  # read the same files once
    problems = _conflicts(scenario)
    if scenario.catch.year.max() != base.catch.year.max():
        problems.append("its catch must end in the same year as the base case's.")
    refuse([f"{place}: {problem}" for problem in problems])
    return scenario


def _is_sound_as_written(path: Path, name: str, changes: Mapping[str, Any]) -> bool:
    try:
        written = Stock(path.parent, validate(Settings, read_yaml(path), str(path)), {})
        _scenario(written, name, changes, str(path))
    except StockbookError:
        return False
    return written.settings.sensitivities.get(name) == changes


def _find_folder(stock: str | Path) -> Path:
    given = Path(stock)
    folder = given.parent if given.name == "stock.yml" else given
    if (folder / "stock.yml").is_file():
        return folder.resolve()
    if str(stock) in bundled_stocks():
        return resources.DATA / stock
    raise StockbookError(
        f"'{stock}' is neither a folder holding stock.yml nor a bundled stock. "
        + suggest(str(stock), bundled_stocks())
    )


def _overridden(document: Mapping[str, Any], overrides: Mapping[str, Any], place: str) -> Settings:
    settings = validate(Settings, apply_overrides(document, overrides, place), place)
    curve = settings.model.production
    changes_shape = any(
        f"{key}.".startswith("model.priors.m.") and value is not None
        for key, value in overrides.items()
    )
    if changes_shape and curve != "pella-tomlinson":
        raise StockbookError(
            f"{place}: model.priors.m has no effect on the {curve} curve. "
            "Also set model.production to pella-tomlinson."
        )
    return settings


def _conflicts(stock: Stock) -> list[str]:
    """Priors that the tables make impossible."""
    model, index, problems = stock.settings.model, stock.index, []
    variance = model.prior("observation_variance")
    known_error = index.log_se + stock.settings.index.fixed_log_se
    if isinstance(variance, Fixed) and variance.value == 0 and not known_error.all():
        problems.append(
            "model.priors.observation_variance: fixed at 0, which leaves some index values with "
            "no error at all. Estimate it, or set index.fixed_log_se."
        )
    return problems


def _year_conflicts(stock: Stock) -> list[str]:
    """Settings that ask for years which the tables do not have."""
    settings, years, problems = stock.settings, stock.catch.year, []
    last = int(years.max())
    span, interim = settings.projections.years, settings.projections.interim_catch
    if span and not (last < span[0] and span[1] <= last + MOST_PROJECTED_YEARS):
        problems.append(
            f"projections.years: the catch ends in {last}; choose years from {last + 1} "
            f"to {last + MOST_PROJECTED_YEARS}."
        )
    if isinstance(interim, RecentMean) and interim.mean_of_last > len(years):
        problems.append(
            f"projections.interim_catch: there are only {len(years)} years to average; use fewer."
        )
    most_peels = min(len(years) - FEWEST_YEARS, last - int(stock.index.year.min()))
    if settings.retrospective.peels > most_peels:
        problems.append(
            f"retrospective.peels: each peel must keep {FEWEST_YEARS} years of catch and an "
            f"index value. Set it to {most_peels} or fewer."
        )
    return problems
