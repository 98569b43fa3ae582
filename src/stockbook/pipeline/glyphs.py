"""Which characters no font on this machine can draw."""

import re
import unicodedata
from functools import cache

import typst

from stockbook import resources
from stockbook.errors import StockbookError

# Latin, Greek and the signs that the report itself uses, all of which our own fonts hold.
_BEYOND_OUR_FONTS = re.compile(r"[^\x00-\u017fΑ-ΡΣ-Ωα-ω–—‘’“”†‡•…−≤≥≈\s]")
_SCRIPTS = {
    "CJK|HIRAGANA|KATAKANA|IDEOGRAPHIC|FULLWIDTH|HANGUL": ("Noto Sans CJK", "fonts-noto-cjk"),
    "THAI": ("Noto Sans Thai", "fonts-noto-core"),
}


@cache
def compiler() -> typst.Compiler:
    """With our fonts and the machine's, which are searched for once."""
    return typst.Compiler(font_paths=[str(resources.font_folder())])


def missing(text: str) -> str:
    unusual = sorted(set(_BEYOND_OUR_FONTS.findall(text)))
    return _undrawable("".join(x for x in unusual if unicodedata.category(x) != "Cf"))


def refuse_missing(text: str, place: str) -> None:
    if lacking := missing(text):
        name = unicodedata.name(lacking[0], "")
        font, package = next(
            (fonts for scripts, fonts in _SCRIPTS.items() if re.match(scripts, name)),
            ("one of the Noto family", "fonts-noto"),
        )
        raise StockbookError(
            f"{place}: no font on this machine has '{lacking[0]}' (U+{ord(lacking[0]):04X}), which "
            f"the PDF needs. Install a font that has it, such as {font} ({package} on Debian and "
            "Ubuntu), or build with --no-pdf."
        )


@cache
def _undrawable(characters: str) -> str:
    """The first of them that Typst, which searches every font as the PDF will, cannot draw."""
    if not characters or _can_draw(characters):
        return ""
    half = len(characters) // 2
    return _undrawable(characters[:half]) or _undrawable(characters[half:]) if half else characters


def _can_draw(characters: str) -> bool:
    try:
        compiler().compile(
            b'#set document(title: "-")\n#sys.inputs.text',
            sys_inputs={"text": " ".join(characters)},
            pdf_standards=["ua-1"],  # under which a missing glyph is an error
        )
    except typst.TypstError:
        return False
    return True
