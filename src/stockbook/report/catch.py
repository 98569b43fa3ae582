"""Sentences and tables about the catch."""

import pandas as pd

from stockbook import formats as f
from stockbook.catch.series import CatchSeries
from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.catch import Catch, CatchSource
from stockbook.report import prose
from stockbook.report.myst import escape
from stockbook.report.table_cells import cells, evenly_rounded, once, places_for, whole


def origin(series: CatchSeries, source: Catch) -> str:
    if source.file:
        return prose.provenance(source, "catch", series.notes)
    roles = f.listing(f"{escape(name)} ({_role(own)})" for name, own in source.sources.items())
    tables = filter(None, (source, *source.sources.values(), source.unreported))
    notes = filter(None, [*(table.note for table in tables), *series.notes])
    return " ".join([f"The catch is assembled from {roles}.", *map(escape, notes)])


def _role(source: CatchSource) -> str:
    fills = {
        None: "",
        "mean": ", with its mean for missing years",
        "zero": ", with 0 for missing years",
    }
    return (
        escape(source.file)
        + ", expanded by stratum" * (source.strata is not None)
        + fills[source.missing_years]
        + ", used in the years when it exceeds the rest" * (source.role == "floor")
    )


def history(catch: pd.DataFrame, settings: Settings) -> str:
    assert settings.catch and settings.units
    total = catch.groupby("year").catch.sum()
    text = (
        f"Over {prose.span(catch.year)}, catch averaged"
        f" {prose.weight(f.number(total.mean()), settings.units)} a year. It peaked at"
        f" {f.number(total.max())} in {total.idxmax()} and was {f.number(total.iloc[-1])} in"
        f" {total.index[-1]}."
    )
    if settings.catch.multiplier != 1:
        text += (
            f" These figures are the records multiplied by {f.exact(settings.catch.multiplier)}."
        )
    if "unreported" in catch:
        text += (
            f" Unreported catch makes up {f.percent(catch.unreported.sum() / total.sum())} of the"
            " whole."
        )
    return text


def error(catch: pd.DataFrame, source: Catch) -> str:
    if source.error == "lognormal":
        return (
            f"The model allows for error in it, with CVs from {catch.cv.min():.2f} to"
            f" {catch.cv.max():.2f}."
        )
    if source.error == "uniform" and source.error_range:
        spans = f.listing(
            f"{f.exact(low)} to {f.exact(high)} times its value" + f" from {start}" * bool(start)
            for start, (low, high) in sorted(source.error_range.items())
        )
        return (
            f"The model lets {'the unreported part' if source.unreported else 'it'} lie anywhere"
            f" from {spans}."
        )
    return f"The model takes it as exact{', and does not use its CVs' * ('cv' in catch)}."


def by_year(catch: pd.DataFrame, with_cv: bool) -> pd.DataFrame:
    shown = evenly_rounded(catch.catch)
    if "zone" in catch:
        wide = catch.pivot(index="year", columns="zone", values="catch")[catch.zone.unique()]
        return (
            wide.map(shown)
            .rename(columns=escape, index=str)
            .rename_axis(index="Year", columns=None)
            .reset_index()
        )
    parts = (
        {"reported": ("Reported", shown), "catch": ("Total", shown)}
        if "reported" in catch
        else {"catch": ("Catch", shown)}
    )
    return cells(
        catch, year=("Year", str), **parts, **({"cv": ("CV", f.decimals)} if with_cv else {})
    )


def reconciliation(ledger: pd.DataFrame) -> pd.DataFrame:
    places = places_for(pd.Series([ledger.weight.sum()]), 5)
    table = ledger[(ledger.weight != 0) | (ledger.step == "Recorded")]
    weights = [
        f.decimals(row.weight, places) if row.step == "Recorded" else f.signed(row.weight, places)
        for row in table.itertuples()
    ]
    rows = pd.DataFrame(
        {"Source": once(table.source), "Step": table.step.map(escape), "Weight": weights}
    )
    total = {
        "Source": "**Catch**",
        "Step": "",
        "Weight": f"**{f.decimals(ledger.weight.sum(), places)}**",
    }
    return pd.concat([rows, pd.DataFrame([total])], ignore_index=True)


def creel(strata: pd.DataFrame) -> pd.DataFrame:
    yearly = (
        strata.groupby(["source", "year"], sort=False)[["trips", "catch", "variance"]]
        .sum()
        .reset_index()
    )
    yearly["se"] = yearly.variance.where(yearly.variance >= 0) ** 0.5
    shown = evenly_rounded(yearly.catch)
    several = {"source": ("Source", escape)} if yearly.source.nunique() > 1 else {}
    return cells(
        yearly,
        **several,
        year=("Year", str),
        trips=("Trips", whole),
        catch=("All species", shown),
        se=("SE", shown),
    )
