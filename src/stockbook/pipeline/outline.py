"""The book's outline, from `_toc.yml`."""

from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from stockbook import resources
from stockbook.inputs.text import read_yaml

Entry = dict[str, Any]


def _folder_of(chapter: Entry) -> str | None:
    return chapter["file"].split("/")[1] if chapter["file"].startswith("stocks/") else None


def _listed(part: Entry) -> list[str]:
    heads = (chapter for chapter in part["chapters"] if chapter["file"].endswith("/index"))
    return list(filter(None, map(_folder_of, heads)))


def default_stocks(everything: bool = False) -> list[str]:
    """The stock in the working folder if there is one, or else the outline's first part of them."""
    if Path("stock.yml").is_file() and not everything:
        return ["."]
    parts = list(filter(None, map(_listed, read_yaml(resources.ROOT / "_toc.yml")["parts"])))
    return [name for part in (parts if everything else parts[:1]) for name in part]


@cache
def part_of(slug: str) -> int:
    """The position of the part that lists a chapter, or else of the first that lists any."""
    parts = list(map(_listed, read_yaml(resources.ROOT / "_toc.yml")["parts"]))
    first = next(at for at, slugs in enumerate(parts) if slugs)
    return next((at for at, slugs in enumerate(parts) if slug in slugs), first)


def outline_for(sections: Mapping[str, list[str]], omitted: Collection[str]) -> Entry:
    """The outline with these chapters.

    `sections` gives the pages beneath each chapter's head, by its slug.
    """
    outline = read_yaml(resources.ROOT / "_toc.yml")
    for at, part in enumerate(outline["parts"]):
        chapters = [c for c in part["chapters"] if not _folder_of(c) and c["file"] not in omitted]
        for slug, pages in sections.items():
            if part_of(slug) == at:
                beneath = [{"file": f"stocks/{slug}/{page}"} for page in pages]
                chapters.append({"file": f"stocks/{slug}/index", "sections": beneath})
        if any(chapter["file"].endswith("/appendix") for chapter in part["chapters"]):
            chapters[:0] = [{"file": f"stocks/{slug}/appendix"} for slug in sections]
        part["chapters"] = chapters
    return outline | {"parts": [part for part in outline["parts"] if part["chapters"]]}


def pages_in_order(outline: Entry) -> list[str]:
    chapters = [chapter for part in outline["parts"] for chapter in part["chapters"]]
    entries = [entry for chapter in chapters for entry in (chapter, *chapter.get("sections", []))]
    return [outline["root"], *(entry["file"] for entry in entries)]
