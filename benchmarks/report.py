"""The whole report from nothing, against one JAGS fit at the memorandum's length; then reruns."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil
from jags import run_jags

from stockbook.production.problem import Problem
from stockbook.stocks.stock import load_stock


def build(folder: str, *arguments: str) -> tuple[float, float, float]:
    """CPU seconds, elapsed seconds and peak gigabytes, over every process of one build."""
    environment = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/numba"}  # compile afresh
    command = [sys.executable, "-m", "stockbook", "build", *arguments]
    cpu, started, peak = os.times(), time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(command, cwd=folder, env=environment, **quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.2)
    if process.returncode:
        sys.exit("The build failed.")
    return sum(os.times()[2:4]) - sum(cpu[2:4]), time.perf_counter() - started, peak / 1e9


stock = load_stock("guam")
problem = Problem.from_tables(stock.settings, stock.catch.table, stock.index.table)
with tempfile.TemporaryDirectory() as folder:
    # JAGS runs on either side of the build, since a shared machine's speed drifts.
    _, before = run_jags(problem, iterations=300_000, burn_in=75_000, thin=5)
    full, elapsed, memory = build(folder)
    _, after = run_jags(problem, iterations=300_000, burn_in=75_000, thin=5)
    jags = (before + after) / 2
    print(f"JAGS, one fit of 2 x 300,000: {before:.0f} and {after:.0f} CPU s")
    print(f"Whole report: {full:.0f} CPU s, {elapsed:.0f} s elapsed")
    print(f"  {full / jags:.2f} times JAGS (target 2); peak {memory:.1f} GB (target 4)")
    for label, arguments in {
        "Unchanged rebuild (target 5%)": (),
        "New projection years": ("--set", "projections.years=[2020, 2024]"),
        "New prior, one stock, to the fit": (
            *("guam", "--set", "model.priors.r.median=0.23", "--until", "fit"),
        ),
    }.items():
        cpu, elapsed, _ = build(folder, *arguments)
        print(f"{label}: {cpu / full:.1%} of the CPU time, {elapsed:.0f} s elapsed")
