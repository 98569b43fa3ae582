"""The book's outline, from `_toc.yml`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from stockbook import resources
from stockbook.inputs.text import read_yaml

_STOCK_PAGES = "stocks/"


def _stock_of(chapter: dict[str, Any]) -> str | None:
    return chapter["file"].split("/")[1] if chapter["file"].startswith(_STOCK_PAGES) else None


def default_stocks() -> list[str]:
    """The stock in the working folder if there is one, or else those that the outline lists."""
    if Path("stock.yml").is_file():
        return ["."]
    parts = read_yaml(resources.ROOT / "_toc.yml")["parts"]
    return [name for part in parts for chapter in part["chapters"] if (name := _stock_of(chapter))]


def outline_for(slugs: Sequence[str]) -> dict[str, Any]:
    """The outline with these stocks' chapters, each shaped like the first that it lists."""
    outline = read_yaml(resources.ROOT / "_toc.yml")
    for part in outline["parts"]:
        chapters = part["chapters"]
        if listed := [at for at, chapter in enumerate(chapters) if _stock_of(chapter)]:
            pattern = chapters[listed[0]]
            chapters[listed[0] : listed[-1] + 1] = [_renamed(pattern, slug) for slug in slugs]
    return outline


def _renamed(entry: dict[str, Any], slug: str) -> dict[str, Any]:
    renamed = entry | {"file": f"{_STOCK_PAGES}{slug}/{entry['file'].rpartition('/')[2]}"}
    if "sections" in entry:
        renamed["sections"] = [_renamed(section, slug) for section in entry["sections"]]
    return renamed


def pages_in_order(outline: dict[str, Any]) -> list[str]:
    chapters = [chapter for part in outline["parts"] for chapter in part["chapters"]]
    entries = [entry for chapter in chapters for entry in (chapter, *chapter.get("sections", []))]
    return [outline["root"], *(entry["file"] for entry in entries)]
