"""The lines that the cover, the introduction and the references take from the chapters."""

from collections.abc import Sequence

from stockbook import formats as f
from stockbook.report import prose
from stockbook.report.myst import escape
from stockbook.report.overview.chapter import Assessment, Chapter


def assessments(chapters: Sequence[Chapter]) -> list[Assessment]:
    return [chapter for chapter in chapters if isinstance(chapter, Assessment)]


def simulated_notice(chapters: Sequence[Chapter]) -> str:
    names = [chapter.name for chapter in chapters if chapter.stock.settings.simulated]
    return f"**The data of {f.listing(names)} are simulated.**" if names else ""


def stock_list(chapters: Sequence[Chapter]) -> str:
    return "\n".join(
        f"- {{numref}}`Chapter %s <chapter-{chapter.slug}>`: {chapter.name},"
        f" {prose.span(chapter.years)}"
        for chapter in assessments(chapters)
    )


def published_sources(chapters: Sequence[Chapter]) -> str:
    stocks: dict[str, list[str]] = {}
    for chapter in assessments(chapters):
        if chapter.published and chapter.published.settings:
            stocks.setdefault(chapter.published.source.reference, []).append(chapter.name)
    return "\n\n".join(
        f"The published assessment of {f.listing(names)} is: {escape(reference)}"
        for reference, names in stocks.items()
    )
