"""Rows of text gathered under their header, within the limits on a table's size."""

import sys
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from stockbook import formats as f
from stockbook.errors import StockbookError, refuse
from stockbook.inputs import limits
from stockbook.inputs.rows import Row
from stockbook.inputs.text import plain_text

UNNAMED = "(unnamed column"
_ROWS_AT_ONCE = 20_000


def gather(
    header_row: Row, body: Iterator[Row], delimiter: str, path: Path, most_rows: int
) -> pd.DataFrame:
    """The cells by line, under their headings."""
    line, header = header_row
    if len(header) > limits.COLUMNS:
        raise StockbookError(f"{path}: over {limits.COLUMNS:,} columns. Keep those that are used.")
    while len(header) > 1 and not header[-1]:
        header = header[:-1]
    width, most_rows = len(header), min(most_rows, limits.CELLS // len(header))
    lines: list[int] = []
    blocks, problems = [], []
    while block := list(islice(body, _ROWS_AT_ONCE)):
        if len(lines) + len(block) > most_rows:
            raise StockbookError(
                f"{path}: over {most_rows:,} rows. Check that it is the right file."
            )
        lines += [at for at, _ in block]
        problems += [
            f"{path}, line {at}: more values than the header's {width} columns. Remove the extra "
            f"ones, or quote values that hold {delimiter or ','!r}."
            for at, row in block
            if any(row[width:])
        ]
        padded = [[*map(sys.intern, row[:width]), *[""] * (width - len(row))] for _, row in block]
        blocks.append(np.array(padded, object))
    refuse(problems if lines else [f"{path}: no rows under the header. Add the data."])
    text = np.concatenate(blocks)
    names = named_columns((line, header), path)
    used = [at for at, name in enumerate(header) if name or text[:, at].any()]
    return pd.DataFrame(text[:, used], lines, [names[at] for at in used], dtype=object)


def named_columns(header: Row, path: Path) -> list[str]:
    line, cells = header
    try:
        return [plain_text(name) or f"{UNNAMED} {at})" for at, name in enumerate(cells, start=1)]
    except ValueError as error:
        raise StockbookError(f"{path}, line {line}: {error}") from None


def no_header(path: Path, names: Sequence[str], first_row: list[str]) -> StockbookError:
    begins = ", ".join(first_row)[:80]
    found = f"the file begins {begins!r}" if begins else "the file is empty"
    return StockbookError(
        f"{path}: no header row names the columns {f.some(names)} ({found}). Add or rename them, "
        "or map them with `columns` beside `file` in stock.yml."
    )
