"""The one shape that every diagnostic takes."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from typing import Self

import pandas as pd

HIGHEST_PARETO_K = 0.7  # above which reweighted draws are unreliable


class Verdict(StrEnum):
    PASS = "pass"
    CAUTION = "caution"  # worth a reviewer's attention; the fit may still be sound
    FAIL = "fail"
    NOT_RUN = "not run"

    def unless(self, passed: object) -> "Verdict":
        return Verdict.PASS if passed else self

    @property
    def gravity(self) -> int:
        return [Verdict.NOT_RUN, Verdict.PASS, Verdict.CAUTION, Verdict.FAIL].index(self)


def in_sentence(name: str) -> str:
    return name[0].lower() + name[1:]


@dataclass(frozen=True, eq=False)
class Check:
    """Advice, concern and remedy are shown only when the check needs attention."""

    name: str
    verdict: Verdict
    criterion: str  # what passing takes, in a few words
    finding: str  # what was found, in a few words
    sentence: str
    advice: str = ""  # for a reviewer
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    _: KW_ONLY
    concern: str = ""  # a clause in plain words, for the summary
    remedy: str = ""  # for the analyst, so it alone may name settings
    points: pd.DataFrame = field(default_factory=pd.DataFrame)  # the values that the table sums up
    model: str = ""  # the member of an ensemble that the table describes, if only one
    members: Mapping[str, "Check"] = field(default_factory=dict)

    @classmethod
    def not_run(cls, name: str, criterion: str, reason: str) -> Self:
        sentence = f"The check of {in_sentence(name)} was not run: {reason}."
        return cls(name, Verdict.NOT_RUN, criterion, reason, sentence)

    def untested(self, reason: str) -> "Check":
        """Its table, with no verdict."""
        return replace(Check.not_run(self.name, self.criterion, reason), table=self.table)

    @property
    def needs_attention(self) -> bool:
        return self.verdict in (Verdict.CAUTION, Verdict.FAIL)


def checklist(checks: Iterable[Check]) -> pd.DataFrame:
    rows = []
    for check in checks:
        notes = (check.advice, check.concern, check.remedy) if check.needs_attention else [""] * 3
        found = check.verdict.value, check.criterion, check.finding, check.sentence
        rows.append((check.name, *found, *notes))
    columns = ["check", "verdict", "criterion", "finding", "sentence"]
    return pd.DataFrame(rows, columns=[*columns, "advice", "concern", "remedy"])
