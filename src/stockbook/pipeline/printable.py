"""The built pages without their code and furniture, for the PDF and for Word."""

import posixpath
from collections.abc import Sequence
from pathlib import Path

from bs4 import BeautifulSoup, Tag

_NOT_PRINTED = (
    "script, details, .cell_input, .headerlink, .toctree-wrapper, .citation .label, "
    ".screen-only, .method-link, .cell-anchor"
)
_WRAPPERS = "section, div.cell, div.cell_output, .pst-scrollable-table-container, .caption-text"


FORMAT = "html+tex_math_single_backslash"


def printable(site: Path, pages: Sequence[str]) -> str:
    articles = [_article(site, page) for page in pages if page != "model"]
    return "\n".join(map(str, articles))


def _article(site: Path, page: str) -> Tag:
    """A page's article without its code, in the plain form that the Lua filters expect."""
    soup = BeautifulSoup((site / f"{page}.html").read_text("utf-8"), "html.parser")
    article = soup.select("article.bd-article")[0]
    for element in article.select(_NOT_PRINTED):
        element.decompose()
    _join_pages(article, page)
    for details in article.select(".cover-details"):
        title = article.select("h1")[0].extract()
        title.name, title.attrs, details["class"] = "p", {}, "cover"
        details.insert(0, title)
    for authors in article.select("p.authors"):
        authors.wrap(soup.new_tag("div", attrs={"class": "authors"}))
    for heading in article.select("h1, h2, h3, h4"):
        if number := _take(heading, ".section-number").rstrip("."):
            heading.name, heading["data-number"] = f"h{number.count('.') + 1}", number
    for equation in article.select("div.math"):
        equation["data-number"] = _take(equation, ".eqno")
    for exhibit in article.select("figure, table"):
        _wrap_exhibit(soup, exhibit)
    for element in article.select(_WRAPPERS):
        element.unwrap()
    article.name, article.attrs = "div", {}
    return article


def _take(element: Tag, selector: str) -> str:
    """Remove a child, and return its text."""
    found = element.select_one(selector)
    return found.extract().get_text().strip() if found else ""


def _join_pages(article: Tag, page: str) -> None:
    """Ids repeat from page to page, so prefix them, and turn links between pages into anchors."""
    for element in article.select("[id]"):
        element["id"] = f"{page.replace('/', '.')}:{element['id']}"
    for link in article.select("a[href]"):
        address, _, anchor = str(link["href"]).partition("#")
        if ":" not in address:
            target = posixpath.join(posixpath.dirname(page), address) if address else page
            target = posixpath.normpath(target).removesuffix(".html")
            link["href"] = f"#{target.replace('/', '.')}:{anchor}"
    for section in article.select("section[id]"):
        for alias in section.select(":scope > span[id]"):
            section.select("h1, h2, h3, h4")[0].append(alias)
        section.select("h1, h2, h3, h4")[0]["id"] = section["id"]


def _wrap_exhibit(soup: BeautifulSoup, exhibit: Tag) -> None:
    """A div that holds three things: the title, the rest of the caption, and the content."""
    caption = exhibit.select("figcaption, caption")[0].extract()
    number = _take(caption, ".caption-number").split()[-1]
    wrapper = exhibit.wrap(soup.new_tag("div", id=str(exhibit["id"])))
    wrapper.attrs |= {"class": "exhibit", "data-number": number}
    title, notes = caption.select("strong")[0].extract(), caption.select(".caption-text")[0]
    full_stop = title.find_all(string=True)[-1]  # the lists of tables and figures go without
    full_stop.replace_with(full_stop.removesuffix("."))
    for at, part in enumerate((title, notes)):
        part.name, part.attrs = "div", {}
        wrapper.insert(at, part)
    for cell in exhibit.select("th, td"):
        cell["align"] = "right" if "text-right" in cell.get_attribute_list("class") else "left"
        for paragraph in cell.select("p"):
            paragraph.unwrap()
    exhibit.attrs = {}
    if image := exhibit.find("img"):
        image["src"] = f"_images/{posixpath.basename(str(image['src']))}"
        exhibit.replace_with(image)
