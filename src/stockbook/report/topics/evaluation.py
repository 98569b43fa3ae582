"""The closed-loop test: the text and tables of its section."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from stockbook import formats as f
from stockbook.evaluation.metrics import Estimate
from stockbook.inputs.settings.evaluation import Assumptions, Evaluation, Rule
from stockbook.report import myst
from stockbook.report.myst import escape
from stockbook.report.page import Page
from stockbook.report.table_cells import cells, once, shown_setting, symbol
from stockbook.report.topics.evaluation_charts import SINGLE_RUNS, ribbons, trade_off
from stockbook.report.topics.evaluation_findings import ACCEPTED_RISK, Findings, quoted

if TYPE_CHECKING:
    from stockbook.evaluation.trial import Outcomes

_SIMULATED = "Simulated. Each ± is one Monte Carlo error."
_MAIN = {
    "p_below_limit": "Below limit",
    "p_green": "Green",
    "catch_over_MSY": "Catch / MSY",
    "catch_over_MSY_last_10": "Last ten years",
    "catch_variation": "Variation",
}
_MORE = {
    "max_p_below_limit": "Worst year’s risk",
    "p_not_overfishing": "Not overfishing",
    "catch_over_MSY_first_10": "Early catch / MSY",
    "p_closure": "Closed",
    "p_collapse": "Collapse",
    "B_over_B_MSY": symbol("B_over_B_MSY"),
    "H_over_H_MSY": symbol("H_over_H_MSY"),
}
_ACCURACY = {
    "status_over_truth": "Status / truth",
    "status_error": "Typical error",
    "limit_over_truth": "Limit / truth",
    "limit_error": "Typical gap",
}
_KINDS = {
    "assessment": "Refits the model, and follows its advice",
    "forty-ten": "Refits the model, and follows the 40-10 rule",
    "constant": "Holds the mean catch of the last three years",
    "two-over-three": "Follows the index’s last two values over the three before",
    "index-target": "Steers the index towards a target",
    "true-msy-rate": f"Fishes at the true {symbol('H_MSY')}, which no manager can",
    "python": "Follows the analyst’s own function",
}


def _findings(outcomes: "Outcomes") -> Findings:
    return Findings(outcomes.design, outcomes.metrics, outcomes.differences)


def design(page: Page, trial: Any, doubt: str) -> None:
    """What was simulated, and every way in which that is not the report's own assessment."""
    outcomes, plan = trial.outcomes, trial.design
    page.box(
        "note",
        "Simulation",
        "Every result in this section is simulated. It shows what a rule would do if an operating"
        " model were true, and is not a forecast.",
    )
    page.text(_findings(outcomes).summary(), doubt)
    if not outcomes.models:
        return
    years = outcomes.years.year
    page.text(
        f"Each of the rules in {page.ref('tab-loop-rules')} was followed from {years.min()} to",
        f"{years.max()} in each of the operating models in {page.ref('tab-loop-models')}.",
    )
    models = cells(
        outcomes.operating_models.assign(truth=lambda x: x.operating_model),
        operating_model=("Operating model", escape),
        truth=("What is true", lambda x: _assumed(plan.operating_models[x])),
        MSY=(f"MSY ({page.units})", f.number),
        B_over_B_MSY=(symbol("B_over_B_MSY"), f.decimals),
        index_sd=("Index SD", f.decimals),
        index_autocorrelation=("Its correlation", f.decimals),
    )
    unmatched = [
        f"For {quoted(x.operating_model)}, {f.percent(x.share_unmatched)} of the draws tried could"
        " not be matched, and others took their place, so its status may differ from the"
        " assessment’s."
        for x in outcomes.operating_models.itertuples()
        if x.share_unmatched
    ]
    notes = "Medians over the replicates. Status is that of the last year before the simulation."
    page.table("tab-loop-models", models, "operating models", f.sentences(notes, *unmatched))
    rules = pd.DataFrame(
        [(escape(name), _described(page, plan, rule)) for name, rule in plan.rules.items()],
        columns=["Rule", "How it sets the limit"],
    )
    timing = (
        f"A decision sees data that are {f.count(plan.data_lag, 'year')} old, and unless stated its"
        f" limit applies {f.count(plan.lag, 'year')} later."
    )
    page.table("tab-loop-rules", rules, "rules tested", timing)


