"""Risk against constant catch, and the overfishing limit."""

import math

import altair as alt
import pandas as pd

from stockbook import formats as f
from stockbook.advice.frameworks import UNITED_STATES, Words, words_of
from stockbook.advice.projections import (
    OVERFISHING_LIMIT_RISK,
    Worst,
    overfishing_limits,
    worst_year,
)
from stockbook.advice.risk import Risk
from stockbook.diagnostics.plausibility import WHAT_TO_TRY, impossibility
from stockbook.inputs.settings import Settings
from stockbook.report import prose
from stockbook.report.charts import parts
from stockbook.report.charts.parts import Chart, Layer, tooltip
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.report.prose import weight
from stockbook.report.table_cells import cells, evenly_rounded, years_shown
from stockbook.report.topics.explorer import explorer
from stockbook.report.topics.future import assumptions, counted_in
from stockbook.stocks.precaution import accepted_risk

_CATCHES_SHOWN, _NEARLY_CERTAIN = 100, 0.95


def risk_chart(risk: Risk) -> Chart:
    future, settings = risk.future, risk.future.settings
    # The grid alone can be too coarse to show where a small stock's risk rises.
    shown = risk.curves[risk.curves.year.isin(years_shown(future.years))]
    return risk_curves(
        shown, settings.units or "", accepted_risk(settings), words_of(settings.status)
    )


def catch_and_risk(page: Page, risk: Risk, doubt: str) -> None:
    future, at_risk, settings = risk.future, risk.at_risk, risk.future.settings
    words, years = words_of(settings.status), future.years
    if future.is_impossible:
        reason = f"This is because, {impossibility(future.excess, settings)}."
        page.box("error", "No catch is advised", escape(f"{reason} {WHAT_TO_TRY}"))
        return
    page.text(*assumptions(future, risk.grid))
    page.text(
        overfishing_limit(at_risk, risk.curves, settings, risk.worst_of_last_limit),
        _zone_warning(page, risk),
        f"{page.ref('fig-risk')} shows how risk rises with catch, and {page.ref('tab-risk')} gives",
        f"the catch at each risk. In the appendix, {page.ref('tab-every-risk')} has finer steps.",
        f"{page.ref('tab-outcomes')} shows where those catches lead." if len(risk.outcomes) else "",
    )
    units, recent = settings.units or "", future.recent_catch()
    accepted, advised = accepted_risk(settings), risk.limits.advised_catch
    page.interactive(explorer(risk.curves, at_risk, units, recent, accepted, words, advised))
    page.figure(
        "fig-risk",
        risk_chart(risk),
        "risk against constant catch",
        f"The dashed lines mark the accepted risk of {f.percent(accepted)} on the left, and even"
        " odds on the right.",
    )
    notes = [counted_in(page, future)]
    if len(years) > 1:
        notes.append(
            f"Each is held constant from {years[0]}, and has its risk in the year shown alone. The"
            " least in a row holds that risk in every year."
        )
    if at_risk.catch.isna().any():
        notes.append("A dash marks a risk that the grid of catches does not reach.")
    caption = " ".join([*notes, doubt])
    table = catch_at_risk(at_risk, step=5)
    page.table("tab-risk", table, f"catch at each risk of {words.excess}", caption)
    page.appendix.table(
        "tab-every-risk",
        catch_at_risk(at_risk),
        f"catch at every risk of {words.excess}",
        caption,
        blocks=2 if len(years) <= 3 else 1,
    )
    if len(risk.outcomes):
        page.appendix.table(
            "tab-outcomes",
            _outcomes(risk.outcomes, page.units, words),
            f"projected stock at each risk of {words.excess}",
            f"Each {future.counted.words} is held constant from {years[0]}, and carries its risk in"
            f" the year shown. Biomass and harvest rate are medians. {doubt}",
        )


def _zone_warning(page: Page, risk: Risk) -> str:
    zones = risk.limits.zones
    if zones is None or zones.risk_at_stock_limit.max() <= risk.future.risk:
        return ""
    table = page.ref("tab-zone-limits")
    return f"**These risks are for the whole stock, and a zone’s are higher; see {table}.**"


def _outcomes(outcomes: pd.DataFrame, units: str, words: Words) -> pd.DataFrame:
    years, rows = years_shown(outcomes.year), []
    quantities = {
        "catch": (f"Catch ({units})", evenly_rounded(outcomes.catch)),
        "biomass": (f"Biomass ({units})", evenly_rounded(outcomes.biomass)),
        "H": ("Harvest rate", evenly_rounded(outcomes.H, 2)),
        "p_overfished": (words.overfished_heading, f.probability),
    }
    for name, (heading, show) in quantities.items():
        wide = outcomes.pivot(index="p_overfishing", columns="year", values=name)[years]
        shown = wide.map(show, na_action="ignore").fillna(f.MISSING)
        for at, (level, row) in enumerate(shown.iterrows()):
            rows.append(("" if at else heading, f.percent(level), *row))
    return pd.DataFrame(rows, columns=["Quantity", "Risk", *map(str, years)])


def process_error(page: Page, risk: Risk, doubt: str) -> None:
    """Nothing unless the projections leave it out, or are in reported catch."""
    future, units = risk.future, risk.future.settings.units
    if future.is_impossible:
        return
    if future.is_reported:
        page.text(f"MSY in reported catch is {prose.amount(future.typical_msy, units)}.")
    if noisy := risk.with_process_error:
        sentence, table = with_process_error(risk.at_risk, noisy.at_risk, units)
        page.text(sentence, f"{page.ref('tab-process-error')} gives each year and other risks.")
        page.appendix.table(
            "tab-process-error",
            table,
            "catch at risk with and without process error",
            f"{counted_in(page, future)} Each has its risk in the year shown alone. {doubt}",
        )


