"""The models that standardize an index, and what they change."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from stockbook import formats as f
from stockbook.cpue.series import IndexSeries
from stockbook.inputs.settings import Settings
from stockbook.inputs.settings.cpue import Cpue
from stockbook.report.charts import standardization as charts
from stockbook.report.charts.standardization import term_in_words
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.report.sections.cpue.abundance import change_over, compared
from stockbook.report.table_cells import cells, labelled, once, three_places, whole

if TYPE_CHECKING:
    from stockbook.cpue.standardize import Standardized

_RECENT = 5


def standardization(page: Page, settings: Settings, series: IndexSeries) -> None:
    if not (cpue := settings.cpue):
        return
    index = labelled(pd.concat([result.index for result in series.standardized]), settings)
    is_selected = not series.selection.empty
    page.text(
        choice(cpue),
        f"{page.ref('tab-selection')} follows each step." if is_selected else "",
        f"{page.ref('tab-cpue-models')} gives the final models, and {page.ref('fig-nominal')} sets"
        " their index against nominal catch per unit of effort (CPUE).",
        nominal_trend(index),
    )
    if notes := oddities(series.standardized):
        page.box("note", "Special cases", escape(" ".join(notes)))
    page.figure("fig-nominal", charts.against_nominal(index), "nominal and standardized CPUE")
    page.appendix.table(
        "tab-cpue-models",
        models(labelled(series.models, settings)),
        "standardization models",
        "A lognormal’s likelihood is the restricted one, of log CPUE."
        " A gamma’s residual SD is its CV.",
    )
    if is_selected:
        steps = selection(labelled(series.selection, settings))
        page.appendix.table("tab-selection", steps, "selection of terms")


def choice(settings: Cpue) -> str:
    if settings.selection == "none":
        return "The terms were set beforehand, with no selection."
    if str(settings.threshold).endswith("%"):
        threshold = escape(f"{settings.threshold} of its value")
    else:
        threshold = f"{f.exact(float(settings.threshold))} units"
    return (
        f"Terms were chosen by {settings.selection} selection, and had to lower Akaike’s"
        f" information criterion (AIC) by more than {threshold}."
    )


def nominal_trend(index: pd.DataFrame) -> str:
    """To set beside the standardized trend, which the next section gives."""
    if index.series.nunique() > 1 or len(index) < 2 * _RECENT:
        return ""
    change = compared(change_over(index.nominal, _RECENT))
    return (
        f"Before standardization, the mean of the last {_RECENT} values is {change} that of the"
        f" first {_RECENT}."
    )


def oddities(results: Sequence["Standardized"]) -> list[str]:
    if len(results) == 1:
        return results[0].notes
    return [f"Series {result.series}: {note}" for result in results for note in result.notes]


def _part_labels(table: pd.DataFrame) -> pd.Series:
    labels = table.part.str.capitalize()
    return once(table.series + ": " + table.part if table.series.nunique() > 1 else labels)


def models(summary: pd.DataFrame) -> pd.DataFrame:
    random = summary.random.map(lambda name: f" + {name} (random)" if isinstance(name, str) else "")
    return cells(
        summary.assign(
            label=_part_labels(summary), formula=(summary.terms + random).map(term_in_words)
        ),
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
        move=table.action.replace("start", "start from").str.capitalize()
        + " "
        + table.term.map(term_in_words),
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
