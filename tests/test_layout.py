"""The rules of docs/architecture.md."""

import re
import subprocess
import sys

import pytest

from stockbook import resources
from stockbook.inputs.subject import bundled
from stockbook.pipeline.stage import Stage
from stockbook.studies.study import KINDS

LAYERS = ["inputs", "catch", "cpue", "stocks", "production", "advice", "diagnostics"]
LAYERS += ["simulation", "report", "interface", "studies", "pipeline"]


def test_imports_run_one_way():
    assert set(LAYERS) == {path.parent.name for path in resources.PACKAGE.glob("*/__init__.py")}
    for at, layer in enumerate(LAYERS):
        for path in (resources.PACKAGE / layer).rglob("*.py"):
            if path.name == "notebook.py":  # a study's, which nothing imports
                continue
            # The terms hold their own settings and checks, and are quick to import from anywhere.
            pattern = r"(?:from|import) stockbook(?:\.| import )(?!production\.terms)(\w+)"
            imported = re.findall(pattern, path.read_text("utf-8"))
            assert not set(imported) & {*LAYERS[at + 1 :], "cli", "terminal"}, path


def test_no_stock_is_named_in_the_code():
    for path in [*resources.PACKAGE.rglob("*.py"), *resources.NOTEBOOKS.glob("*.py")]:
        text = path.read_text("utf-8").lower().replace(" ", "-")
        assert not [name for name in bundled() if name in text and name not in KINDS], path


@pytest.mark.slow
def test_check_accepts_everything_bundled_without_importing_the_sampler():
    script = f"""
import sys, stockbook.cli
for name in {bundled()}:
    stockbook.cli.check(name)
print({{'nutpie', 'pymc', 'numba', 'scipy'}} & set(sys.modules))"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True).endswith("set()\n")


@pytest.mark.parametrize(
    ("notebook", "subject"),
    [("catch", "guam"), ("catchability", "catchability"), ("immigration", "yellowfin")],
)
def test_a_notebook_given_no_stock_takes_the_first_that_it_suits(notebook, subject, tmp_path):
    assert Stage(notebook, None, {}, str(tmp_path)).stock.key == subject
