"""DataFrames that stand in for files, and so get the same reading and the same checks."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd


@dataclass(frozen=True, eq=False)
class Frames:
    """A folder in which some tables are held in memory, each under a file's name."""

    folder: Path
    tables: Mapping[str, pd.DataFrame | pd.Series]

    def __truediv__(self, name: str) -> Path:
        """How a message names the table."""
        return Path(name) if name in self.tables else self.folder / name


Folder = Path | Frames


def frame_rows(table: pd.DataFrame | pd.Series) -> Iterator[list[object]]:
    """The header and each row. An index counts as a column if it has a name or holds the years."""
    frame, labels = pd.DataFrame(table), table.index
    headings = [_heading(name) for name in frame.columns]
    if labels.names == [None] and not {"year", "yr", "date"} & {h.lower() for h in headings}:
        labels = labels.rename(None if labels.equals(pd.RangeIndex(len(labels))) else "year")
    kept = [name for name in labels.names if name is not None and str(name) not in headings]
    yield [*map(str, kept), *headings]
    columns = [labels.get_level_values(name) for name in kept]
    columns += [frame.iloc[:, at] for at in range(frame.shape[1])]
    for row in zip(*columns, strict=True):
        yield [None if pd.isna(value) is True else value for value in row]


def _heading(name: object) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)
