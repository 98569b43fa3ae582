"""The verdict on a stock."""

from dataclasses import dataclass
from typing import Self

import pandas as pd


@dataclass(frozen=True)
class Determination:
    overfished: bool
    overfishing: bool

    @classmethod
    def of(cls, probabilities: pd.Series) -> Self:
        """Each condition holds when it is more likely than not."""
        return cls(*(bool(probabilities[name] > 0.5) for name in ("p_overfished", "p_overfishing")))

    def in_words(self, overfished: str, overfishing: str) -> str:
        return {
            (False, False): f"neither {overfished} nor {overfishing}",
            (False, True): f"not {overfished} but {overfishing}",
            (True, False): f"{overfished} but not {overfishing}",
            (True, True): f"{overfished} and {overfishing}",
        }[self.overfished, self.overfishing]

    def __str__(self) -> str:
        return self.in_words("overfished", "subject to overfishing")
