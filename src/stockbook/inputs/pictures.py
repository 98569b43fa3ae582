"""A picture that a user's prose shows, such as a map."""

import base64
import io
import re
import warnings
from pathlib import Path
from xml.etree import ElementTree

from stockbook.errors import StockbookError
from stockbook.inputs.text import read_bytes

_MOST_BYTES, _MOST_PIXELS, _LONGEST_SIDE = 30_000_000, 80_000_000, 2400
_SVG = "{http://www.w3.org/2000/svg}"
_WITHIN_ITSELF = re.compile(r"\s*(#|data:image/(png|jpe?g)[;,])")


def read_picture(path: Path, folder: Path) -> str:
    """As a data address. It is published, so it must be a picture, and the stock's own."""
    if not path.resolve().is_relative_to(folder.resolve()):
        raise StockbookError(
            f"{path}: a picture must lie within the stock's folder. Move it there."
        )
    content = read_bytes(path, _MOST_BYTES)
    is_drawing = path.suffix.lower() == ".svg"
    kind, content = _drawing(content, path) if is_drawing else _bitmap(content, path)
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _bitmap(content: bytes, path: Path) -> tuple[str, bytes]:
    """Saved afresh: upright, no larger than print needs, and without a camera's notes of place."""
    from PIL import Image, ImageOps

    saved = io.BytesIO()
    try:
        with warnings.catch_warnings(action="ignore"):
            opened = Image.open(io.BytesIO(content), formats=["PNG", "JPEG", "GIF", "WEBP"])
        if opened.width * opened.height > _MOST_PIXELS:
            raise Image.DecompressionBombError
        kind = "jpeg" if opened.format in ("JPEG", "MPO") else "png"
        picture = ImageOps.exif_transpose(opened).convert("RGB" if kind == "jpeg" else "RGBA")
        picture.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
        picture.info = {}
        picture.save(saved, kind, quality=90, compress_level=3)
    except Image.DecompressionBombError:
        raise StockbookError(f"{path}: it has too many pixels. Save a smaller copy.") from None
    except (OSError, ValueError, SyntaxError):
        raise StockbookError(
            f"{path}: not a picture that can be read. Save it as PNG, JPEG or SVG."
        ) from None
    return kind, saved.getvalue()


def _drawing(content: bytes, path: Path) -> tuple[str, bytes]:
    """An SVG can run scripts and fetch other files, so one that tries is refused."""
    try:
        text = content.decode("utf-8-sig")
        root = None if re.search(r"<!ENTITY|<\?xml-stylesheet", text) else ElementTree.XML(text)
    except (UnicodeError, ElementTree.ParseError):
        root = None
    if root is None or root.tag != f"{_SVG}svg" or not all(map(_is_inert, root.iter())):
        raise StockbookError(
            f"{path}: not a plain SVG, free of scripts and of links to other files. Save it as PNG."
        )
    return "svg+xml", text.encode()


def _is_inert(element: ElementTree.Element) -> bool:
    tag = element.tag.rpartition("}")[2]
    if tag in ("script", "foreignObject", "set") or tag.startswith("animate"):
        return False
    if element.tag.startswith("{http://www.w3.org/1999/xhtml}"):
        return False
    styles = " ".join([*element.attrib.values(), element.text or ""])
    addresses = re.findall(r"""(?:url\(|@import)\s*["']?([^)]*)""", styles)
    addresses += [value for name, value in element.attrib.items() if name.endswith("href")]
    has_handler = any(name.lower().startswith("on") for name in element.attrib)
    return not has_handler and all(map(_WITHIN_ITSELF.match, addresses))
