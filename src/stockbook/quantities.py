"""What the quantities in the result files are called in words and in symbols."""

from stockbook.production.terms import DECLARED
from stockbook.production.terms.base import Quantity

QUANTITIES = {
    **{name: declared.quantity for name, declared in DECLARED.items()},
    "MSY_reported": Quantity("MSY in reported catch", "", "Reported MSY", "{units}"),
    "overfishing_limit": Quantity("overfishing limit", "", "Overfishing limit", "{units}"),
    "MSY": Quantity("maximum sustainable yield", r"\mathrm{MSY}", "MSY", "{units}"),
    "H_MSY": Quantity("harvest rate at MSY", r"H_\mathrm{MSY}", "Hmsy", "per year"),
    "B_MSY": Quantity("biomass at MSY", r"B_\mathrm{MSY}", "Bmsy", "{units}"),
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
