"""One table of records, reduced to the stock's catch by year and species."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.catch import creel
from stockbook.catch.species import UNNAMED, apportionment, share_of, standard_names
from stockbook.errors import StockbookError, refuse
from stockbook.inputs.columns import Column
from stockbook.inputs.conditions import column_kinds, matches, unmatched
from stockbook.inputs.frames import Folder
from stockbook.inputs.record_tables import duplicate_warnings, refuse_lines, take_records
from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.catch import Areas, CatchSource
from stockbook.inputs.tables import Sheet, open_sheet, repeats
from stockbook.inputs.units import conversion
from stockbook.inputs.weights import weight_factors


@dataclass(frozen=True, eq=False)
class Tally:
    by_species: pd.DataFrame  # a row for each year that the source covers
    ledger: dict[str, float]  # what was recorded, then each change on the way to `by_species`
    recorded: set[str]  # every species name in it
    cv: pd.Series | None
    strata: pd.DataFrame | None
    notes: list[str]
    warnings: list[str]


def tally(folder: Folder, source: CatchSource, settings: Settings) -> Tally:
    assert settings.catch
    sheet, records = _read(folder, source, settings)
    ledger, warnings = {"Recorded": records.catch.sum()}, duplicate_warnings(sheet)
    weights, survey, strata = records.catch, None, None

    def scale(step: str, share: pd.Series | np.ndarray) -> None:
        nonlocal weights
        ledger[step] = ledger.get(step, 0.0) + (weights * (share - 1)).sum()
        weights = weights * share

    if source.effort:
        effort = creel.read_effort(folder, source, settings.fishing_year)
        survey = creel.Survey.of(sheet, records, source, effort)
        strata = survey.strata
        scale("Expanded to all trips", survey.expansion)
    for name, where in source.exclude.items():
        scale(f"Excluded: {name}", 1.0 * ~matches(records, where))
        warnings += unmatched(records, where)
    if source.areas:
        inside, outside = _places(sheet, records, source.areas)
        prorated = _share_inside(records, weights, inside, outside)
        scale("Caught elsewhere", 1.0 * ~outside)
        scale("Unknown areas, prorated elsewhere", prorated)

    placed = records.assign(catch=weights)
    shares = apportionment(placed, settings.species)
    named = set(records.species) - {UNNAMED}
    assessed = (named and settings.species.assessed) or sorted(set(records.species))
    counted = share_of(records, shares, assessed)
    if named and settings.species.assessed:
        is_group = records.species.isin(list(settings.species.groups))
        scale("Other species", counted.mask(is_group, 1.0))
        if is_group.any():
            scale("Groups, apportioned to other species", counted.where(is_group, 1.0))

    cv = None
    if survey:
        kept = (weights / survey.expansion).fillna(0)
        cv = survey.bootstrap_cv(kept, settings.catch.bootstraps)
    elif source.strata is not None:
        share = (weights / records.catch).fillna(0)
        strata = creel.by_stratum(records, source.strata)
        cv = creel.summed_cv(creel.by_stratum(records, source.strata, share))
        warnings += _doubtful_variances(sheet, records)

    totals = placed.groupby(["year", "species"]).catch.sum().reset_index().merge(shares)
    by_member = (totals.catch * totals.share).groupby([totals.year, totals.member]).sum()
    years = sorted(set(records.year) | set([] if strata is None else strata.year))
    by_species = by_member.unstack().reindex(index=years, columns=assessed).fillna(0.0)
    others = placed[(counted == 0) & (weights > 0)].groupby("species").catch.sum()
    notes = [*sheet.notes, *(survey.notes if survey else [])]
    if len(others):
        left_out = f.some(others.sort_values(ascending=False).index)
        notes.append(f"In {sheet.path.name}, the names not counted are {left_out}.")
    return Tally(by_species, ledger, named, cv, strata, notes, warnings)


def _read(folder: Folder, source: CatchSource, settings: Settings) -> tuple[Sheet, pd.DataFrame]:
    areas = [source.areas.inside, source.areas.outside] if source.areas else []
    tested = column_kinds([*source.exclude.values(), *areas])
    columns = [Column(name, "label") for name in source.strata or []]
    columns.append(Column("species", "label", required=False, may_be_blank=True))
    is_summary = source.strata is not None and not source.effort
    columns += [*creel.TRIPS, *creel.RATES] if is_summary else [Column("catch", "non-negative")]
    if source.effort:
        columns.append(Column("interview", "label"))
    names = ["year", "date", *(column.name for column in columns)]
    sheet = open_sheet(folder, source, names, records=True)
    records = take_records(sheet, settings.fishing_year, columns, tested)
    if "species" not in records:
        records["species"] = None
        if settings.species.assessed:
            sheet.notes.append(f"{sheet.path.name} has no species column, so all its catch counts.")
    assert settings.catch
    declared = source.units or settings.catch.units
    if is_summary:
        factor, keys = conversion(declared, settings.units), ["year", *(source.strata or [])]
        if records.species.notna().any():
            keys.append("species")
        refuse(repeats(records, keys, sheet.path))
        records["catch_rate"] *= factor
        records["catch_rate_variance"] *= factor**2
        records = creel.expand(records)
    else:
        heading = sheet.heading("catch") or "catch"
        records["catch"] *= weight_factors(sheet, [heading], declared, settings.units)[heading]
    return sheet, records.assign(species=standard_names(records.species, settings.species))


def _places(sheet: Sheet, records: pd.DataFrame, areas: Areas) -> tuple[pd.Series, pd.Series]:
    inside, outside = matches(records, areas.inside), matches(records, areas.outside)
    refuse_lines(
        sheet.path,
        records.index[inside & outside],
        "both inside and outside the stock's areas. Correct `areas` in stock.yml.",
    )
    if not inside.any():
        raise StockbookError(
            f"{sheet.path}: no record meets areas.inside. Correct it in stock.yml."
        )
    return inside, outside


def _share_inside(
    records: pd.DataFrame, weights: pd.Series, inside: pd.Series, outside: pd.Series
) -> pd.Series:
    """For an unknown area, the share inside among known ones: by year and species, if possible."""
    known = pd.DataFrame({"inside": weights * inside, "outside": weights * outside})
    share = pd.Series(np.nan, records.index).mask(inside | outside, 1.0)
    for keys in (["year", "species"], ["species"], ["year"]):
        sums = known.groupby([records[key] for key in keys]).transform("sum")
        share = share.fillna(sums.inside / sums.sum(axis=1))
    return share.fillna(known.inside.sum() / known.sum(axis=None))


def _doubtful_variances(sheet: Sheet, strata: pd.DataFrame) -> list[str]:
    doubts = {
        "have trips but no variance of the catch rate, so CVs are understated": (
            strata.catch_rate_variance.isna() & (strata.trips > 0)
        ),
        "have a negative variance, which is used as given": (
            (strata.trips_variance < 0) | (strata.catch_rate_variance < 0)
        ),
    }
    return [
        f"In {sheet.path.name}, the strata on lines {f.some(strata.index[rows])} {doubt}."
        for doubt, rows in doubts.items()
        if rows.any()
    ]
