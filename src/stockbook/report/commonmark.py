"""A user's Markdown, as the book may safely show it.

MyST's directives read files and raw HTML runs scripts, so the text never reaches either. It is
parsed here, and written out as HTML of our own making.
"""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from markdown_it import MarkdownIt
from markdown_it.rules_block.table import escapedSplit
from markdown_it.tree import SyntaxTreeNode as Node

from stockbook.errors import StockbookError
from stockbook.inputs.pictures import read_picture
from stockbook.report import myst, tex
from stockbook.report.dollar_maths import dollar_maths

_DEEPEST_HEADING, _DEEPEST_BLOCK = 4, 14
_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)
_HARMLESS_TAG = re.compile(r"<(sub|sup|i|b|em|strong|u)>", re.IGNORECASE)
_WEB_ADDRESS = re.compile(r"https?://|mailto:", re.IGNORECASE)
_ALIGNMENTS = {"text-align:right": "text-right", "text-align:center": "text-center"}


def _parser() -> MarkdownIt:
    return MarkdownIt("commonmark").enable(["table", "strikethrough"]).use(dollar_maths)


_PARSER, _WITHOUT_HTML_BLOCKS = _parser(), _parser().disable("html_block")


@dataclass(frozen=True)
class Passage:
    """One of the text's outermost blocks."""

    line: int
    html: str
    heading: int = 0  # its level, if it is one
    title: str = ""  # and then its words, as MyST


def as_myst(markdown: str, folder: Path, name: str, level: int = 2) -> str:
    """The text of the file `name`, whose highest heading takes `level`, and which skips none."""
    found = passages(markdown, folder, name)
    levels = sorted({passage.heading for passage in found if passage.heading})
    blocks, run, previous = [], "", level - 1
    for passage in found:
        if passage.heading:
            previous = min(level + levels.index(passage.heading), previous + 1, _DEEPEST_HEADING)
            blocks += [myst.inset(run), f"{'#' * previous} {passage.title}"]
            # A section's title cannot hold a picture or a link, so those follow it.
            run = passage.html if re.search("<img |<a ", passage.html) else ""
        else:
            run += passage.html
    return "\n\n".join(filter(None, [*blocks, myst.inset(run)]))


def passages(markdown: str, folder: Path, name: str) -> list[Passage]:
    writer, found = _Writer(folder, folder / name, markdown.split("\n")), []
    for node in Node(_PARSER.parse(markdown)).children:
        line, written = node.map[0] + 1 if node.map else 1, writer.write([node])
        if node.type == "heading" and (title := _title(node).strip()):
            found.append(Passage(line, written, int(node.tag[1]), title))
        elif written:
            found.append(Passage(line, written))
    return found


def _title(node: Node) -> str:
    if node.type in ("inline_maths", "displayed_maths"):
        return f"{{math}}`{tex.portable(node.content).replace('`', '')}`"
    if node.type in ("text", "code_inline"):
        return " ".join(map(myst.escape, node.content.split(" ")))
    if node.type.endswith("break"):
        return " "
    within = "".join(map(_title, node.children))
    return f"<em>{within}</em>" if node.type == "em" else within


