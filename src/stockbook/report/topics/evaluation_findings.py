"""What a closed-loop test found, in the plain words that its section and the summary share."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from math import hypot
from typing import Any

import pandas as pd

from stockbook import formats as f
from stockbook.evaluation.metrics import Estimate, errors_apart
from stockbook.inputs.settings.evaluation import Assumptions, Evaluation, Rule
from stockbook.report import myst
from stockbook.report.myst import escape
from stockbook.results import Results

ACCEPTED_RISK = 0.05  # by ICES, of being below the limit
_NOTABLE = 0.01
_LOWER_IS_BETTER = ("p_below_limit", "catch_variation")
# By whether a rule is clearly better than the worst, and clearly worse than the best.
_SHADES: dict[tuple[bool, bool], myst.Tone | None] = {
    (True, False): "good",
    (True, True): "caution",
    (False, True): "bad",
    (False, False): None,
}
# By whether a rule's risk, and then its catch, is better (1) or worse (-1) than another's.
_VERDICTS = {
    (0, 0): "could not be told apart from it in risk or catch",
    (1, 1): "took more catch with less risk",
    (1, 0): "ran less risk, with no clear loss of catch",
    (0, 1): "took more catch, with no clear rise in risk",
    (1, -1): "ran less risk but took less catch",
    (-1, 1): "took more catch but ran more risk",
    (-1, 0): "ran more risk",
    (0, -1): "took less catch",
    (-1, -1): "took less catch and ran more risk",
}


def quoted(name: str) -> str:
    return f"“{escape(name)}”"


@dataclass(frozen=True, eq=False)
class Findings:
    """In plain words, from the result files alone."""

    design: Evaluation
    metrics: pd.DataFrame
    differences: pd.DataFrame

    @cached_property
    def models(self) -> list[str]:
        return list(self.metrics.operating_model.unique())

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """A function that stock.yml does not name is tested under its own name."""
        own = Rule(rule="python", function="own")
        return {name: self.design.rules.get(name, own) for name in self.metrics.rule.unique()}

    @cached_property
    def candidates(self) -> list[str]:
        """The rules that a manager might follow, as against those that only bound the rest."""
        return [n for n, x in self.rules.items() if x.rule != "true-msy-rate" and x.catch != 0]

    @cached_property
    def lead(self) -> str:
        """The report's own advice, or the rule that is most like it."""
        return min(
            self.candidates or self.rules,
            key=lambda x: (self.rules[x].rule != "assessment", not self.is_the_advice(x)),
        )

    @property
    def errors(self) -> float:
        return errors_apart(self.design.replicates)

    def shade(self, model: str, rule: str, metric: str) -> myst.Tone | None:
        """By whether the rule can be told from the best of the candidates, and from the worst."""
        if rule not in self.candidates:
            return None
        sign = -1 if metric in _LOWER_IS_BETTER else 1
        ranked = sorted(
            self.candidates, key=lambda x: sign * self._estimates[model, x, metric].value
        )
        worst, best = (
            x != rule and bool(self.edge(model, rule, x, metric)) for x in (ranked[0], ranked[-1])
        )
        return _SHADES[worst, best]

    def is_the_advice(self, name: str) -> bool:
        rule = self.rules[name]
        is_changed = rule.given("overrides", "max_change", "tune") or rule.multiplier != 1
        return rule.rule == "assessment" and not is_changed

    @cached_property
    def _estimates(self) -> dict[tuple[str, ...], Estimate]:
        return {x[:3]: Estimate(*x[3:]) for x in self.metrics.itertuples(index=False)}

    def of(self, model: str, rule: str, metric: str) -> Estimate | None:
        return self._estimates.get((model, rule, metric))

    def _lead(self, model: str, metric: str) -> Estimate:
        return self._estimates[model, self.lead, metric]

    def edge(self, model: str, rule: str, other: str, metric: str) -> int:
        """1 if the rule did better, -1 if worse, and 0 if the replicates cannot tell."""
        gap = self._gaps[model, rule, other, metric]
        is_better = (gap.difference < 0) == (metric in _LOWER_IS_BETTER)
        return int(gap.distinct) * (1 if is_better else -1)

    @cached_property
    def _gaps(self) -> dict[tuple[str, ...], Any]:
        return {x[:4]: x for x in self.differences.itertuples(index=False)}

    def summary(self) -> str:
        if self.metrics.empty:
            return "The advice was not tested, since an impossible fit cannot stand for the truth."
        said = (*self._followed(), *self._goes_wrong(), *self._simpler(), *self._failed())
        return f.sentences(*said)

    def _followed(self) -> Iterator[str]:
        model, limit = self.models[0], f.percent(self.design.biomass_limit)
        risk, catch = (self._lead(model, x) for x in ("p_below_limit", "catch_over_MSY"))
        subject = (
            "this advice" if self.is_the_advice(self.lead) else f"the rule {quoted(self.lead)}"
        )
        is_plain = self.design.operating_models[model] == Assumptions()
        truth = "If the assessment is right" if is_plain else f"Under {quoted(model)}"
        yield (
            f"We followed {subject} for {self.design.years} years in"
            f" {self.design.replicates:,} simulated fisheries. {truth}, it took"
            f" {f.percent(catch.value)} of MSY on average, and biomass was below its limit"
            f" ({limit} of the level for MSY) in {f.percent(risk.value)} of years."
        )
        accepted = f"the {f.percent(ACCEPTED_RISK)} that ICES accepts"
        # Where nothing happened, the error of 0 says little. Three in n is then the 95% bound.
        reach = self.errors * risk.mcse or 3 / self.design.replicates
        if abs(risk.value - ACCEPTED_RISK) <= reach:
            yield f"The replicates cannot tell whether that meets {accepted}."
        else:
            yield f"That is {'above' if risk.value > ACCEPTED_RISK else 'within'} {accepted}."
        closed = (name for name, x in self.rules.items() if x.catch == 0)
        if (name := next(closed, None)) and risk.value > ACCEPTED_RISK:
            unfished = self._estimates[model, name, "p_below_limit"].value
            yield f"With no fishing it was {f.percent(unfished)}."
        if (collapse := self._lead(model, "p_collapse").value) >= _NOTABLE:
            yield f"Under {subject}, the stock collapsed in {f.percent(collapse)} of simulations."

    def _goes_wrong(self) -> Iterator[str]:
        first, *others = self.models

        def rises(model: str, metric: str, sign: int = 1) -> bool:
            own, base = self._lead(model, metric), self._lead(first, metric)
            return sign * (own.value - base.value) > self.errors * hypot(own.mcse, base.mcse)

        unharmed = []
        for model in others:
            harms = [
                words.format(f.percent(self._lead(model, metric).value))
                for metric, sign, words in (
                    ("p_below_limit", 1, "{} of years were below the biomass limit"),
                    ("p_collapse", 1, "{} of stocks collapsed"),
                    ("p_not_overfishing", -1, "only {} of years were free of overfishing"),
                    ("catch_over_MSY", -1, "catch was only {} of MSY"),
                )
                if rises(model, metric, sign)
            ]
            if harms:
                yield f"It did worse under {quoted(model)}, where {f.listing(harms)}."
            else:
                unharmed.append(quoted(model))
        if unharmed:
            yield f"It did not do clearly worse under {f.listing(unharmed)}."

    def _simpler(self) -> Iterator[str]:
        if not self.rules[self.lead].refits:
            return
        simpler = [name for name in self.candidates if not self.rules[name].refits]
        edges = {
            name: {
                model: (
                    self.edge(model, name, self.lead, "p_below_limit"),
                    self.edge(model, name, self.lead, "catch_over_MSY"),
                )
                for model in self.models
            }
            for name in simpler
        }
        where = "" if len(self.models) == 1 else " under every assumption"
        anywhere = where.replace("every", "any")
        as_good = [quoted(x) for x in simpler if all(min(y) >= 0 for y in edges[x].values())]
        if as_good:
            yield f"A simpler rule, {' or '.join(as_good)}, did not do clearly worse{anywhere}."
        elif simpler:
            yield f"No simpler rule did as well in both risk and catch{where}."
        said = [f"{quoted(x)} {_VERDICTS[edges[x][self.models[0]]]}" for x in simpler]
        if said:
            yield f"Under {quoted(self.models[0])}, {'; '.join(said)}."

    def _failed(self) -> Iterator[str]:
        totals = self.metrics.groupby(["metric", "rule"], sort=False).value.sum()
        for metric, noun in (("failed_refits", "refit"), ("rule_errors", "decision")):
            for rule, count in totals[metric][totals[metric] > 0].items():
                how = "failed" if noun == "refit" else "raised an error"
                failed = f.count(int(count), noun)
                yield f"{failed} of {quoted(rule)} {how}, and kept the last limit."


def summary_of(design: Evaluation, results: Results) -> str:
    found = Findings(design, results.read("evaluation"), results.read("evaluation_differences"))
    caveats = (
        results.read("evaluation_caveats").sentence if results.has("evaluation_caveats") else []
    )
    return f.sentences(found.summary(), *map(escape, caveats))
