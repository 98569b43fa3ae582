"""MyST markup. Users' text must pass through `escape` on its way in."""

import html
import json
import re
import string

import pandas as pd
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from stockbook.files import digest

_PUNCTUATION = re.compile(f"[{re.escape(string.punctuation)}]")
_NUMERIC = re.compile(r"[-+−–<>(),.%\de\s\\*]*")
_MARKDOWN = (
    MarkdownIt("commonmark", {"html": False})
    .enable("table")
    .use(dollarmath_plugin, renderer=lambda tex, _: f"${html.escape(tex)}$")
)


def escape(text: object) -> str:
    """Text that stays text, on one line, whatever markup it resembles."""
    return _PUNCTUATION.sub(r"\\\g<0>", " ".join(str(text).split()))


def slug(name: str) -> str:
    """A name that is safe in a label or an address, and still unique."""
    if re.fullmatch("[a-z][a-z0-9]*(-[a-z0-9]+)*", name):
        return name
    return "-".join(["stock", *re.findall("[a-z0-9]+", name.lower()), digest(name)[:6]])


def numref(label: str) -> str:
    return f"{{numref}}`{label}`"


def caption(title: str, notes: str) -> str:
    """The title is bold, which is how the lists of tables and figures find it."""
    return " ".join(f"**{title}.** {notes}".split())


def figure(label: str, caption: str, spec: dict) -> str:
    """A still image, and beside it the chart that the browser puts in its place."""
    alt = html.unescape(re.sub(r"<[^>]+>|[$\\]", "", to_html(caption))).strip()
    embedded = json.dumps(spec, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")
    return (
        f":::{{figure}} /figures/{label}.svg\n:name: {label}\n"
        f":alt: {json.dumps(alt, ensure_ascii=False)}\n\n{caption}\n:::\n\n"
        f'<script type="application/json" data-chart="{label}">{embedded}</script>'
    )


def table(label: str, caption: str, cells: pd.DataFrame) -> str:
    return f":::{{table}} {caption}\n:name: {label}\n\n{pipe_table(cells)}\n:::"


def pipe_table(cells: pd.DataFrame) -> str:
    """Columns of numbers are set flush right, all but the first, which labels the rows."""
    rows = [[str(cell) for cell in row] for row in cells.to_numpy(object)]
    rules = [
        "--:" if at and all(_NUMERIC.fullmatch(row[at]) for row in rows) else ":--"
        for at in range(cells.shape[1])
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in [list(cells.columns), rules, *rows])


def admonition(kind: str, title: str, body: str) -> str:
    return f":::{{admonition}} {title}\n:class: {kind}\n\n{body}\n:::"


def to_html(markup: str) -> str:
    """For JupyterLab, which has no figure numbers and so shows each label instead."""
    unnumbered = re.sub(r"\{numref\}`([^`]+)`", r"“\1”", markup)
    return _MARKDOWN.render(unnumbered)