def _assumed(assumed: Assumptions) -> str:
    def share(ends: tuple[float, float]) -> str:
        return " to ".join(dict.fromkeys(map(f.percent, ends)))

    def stock_with(traits: Any) -> str:
        return (
            f"a stock with ages, with natural mortality {f.exact(traits.natural_mortality)}, growth"
            f" rate {f.exact(traits.growth_rate)}, maturity at {f.exact(traits.age_at_maturity)}"
            f" and steepness {f.exact(traits.steepness)}"
        )

    words: dict[str, Callable[[Any], str]] = {
        "life_history": stock_with,
        "productivity": lambda x: f"productivity becomes {f.percent(x)} of what it was",
        "catchability_growth": lambda x: f"catchability is multiplied by {f.exact(x)} each year",
        "hyperstability": lambda x: f"the index follows biomass to the power {f.exact(x)}",
        "index_every": lambda x: f"an index value every {f.count(x, 'year')}",
        "overrun": lambda x: f"the limit is overrun by {share(x)}",
        "unreported_catch": lambda x: f"a further {share(x)} is caught and not reported",
    }
    said = [
        words[key](value) if key in words else escape(f"{key} is {shown_setting(value)}")
        for key, value in assumed
        if value != getattr(Assumptions(), key)
    ]
    text = "; ".join(said) or "the posterior, draw by draw"
    return text[0].upper() + text[1:]


def _described(page: Page, plan: Evaluation, rule: Rule) -> str:
    said = [_KINDS[rule.rule]]
    if rule.catch == 0:
        said = ["Takes no catch"]
    elif rule.catch is not None:
        said = [f"Holds a catch of {f.weight(f.exact(rule.catch), page.units)}"]
    elif rule.rule not in ("constant", "true-msy-rate"):
        every = plan.interval_of(rule)
        said[0] += ", every year" if every == 1 else f", every {every} years"
    said += [escape(f"{key} is {shown_setting(x)}") for key, x in rule.overrides.items()]
    said += [f"times {f.exact(rule.multiplier)}"] * (rule.multiplier != 1)
    said += [f"changes by at most {f.percent(rule.cap)}"] if rule.cap else []
    said += [f"applies {f.count(rule.lag, 'year')} later"] if rule.lag is not None else []
    said += [f"its {rule.tuned_by} is tuned"] * bool(rule.tune)
    return "; ".join(said)


def _error(mcse: float) -> str:
    """A small one is not rounded away, which would claim that there is none."""
    return f.decimals(mcse, 3 if 0.0005 <= mcse < 0.005 else 2)


def _shown(metric: str, estimate: Estimate | None) -> str:
    if estimate is None:
        return f.MISSING
    if "p_" in metric or metric.endswith("error"):
        points = f.decimals(100 * estimate.mcse, 1 if 0 < estimate.mcse < 0.005 else 0)
        return f"{f.percent(estimate.value)}\xa0±\xa0{points}"
    return f"{f.decimals(estimate.value)}\xa0±\xa0{_error(estimate.mcse)}"


def _table(
    found: Findings, headings: Mapping[str, str], rules: list[str], is_shaded: bool = False
) -> pd.DataFrame:
    def cell(model: str, rule: str, metric: str) -> str:
        text = _shown(metric, found.of(model, rule, metric))
        tone = found.shade(model, rule, metric) if is_shaded else None
        return myst.badge(text, tone) if tone else text

    rows = [
        (model, escape(rule), *(cell(model, rule, metric) for metric in headings))
        for model in found.models
        for rule in rules
    ]
    table = pd.DataFrame(rows, columns=["Operating model", "Rule", *headings.values()])
    return table.assign(**{"Operating model": once(table["Operating model"])})


