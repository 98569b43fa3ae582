"""What the study's quantities are called, in plain text."""

from collections.abc import Iterable

from stockbook import formats as f

_WORDS = {
    "r": "growth rate",
    "K": "carrying capacity",
    "emigration": "emigration rate",
    "immigration": "immigration rate",
    "apportionment": "apportionment",
    "psi": "initial biomass over K",
    "local_sd": "local process SD",
    "immigrant_sd": "immigrant process SD",
    "correlation": "process correlation",
    "K_walk_sd": "SD of the walk in K",
    "walk_sd": "fishing walk SD",
    "catch_sd": "catch noise SD",
    "final_biomass": "final biomass",
    "final_B_over_K": "final biomass over K",
    "mean_proportion_local": "mean proportion local",
    **{f"season_{quarter}": f"quarter {quarter} factor" for quarter in range(1, 5)},
}


def words(name: str) -> str:
    kind, _, gear = name.partition("[")
    return f"{_WORDS[kind]} ({gear[:-1]})" if gear else _WORDS[kind]


def title(name: str) -> str:
    return words(name)[0].upper() + words(name)[1:]


def listed(names: Iterable[str]) -> str:
    """With the gears that share a kind of parameter counted, not named."""
    kinds: dict[str, list[str]] = {}
    for name in names:
        kinds.setdefault(name.partition("[")[0], []).append(name)
    return f.listing(
        f"the {words(own[0])}" if len(own) == 1 else f"the {words(kind)} of {len(own)} gears"
        for kind, own in kinds.items()
    )
