"""A chapter's results, as the overview pages need them. Nothing here is estimated anew."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import pandas as pd

from stockbook import formats as f
from stockbook.advice.determination import Determination
from stockbook.advice.frameworks import Words, words_of
from stockbook.inputs.settings import BASE_CASE, Settings
from stockbook.inputs.settings.model import WHOLE_STOCK
from stockbook.inputs.subject import Subject
from stockbook.report import myst, prose
from stockbook.report.myst import escape
from stockbook.report.overview.limits import Limits, read_limits
from stockbook.results import Results, as_judged, whole_stock
from stockbook.stocks.counted_catch import CountedCatch
from stockbook.stocks.departures import Departure, departures, late_rebuilding
from stockbook.stocks.published import FIT_SECTIONS, Published, load_published
from stockbook.stocks.stock import Stock


class Estimate(NamedTuple):
    median: float
    lower95: float
    upper95: float

    @property
    def interval(self) -> str:
        return f"{f.number(self.lower95)}–{f.number(self.upper95)}"


@dataclass(frozen=True)
class Standing:
    """Of a stock or one of its zones, in the last year assessed."""

    p_overfished: float
    p_overfishing: float
    estimates: dict[str, Estimate]  # the parameters, and the yearly quantities

    @property
    def found(self) -> Determination:
        return Determination.of(vars(self))


@dataclass(frozen=True)
class Chapter:
    """A study's. A stock's is an `Assessment`."""

    stock: Subject
    results: Results

    @property
    def name(self) -> str:
        return escape(self.stock.settings.title)

    @property
    def slug(self) -> str:
        return myst.slug(self.stock.key)

    def label(self, name: str) -> str:
        return f"{name}-of-{self.slug}"

    def ref(self, name: str) -> str:
        return myst.numref(self.label(name))

    def caption(self, title: str, notes: str = "") -> str:
        return myst.caption(f"{self.name}: {title}", notes)

    @cached_property
    def checks(self) -> pd.DataFrame:
        """A check that gives no concern in plain words has an empty one."""
        table = self.results.read("checks")
        concerns = table.concern.astype(object).fillna("") if "concern" in table else ""
        return table.assign(concern=concerns)

    def checks_that(self, verdict: str) -> pd.DataFrame:
        return self.checks[self.checks.verdict == verdict]


@dataclass(frozen=True)
class Assessment(Chapter):
    stock: Stock

    @property
    def settings(self) -> Settings:
        return self.stock.settings

    @property
    def words(self) -> Words:
        return words_of(self.settings.status)

    def weight(self, value: float) -> str:
        return prose.weight(f.number(value), self.settings.units)

    def zone_name(self, zone: str) -> str:
        return escape(self.settings.label(zone))

    def read(self, name: str, zone: str = WHOLE_STOCK) -> pd.DataFrame:
        """The rows of one zone or of the whole stock, for the model that the advice rests on."""
        table = self._advised(name)
        return whole_stock(table if zone == WHOLE_STOCK else table[table.zone == zone])

    @cached_property
    def years(self) -> range:
        """Those assessed, in any zone."""
        years = self._advised("status").year
        return range(years.min(), years.max() + 1)

    @cached_property
    def standing(self) -> Standing:
        return self._standing(WHOLE_STOCK)

    @cached_property
    def zones(self) -> dict[str, Standing]:
        """Empty unless there are several."""
        zones = self.counted.zones
        return {zone: self._standing(zone) for zone in zones} if len(zones) > 1 else {}

    @property
    def differing_zones(self) -> dict[str, Standing]:
        return {zone: own for zone, own in self.zones.items() if own.found != self.standing.found}

    @cached_property
    def counted(self) -> CountedCatch:
        return CountedCatch(self.settings, self.results.read("catch"))

    @cached_property
    def limits(self) -> Limits:
        return read_limits(self.results, self.settings, self.standing.found.overfished)

    @cached_property
    def departures(self) -> list[Departure]:
        """From the rules of its framework."""
        rule = self.settings.status
        found = departures(rule, self.settings.projections)
        if self.results.has("rebuilding") and self.standing.found.overfished:
            plan = self.results.read("rebuilding").iloc[0]
            latest = self.limits.years[0] + plan.get("T_max", math.nan)
            found += late_rebuilding(rule, int(plan.by), latest)
        return found

    @property
    def judged_years(self) -> str:
        return prose.span(self.settings.status.judged_years(self.years[-1]))

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """Those that count as evidence: they change the problem, and their fits converged."""
        if not self.results.has("scenarios"):
            return pd.DataFrame(columns=["scenario", "status_changed"])
        table = self.results.read("scenarios")
        table = table[table.scenario != BASE_CASE]
        if "evidence" in table:
            return table[table.evidence]
        restarts = [name for name, variant in self.stock.scenarios.items() if variant.is_restart]
        return table[table.converged & ~table.scenario.isin(restarts)]

    @cached_property
    def published(self) -> Published | None:
        return load_published(self.stock)

    @cached_property
    def is_as_published(self) -> bool:
        """Whether it has the data and the settings of a published assessment."""
        source, sections = self.published, (*FIT_SECTIONS, "projections")
        return bool(source and source.settings and not source.departures(self.stock, sections))

    @property
    def is_catch_only(self) -> bool:
        return not (self.settings.given("index", "cpue") or self.settings.model.survey)

    @property
    def checks_cover_advice(self) -> bool:
        """Notebooks that predate the checks of an ensemble examine its base case alone."""
        return not self.settings.ensemble or self.results.has("member_checks")

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return {}

    def _advised(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            table = self.results.read(name)
            is_advised = table.model == self.settings.advice_model if "model" in table else True
            self._tables[name] = table[table.assign(keep=is_advised).keep]
        return self._tables[name]

    def _standing(self, zone: str) -> Standing:
        last, yearly = self.read("status", zone).iloc[-1], as_judged(self.read("trajectory", zone))
        rows = pd.concat([self.read("parameters", zone), yearly[yearly.year == last.year]])
        estimates = {
            row["quantity"]: Estimate(row["median"], row["lower95"], row["upper95"])
            for row in rows.to_dict("records")
            if math.isfinite(row["median"])
        }
        return Standing(last.p_overfished, last.p_overfishing, estimates)


def chapter_of(subject: Subject, results: Results) -> Chapter:
    return Assessment(subject, results) if isinstance(subject, Stock) else Chapter(subject, results)
