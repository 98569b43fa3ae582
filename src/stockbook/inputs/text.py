"""Bytes to text, and text to YAML, for every file that users give us."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from stockbook.errors import StockbookError

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def read_text(path: Path, encoding: str | None = None, remedy: str = "") -> str:
    """The file's text. Code pages cannot be told apart, so they must be named."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise StockbookError(
            f"{path}: cannot be read ({error.strerror}). Check its name and folder."
        ) from None
    marked = (name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark))
    encoding = next(marked, encoding or "utf-8")
    try:
        text = content.decode(encoding)
    except LookupError:
        raise StockbookError(f"{path}: no encoding is called '{encoding}'. Try cp1252.") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise StockbookError(
            f"{path}, line {line}: not {encoding} text. Save it as UTF-8{remedy}."
        ) from None
    if "\0" in text:
        raise StockbookError(f"{path}: not {encoding} text. Save it as UTF-8{remedy}.")
    return re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")


def plain_text(text: str) -> str:
    """On one line. Control characters are refused, since neither SVG nor PDF can hold them."""
    joined = " ".join(text.split())
    if control := re.search(r"[\x00-\x1f\x7f-\x9f]", joined):
        raise ValueError(f"the text holds the control character {control[0]!r}; remove it.")
    return joined


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 reads 1e-10 and 2.5e3 as text.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?\d+\.?\d*[eE][-+]?\d+$"), list("-+0123456789")
)


def parse_yaml(text: str, place: str) -> Any:
    try:
        return yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        raise StockbookError(
            f"{place}{line}: {getattr(error, 'problem', error)}. Check the keys and indentation "
            "there, and put quotes around text that holds punctuation."
        ) from None


def read_yaml(path: Path) -> dict[str, Any]:
    document = parse_yaml(read_text(path), str(path))
    if not isinstance(document, dict):
        raise StockbookError(f"{path}: expected lines of the form 'key: value'.")
    return document
