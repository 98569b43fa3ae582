"""Running the pandoc that was installed with us, whichever others the machine has."""

import os
import subprocess
from importlib.util import find_spec
from pathlib import Path

from stockbook.errors import StockbookError


def program() -> Path:
    package = find_spec("pypandoc")
    name = "pandoc.exe" if os.name == "nt" else "pandoc"
    if (
        package
        and package.origin
        and (own := Path(package.origin).parent / "files" / name).exists()
    ):
        return own
    raise StockbookError(
        "the PDF and Word need the package pypandoc-binary. Install it, or build with --no-pdf."
    )


def run(*arguments: str, text: str = "", folder: Path | None = None) -> bytes:
    """Any warning is an error, since pandoc warns where it leaves something out or raw."""
    # Its data folder would otherwise be the user's, whose templates replace its own.
    command = [str(program()), f"--data-dir={program().parent}", "--fail-if-warnings", *arguments]
    done = subprocess.run(command, input=text.encode(), capture_output=True, cwd=folder)
    if done.returncode:
        raise StockbookError(" ".join(done.stderr.decode(errors="replace").split()))
    return done.stdout
