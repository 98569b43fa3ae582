"""From fishing events to a standardized index for each series."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.cpue.delta import Component, Delta, Sample
from stockbook.cpue.events import Events
from stockbook.cpue.indices import observed_records, reference_grid
from stockbook.cpue.selection import select
from stockbook.errors import StockbookError
from stockbook.inputs.settings.cpue import Cpue

_CERTAIN = 11.5  # a logit that puts the probability within 1e-5 of 0 or 1


@dataclass(frozen=True, eq=False)
class Standardized:
    series: str
    model: Delta
    index: pd.DataFrame  # year, series, value, log_se, nominal, events
    selection: pd.DataFrame  # empty if there was none
    notes: list[str]

    @property
    def summary(self) -> pd.DataFrame:
        """The final fits. The lognormal's likelihood is the restricted one, of log CPUE."""
        return pd.DataFrame(
            {
                "series": self.series,
                "part": part.name,
                "family": part.fit.family.name,
                "terms": " + ".join(part.part.terms),
                "random": part.part.random,
                "events": len(part.rows),
                "parameters": part.fit.parameters,
                "log_likelihood": part.fit.log_likelihood,
                "random_sd": np.nan if part.fit.random_sd is None else part.fit.random_sd,
                "residual_sd": part.fit.dispersion**0.5 if part.name == "positive" else np.nan,
            }
            for part in self.model
        )


def standardize(events: Events, settings: Cpue) -> list[Standardized]:
    found = []
    for series in settings.names:
        try:
            found.append(standardize_series(events.table, settings, series))
        except StockbookError as error:
            raise StockbookError(f"{events.path}, series {series}: {error}") from None
    return found


def standardize_series(events: pd.DataFrame, settings: Cpue, series: str) -> Standardized:
    sample, chosen, tables = Sample.of(events, settings, series), [], []
    for part in settings.parts_of(series):
        component = Component(sample, part)
        if component.name == "presence" and component.response.all():
            component = component.with_terms(["year"], None)
        elif settings.selection != "none":
            component, table = select(component, settings)
            tables.append(table.assign(series=series, part=component.name))
        chosen.append(Component(sample, component.part, is_final=True))
    model = chosen[0], chosen[1]

    yearly = (
        events[events.series == series]
        .groupby("year")
        .cpue.agg(nominal="mean", events="size", least="min")
    )
    notes = [*_odd_years(yearly), *(note for part in model for note in _odd_fits(part))]
    index, share = index_of(model, settings)
    if share < 1 - 1e-9:
        notes.append(
            f"The reference grid leaves out the conditions of {f.percent(1 - share, 1)} of events, "
            "for which the model cannot predict a catch in every year."
        )
    index = index.assign(series=series).join(yearly, on="year")
    columns = ["year", "series", "value", "log_se", "nominal", "events"]
    selection = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    return Standardized(series, model, index[columns], selection, notes)


def index_of(model: Delta, settings: Cpue) -> tuple[pd.DataFrame, float]:
    return (
        reference_grid(model)
        if settings.index == "reference-grid"
        else (observed_records(model), 1.0)
    )


def _odd_years(yearly: pd.DataFrame) -> Iterator[str]:
    if years := f.some(yearly.index[yearly.nominal == 0]):
        yield (
            f"No event caught the target in {years}. An index of 0 has no logarithm, so the series "
            "has a gap there, and overstates abundance if the stock was truly scarce."
        )
    if years := f.some(yearly.index[(yearly.least > 0) & (yearly.events > 1)]):
        yield (
            f"Every event caught the target in {years}, so the probability of a catch is 1 there "
            "and adds nothing to the standard error."
        )
    if years := f.some(yearly.index[(yearly.events == 1) & (yearly.nominal > 0)]):
        yield f"The index rests on a single event in {years}."


def _odd_fits(part: Component) -> Iterator[str]:
    fit = part.fit
    if aliased := list(np.delete(part.term_of_column, fit.kept)):
        yield (
            f"In the {part.name} model, {f.count(len(aliased), 'coefficient')} of "
            f"{f.listing(dict.fromkeys(aliased))} cannot be estimated, being aliased with earlier "
            "terms or having no events, and took no part."
        )
    if fit.random_sd == 0:
        yield (
            f"In the {part.name} model, the variance among levels of {part.part.random} is "
            "estimated at zero, so the fit is that of the fixed terms alone."
        )
    if part.name == "presence":
        has_zeros = pd.Series(part.response).groupby(part.rows.year).transform("min") == 0
        if separated := int(((np.abs(fit.predictor) > _CERTAIN) & has_zeros).sum()):
            yield (
                "The presence model shows separation: its terms predict"
                f" {f.count(separated, 'event')} with certainty. Those probabilities stand at 0 or"
                " 1, and add nothing to the standard error. Merging sparse levels would avoid"
                " this."
            )
