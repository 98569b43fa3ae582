"""Content hashes, and writes that an interruption cannot leave half done."""

import hashlib
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path


def digest(*parts: object) -> str:
    """A hash of values whose `repr` is complete and repeatable."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def digest_files(paths: Iterable[Path]) -> str:
    """A hash of the names and contents of files and folders, wherever they lie."""
    found = [
        (file.relative_to(path.parent).as_posix(), sha256_of(file))
        for path in paths
        for file in (sorted(path.rglob("*")) if path.is_dir() else [path])
        if file.is_file() and "__pycache__" not in file.relative_to(path.parent).parts
    ]
    return digest(found)


def newest_within(files: Iterable[Path], most_bytes: int) -> Iterator[Path]:
    """The most recently touched of some files, up to a total size."""
    for file in sorted(files, key=lambda file: file.stat().st_mtime, reverse=True):
        if (most_bytes := most_bytes - file.stat().st_size) >= 0:
            yield file


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` once the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex[:12]}.part")  # Windows limits a path's length
    try:
        yield partial
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_bytes(path: Path, content: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(content)
