"""Which settings only make sense together, and what the reader is told that they are about."""

from collections.abc import Callable

from stockbook.quantities import QUANTITIES

Key = tuple[str, ...]

# Each topic's dotted keys, as their beginnings; `$` marks the end of a key.
_TOPICS = {
    "Error in the catch": ("catch.",),
    "Error in the index": ("index.", "cpue."),
    "Survey of biomass": ("model.survey", "model.priors.survey_radius"),
    "Zones": ("model.zones", "model.shared"),
    "Production curve": (
        "model.production",
        "model.priors.m$",
        "model.priors.M$",
        "model.priors.B_MSY_over_K",
        "model.hockey_stick",
    ),
    "Prior for the growth rate": ("model.priors.r$", "model.resilience", "model.life_history"),
    "Default prior for carrying capacity": ("model.default_K_multiplier",),
    "Initial depletion": ("model.priors.psi", "model.fishing_at_start", "model.first_year_error"),
    "Prior for process variance": ("model.priors.process_variance", "model.variability"),
    "Persistence of process error": ("model.priors.process_autocorrelation",),
    "Years with process error": ("model.process_error_from",),
    "Correlation of growth and capacity": ("model.r_K_correlation",),
    "Priors on the stock’s state": ("model.status_priors", "model.harvest_prior"),
    "Changing catchability": ("model.catchability", "model.priors.q_"),
    "Bounds on the model": ("model.soft_bounds", "model.depletion_floor"),
    "Outside estimate of MSY": ("model.msy_observation",),
    "Last year assessed": ("model.last_year",),
    "Rules for status and advice": (
        "status.",
        "projections.risk",
        "projections.abc",
        "projections.acl",
    ),
    "Cap on change in advice": ("projections.max_change", "projections.previous_advice"),
    "Years projected": (
        "projections.years",
        "projections.interim_catch",
        "projections.intermediate_year",
        "projections.rebuilding",
    ),
    "Process error in the projections": ("projections.process_error",),
    "Catch that the limit counts": ("projections.catch$",),
    "Last catch in the projections": ("projections.last_catch",),
    "Sampler": ("sampling.",),
    "Defaults of the settings’ format": ("format",),
}
CATCH_ERROR, SURVEY, CALENDAR = (
    "Error in the catch",
    "Survey of biomass",
    ("Last year assessed", "Years projected"),
)


def topic_of(key: Key, label: Callable[[str], str] = str) -> str:
    dotted = ".".join(key) + "$"
    for title, beginnings in _TOPICS.items():
        if dotted.startswith(beginnings):
            return title
    words = key[-1].replace("_", " ")
    if key[:2] == ("model", "indices"):
        return f"Settings of the series {label(key[-1])}"
    if key[:2] == ("model", "priors"):
        return f"Prior for {QUANTITIES[key[-1]].words if key[-1] in QUANTITIES else words}"
    return words[0].upper() + words[1:]
