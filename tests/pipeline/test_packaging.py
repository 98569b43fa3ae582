import os
import subprocess
import sys
import zipfile

import pytest
from support import QUICK

from stockbook import resources


@pytest.mark.slow
@pytest.mark.every_python
def test_a_wheel_builds_the_report_from_any_folder_with_no_other_programs(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, resources.ROOT]
    subprocess.run(build, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
        shipped = set(wheel.namelist())
    sources = (x for x in resources.PACKAGE.rglob("*") if "__pycache__" not in x.parts)
    wanted = {x.relative_to(resources.PACKAGE.parent).as_posix() for x in sources if x.is_file()}
    assert {"stockbook/py.typed", "stockbook/studies/bridge/notebook.py"} <= wanted <= shipped
    # An empty PATH: no compiler, TeX, Node or browser.
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed"), "PATH": str(tmp_path)}
    command = [sys.executable, "-m", "stockbook", "build", "cnmi", *(f"--set={s}" for s in QUICK)]
    run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "warning" not in run.stderr
    assert (tmp_path / "_build" / "report.pdf").read_bytes().startswith(b"%PDF")
    notebook = (tmp_path / "_build/cnmi/notebooks/fit.ipynb").read_text("utf-8")
    assert "bundled" in notebook  # the stock came from the wheel, not from the checkout