def performance(page: Page, trial: Any) -> None:
    outcomes = trial.outcomes
    if not outcomes.models:
        return
    found, limit = _findings(outcomes), trial.design.biomass_limit
    page.text(
        f"{page.ref('tab-loop')} scores each rule, and {page.ref('fig-loop-trade-off')} sets yield",
        f"against risk. {page.ref('fig-loop-rules')} follows each rule through the years, and",
        f"{page.ref('fig-loop-models')} follows {quoted(found.lead)} in each operating model.",
        f"The catches are in {page.ref('fig-loop-catch')}, and the other metrics in",
        f"{page.ref('tab-loop-more')}.",
    )
    page.table(
        "tab-loop",
        _table(found, _MAIN, list(found.rules), is_shaded=True),
        "performance of each rule",
        f"{_SIMULATED} The limit is {f.exact(limit)} {symbol('B_MSY')}, and “green” is the Kobe"
        " plot’s quadrant; both are shares of years. Green shading marks the rules that the"
        " replicates cannot tell from the best, red those that they cannot tell from the worst, and"
        " amber those clearly between. Rules of one shade are not ranked, and nor are those with"
        " none.",
    )
    page.appendix.table(
        "tab-loop-more",
        _table(found, _MORE, list(found.rules)),
        "further metrics of each rule",
        f"{_SIMULATED} Early catch is that of the first ten years. The two ratios are medians in"
        " the last year.",
    )
    page.figure(
        "fig-loop-trade-off",
        trade_off(found),
        "yield against risk",
        "Simulated. Bars reach two Monte Carlo errors each way. The upper left is best, and the"
        f" dashed line is a risk of {f.percent(ACCEPTED_RISK)}.",
    )
    notes = (
        "Simulated. Medians, with 50% and 90% of the replicates. The thin lines are the first"
        f" {min(SINGLE_RUNS, trial.design.replicates)} replicates."
    )
    under, of_limit = f"under {quoted(found.models[0])}", f"{notes} The dashed line is the limit."
    by_rule, by_model = {"operating_model": found.models[0]}, {"rule": found.lead}
    biomass, catch = ("B_over_B_MSY", "B / Bmsy", limit), ("catch_over_MSY", "Catch / MSY", 1.0)
    for home, label, chosen, shown, title, note in (
        (page, "rules", by_rule, biomass, f"biomass for each rule, {under}", of_limit),
        (page, "models", by_model, biomass, f"biomass with {quoted(found.lead)}", of_limit),
        (page.appendix, "catch", by_rule, catch, f"catch for each rule, {under}", notes),
    ):
        home.figure(f"fig-loop-{label}", ribbons(outcomes, chosen, *shown), title, note)


def refits(page: Page, trial: Any) -> None:
    outcomes = trial.outcomes
    if outcomes.refits is not None:
        found = _findings(outcomes)
        rules = [name for name, rule in found.rules.items() if rule.refits]
        page.text(
            f"{page.ref('tab-loop-refits')} shows how far the",
            f"{f.count(len(outcomes.refits), 'refit')} were from the truth.",
        )
        page.table(
            "tab-loop-refits",
            _table(found, _ACCURACY, rules),
            "refits against the truth",
            f"{_SIMULATED} Status is {symbol('B_over_B_MSY')} in the last year of a refit’s data."
            f" The true limit is what {symbol('H_MSY')} would take in the first year that the limit"
            " applies, so a cautious rule is meant to fall short of it. A typical error or gap is"
            " the median, either way.",
        )
    if len(failures := outcomes.failures):
        page.text(
            f"The decisions in {page.ref('tab-loop-failures')} failed, and kept the last limit."
        )
        commonest = (
            failures.sort_values("count", ascending=False, kind="stable").head(30).sort_index()
        )
        table = cells(
            commonest,
            operating_model=("Operating model", escape),
            rule=("Rule", escape),
            failure=("Why", escape),
            count=("Failed", "{:,}".format),
            decisions=("Of", "{:,}".format),
        )
        cut = "The commonest reasons; `evaluation_failures.csv` has them all." * (
            len(table) < len(failures)
        )
        page.table("tab-loop-failures", table, "failed decisions", cut)


def tuning(page: Page, trial: Any) -> None:
    aims = {
        "p_green": "at least {} of years in the green quadrant",
        "p_not_overfishing": "at least {} of years without overfishing",
        "p_below_limit": "at most {} of years below the limit",
        "max_p_below_limit": "at most a {} chance of being below the limit in any year",
    }
    outcomes = {
        "met": "The largest {} that meets it is {}",
        "never met": "**No {} meets it.** The rule was tested with the least, {}",
        "always met": "Every {} meets it. The rule was tested with the largest, {}",
    }
    for row in () if trial.tuning is None else trial.tuning.itertuples():
        page.text(
            f"{quoted(row.rule)} was tuned under {quoted(row.operating_model)} to the aim of",
            f"{aims[row.metric].format(f.percent(row.aim))}.",
            f"{outcomes[row.outcome].format(row.parameter, f.decimals(row.value))}, which gave",
            f"{f.percent(row.achieved, 1)} (Monte Carlo error {f.percent(row.mcse, 1)}).",
        )
