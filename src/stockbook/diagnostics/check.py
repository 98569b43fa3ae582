"""The one shape that every diagnostic takes."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

import pandas as pd


class Verdict(StrEnum):
    PASS = "pass"
    CAUTION = "caution"  # worth a reviewer's attention; the fit may still be sound
    FAIL = "fail"
    NOT_RUN = "not run"

    def unless(self, passed: object) -> "Verdict":
        return Verdict.PASS if passed else self


@dataclass(frozen=True, eq=False)
class Check:
    name: str
    verdict: Verdict
    criterion: str  # what passing takes, in a few words
    finding: str  # what was found, in a few words
    sentence: str
    advice: str = ""  # shown only when the check does not pass
    table: pd.DataFrame = field(default_factory=pd.DataFrame)

    @classmethod
    def not_run(cls, name: str, criterion: str, reason: str) -> Self:
        sentence = f"The check of {name.lower()} was not run: {reason}."
        return cls(name, Verdict.NOT_RUN, criterion, reason, sentence)

    @property
    def needs_attention(self) -> bool:
        return self.verdict in (Verdict.CAUTION, Verdict.FAIL)


def checklist(checks: Iterable[Check]) -> pd.DataFrame:
    rows = [
        (c.name, c.verdict.value, c.criterion, c.finding, c.sentence, c.advice * c.needs_attention)
        for c in checks
    ]
    columns = ["check", "verdict", "criterion", "finding", "sentence", "advice"]
    return pd.DataFrame(rows, columns=columns)
