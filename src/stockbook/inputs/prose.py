"""A user's own prose for the report."""

from pathlib import Path

from stockbook.errors import StockbookError
from stockbook.inputs import limits
from stockbook.inputs.text import decode, plain_text, read_bytes


def read_prose(folder: Path, name: str) -> str:
    """It is printed as it stands, so it must not be some other file of the reader's machine."""
    path = folder / name
    if not path.resolve().is_relative_to(folder.resolve()):
        raise StockbookError(f"{path}: prose must lie within the stock's folder. Move it there.")
    text = decode(read_bytes(path, limits.YAML_BYTES), path)[0]
    for at, line in enumerate(text.split("\n"), start=1):
        try:
            plain_text(line)
        except ValueError as error:
            raise StockbookError(f"{path}, line {at}: {error}") from None
    return text
