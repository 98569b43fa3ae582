"""The report as a Word document, for editors who work in it."""

import io
import re
import zipfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from stockbook import resources
from stockbook.pipeline import pandoc
from stockbook.pipeline.bitmaps import png_of
from stockbook.pipeline.content_cache import ContentCache
from stockbook.pipeline.printable import articles, printable

_TEMPLATES = resources.BOOK / "word"
_PAGES = {"letter": (12240, 15840), "a4": (11906, 16838)}  # in twentieths of a point
_TEXT_WIDTH = 9360
_OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_FOOTER = "application/vnd.openxmlformats-officedocument.wordprocessingml.footer+xml"


def export(site: Path, pages: Sequence[str], paper: str, cache: ContentCache) -> bytes:
    html = "\n".join(
        cache.text(("printable", *article), partial(printable, *article))
        for article in articles(site, pages)
    )
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "_images").mkdir()
        for picture in site.glob("_images/*"):
            content, target = picture.read_bytes(), folder / "_images" / picture.name
            if picture.suffix == ".svg":  # Word shows an SVG only beside a bitmap of it
                content = cache.data(("PNG", content), partial(png_of, content))
                target = target.with_suffix(".png")
            target.write_bytes(content)
        (folder / "styles.docx").write_bytes(_reference_document(paper))
        return pandoc.run(
            *("--from=html", "--to=docx", "--output=-", "--reference-doc=styles.docx"),
            *("--metadata=lang:en", f"--lua-filter={_TEMPLATES / 'word.lua'}"),
            text=html,
            folder=folder,
        )


def _reference_document(paper: str) -> bytes:
    """Pandoc's own, with our styles, the size of the page, and a footer for its number."""
    usual = zipfile.ZipFile(io.BytesIO(pandoc.run("--print-default-data-file=reference.docx")))
    parts = {name: usual.read(name).decode() for name in usual.namelist()}
    for name in ("styles.xml", "footer.xml"):
        parts[f"word/{name}"] = (_TEMPLATES / name).read_text("utf-8")
    relation = f'<Relationship Id="footer" Type="{_OFFICE}/footer" Target="footer.xml"/>'
    kind = f'<Override PartName="/word/footer.xml" ContentType="{_FOOTER}"/>'
    for name, pattern, new in (
        ("word/document.xml", "<w:sectPr>.*</w:sectPr>", _section(*_PAGES[paper])),
        ("word/_rels/document.xml.rels", "(?=</Relationships>)", relation),
        ("[Content_Types].xml", "(?=</Types>)", kind),
    ):
        parts[name] = re.sub(pattern, new, parts[name], flags=re.DOTALL)
    document = io.BytesIO()
    with zipfile.ZipFile(document, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return document.getvalue()


def _section(width: int, height: int) -> str:
    side = (width - _TEXT_WIDTH) // 2
    return (
        '<w:sectPr><w:footerReference w:type="default" r:id="footer"/>'
        f'<w:pgSz w:w="{width}" w:h="{height}"/>'
        f'<w:pgMar w:top="1368" w:right="{side}" w:bottom="1368" w:left="{side}" w:header="720"'
        ' w:footer="720" w:gutter="0"/><w:titlePg/></w:sectPr>'
    )
