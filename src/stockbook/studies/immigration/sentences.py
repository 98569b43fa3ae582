"""Sentences, in plain text, and tables, in MyST, for the study of immigration."""

from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.inputs.priors import Fixed
from stockbook.report import prose
from stockbook.report.myst import escape
from stockbook.report.table_cells import cells, once
from stockbook.studies.immigration import learning, names
from stockbook.studies.immigration.fishery import Fishery
from stockbook.studies.immigration.fit import Fit
from stockbook.studies.immigration.problem import Problem

_RECENT_YEARS, _UNRECOVERED = 5, 0.8
_WEIGHTS = ("K", "final_biomass")
Truth = Mapping[str, float] | None


def _weight(value: float, units: str) -> str:
    return f.weight(_rounded(value), units)


def _rounded(value: float, figures: int = 3) -> str:
    """Large numbers too, whose last digits would be Monte Carlo noise."""
    return f.number(float(f"{value:.{figures}g}"), figures)


def _shown(name: str, value: float) -> str:
    has_places = learning.is_bounded(name) or name == "final_B_over_K"
    return f.decimals(value) if has_places else _rounded(value, 2)


def _in_units(name: str, value: float, units: str) -> str:
    if name in _WEIGHTS:
        return f.weight(_shown(name, value), units)
    suffixes = {"final_B_over_K": " of K", "final_fishing": " a year", "r": " a year"}
    return _shown(name, value) + suffixes.get(name, "")


def _intervals(table: pd.DataFrame, prefix: str = "") -> list[str]:
    """A median with its 95% interval, for each row."""
    shown = []
    for name, *ends in table[["quantity", *(prefix + x for x in learning.ENDS)]].to_numpy():
        median, lower, upper = (_shown(name, x) for x in ends)
        span = f"{lower}{' to ' if ends[1] < 0 else '–'}{upper}"
        shown.append(f"{median} ({'fixed' if ends[1] == ends[2] else span})")
    return shown


def _name(units: str) -> Callable[[str], str]:
    return lambda name: escape(names.title(name) + (f" ({units})" if name in _WEIGHTS else ""))


def _with_truth(shown: pd.DataFrame, quantities: pd.Series, truth: Truth, at: int) -> pd.DataFrame:
    if truth:
        shown.insert(at, "Truth", [_shown(name, truth.get(name, np.nan)) for name in quantities])
    return shown


