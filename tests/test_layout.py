"""The rules of docs/architecture.md."""

import re
import subprocess
import sys

from stockbook import resources
from stockbook.stocks.stock import bundled_stocks

LAYERS = ["inputs", "production", "advice", "diagnostics", "report", "pipeline"]


def test_imports_run_one_way():
    for at, layer in enumerate(LAYERS):
        for path in (resources.PACKAGE / layer).rglob("*.py"):
            imported = re.findall(
                r"(?:from|import) stockbook(?:\.| import )(\w+)", path.read_text("utf-8")
            )
            assert not set(imported) & set(LAYERS[at + 1 :]), path


def test_no_stock_is_named_in_the_code():
    for path in [*resources.PACKAGE.rglob("*.py"), *resources.NOTEBOOKS.glob("*.py")]:
        text = path.read_text("utf-8").lower().replace(" ", "-")
        assert not [name for name in bundled_stocks() if name in text], path


def test_the_command_line_does_not_import_the_sampler():
    script = (
        "import sys, stockbook.cli; print({'nutpie', 'pymc', 'numba', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
