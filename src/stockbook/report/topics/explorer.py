"""The form in which a reader tries a catch or a risk."""

import html

import numpy as np
import pandas as pd

from stockbook.advice.frameworks import UNITED_STATES, Words
from stockbook.advice.projections import OVERFISHING_LIMIT_RISK
from stockbook.report import myst, prose

_MOST_CATCHES_EMBEDDED = 600
_EXPLORER = """<form class="explorer screen-only" aria-label="Catch and risk">
<label>Year <select name="year">{years}</select></label>
<label>Acceptable risk of {excess} <select name="risk">{risks}</select></label>
<output name="allowed"></output>
<p>This follows from the risk alone. {advice}</p>
<label>Or try a constant catch ({units})
<input name="amount" type="number" min="0" step="any" value="{start}"></label>
<output name="risks"></output>
<script type="application/json">{data}</script></form>"""


def explorer(
    curves: pd.DataFrame,
    at_risk: pd.DataFrame,
    units: str,
    start: float,
    risk: float = OVERFISHING_LIMIT_RISK,
    words: Words = UNITED_STATES,
    advised: float | None = None,
) -> str:
    """The form that `explorer.js` brings to life. It opens on any advised catch that it covers."""
    advice = "The summary gives the advised catch, which may differ."
    if advised is not None:
        advice = f"The advised catch is {myst.to_text(prose.amount(advised, units))}."
        start = advised if curves.catch.min() <= advised <= curves.catch.max() else start
    catches = curves.catch.unique()
    picks = np.linspace(0, len(catches) - 1, _MOST_CATCHES_EMBEDDED).round().astype(int)
    catches, years = catches[np.unique(picks)], {}
    for year, rows in curves[curves.catch.isin(catches)].groupby("year"):
        limits = at_risk[at_risk.year == year].dropna()
        years[int(year)] = {
            "p_overfishing": rows.p_overfishing.round(4).tolist(),
            "p_overfished": rows.p_overfished.round(4).tolist(),
            "at_risk": {
                round(100 * level): [
                    float(f"{catch:.5g}"),
                    myst.to_text(prose.amount(catch, units)),
                ]
                for level, catch in zip(limits.p_overfishing, limits.catch, strict=True)
            },
        }
    data = {
        "units": units,
        "first": min(years),
        "catches": catches.tolist(),
        "years": years,
        "excess": words.excess,
        "overfished": words.overfished,
    }
    options = {n: f'<option value="{n}">{n}%</option>' for n in range(1, 51)}
    accepted = round(100 * risk)
    options[accepted] = f'<option value="{accepted}" selected>{accepted}%</option>'
    return _EXPLORER.format(
        years="".join(f"<option>{year}</option>" for year in years),
        risks="".join(options.values()),
        excess=words.excess,
        units=html.escape(units),
        advice=html.escape(advice),
        start=np.format_float_positional(start, 3, fractional=False, trim="-"),
        data=myst.embedded(data),
    )