def _limit_or_bound(at_risk: pd.DataFrame, risks: pd.DataFrame, year: int) -> str:
    """The overfishing limit, or which end of the catch grid it lies beyond."""
    limit, curve = overfishing_limits(at_risk)[year], risks[risks.year == year]
    if math.isfinite(limit):
        return f.number(limit)
    if curve.p_overfishing.iloc[0] > OVERFISHING_LIMIT_RISK:
        return f"below {f.exact(curve.catch.min())}"
    return f"above {f.exact(curve.catch.max())}"


def overfishing_limit(
    at_risk: pd.DataFrame, risks: pd.DataFrame, settings: Settings, worst: Worst | None = None
) -> str:
    """Of the first year and of the last. `worst` is the last one's, if it is known exactly."""
    limits = overfishing_limits(at_risk)
    first, last = limits.index[[0, -1]]
    shown = [
        weight(_limit_or_bound(at_risk, risks, year), settings.units) for year in (first, last)
    ]
    subject = f"The catch with a 50% risk of {words_of(settings.status).excess}"
    if settings.status.framework == "united-states":
        subject = "The overfishing limit, which carries a 50% risk,"
    sentences = [f"{subject} is {shown[0]} for {first}."]
    if last > first:
        sentences.append(f"For {last}, with catch held constant until then, it is {shown[1]}.")
    if last > first and math.isfinite(limits[last]):
        sentences.append(_worst(worst or worst_year(risks, limits[last]), last))
    if limits[[first, last]].isna().any():
        sentences.append("Widen the grid of catches to find it exactly.")
    return " ".join(sentences)


def _worst(worst: Worst, last: int) -> str:
    if worst.year == last or round(worst.risk, 2) <= OVERFISHING_LIMIT_RISK:
        return "No earlier year has a higher risk at that catch."
    return (
        f"**That catch is a limit for {last} alone: its risk is {f.probability(worst.risk)} in"
        f" {worst.year}, its worst year.**"
    )


def catch_at_risk(table: pd.DataFrame, step: int = 1) -> pd.DataFrame:
    """At every so many percentage points of risk."""
    wide = table.pivot(index="p_overfishing", columns="year", values="catch")[step - 1 :: step]
    wide = wide[years_shown(table.year)].rename(columns=str)
    shown = evenly_rounded(table.catch.nlargest(wide.shape[1]))
    return cells(
        wide.reset_index(),
        p_overfishing=("Risk", f.percent),
        **{year: (year, shown) for year in wide},
    )


def with_process_error(
    without: pd.DataFrame, with_it: pd.DataFrame, units: str | None = None
) -> tuple[str, pd.DataFrame]:
    both = without.merge(with_it, on=["p_overfishing", "year"], suffixes=("", "_with"))
    both = both.assign(change=both.catch_with / both.catch - 1)
    both, shown, rows = both[both.year.isin(years_shown(both.year))], evenly_rounded(both.catch), []
    for risk, group in both[both.p_overfishing.isin([0.3, 0.4, OVERFISHING_LIMIT_RISK])].groupby(
        "p_overfishing"
    ):
        rows += [
            (f.percent(risk), "Without", *group.catch.map(shown)),
            ("", "With", *group.catch_with.map(shown)),
            ("", "Change", *group.change.map(f.change)),
        ]
    before, after = (overfishing_limits(x).min(skipna=False) for x in (without, with_it))
    sentence = "With or without process error, some limits lie off the grid of catches."
    if math.isfinite(before + after):
        sentence = (
            "With process error, the largest constant catch whose risk is within 50% in every year"
            f" is {prose.amount(after, units)}, a change of {f.change(after / before - 1)}."
        )
    columns = ["Risk", "Process error", *map(str, both.year.unique())]
    return sentence, pd.DataFrame(rows, columns=columns)


def risk_curves(
    risks: pd.DataFrame, units: str, risk: float = 0.5, words: Words = UNITED_STATES
) -> Chart:
    least = risks.groupby("catch").p_overfishing.min()
    beyond = least.index[least > _NEARLY_CERTAIN]  # where the curves would only lie flat
    if len(beyond) and beyond[0] > least.index[0]:
        risks = risks[risks.catch <= beyond[0]]
    catches = risks.catch.unique()
    thinned = risks[risks.catch.isin(catches[:: max(len(catches) // _CATCHES_SHOWN, 1)])]

    def panel(field: str, title: str, level: float) -> Layer:
        base = alt.Chart().encode(
            x=alt.X("catch:Q", title=f"Constant catch ({units})")
            .scale(nice=False, zero=False)
            .axis(tickCount=4),
            y=alt.Y(f"{field}:Q", title=title).scale(domain=[0, 1]).axis(format="%"),
            color=parts.ordered_colours("year", "Year", risks.year.unique()),
            tooltip=tooltip(year="Year", catch="Catch", **{field: title}),
        )
        rows = thinned[["catch", "year", field]]
        lines = base.mark_line(strokeWidth=1.5)
        return parts.single(rows, lines, parts.level(level), width=240, height=130)

    chart = parts.abreast(
        panel("p_overfishing", f"Risk of {words.excess}", risk),
        panel("p_overfished", f"Probability {words.overfished}", 0.5),
    )
    low, high = risks[risks.year == risks.year.max()].iloc[[0, -1]].itertuples()
    return parts.described(
        chart,
        f"In {low.year} the risk of {words.excess} goes from {f.probability(low.p_overfishing)} at"
        f" a catch of {f.exact(low.catch)} to {f.probability(high.p_overfishing)} at"
        f" {f.number(high.catch)} ({units}).",
    )
