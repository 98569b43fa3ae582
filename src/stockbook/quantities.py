"""What the quantities in the result files are called in words and in symbols."""

from typing import NamedTuple


class Quantity(NamedTuple):
    words: str
    tex: str
    plain: str  # for charts, which cannot typeset
    unit: str = ""  # `{units}` stands for the stock's unit of weight

    def labelled(self, units: str) -> str:
        """The plain name with its unit, for an axis or a panel."""
        return f"{self.plain} ({self.unit.format(units=units)})" if self.unit else self.plain


QUANTITIES = {
    "r": Quantity("intrinsic growth rate", "r", "r", "per year"),
    "K": Quantity("carrying capacity", "K", "K", "{units}"),
    "m": Quantity("shape", "m", "m"),
    "M": Quantity("shape", "M", "M"),
    "psi": Quantity("initial depletion", r"\psi", "ψ"),
    "q": Quantity("catchability", "q", "q"),
    "process_variance": Quantity("process variance", r"\sigma_\eta^2", "Process variance"),
    "observation_variance": Quantity("observation variance", r"\sigma_\tau^2", "Obs. variance"),
    "q_trend": Quantity("yearly factor of catchability", "g", "q trend"),
    "q_exponent": Quantity("exponent of biomass", r"\beta", "q exponent"),
    "q_covariate": Quantity("effect of the environment", "d", "q covariate"),
    "q_walk_variance": Quantity(
        "variance of catchability’s steps", r"\sigma_w^2", "q walk variance"
    ),
    "survey_radius": Quantity("radius of a survey sample", r"\rho", "Survey radius"),
    "MSY_reported": Quantity("MSY in reported catch", "", "Reported MSY", "{units}"),
    "overfishing_limit": Quantity("overfishing limit", "", "Overfishing limit", "{units}"),
    "MSY": Quantity("maximum sustainable yield", r"\mathrm{MSY}", "MSY", "{units}"),
    "H_MSY": Quantity("harvest rate at MSY", r"H_\mathrm{MSY}", "Hmsy", "per year"),
    "B_MSY": Quantity("biomass at MSY", r"B_\mathrm{MSY}", "Bmsy", "{units}"),
    "B_MSY_over_K": Quantity("depletion at MSY", r"B_\mathrm{MSY}/K", "Bmsy / K"),
    "biomass": Quantity("biomass", "B", "Biomass", "{units}"),
    "B_over_B_MSY": Quantity("relative biomass", r"B/B_\mathrm{MSY}", "B / Bmsy"),
    "H": Quantity("harvest rate", "H", "Harvest rate", "per year"),
    "H_over_H_MSY": Quantity("relative harvest rate", r"H/H_\mathrm{MSY}", "H / Hmsy"),
    "H_over_H_CR": Quantity("harvest rate against its limit", r"H/H_\mathrm{CR}", "H / Hcr"),
    "p_overfished": Quantity("probability overfished", "", "Overfished"),
    "p_overfishing": Quantity("probability of overfishing", "", "Overfishing"),
}


def quantity(name: str) -> Quantity:
    """The quantity behind a name such as `K` or `q[longline]`."""
    base, _, series = name.partition("[")
    found = QUANTITIES[base]
    if not series:
        return found
    suffix = f" ({series[:-1]})"
    return found._replace(words=found.words + suffix, plain=found.plain + suffix)