class _Writer:
    def __init__(self, folder: Path, file: Path, lines: list[str]) -> None:
        self._folder, self._file, self._lines, self._at = folder, file, lines, 0

    def write(self, nodes: Sequence[Node]) -> str:
        written, rest = [], list(nodes)
        while rest:
            node = rest.pop(0)
            if end := _closing(node, rest):
                tag = node.content[1:-1].lower()
                written.append(f"<{tag}>{self.write(rest[:end])}</{tag}>")
                del rest[: end + 1]
            else:
                written.append(self._one(node))
        return "".join(written)

    def _one(self, node: Node) -> str:
        self._at = node.map[0] if node.map else self._at
        if node.block and node.level > _DEEPEST_BLOCK:  # soon after, Markdown drops the text
            raise self._fault("lists or quotations lie too deep within each other. Flatten them.")
        match node.type:
            case "text":
                return html.escape(node.content)
            case "softbreak" | "hardbreak":
                self._at += 1
                return " " if node.type == "softbreak" else "<br>"
            case "hr":
                return "<hr>"
            case "code_inline":
                return f"<code>{html.escape(node.content)}</code>"
            case "fence" if node.info.strip() == "math":
                return self._maths(node.content, is_displayed=True)
            case "fence" | "code_block":
                return f"<pre><code>{html.escape(node.content.rstrip())}</code></pre>"
            case "inline_maths" | "displayed_maths":
                return self._maths(node.content, node.type == "displayed_maths")
            case "html_inline" if re.fullmatch(r"<br\s*/?>", node.content, re.IGNORECASE):
                return "<br>"
            case "html_inline":
                return html.escape(_COMMENT.sub("", node.content))
            case "html_block":
                return self._as_markdown(_COMMENT.sub("", node.content))
            case "image":
                return self._picture(node)
            case "link":
                return self._link(node)
            case "tr" if node.children[0].type == "td":
                self._refuse_extra_cells(node)
        element = _element(node, self.write(node.children))
        return f"{element}\n" if element and node.block and node.type != "inline" else element

    def _as_markdown(self, text: str) -> str:
        text = "\n" * self._at + text  # so that the lines keep their numbers
        writer = _Writer(self._folder, self._file, text.split("\n"))
        return writer.write(Node(_WITHOUT_HTML_BLOCKS.parse(text)).children)

    def _maths(self, source: str, is_displayed: bool) -> str:
        try:
            written = html.escape(tex.portable(source))
        except ValueError as error:
            raise self._fault(f"{error}, or type \\$ for a dollar sign.") from None
        if is_displayed:
            return f'<span class="math displayed">\\[{written}\\]</span>' if written else ""
        return f'<span class="math">\\({written}\\)</span>' if written else ""

    def _link(self, node: Node) -> str:
        """One to a file would lead nowhere in the report, so it is written out."""
        address, words = str(node.attrs["href"]), self.write(node.children)
        if _WEB_ADDRESS.match(address):
            return f'<a href="{html.escape(address)}">{words or html.escape(address)}</a>'
        return f"{words} ({html.escape(unquote(address))})" if address[:1] not in "#" else words

    def _picture(self, node: Node) -> str:
        name = unquote(str(node.attrs["src"]))
        if re.match(r"[a-z][a-z0-9+.-]+:|[/\\]{2}|$", name, re.IGNORECASE) or "\0" in name:
            raise self._fault(
                f"the picture '{name[:80]}' is not a file. Save it in the stock's folder, and give "
                "its name."
            )
        name = name.replace("\\", "/")
        beside = self._file.parent / name
        try:
            address = read_picture(beside if beside.exists() else self._folder / name, self._folder)
        except (StockbookError, OSError) as error:
            raise self._fault(str(error)) from None
        caption = html.escape(str(node.attrs.get("title", "")))
        alt = html.escape("".join(x.content or " " for x in node.walk() if not x.children)).strip()
        image = f'<img alt="{alt or caption or html.escape(name)}" src="{address}">'
        return f"{image}<br><em>{caption}</em>" if caption else image

    def _refuse_extra_cells(self, row: Node) -> None:
        """Markdown would drop them."""
        cells = escapedSplit(self._lines[self._at].lstrip("> \t"))
        if "".join(cells[len(row.children) + (not cells[0].strip()) :]).strip():
            raise self._fault(
                "this row has more cells than the table has headings. Add a heading, or type \\| "
                "for a bar within a cell."
            )

    def _fault(self, problem: str) -> StockbookError:
        return StockbookError(f"{self._file}, line {self._at + 1}: {problem}")


def _closing(node: Node, rest: Sequence[Node]) -> int:
    """Where among the rest a harmless tag closes, or else 0."""
    if node.type == "html_inline" and (opened := _HARMLESS_TAG.fullmatch(node.content)):
        for at, other in enumerate(rest):
            if other.type == "html_inline" and other.content == f"</{opened[1]}>":
                return at
    return 0


def _element(node: Node, within: str) -> str:
    match node.type:
        case "inline":
            return within
        case "paragraph" | "heading" if node.hidden or not within.strip():
            return within
        case "heading":  # within a list or a quotation, where it cannot start a section
            return f"<p><strong>{within}</strong></p>"
        case "ordered_list":
            return f'<ol start="{int(node.attrs.get("start", 1))}">{within}</ol>'
        case "table":
            table = f'<table class="table">{within}</table>'
            return f'<div class="pst-scrollable-table-container" tabindex="0">{table}</div>'
        case "th" | "td":
            side = _ALIGNMENTS.get(str(node.attrs.get("style")), "text-left")
            return f'<{node.tag} class="{side}">{within}</{node.tag}>'
    return f"<{node.tag}>{within}</{node.tag}>"
