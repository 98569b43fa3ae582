"""Sentences and tables about the indices and their standardization."""

from collections.abc import Sequence

import pandas as pd

from stockbook import formats as f
from stockbook.cpue.events import Events
from stockbook.cpue.standardize import Standardized
from stockbook.inputs.settings.cpue import Cpue
from stockbook.report import prose
from stockbook.report.myst import escape
from stockbook.report.table_cells import cells, evenly_rounded, once, three_places, whole


def trend(index: pd.DataFrame, recent: int = 5) -> str:
    sentences = []
    for series, rows in index.groupby("series"):
        subject = "The index" if index.series.nunique() == 1 else f"Series {escape(series)}"
        sentence = f"{subject} has {f.count(len(rows), 'value')} in {prose.span(rows.year)}"
        if len(rows) >= 2 * recent:
            change = rows.value.tail(recent).mean() / rows.value.head(recent).mean() - 1
            sentence += (
                f", and its last {recent} average {f.percent(abs(change))} "
                f"{'more' if change > 0 else 'less'} than its first {recent}"
            )
        sentences.append(sentence + ".")
    return " ".join(sentences)


def errors(index: pd.DataFrame, fixed: Sequence[float]) -> str:
    text = "The values have no standard errors of their own."
    if index.log_se.any():
        text = (
            f"Standard errors on the log scale run from {index.log_se.min():.3f} to"
            f" {index.log_se.max():.3f}."
        )
    if "relative_cv" in index:
        text += (
            " Their CVs, relative to the least in each series, run up to"
            f" {f.decimals(index.relative_cv.max())}."
        )
    added = f.listing(dict.fromkeys(f.exact(error) for error in fixed if error))
    return text + f" A fixed error of {added} is added." * bool(added)


def values(index: pd.DataFrame) -> pd.DataFrame:
    several = index.series.nunique() > 1
    optional = {"log_se": ("Log SE", three_places), "relative_cv": ("Relative CV", f.decimals)}
    return cells(
        index,
        **({"series": ("Series", escape)} if several else {}),
        year=("Year", str),
        value=("Index", f.number if several else evenly_rounded(index.value)),
        **{
            name: column for name, column in optional.items() if name in index and index[name].any()
        },
    )


def filtering(events: Events, settings: Cpue) -> str:
    first, last = events.steps.iloc[0], events.steps.iloc[-1]
    text = (
        f"The index is standardized from {f.count(first.records, 'record')} in"
        f" {escape(settings.records.file)}"
    )
    text += f", which make up {f.count(first.events, 'fishing event')}." if settings.events else "."
    if len(events.steps) > 1:
        text += f" The filters keep {f.percent(last.events / first.events)} of the events."
    text += (
        f" Of the {last.events:,} that are modelled, {f.percent((events.table.catch > 0).mean())}"
        " caught the target."
    )
    return " ".join(
        filter(None, [text, escape(settings.records.note or ""), *map(escape, events.notes)])
    )


def filter_results(events: Events) -> pd.DataFrame:
    """The counts at each step, with each series' nominal CPUE over all years."""
    totals = (
        events.nominal.assign(total=events.nominal.cpue * events.nominal.events)
        .groupby(["step", "series"])[["total", "events"]]
        .sum()
    )
    nominal = (totals.total / totals.events).rename("nominal_cpue").reset_index()
    return events.steps.merge(nominal, how="left")


def filters(results: pd.DataFrame) -> pd.DataFrame:
    steps = results.drop_duplicates("step")
    counts = {
        "records_removed": "Records removed",
        "events": "Events left",
        "vessels_removed": "Vessels removed",
        "vessels": "Vessels left",
    }
    table = cells(
        steps,
        step=("Step", escape),
        **{name: (heading, whole) for name, heading in counts.items() if name in steps},
    )
    for series, rows in results.groupby("series"):
        heading = "Nominal CPUE" + f", {escape(series)}" * (results.series.nunique() > 1)
        table[heading] = (
            steps.step.map(rows.set_index("step").nominal_cpue).map(f.number).to_numpy()
        )
    return table


def choice(settings: Cpue) -> str:
    if settings.selection == "none":
        return "The terms were set beforehand, with no selection."
    threshold = (
        f"{settings.threshold} of its value"
        if str(settings.threshold).endswith("%")
        else f.exact(float(settings.threshold))
    )
    return (
        f"Terms were chosen by {settings.selection} selection, and had to lower AIC by more than"
        f" {escape(threshold)}."
    )


def _part_labels(table: pd.DataFrame) -> pd.Series:
    labels = table.part.str.capitalize()
    return once(table.series + ": " + table.part if table.series.nunique() > 1 else labels)


def models(summary: pd.DataFrame) -> pd.DataFrame:
    random = summary.random.map(lambda name: f" + (1 | {name})" if isinstance(name, str) else "")
    return cells(
        summary.assign(label=_part_labels(summary), formula=summary.terms + random),
        label=("Part", str),
        family=("Family", str.capitalize),
        formula=("Terms", escape),
        events=("Events", whole),
        log_likelihood=("Log likelihood", f.decimals),
        random_sd=("Random SD", three_places),
        residual_sd=("Residual SD", three_places),
    )


def selection(table: pd.DataFrame) -> pd.DataFrame:
    is_start = table.action == "start"
    shown = table.assign(
        label=_part_labels(table),
        move=table.action.replace("start", "start from").str.capitalize() + " " + table.term,
        change=table.change.mask(is_start),
        taken=table.taken.map({True: "Yes", False: "No"}).mask(is_start, ""),
    )
    return cells(
        shown,
        label=("Part", str),
        move=("Step", escape),
        parameters=("Parameters", whole),
        aic=("AIC", lambda value: f.decimals(value, 1)),
        change=("Change", lambda value: f.signed(value, 1)),
        taken=("Taken", str),
    )


def oddities(results: Sequence[Standardized]) -> list[str]:
    return [f"Series {r.series}: " * (len(results) > 1) + note for r in results for note in r.notes]


def drift(trial: pd.DataFrame, replicates: int, chosen: str) -> str:
    grid, observed = (
        trial.set_index("method").loc[name] for name in ("reference-grid", "observed-records")
    )

    def trend_of(share: float) -> str:
        return f"{f.signed(100 * share, 1)}%"

    return (
        f"This stock uses the {chosen} index. To show what that choice can do, we simulated"
        f" {replicates} fisheries, unrelated to this one, in which abundance changes by"
        f" {trend_of(grid.true_trend)} a year while the fleet drifts to better grounds. The"
        f" reference-grid index finds a trend of {trend_of(grid.trend)}, and its 95% intervals hold"
        f" the truth in {f.percent(grid.coverage)} of years. The observed-records index finds"
        f" {trend_of(observed.trend)}, and its intervals hold the truth in"
        f" {f.percent(observed.coverage)}."
    )
