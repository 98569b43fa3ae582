"""Tables of status by year and by zone."""

import pandas as pd

from stockbook import formats as f
from stockbook.advice.frameworks import UNITED_STATES, Words
from stockbook.report.myst import escape
from stockbook.report.table_cells import cells, evenly_rounded, symbol


def yearly(
    summary: pd.DataFrame, status: pd.DataFrame, units: str, words: Words = UNITED_STATES
) -> pd.DataFrame:
    table = summary.pivot(index="year", columns="quantity", values="median").reset_index()
    return cells(
        table.merge(status),
        year=("Year", str),
        biomass=(f"Biomass ({units})", evenly_rounded(table.biomass)),
        B_over_B_MSY=(symbol("B_over_B_MSY"), f.decimals),
        p_overfished=(words.overfished_heading, f.probability),
        H=("Harvest rate", evenly_rounded(table.H, 2)),
        H_over_H_CR=(symbol(words.harvest_ratio), f.decimals),
        p_overfishing=(words.overfishing_heading, f.probability),
    )


def zones(
    yearly: pd.DataFrame,
    status: pd.DataFrame,
    parameters: pd.DataFrame,
    words: Words = UNITED_STATES,
) -> pd.DataFrame:
    """Each zone in the last year."""
    last = yearly[yearly.year == yearly.year.max()]
    medians = pd.concat([parameters, last]).pivot(index="zone", columns="quantity", values="median")
    return cells(
        status[status.year == status.year.max()].join(medians, on="zone"),
        zone=("Zone", escape),
        biomass=("Biomass", f.number),
        MSY=("MSY", f.number),
        B_over_B_MSY=(symbol("B_over_B_MSY"), f.decimals),
        p_overfished=(words.overfished_heading, f.probability),
        H_over_H_CR=(symbol(words.harvest_ratio), f.decimals),
        p_overfishing=(words.overfishing_heading, f.probability),
    )
