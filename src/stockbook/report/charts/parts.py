"""The pieces that the charts share."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import pandas as pd

# Okabe and Ito's colours, which stay distinct under colour blindness.
BLUE, ORANGE, GREEN = "#0072B2", "#E69F00", "#009E73"
RED, SKY, YELLOW = "#D55E00", "#56B4E9", "#F0E442"
INK, GREY = "#222222", "#999999"
WIDTH = 540
_ROOM_FOR_AXIS = 56

# Altair checks every object against its schema as it is made, which is most of a chart's cost.
# A bad specification still fails, when vl-convert compiles it.
alt.utils.schemapi.disable_debug_mode()


def data(table: pd.DataFrame) -> alt.InlineData:
    """The table to five significant figures, which keeps pages light."""
    floats = table.select_dtypes(float).map(lambda value: float(f"{value:.5g}"))
    return alt.InlineData(
        values=json.loads(table.assign(**floats).to_json(orient="records", double_precision=15))
    )


def year(years: Any, columns: int = 1, margin: float = 0.5) -> alt.X:
    first, last = int(min(years)), int(max(years))
    step = next(
        n for n in (1, 2, 5, 10, 20, 50, 100, 10**4) if (last - first + 1) / n * columns <= 12
    )
    return alt.X(
        "year:Q",
        title="Year",
        scale=alt.Scale(domain=[first - margin, last + margin], nice=False, zero=False),
        axis=alt.Axis(format="d", values=[y for y in range(first, last + 1) if y % step == 0]),
    )


def tooltip(**titles: str) -> list[alt.Tooltip]:
    """Keyword arguments name the fields, and their values say what to call them."""
    return [alt.Tooltip(f"{field}:N", title=title) for field, title in titles.items()]


def band(x: alt.X, title: str, colour: str = BLUE, **y_options: Any) -> Any:
    """A median line inside its 95% interval. Each year answers the pointer."""
    base = alt.Chart().encode(x=x)
    median = alt.Y("median:Q", title=title, **y_options)
    values = tooltip(year="Year", median="Median", lower95="2.5%", upper95="97.5%")
    return alt.layer(
        base.mark_area(color=colour, opacity=0.18).encode(
            y=alt.Y("lower95:Q", title=title, **y_options), y2="upper95:Q"
        ),
        base.mark_line(color=colour, strokeWidth=2).encode(y=median),
        base.mark_circle(size=120, opacity=0, aria=False).encode(y=median, tooltip=values),
    )


def level(value: float, label: str = "", dashed: bool = True, axis: str = "y") -> Any:
    """A reference line, labelled in the right margin."""
    one_row = alt.Chart(alt.InlineData(values=[{}])).encode(**{axis: alt.datum(float(value))})
    rule = one_row.mark_rule(color=INK, strokeDash=[5, 4] if dashed else [], strokeWidth=1)
    text = one_row.mark_text(align="left", x="width", dx=4, color=INK).encode(text=alt.value(label))
    return alt.layer(rule, text) if label else alt.layer(rule)


def zero_line() -> alt.Chart:
    """For faceted charts, whose layers must all share one table."""
    first_row = alt.Chart().transform_sample(1)
    return first_row.mark_rule(color=INK, strokeWidth=1).encode(y=alt.datum(0))


def colours(field: str, choices: Mapping[str, str]) -> alt.Color:
    scale = alt.Scale(domain=list(choices), range=list(choices.values()))
    return alt.Color(f"{field}:N", scale=scale, title=None)


def ordered_colours(field: str, title: str, values: Sequence[Any]) -> alt.Color:
    """Dark to light, so that the order survives printing in grey."""
    scale = alt.Scale(scheme=alt.SchemeParams(name="viridis", extent=[0, 0.85]))
    legend = alt.Legend(symbolType="stroke", symbolStrokeWidth=3, columns=min(len(values), 10))
    return alt.Color(f"{field}:O", title=title, scale=scale, legend=legend)


def compressed(highest: float) -> dict[str, Any]:
    """Options for the axis of a ratio: even near 0, and logarithmic for a long upper tail."""
    ticks = [0, 0.5, *(lead * 10**power for power in range(9) for lead in (1, 2, 5))]
    top = max(float(highest) * 1.02, 2)
    return {
        "scale": alt.Scale(type="symlog", domain=[0, top], nice=False),
        "axis": alt.Axis(values=[tick for tick in ticks if tick <= top], format="~g"),
    }


def series_columns(table: pd.DataFrame) -> int:
    return min(math.ceil(table.series.nunique() / 2), 3)


def panels(
    chart: Any,
    table: pd.DataFrame,
    field: str,
    columns: int,
    height: int,
    own: str = "y",
    width: int = 0,
) -> Any:
    """One panel for each value of a field, in the table's order. `own` names unshared axes."""
    order = list(dict.fromkeys(table[field]))
    width = width or (WIDTH + _ROOM_FOR_AXIS) // columns - _ROOM_FOR_AXIS
    sized = chart.properties(width=width, height=height)
    header = alt.Header(title=None, labelLimit=width + _ROOM_FOR_AXIS)
    facet = alt.Facet(f"{field}:N", sort=order, header=header)
    faceted = sized.facet(facet, data=data(table), columns=columns)
    return faceted.resolve_scale(**dict.fromkeys(own, "independent"))


def by_series(chart: Any, table: pd.DataFrame, height: int = 190, own: str = "y") -> Any:
    shrink = 1 if table.series.nunique() == 1 else 0.7
    return panels(chart, table, "series", series_columns(table), int(height * shrink), own)


def single(table: pd.DataFrame, *layers: Any, height: int = 190, width: int = WIDTH) -> Any:
    return alt.layer(*layers, data=data(table)).properties(width=width, height=height)
