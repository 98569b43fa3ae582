"""Rules for markdown-it that find TeX in prose, and leave amounts of money alone."""

import re

from markdown_it import MarkdownIt
from markdown_it.rules_block import StateBlock
from markdown_it.rules_inline import StateInline

_BODY = r"(?:[^$\\]|\\.)+"
_ENVIRONMENTS = r"(?:equation|displaymath|align|aligned|eqnarray|gather|multline)\*?"
_DISPLAYED = re.compile(
    rf"\$\$(?P<within>{_BODY})\$\$|\\begin\{{(?P<name>{_ENVIRONMENTS})\}}.*?\\end\{{(?P=name)\}}",
    re.DOTALL,
)
_INLINE = re.compile(rf"\$({_BODY})\$(?!\d)", re.DOTALL)


def dollar_maths(parser: MarkdownIt) -> None:
    parser.inline.ruler.before("escape", "maths", _within_paragraph)
    parser.block.ruler.before("table", "maths", _as_block, {"alt": ["paragraph"]})


def _is_maths(between: str) -> bool:
    """Whether what lies between two dollar signs is TeX, and not the words between two prices."""
    if "`" in between or between[0].isspace() != between[-1].isspace():
        return False
    if re.search(r"\\[a-zA-Z]|[\^_={]", between):
        return True
    is_prose = re.search(r"^[\s)\]/,.;:]|[(\[/–-]$|[^\W\d]{2}\s|\s[^\W\d]{2}|\*\*", between)
    return not is_prose and between.count("(") == between.count(")")


def _within_paragraph(state: StateInline, silent: bool) -> bool:
    if found := _DISPLAYED.match(state.src, state.pos, state.posMax):
        kind, tex = "displayed_maths", found["within"] or found[0]
    elif (found := _INLINE.match(state.src, state.pos, state.posMax)) and _is_maths(found[1]):
        kind, tex = "inline_maths", found[1]
    else:
        return False
    if not silent:
        state.push(kind, "", 0).content = tex
    state.pos = found.end()
    return True


def _as_block(state: StateBlock, first: int, end: int, silent: bool) -> bool:
    """Its lines may begin with + or -, which would otherwise start a list."""
    start = state.bMarks[first] + state.tShift[first]
    if state.is_code_block(first) or not state.src.startswith(("$$", "\\begin{"), start):
        return False
    for last in range(first, end):
        text = state.getLines(first, last + 1, state.blkIndent, False).strip()
        if found := _DISPLAYED.match(text):
            if found.end() < len(text):  # a sentence goes on after it
                return False
            if not silent:
                token = state.push("displayed_maths", "", 0)
                token.content, token.map = found["within"] or found[0], [first, last + 1]
                state.line = last + 1
            return True
        if state.isEmpty(last) and last > first + 1 and state.isEmpty(last - 1):
            break
    return False
