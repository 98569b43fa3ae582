"""The sections of `stock.yml` that declare a grid of models, and average some of them."""

import math
from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag

from stockbook.errors import suggest
from stockbook.inputs.section import REMOVABLE, Names, Positive, Section, Text

MOST_MODELS = 100
Changes = dict[str, Any]
Grid = dict[Text, Annotated[dict[Text, Changes], REMOVABLE, Field(min_length=2)]]
Weights = Annotated[
    Annotated[Literal["stacking", "aicc", "equal"], Tag("method")]
    | Annotated[dict[Text, Positive], Field(min_length=1), Tag("given")],
    Discriminator(lambda value: "given" if isinstance(value, dict) else "method"),
]


def grid_levels(grid: Grid) -> dict[str, tuple[str, ...]]:
    """Each model of the grid by name, with its level on every axis."""
    if (size := math.prod(map(len, grid.values()))) > MOST_MODELS:
        raise ValueError(f"the grid makes {size:,} models; keep it to {MOST_MODELS}")
    levels = [level for axis in grid.values() for level in axis]
    if twice := [level for level in levels if levels.count(level) > 1]:
        raise ValueError(f"two axes of the grid have a level called '{twice[0]}'; rename one")
    return {" / ".join(cell): cell for cell in product(*grid.values())} if grid else {}


def grid_models(grid: Grid) -> dict[str, Changes]:
    models: dict[str, Changes] = {}
    for name, cell in grid_levels(grid).items():
        models[name] = {}
        for axis, level in zip(grid.values(), cell, strict=True):
            for key in axis[level]:
                if any(_overlap(key, other) for other in models[name]):
                    raise ValueError(f"two axes of the grid change {key}; keep it in one")
            models[name] |= axis[level]
    return models


def _overlap(key: str, other: str) -> bool:
    return f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")


class Ensemble(Section):
    models: Names = Field(default_factory=list)
    """Those to average. By default, all of `models` and `grid`."""
    weights: Weights = "stacking"
    """By predictive skill or by AICc, which need the same data; all alike; or your own, as a
    number for each model or for each level of an axis of the grid."""

    def completed(self, known: list[str], declared: list[str], grid: Grid) -> Self:
        """With its members named, and any weights of the analyst's own as shares by member."""
        stated = self.weights if isinstance(self.weights, dict) else {}
        members = self.models or (list(stated) if stated and set(stated) <= {*known} else declared)
        for name in members:
            if name not in known:
                raise ValueError(f"no model is called '{name}'. {suggest(name, known)}")
        if len(set(members)) < max(len(members), 2):
            raise ValueError("it needs two or more different models; add them to models")
        weights = _shares(stated, members, grid) if stated else self.weights
        return self.model_copy(update={"models": members, "weights": weights})


def _shares(stated: Mapping[str, float], members: list[str], grid: Grid) -> dict[str, float]:
    """A model of the grid takes its own weight, or else the product of its levels'."""
    cells = grid_levels(grid)
    levels = {level for name in members if name not in stated for level in cells.get(name, ())}
    for name in stated:
        if name not in (choices := [*members, *sorted(levels)]):
            raise ValueError(f"weights: '{name}' weighs no member. {suggest(name, choices)}")
    weighed = {level for axis in grid.values() if stated.keys() & axis.keys() for level in axis}
    weights = {}
    for name in members:
        keys = [name] if name in stated else [x for x in cells.get(name, ()) if x in weighed]
        if lacking := [key for key in keys or [name] if key not in stated]:
            raise ValueError(f"weights: '{lacking[0]}' has none; add it")
        weights[name] = math.prod(stated[key] for key in keys)
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}
