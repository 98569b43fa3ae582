"""Results that an earlier release wrote still open.

`87c2054/built` is what that release built from `87c2054/snapper`, with one edit: the manifest
names the stock's folder without its path.
"""

import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import stockbook

RELEASE = Path(__file__).with_name("87c2054")


@pytest.mark.slow
def test_verify_reruns_them():
    said = stockbook("verify", RELEASE / "built", "--stock", RELEASE / "snapper").stdout
    assert "snapper: Verified." in said


@pytest.mark.slow
def test_compare_starts_from_the_figures_that_they_hold(tmp_path):
    later = shutil.copytree(RELEASE / "snapper", tmp_path / "snapper")
    settings = later / "stock.yml"
    settings.write_text(settings.read_text().replace("median: 0.4", "median: 0.3"))
    stockbook("compare", RELEASE / "built", later, "--out", tmp_path / "out", "--no-pdf")

    steps = pd.read_csv(tmp_path / "out/bridge/results/bridge.csv")
    stored = pd.read_csv(RELEASE / "built/snapper/results/headline.csv")
    stored = stored.drop_duplicates("quantity").set_index("quantity")
    assert list(steps.step[1:]) == ["model.priors.r"]
    for name in ("MSY", "B_over_B_MSY", "overfishing_limit"):
        assert steps[name][0] == pytest.approx(stored.value[name], abs=6 * stored.mcse[name])
    assert steps.MSY[1] < steps.MSY[0]
