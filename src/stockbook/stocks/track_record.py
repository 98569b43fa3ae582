"""How default priors did against official assessments, as `benchmarks/official.py` found."""

import json
from pathlib import Path
from typing import NamedTuple

from stockbook.inputs.settings import Settings
from stockbook.quantities import quantity
from stockbook.stocks.default_priors import is_default

RECORD = Path(__file__).with_suffix(".json")


class TrackRecord(NamedTuple):
    stocks: int
    coverage: float  # the share of 95% intervals of last-year B/B_MSY that held the official value
    error: float  # the median, as a factor
    overfished: int  # stocks officially below half of B_MSY
    put_above_B_MSY: int  # of those


def track_record(version: int) -> TrackRecord:
    found = json.loads(RECORD.read_bytes())[str(version)]
    return TrackRecord(*(kind(found[name]) for name, kind in TrackRecord.__annotations__.items()))


def defaults_behind_status(settings: Settings) -> list[str]:
    """In words, those of the priors that most decide status which were left to their defaults."""
    model = settings.model
    return [
        quantity(name).words
        for name in ("r", "K", "psi", "process_variance")
        if any(is_default(model, name, zone) for zone in list(model.zones) or [""])
    ]
