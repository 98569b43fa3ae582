"""Where the book, the notebooks and the bundled stocks are."""

from importlib.resources import files
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# A wheel carries them inside the package; a checkout keeps them at its top.
ROOT = PACKAGE / "bundled" if (PACKAGE / "bundled").is_dir() else PACKAGE.parents[1]
BOOK = ROOT / "book"
NOTEBOOKS = ROOT / "notebooks"
DATA = ROOT / "data"
PROJECT = ROOT / "project"  # what `stockbook new` copies


def notebook(name: str) -> Path:
    """A stage's, or a study's, which lies in the study's own folder."""
    own = PACKAGE / "studies" / name / "notebook.py"
    return own if own.is_file() else NOTEBOOKS / f"{name}.py"


def font_folder() -> Path:
    """Source Sans Pro, which the charts, the site and the PDF share."""
    return Path(str(files("font_source_sans_pro"))) / "files"
