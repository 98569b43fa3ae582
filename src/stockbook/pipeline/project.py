"""Starting an assessment project in a folder of the user's own."""

import re
from pathlib import Path

from stockbook import resources
from stockbook.errors import StockbookError
from stockbook.inputs.schema import generated
from stockbook.pipeline.stages import STAGES

_TABLES = ("catch.csv", "index.csv")


def start_project(folder: Path) -> list[str]:
    """Write the files that are not there, and return the names of those that were."""
    if (folder / "stock.yml").exists():
        raise StockbookError(
            f"{folder} already holds a stock.yml. Build it, or choose another folder."
        )
    files = {path.name: path.read_text("utf-8") for path in resources.PROJECT.iterdir()}
    files |= {
        f"notebooks/{stage}.py": (resources.NOTEBOOKS / f"{stage}.py").read_text("utf-8")
        for stage in STAGES
    }
    files["stock.schema.json"] = generated()["stock.schema.json"]
    kept = [name for name in files if (folder / name).exists() or (folder / name).is_symlink()]
    if set(_TABLES) <= set(kept):
        files["stock.yml"] = re.sub(r"(?m)^simulated:.*\n", "", files["stock.yml"])
    for name in sorted(files.keys() - kept, key="stock.yml".__eq__):  # that last, once all is there
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with (folder / name).open("x", encoding="utf-8", newline="\n") as file:
            file.write(files[name])
    return kept
