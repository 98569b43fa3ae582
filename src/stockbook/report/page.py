"""A notebook's output, each piece as MyST for the book and as HTML for JupyterLab."""

import base64
import html
from typing import Any

import pandas as pd
from IPython.display import display

from stockbook.diagnostics.check import Check
from stockbook.inputs.stock import Stock
from stockbook.report import myst
from stockbook.report.charts.render import render


class Page:
    """Text given to a page is MyST. `name` and `units` are the stock's, already escaped."""

    def __init__(self, stock: Stock) -> None:
        self._slug = myst.slug(stock.key)
        self.name = myst.escape(stock.settings.name)
        self.units = myst.escape(stock.settings.units)

    def ref(self, label: str) -> str:
        """“Figure 3.1” or “Table 3.2” for this stock's figure or table."""
        return myst.numref(self._label(label))

    def text(self, *sentences: str) -> None:
        if paragraph := " ".join(filter(None, sentences)):
            _show(paragraph, myst.to_html(paragraph))

    def box(self, kind: str, title: str, body: str) -> None:
        """A `warning` or a `note`, set apart from the text."""
        plain = f"<blockquote>{myst.to_html(f'**{title}.** {body}')}</blockquote>"
        _show(myst.admonition(kind, title, body), plain)

    def verdicts(self, *checks: Check, see: str = "") -> None:
        """What the checks found, and the advice of any that did not pass."""
        self.text(see, *(myst.escape(check.sentence) for check in checks))
        for check in (check for check in checks if check.needs_attention):
            kind = "error" if check.verdict == "fail" else "warning"
            self.box(
                kind, f"{check.verdict.title()}: {check.name.lower()}", myst.escape(check.advice)
            )

    def figure(self, label: str, chart: Any, title: str, notes: str = "") -> None:
        label, caption = self._label(label), myst.caption(f"{self.name}: {title}", notes)
        spec, svg = render(chart)
        encoded = base64.b64encode(svg.encode()).decode()
        image = f'<img alt="{html.escape(title)}" src="data:image/svg+xml;base64,{encoded}">'
        _show(
            myst.figure(label, caption, spec),
            image + myst.to_html(f"“{label}” {caption}"),
            {"stockbook": {"figure": label}},
        )

    def table(self, label: str, cells: pd.DataFrame, title: str, notes: str = "") -> None:
        label, caption = self._label(label), myst.caption(f"{self.name}: {title}", notes)
        plain = myst.to_html(f"“{label}” {caption}\n\n{myst.pipe_table(cells)}")
        _show(myst.table(label, caption, cells), plain)

    def _label(self, label: str) -> str:
        # Labels are global to the book: without the stock's name they would point at another.
        return f"{label}-of-{self._slug}"


def _show(markup: str, as_html: str, metadata: dict[str, Any] | None = None) -> None:
    display({"text/markdown": markup, "text/html": as_html}, raw=True, metadata=metadata)
