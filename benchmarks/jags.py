"""Running `model.jags` on a stock, through the `jags` command."""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

from stockbook.inputs.priors import Fixed, quantile
from stockbook.production.curve import reference_points
from stockbook.production.problem import Problem

MODEL = Path(__file__).with_name("model.jags")
CHAINS = (1, 2)


def cpu_seconds() -> float:
    """CPU time of this process and of the children that have finished."""
    return sum(os.times()[:4])


def run_jags(
    problem: Problem, iterations: int, burn_in: int, thin: int = 1
) -> tuple[xr.Dataset, float]:
    """Draws of the reported parameters from two chains, and the CPU seconds that they took."""
    data = {
        "n": len(problem.years),
        "tabulated_catch": problem.catch,
        "catch_log_sd": problem.catch_log_sd,
        "log_index": np.log(problem.index[:, 0]),
        "known_variance": problem.known_variance[:, 0],
        "soft": problem.log_soft_bounds,
        "zero": np.zeros(len(problem.years) + 2),
    }
    start = {"process_precision": 30, "observation_precision": 10}
    for name, prior in problem.parameters:
        if isinstance(prior, Fixed):
            data |= {name: prior.value, f"{name}_prior": (0, 1)}
        else:
            data[f"{name}_prior"] = prior.arguments
            if name in ("r", "K", "m", "psi"):
                start[name] = quantile(prior, 0.5)
    start |= {"log_p": np.full(len(problem.years), -0.5), "q": problem.index.mean() / start["K"]}
    monitored = [name for name in start if name != "log_p"]
    script = [
        f'model in "{MODEL}"',
        'data in "data.R"',
        f"compile, nchains({len(CHAINS)})",
        *(f'parameters in "start{chain}.R", chain({chain})' for chain in CHAINS),
        "initialize",
        "adapt 1000",
        f"update {burn_in - 1000}",
        *(f"monitor {name}, thin({thin})" for name in monitored),
        f"update {iterations - burn_in}",
        "coda *",
    ]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "data.R").write_text(_as_r(data))
        for chain in CHAINS:
            generator = '".RNG.name" <- "base::Mersenne-Twister"\n'
            (folder / f"start{chain}.R").write_text(generator + _as_r(start | {".RNG.seed": chain}))
        (folder / "script").write_text("\n".join(script) + "\n")
        before = cpu_seconds()
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        seconds = cpu_seconds() - before
        draws = _read_coda(folder)
    for kind in ("process", "observation"):
        draws[f"{kind}_variance"] = 1 / draws[f"{kind}_precision"]
    shape = draws["m"] if "m" in draws else data["m"]
    derived = reference_points(draws.r, draws.K, shape)
    draws = draws.assign({name: x for name, x in derived.items() if np.ndim(x)})
    return draws.drop_vars(["process_precision", "observation_precision"]), seconds


def _as_r(values: dict) -> str:
    return "".join(
        f'"{name}" <- c({", ".join(map(str, np.atleast_1d(value).tolist()))})\n'
        for name, value in values.items()
    )


def _read_coda(folder: Path) -> xr.Dataset:
    chains = np.array([np.loadtxt(folder / f"CODAchain{chain}.txt")[:, 1] for chain in CHAINS])
    rows = (line.split() for line in (folder / "CODAindex.txt").read_text().splitlines())
    return xr.Dataset(
        {name: (("chain", "draw"), chains[:, int(a) - 1 : int(b)]) for name, a, b in rows}
    )
