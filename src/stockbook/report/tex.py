"""Users' TeX, respelled so that MathJax, Typst and Word all read it alike."""

import re
from collections.abc import Iterator

_TOKEN = re.compile(r"\\(?:begin|end)\s*\{[^{}]*\}|\\[a-zA-Z]+|\\.|.", re.DOTALL)
# In MathJax these make links, load scripts, restyle the page or redefine its other equations.
_REFUSED = re.compile(
    r"\\(href|url|require|class|style|cssId|data|bbox|unicode|mmlToken|def|let|"
    r"(re)?new(command|environment)|DeclareMathOperator)(?![a-zA-Z])"
)
_RESPELLED = {
    r"\\label\s*\{[^{}]*\}": "",
    r"\\tag\*?\s*\{([^{}]*)\}": r"\\qquad\\text{(\1)}",
    r"\\textcolor\s*(\{\w+\})\s*\{": r"{\\color\1 ",
    r"\\(begin|end)\s*\{(equation|displaymath)\*?\}": "",
    r"\\textsubscript\s*(\{[^{}]*\})": r"_{\\text\1}",
    r"\\textsuperscript\s*(\{[^{}]*\})": r"^{\\text\1}",
}
_SYNONYMS = {
    "%": r"\%",  # and not a comment, which would hide the rest of the line
    r"\bm": r"\boldsymbol",
    r"\cfrac": r"\dfrac",
    r"\cr": "\\\\",
    r"\degree": r"{}^\circ ",
    r"\emph": r"\textit",
    r"\enspace": r"\;",
    r"\hbox": r"\text",
    r"\hfill": r"\quad",
    r"\mathnormal": r"\mathit",
    r"\textnormal": r"\text",
    r"\thinspace": r"\,",
} | {
    f"\\{name}": " "
    for name in "nonumber notag tiny scriptsize footnotesize small normalsize large Large".split()  # noqa: SIM905
}
_FONTS = {f"\\{name}": f"\\math{name}" for name in ("rm", "bf", "it", "sf", "tt", "cal")}
_INFIX = {
    r"\over": r"\frac{%s}{%s}",
    r"\choose": r"\binom{%s}{%s}",
    r"\atop": r"\substack{%s\\%s}",
}
_NEW_ROW = "\\\\"


def portable(tex: str) -> str:
    """Raises ValueError for what no edition should run."""
    if refused := _REFUSED.search(tex):
        raise ValueError(f"{refused[0]} cannot be used in the report's maths. Write it out")
    for old, new in _RESPELLED.items():
        tex = re.sub(old, new, tex)
    tokens = (_SYNONYMS.get(token, token) for token in _TOKEN.findall(" ".join(tex.split())))
    pieces = _group(tokens)
    if _NEW_ROW in pieces or "&" in pieces:
        kind = "aligned" if "&" in pieces else "gathered"
        return f"\\begin{{{kind}}}{_cells(pieces)}\\end{{{kind}}}"
    return _cells(pieces).strip()


def _group(tokens: Iterator[str], closer: str | None = None) -> list[str]:
    """The tokens up to the closer, with each group within them already made into one."""
    pieces: list[str] = []
    for token in tokens:
        kind = token.partition("{")[0].strip() or token
        if kind == closer:
            return [*pieces, token]
        if kind in ("}", r"\right", r"\end"):
            raise ValueError(f"the maths has a {token} that closes nothing. Remove it")
        if inner := {"{": "}", r"\left": r"\right", r"\begin": r"\end"}.get(kind):
            if kind == r"\left":
                token += "".join(_through_delimiter(tokens))
            *within, end = _group(tokens, inner)
            token += _cells(within) + end
        pieces.append(token)
    if closer:
        raise ValueError(f"the maths lacks a {closer}. Add it")
    return pieces


def _through_delimiter(tokens: Iterator[str]) -> Iterator[str]:
    for token in tokens:
        yield token
        if token != " ":
            return


def _cells(pieces: list[str]) -> str:
    written, start = [], 0
    for at, piece in enumerate(pieces):
        if piece in ("&", _NEW_ROW):
            written += [_without_switches(pieces[start:at]), piece]
            start = at + 1
    return "".join([*written, _without_switches(pieces[start:])])


def _without_switches(pieces: list[str]) -> str:
    """Plain TeX's commands that act on their whole group, as commands that take arguments."""
    for at, piece in enumerate(pieces):
        if piece in _INFIX:
            above, below = _without_switches(pieces[:at]), _without_switches(pieces[at + 1 :])
            return _INFIX[piece] % (above, below)
    for at, piece in enumerate(pieces):
        if piece in _FONTS:
            return f"{''.join(pieces[:at])}{_FONTS[piece]}{{{_without_switches(pieces[at + 1 :])}}}"
    return "".join(pieces)