def extent(fishery: Fishery, units: str) -> str:
    yearly = fishery.catch.sum(axis=1).groupby(fishery.catch.index // 4).sum()
    recent = yearly.tail(_RECENT_YEARS)
    return (
        f"The catch covers {f.count(fishery.catch.shape[1], 'gear')} in {len(fishery.catch)} "
        f"quarters, {prose.span(yearly.index)}. It averaged {_weight(recent.mean(), units)} a year "
        f"in {prose.span(recent.index)}, and peaked at {_weight(yearly.max(), units)} in "
        f"{yearly.idxmax()}."
    )


def overlaps(table: pd.DataFrame, units: str) -> str:
    return " ".join(
        f"For {row.gear}, “{row.first}” and “{row.second}” overlap in "
        f"{f.count(row.quarters, 'quarter')}, with totals there of "
        f"{_weight(row.first_catch, units)} and {_weight(row.second_catch, units)}."
        for row in table.itertuples()
    )


def zeros(catch: pd.DataFrame, isolated: pd.DataFrame, treatment: str) -> str:
    if not (count := np.count_nonzero(catch == 0)):
        return "No catch is zero."
    done = {
        "keep": "keeps them all as zeros",
        "fill": "fills those in, and keeps the rest as zeros",
    }
    return (
        f"Of the {catch.size:,} catches, {count:,} {'is' if count == 1 else 'are'} zero, and "
        f"{len(isolated) or 'none'} of those {'is' if len(isolated) == 1 else 'are'} isolated. The "
        f"base case {done[treatment]}."
    )


def isolated_table(isolated: pd.DataFrame) -> pd.DataFrame:
    return cells(
        isolated,
        gear=("Gear", escape),
        year=("Year", str),
        quarter=("Quarter", str),
        fill=("Mean of neighbours", f.number),
    )


def autocorrelations(table: pd.DataFrame) -> str:
    positive = table[table.partial > table.limit].lag.value_counts()
    first, fourth = (positive.get(lag, "none") for lag in (1, 4))
    return (
        f"The partial autocorrelation is positive beyond chance for {first} of the "
        f"{f.count(table.gear.nunique(), 'gear')} at a lag of one quarter, and {fourth} at four."
    )


def forcing(biomass: pd.Series, units: str) -> str:
    return (
        f"It averaged {_weight(biomass.mean(), units)}, and was greatest, at "
        f"{_weight(biomass.max(), units)}, in {biomass.idxmax() // 4}."
    )


def model(problem: Problem, units: str) -> str:
    chosen, capacity = problem.model, problem.priors["K"]
    treatment = {"walk": "follows a random walk"}.get(chosen.capacity, "is estimated")
    if isinstance(capacity, Fixed):
        start = "walks from" if problem.has("walk") else "is fixed at"
        treatment = f"{start} {_weight(capacity.value, units)}"
    steps = f"Student’s t, with ν = {f.exact(chosen.fat_tails)}" if chosen.fat_tails else "normal"
    seasons = "seasonal effects" if problem.has("seasons") else "no seasonal effects"
    return (
        f"In the base case the time step is a {chosen.step}, K {treatment}, and the forcing "
        f"biomass {'is held at its mean' if chosen.forcing == 'mean' else 'varies'}. Steps in log "
        f"fishing mortality are {steps}, and there are {seasons}. The prior on the proportion "
        f"local is centred on "
        f"{f.exact(chosen.proportion_local.mean)}, with an SD of "
        f"{f.exact(chosen.proportion_local.logit_sd)} in its logit."
    )


def outcome(fit: Fit, summary: pd.DataFrame, units: str, truth: Truth = None) -> str:
    year = int(fit.problem.catch.index[-1])
    rate = fit.realized_fishing.sel(year=slice(year, None)).mean("year")
    ends = summary.set_index("quantity").loc[["final_biomass", "final_B_over_K"], [*learning.ENDS]]
    ends.loc["final_fishing"] = np.quantile(rate, [0.5, 0.025, 0.975])
    biomass, relative, fishing = (
        f"{_in_units(name, median, units)} (95% interval {_shown(name, low)}–{_shown(name, high)})"
        if high
        else "0"
        for name, median, low, high in ends.itertuples()
    )
    lead = "Given the priors" if fit.converged else "From chains that did not converge"
    sentence = (
        f"{lead}, biomass at the end of {year} is {biomass}, or {relative}, and fishing mortality "
        f"in that year is {fishing}."
    )
    if not truth or not set(ends.index) <= set(truth):
        return sentence
    true, estimate = truth["final_biomass"], ends.loc["final_biomass"]
    side = "inside" if estimate.lower95 <= true <= estimate.upper95 else "outside"
    return (
        f"{sentence} The true values are "
        f"{f.listing(_in_units(name, truth[name], units) for name in ends.index)}: the estimate of "
        f"biomass is {f.number(estimate['median'] / true, 2)} times the truth, which lies {side} "
        "its interval."
    )


def informed(learnt: pd.DataFrame) -> str:
    leads = {
        learning.INFORMED: "The catch informs",
        learning.SLIGHTLY: "The catch slightly informs",
        learning.MOVED: "The catch moves, but does not narrow,",
        learning.UNINFORMED: "The fit merely returns the prior for",
    }
    found = {
        lead: names.listed(learnt.quantity[learnt.verdict == kind]) for kind, lead in leads.items()
    }
    return " ".join(f"{lead} {listed}." for lead, listed in found.items() if listed)


def criteria() -> str:
    return (
        "Medians with 95% intervals; rates are per year. The prior includes that on the proportion "
        "local. Narrowing of the interval, and shift of the median in prior SDs, are on the log "
        f"scale, or the logit if bounded. “Yes” takes a narrowing of {learning.NARROWED:.0%}, "
        f"“Slightly” one of {learning.SLIGHTLY_NARROWED:.0%}, and “Moved” a shift of "
        f"{learning.SHIFTED:g}."
    )


def learning_table(learnt: pd.DataFrame, units: str, truth: Truth = None) -> pd.DataFrame:
    answers = {learning.INFORMED: "Yes", learning.SLIGHTLY: "Slightly", learning.UNINFORMED: "No"}
    answers[learning.MOVED] = "Moved"

    def narrowed(share: float) -> str:
        nearest = min(learning.NARROWED, learning.SLIGHTLY_NARROWED, key=lambda x: abs(x - share))
        return f"{f.beside(100 * share, 100 * nearest, 0)}%"

    shown = cells(
        learnt.assign(prior=_intervals(learnt, "prior_"), posterior=_intervals(learnt)),
        quantity=("Quantity", _name(units)),
        prior=("Prior", str),
        posterior=("Posterior", str),
        narrowing=("Narrowing", narrowed),
        shift=("Shift", lambda shift: f.beside(shift, np.copysign(learning.SHIFTED, shift))),
        verdict=("Informed", answers.__getitem__),
    )
    return _with_truth(shown, learnt.quantity, truth, at=3)


def parameter_table(
    summary: pd.DataFrame, convergence: pd.DataFrame, units: str, truth: Truth = None
) -> pd.DataFrame:
    shown = cells(
        summary.assign(shown=_intervals(summary)).merge(convergence, how="left"),
        quantity=("Quantity", _name(units)),
        shown=("Median (95% interval)", str),
        r_hat=("R-hat", lambda value: f.decimals(value, 3)),
        ess_bulk=("Bulk ESS", lambda value: f.decimals(value, 0)),
        ess_tail=("Tail ESS", lambda value: f.decimals(value, 0)),
    )
    return _with_truth(shown, summary.quantity, truth, at=2)


def residual_table(residuals: pd.DataFrame) -> pd.DataFrame:
    return cells(
        residuals,
        gear=("Gear", escape),
        errors=("Forecasts", str),
        lag_1=("Lag 1", f.decimals),
        lag_4=("Lag 4", f.decimals),
        excess_kurtosis=("Excess kurtosis", f.decimals),
    )


def activity_table(activity: pd.DataFrame) -> pd.DataFrame:
    table = activity[activity.chances > 0]
    return cells(
        table.assign(gear=once(table.gear), shown=_intervals(table.assign(quantity="chance"))),
        gear=("Gear", str),
        switch=("Switch", str.capitalize),
        switches=("Times", str),
        chances=("Out of", str),
        shown=("Probability (95% interval)", str),
    )


def equilibrium(settled: np.ndarray) -> str:
    lead = "At the posterior medians, with mean fishing and forcing,"
    if settled[0] <= 0:
        return f"{lead} immigrants would in the end displace every local fish."
    return f"{lead} the proportion local settles at {f.decimals(settled[0] / settled.sum())}."


def forward(runs: pd.DataFrame) -> str:
    paths = runs.pivot(index="year", columns="run", values="biomass")
    loss = (1 - paths.Fished / paths.Unfished).max()
    return f"At those medians, fishing lowers biomass by {f.percent(loss, 1)} at most."


def alternatives(compared: pd.DataFrame, units: str = "", truth: Truth = None) -> str:
    sound = compared[compared.converged]
    if sound.model.nunique() < 2:
        return ""
    ranges = []
    for name in ("final_biomass", "r"):
        medians = sound[sound.quantity == name].set_index("model")["median"]
        ends = medians.idxmin(), medians.idxmax()
        low, high = (_in_units(name, medians[at], units) for at in ends)
        extent = f"runs from {low} (“{ends[0]}”) to {high} (“{ends[1]}”)"
        if low == high:
            extent = f"is {low} in each"
        ranges.append(f"the median {names.words(name)} {extent}")
        if truth and name in truth:
            ranges[-1] += f", against a true {_in_units(name, truth[name], units)}"
    return f"Across the {sound.model.nunique()} models that converged, {'; and '.join(ranges)}."


def alternative_table(compared: pd.DataFrame, units: str) -> pd.DataFrame:
    shown = compared.assign(shown=_intervals(compared)).pivot(
        index="model", columns="quantity", values="shown"
    )
    table = compared.drop_duplicates("model").join(shown, on="model")
    return cells(
        table.assign(model=table.model.map(escape) + np.where(table.converged, "", " †")),
        model=("Model", str),
        r=("$r$", str),
        local_sd=("$\\sigma_1$", str),
        final_biomass=(f"Final biomass ({escape(units)})", str),
        final_B_over_K=("Over $K$", str),
        r_hat=("R-hat", lambda value: f.decimals(value, 3)),
    )


def recovery(table: pd.DataFrame) -> str:
    is_better = table.error_ratio <= _UNRECOVERED
    gains = [
        f"{f.percent(1 - row.error_ratio)} for the {names.words(row.quantity)}"
        for row in table[is_better].itertuples()
    ]
    if not is_better.all():
        rest = "every other quantity" if gains else "every quantity"
        gains.append(f"under {1 - _UNRECOVERED:.0%} for {rest}")
    return f"The share of the prior’s error that fitting removed was {f.listing(gains)}."


def recovery_table(table: pd.DataFrame) -> pd.DataFrame:
    return cells(
        table,
        quantity=("Quantity", lambda name: escape(names.title(name))),
        tests=("Tests", str),
        covered=("Covered", str),
        bias=("Bias", f.signed),
        error_ratio=("Error ratio", f.decimals),
    )
