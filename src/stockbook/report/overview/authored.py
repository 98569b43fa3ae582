"""An author's prose, kept true to the run. `docs/writing.md` describes the two marks.

`{{ name }}` quotes a result or a setting. `<!-- if: condition -->` … `<!-- end -->` keeps a passage
only while its condition holds.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse
from stockbook.inputs.prose import read_prose
from stockbook.inputs.subject import Subject
from stockbook.inputs.text import parse_yaml
from stockbook.report import myst
from stockbook.report.commonmark import as_myst
from stockbook.report.overview import facts
from stockbook.report.overview.chapter import Chapter

_PLACEHOLDER = re.compile(rf"\{{\{{\s+({facts.NAME})\s+\}}\}}")
_MARK = re.compile(r"<!--\s*(?:if:(?P<condition>.*?)|end)\s*-->", re.DOTALL)
_CLAUSE = re.compile(rf"(?P<name>{facts.NAME})(?:\s*(?P<sign>[<=>])\s*(?P<other>.+))?", re.DOTALL)
_AND = re.compile(r"\s+and\s+(?![^\[]*\])")
_PARAGRAPH = re.compile(r"(?:.*\S.*(?:\n|$))+")
_GONE = "\0"  # stands for a line that is left out; no prose may hold one


@dataclass(frozen=True)
class Clause:
    name: str
    sign: str
    other: object  # a value, unless it names another fact
    is_named: bool

    def holds(self, chapter: Chapter) -> bool:
        ours = facts.value(chapter, self.name)
        other = facts.value(chapter, str(self.other)) if self.is_named else self.other
        if self.sign == "=":
            return _is_same(ours, other) and not (self.is_named and ours is None)
        if not (isinstance(ours, int | float) and isinstance(other, int | float)):
            return False
        return bool(ours < other if self.sign == "<" else ours > other)


@dataclass(frozen=True)
class Passage:
    start: int
    end: int
    clauses: list[Clause]


def check(subject: Subject) -> None:
    """Refuse a mark that no run could satisfy, before any is made."""
    for name in subject.settings.report.prose_files:
        _passages(subject, name, read_prose(subject.folder, name))


def section(chapter: Chapter, name: str | None, level: int = 2) -> str:
    """A file of the author's as MyST, saying if any of it had to be left out."""
    if not name:
        return ""
    written = read_prose(chapter.stock.folder, name)
    text, dropped = resolved(chapter, name, written)
    notes, introduction = [], chapter.stock.settings.report.introduction
    if dropped:
        passages = f.count(dropped, "passage")
        are = "is" if dropped == 1 else "are"
        notes.append(f"*{passages} written for other settings or results {are} left out here.*")
    elif chapter.stock.overrides and text == written and name != introduction:
        notes.append("*This text was written before the settings were changed for this run.*")
    return "\n\n".join([*notes, as_myst(text, chapter.stock.folder, name, level)]).strip()


def resolved(chapter: Chapter, name: str, text: str) -> tuple[str, int]:
    """The Markdown that holds for this run, and how many passages did not."""
    dropped, reached, pieces = 0, 0, []
    for passage in _passages(chapter.stock, name, text):
        if passage.start >= reached and not all(x.holds(chapter) for x in passage.clauses):
            pieces += [text[reached : passage.start], _GONE]
            dropped, reached = dropped + 1, passage.end
    kept = _MARK.sub(_GONE, "".join([*pieces, text[reached:]]))
    kept = re.sub(rf"(?m)^[ \t{_GONE}]*{_GONE}[ \t]*(\n|$)", "", kept).replace(_GONE, "")

    def filled(paragraph: re.Match[str]) -> str:
        nonlocal dropped
        names = [x for x in _PLACEHOLDER.findall(paragraph[0]) if not facts.fault(chapter.stock, x)]
        shown = {name: facts.shown(chapter, name) for name in names}
        if None in shown.values():
            dropped += 1
            return ""
        return _PLACEHOLDER.sub(
            lambda found: myst.escape(shown[found[1]]) if found[1] in shown else found[0],
            paragraph[0],
        )

    return _PARAGRAPH.sub(filled, kept), dropped


def _passages(subject: Subject, name: str, text: str) -> list[Passage]:
    """In the order in which they open."""
    passages, opened, faults = [], [], []

    def place(at: int) -> str:
        line = 1 + text.count("\n", 0, at)
        return f"{subject.folder / name}, line {line}"

    for mark in _MARK.finditer(text):
        if mark["condition"] is not None:
            where = place(mark.start())
            opened.append((mark.start(), list(_clauses(subject, mark["condition"], where))))
        elif opened:
            start, clauses = opened.pop()
            passages.append(Passage(start, mark.end(), clauses))
    faults += [f"{place(at)}: close this passage with <!-- end -->." for at, _ in opened]
    if subject.settings.format > 1:  # in the first format, other words in braces stay text
        faults += [
            f"{place(found.start())}: {fault}"
            for found in _PLACEHOLDER.finditer(text)
            if (fault := facts.fault(subject, found[1]))
        ]
    refuse(faults)
    return sorted(passages, key=lambda passage: passage.start)


def _clauses(subject: Subject, condition: str, place: str) -> Iterator[Clause]:
    for text in _AND.split(condition.strip()):
        if not (found := _CLAUSE.fullmatch(text)):
            raise StockbookError(
                f"{place}: cannot read '{text}'. Write a name, or a name with =, < or > and a"
                " value, such as overfished = false or MSY < 56."
            )
        if fault := facts.fault(subject, found["name"]):
            raise StockbookError(f"{place}: {fault}")
        written, sign = found["other"] or "true", found["sign"] or "="
        is_named = bool(re.fullmatch(facts.NAME, written)) and not facts.fault(subject, written)
        other = written if is_named else parse_yaml(" ".join(written.split()), place)
        if sign != "=" and not is_named and not isinstance(other, int | float):
            raise StockbookError(f"{place}: after {sign}, write a number or the name of a result.")
        yield Clause(found["name"], sign, other, is_named)


def _is_same(first: object, second: object) -> bool:
    if isinstance(first, dict) and isinstance(second, dict):
        given = {key: value for key, value in first.items() if value is not None}
        return given.keys() == second.keys() and all(_is_same(given[x], second[x]) for x in given)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(_is_same, first, second))
    if isinstance(first, int | float) and isinstance(second, int | float):
        return math.isclose(first, second, rel_tol=1e-9)
    return bool(first == second)
