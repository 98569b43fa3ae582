"""What a build costs, over all its processes."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    cpu: float
    elapsed: float
    gigabytes: float

    def __str__(self) -> str:
        return f"{self.cpu:.1f} CPU s, {self.elapsed:.0f} s elapsed, {self.gigabytes:.1f} GB"


def build(folder: Path, *arguments: object, checkout: Path | None = None) -> Cost:
    """In a folder that also holds what is compiled, so that a new folder starts from nothing."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    if checkout:
        environment["PYTHONPATH"] = str(checkout.resolve() / "src")
    folder.mkdir(exist_ok=True)
    command = [sys.executable, "-m", "stockbook", "build", *map(str, arguments)]
    cpu, started, peak = sum(os.times()[2:4]), time.perf_counter(), 0
    with tempfile.TemporaryFile("w+", encoding="utf-8") as log:
        process = psutil.Popen(
            command, cwd=folder, env=environment, stdout=subprocess.DEVNULL, stderr=log
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
            time.sleep(0.2)
        if process.returncode:
            log.seek(0)
            sys.exit(f"The build failed:\n{log.read()[-3000:]}")
    return Cost(sum(os.times()[2:4]) - cpu, time.perf_counter() - started, peak / 1e9)
