"""MyST markup. Users' text must pass through `escape` on its way in."""

import html
import json
import math
import re
import string
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING, TypeAlias

import pandas as pd
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from stockbook.files import digest
from stockbook.formats import MISSING
from stockbook.inputs.subject import Subject
from stockbook.results import as_csv

if TYPE_CHECKING:
    from stockbook.report.charts.parts import Chart

_PUNCTUATION = re.compile(f"[{re.escape(string.punctuation)}]")
_NUMERIC = re.compile(r"[-+−–<>(),.%\de\s\\*]*")
_LONG_TABLE = 12
_OWN_HEADING = re.compile(r"(?m)^ {0,3}(#{1,6}) +")
_KEPT_OR_TAMED = re.compile(
    r"(?P<kept>\\.|\$[^$<`\[\]\n]+\$|\[[\w .,’-]+\]\(https?://[\w./?=&#%:~-]+\))|[<{\[!$]"
)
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


def own_prose(markdown: str, subject: Subject | None = None, level: int = 2) -> str:
    """A user's Markdown with its headings, lists, emphasis, tables, maths and web links.

    All else stays text, since directives and links could read files, and HTML could run scripts.
    """
    tamed = _KEPT_OR_TAMED.sub(lambda found: found["kept"] or f"\\{found[0]}", markdown)
    tamed = re.sub(
        r"(?m)^([ \t>*+\d.)-]*?)(%|\+\+\+|:::|```|~~~|---+$|===+$|\(.*\)=$)", r"\1\\\2", tamed
    )
    levels = sorted({len(marks) for marks in _OWN_HEADING.findall(tamed)})
    previous = level - 1

    def heading(found: re.Match[str]) -> str:
        nonlocal previous  # beneath the page's title, and never skipping a level
        previous = min(level + levels.index(len(found[1])), previous + 1, 4)
        return "#" * previous + " "

    return _OWN_HEADING.sub(heading, tamed)


def figure(label: str, caption: str, alt: str, spec: dict) -> str:
    """A still image, and beside it the chart that the browser puts in its place."""
    return (
        f":::{{figure}} /figures/{label}.svg\n:name: {label}\n"
        f":alt: {json.dumps(alt, ensure_ascii=False)}\n\n{caption}\n:::\n\n"
        f'<script type="application/json" data-chart="{label}">{embedded(spec)}</script>'
    )


def embedded(value: object) -> str:
    """JSON that cannot end the script element around it."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


@dataclass(frozen=True, eq=False)
class Table:
    label: str
    caption: str
    cells: pd.DataFrame  # of MyST
    blocks: int = 1  # into which a long, narrow table is folded

    @property
    def grid(self) -> str:
        return pipe_table(_folded(self.cells, self.blocks))

    @property
    def markup(self) -> str:
        return f":::{{table}} {self.caption}\n:name: {self.label}\n\n{self.grid}\n:::"

    @property
    def csv(self) -> str:
        """The cells as they read, with numbers that a program can read too."""
        return as_csv(self.cells.map(_as_data).rename(columns=to_text))


@dataclass(frozen=True, eq=False)
class Figure:
    """For a page that is written from result files, and not by a notebook."""

    label: str
    caption: str
    draw: "Callable[[], Chart]"  # called only when results change, since Altair is slow to import


Block: TypeAlias = str | Table | Figure


def _as_data(cell: object) -> object:
    text = to_text(str(cell))
    if re.fullmatch(r"[+−]?\d[\d,]*(\.\d+)?", text):
        return Decimal(text.replace("−", "-").replace(",", ""))
    return "" if text == MISSING else text


def _folded(table: pd.DataFrame, blocks: int) -> pd.DataFrame:
    if len(table) <= _LONG_TABLE:
        return table
    height = math.ceil(len(table) / blocks)
    parts = [table[at : at + height].reset_index(drop=True) for at in range(0, len(table), height)]
    for part in parts[1:]:  # a gap between the blocks
        part.isetitem(0, "&emsp;" + part.iloc[:, 0])
        part.columns = ["&emsp;" + part.columns[0], *part.columns[1:]]
    return pd.concat(parts, axis=1).fillna("")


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


def to_text(markup: str) -> str:
    """As it reads, with maths as bare TeX."""
    if not re.search(r"[\\*$&`]", markup):
        return markup
    pieces = _MARKDOWN.parseInline(markup)[0].children or []
    return "".join(
        re.sub(r"\\mathrm|[\\{}]", "", x.content) if x.type == "math_inline" else x.content
        for x in pieces
    )
