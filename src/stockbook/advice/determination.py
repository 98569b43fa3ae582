"""The verdict on a stock."""

from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class Determination:
    overfished: bool
    overfishing: bool

    @classmethod
    def of(cls, probabilities: Any) -> Self:
        """Each condition holds when it is more likely than not."""
        return cls(*(bool(probabilities[name] > 0.5) for name in ("p_overfished", "p_overfishing")))

    def __str__(self) -> str:
        return {
            (False, False): "neither overfished nor subject to overfishing",
            (False, True): "not overfished but subject to overfishing",
            (True, False): "overfished but not subject to overfishing",
            (True, True): "overfished and subject to overfishing",
        }[self.overfished, self.overfishing]
