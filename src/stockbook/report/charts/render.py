"""A chart as its Vega-Lite specification and as SVG, in the book's style."""

from functools import cache, partial
from typing import Any

import altair as alt
import pandas as pd
import vl_convert

from stockbook.report.charts.parts import Chart
from stockbook.resources import font_folder

FONT = "Source Sans Pro"
_TEXT = {"labelFontSize": 12, "titleFontSize": 13, "titleFontWeight": "normal"}
_CONFIG = {
    "font": FONT,
    "background": "white",
    "view": {"stroke": None},
    "axis": {**_TEXT, "gridColor": "#ececec", "domainColor": "#777", "tickColor": "#777"},
    "axisX": {"grid": False, "labelSeparation": 8, "labelFlush": False},
    "header": {**_TEXT, "labelFontSize": 13, "labelFontWeight": "bold", "labelPadding": 4},
    "legend": {**_TEXT, "orient": "top", "labelLimit": 280, "titleOrient": "left", "offset": 8},
    "title": {"fontSize": 13},
    "text": {"fontSize": 12},
    "concat": {"spacing": 18},
    "facet": {"spacing": 14},
}


@cache
def _register_font() -> None:
    vl_convert.register_font_directory(str(font_folder()))


def styled(chart: Chart) -> Chart:
    """The chart in the book's style. Jupyter draws it with no network, and others as before."""
    if alt.renderers.active == "default":
        alt.renderers.register("stockbook", partial(_drawn_offline, alt.renderers.get()))
        alt.renderers.enable("stockbook")
    return chart.properties(config=_CONFIG)


def _drawn_offline(usual: Any, spec: dict[str, Any], **options: object) -> object:
    if spec.get("config", {}).get("font") != FONT:
        return usual(spec, **options)
    _register_font()
    return {"image/svg+xml": vl_convert.vegalite_to_svg(spec)}


def render(chart: Chart) -> tuple[dict[str, Any], str]:
    _register_font()
    spec = chart.to_dict(validate=False) | {"config": _CONFIG}
    return spec, vl_convert.vegalite_to_svg(spec)


def data_of(spec: dict[str, Any]) -> pd.DataFrame:
    """What a chart plots. If that is several tables, a column numbers them."""
    tables = [pd.DataFrame(rows) for rows in spec["datasets"].values() if any(rows)]
    if len(tables) == 1:
        return tables[0]
    return pd.concat(
        [table.assign(layer=at) for at, table in enumerate(tables, start=1)]
    ).convert_dtypes()
