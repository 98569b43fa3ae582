"""The record that some files were made from some inputs. Timestamps play no part."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from stockbook.files import digest, digest_files, write_text


@dataclass(frozen=True)
class Stamp:
    path: Path
    key: str  # a hash of the inputs
    outputs: Sequence[Path]

    def is_current(self) -> bool:
        """False if an input has changed, or an output was edited or removed."""
        return self.path.is_file() and self.path.read_bytes() == self._content().encode()

    def record(self) -> None:
        write_text(self.path, self._content())

    def _content(self) -> str:
        return digest(self.key, digest_files(self.outputs))
