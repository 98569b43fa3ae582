"""The production model in PyMC: the definition that reviewers read.

Every number is `pm.Data`, so one compiled model serves any priors of the same families and any
data of the same shape. `kernel.py` computes the same density faster; `audit.py` holds them equal.
"""

import os
from collections.abc import Callable
from typing import Any

import numpy as np

# Users need no C compiler; without this, PyTensor looks for one and warns.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")

import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.mode import Mode

from stockbook.inputs.priors import Fixed, Prior
from stockbook.production.curve import DEPLETION_FLOOR
from stockbook.production.problem import SERIES_PARAMETERS, SOFT_BOUND_WEIGHT, Problem


def build_model(problem: Problem) -> pm.Model:
    coords = {"year": problem.years, "series": range(len(problem.series))}
    with pm.Model(coords=coords) as model:
        data = {name: pm.Data(name, value) for name, value in model_data(problem).items()}
        parameter = {
            name: _parameter(name, prior, data) for name, prior in dict(problem.parameters).items()
        }
        r, K, m, psi, q = (parameter[name] for name in ("r", "K", "m", "psi", "q"))
        process_sd = pt.sqrt(parameter["process_variance"])
        observation_variance = parameter["observation_variance"]

        # The true catch is lognormal, with the tabulated catch as its median.
        catch_error = pm.Normal("catch_error", dims="year")
        catch = data["tabulated_catch"] * pt.exp(data["catch_log_sd"] * catch_error)
        pm.Deterministic("catch", catch, dims="year")

        # Depletion, P = B/K, follows the production curve with lognormal process error.
        log_p = pm.Flat("log_depletion", dims="year")
        p = pm.Deterministic("depletion", pt.exp(log_p), dims="year")
        surplus = -r * p * log_p * _exprel((m - 1) * log_p)  # r/(m-1)·P·(1 - P^(m-1))
        following = pt.maximum(p + surplus - catch / K, DEPLETION_FLOOR)
        expected = pt.concatenate([psi[None], following[:-1]])
        pm.Potential("process", pm.logp(pm.Normal.dist(pt.log(expected), process_sd), log_p))

        # Each index is lognormal about q·K·P, in the years when it was observed.
        seen, series = data["observed_year"], data["observed_series"]
        index_sd = pt.sqrt(data["known_variance"] + observation_variance[series])
        predicted = pt.log(q[series] * K) + log_p[seen]
        pm.Normal("index", predicted, index_sd, observed=data["log_index"])

        # An independent estimate of MSY, if there is one, is normal about the model's.
        msy = r / m * K * pt.exp(-1 / _exprel(pt.log(m)))
        pm.Potential("msy_estimate", -data["msy_precision"] * (msy - data["msy"]) ** 2 / 2)

        lowest, highest, process_limit, observation_limit = (data["soft"][i] for i in range(4))
        outside = [
            pt.maximum(lowest - log_p, 0),
            pt.maximum(log_p - highest, 0),
            pt.maximum(pt.log(process_sd) - process_limit, 0),
            pt.maximum(pt.log(observation_variance + 1e-300) / 2 - observation_limit, 0),
        ]
        pm.Potential("soft_bounds", -SOFT_BOUND_WEIGHT * sum(pt.sum(d**2) for d in outside))
    return model


def model_data(problem: Problem) -> dict[str, np.ndarray]:
    """Every number that the model takes from the stock."""
    year, series = np.nonzero(problem.observed)
    data = {
        "tabulated_catch": problem.catch,
        "catch_log_sd": problem.catch_log_sd,
        "observed_year": year,
        "observed_series": series,
        "log_index": np.log(problem.index[year, series]),
        "known_variance": problem.known_variance[year, series],
        "soft": problem.log_soft_bounds,
    }
    data["msy"], data["msy_precision"] = map(np.array, problem.msy_and_precision)
    for name, prior in problem.parameters:
        data[f"{name}_prior"] = np.array(
            [prior.value]
            if isinstance(prior, Fixed)
            else [*prior.arguments, *prior.support, *prior.limits]
        )
    return data


def model_structure(problem: Problem) -> tuple[Any, ...]:
    """What `model_data` cannot change, and so what a compiled model is particular to."""
    families = [
        prior.dist if isinstance(prior, Fixed) else (prior.dist, prior.exponent, _has_upper(prior))
        for _, prior in problem.parameters
    ]
    return len(problem.years), *families


def _parameter(name: str, prior: Prior, data: dict[str, Any]) -> Any:
    """The parameter with its prior, sampled through an unbounded variable, `{name}_free`."""
    numbers = data[f"{name}_prior"]
    dims = "series" if name in SERIES_PARAMETERS else None
    if isinstance(prior, Fixed):
        shape = (len(pm.modelcontext(None).coords[dims]),) if dims else ()
        return pm.Deterministic(name, pt.full(shape, numbers[0]), dims=dims)

    a, b, lowest, highest, lower, upper = (numbers[i] for i in range(6))
    log_density = {
        "lognormal": lambda x: pm.logp(pm.LogNormal.dist(a, b), x),
        "normal": lambda x: pm.logp(pm.Normal.dist(a, b), x),
        "beta": lambda x: pm.logp(pm.Beta.dist(a, b), (x - lowest) / (highest - lowest)),
        "gamma": lambda x: pm.logp(pm.Gamma.dist(a, b), x),
        "inverse-gamma": lambda x: pm.logp(pm.InverseGamma.dist(a, b), x),
        "uniform": lambda x: pm.logp(pm.Uniform.dist(a, b), x),
        "log-uniform": lambda x: -pt.log(x),
    }[prior.dist]
    # Confining the value to its limits truncates the prior, up to a constant. This is done by
    # hand because PyMC's transforms cannot take their limits from `pm.Data`.
    free = pm.Flat(f"{name}_free", dims=dims)
    if _has_upper(prior):
        value = lower + (upper - lower) * pt.sigmoid(free)
        log_jacobian = free - 2 * pt.softplus(free)
    else:
        value, log_jacobian = lower + pt.exp(free), free
    pm.Potential(f"{name}_log_prior", log_density(value) + log_jacobian)
    return pm.Deterministic(name, value**prior.exponent, dims=dims)


def _has_upper(prior: Any) -> bool:
    return bool(np.isfinite(prior.limits[1]))


def _exprel(x: Any) -> Any:
    """(e^x - 1)/x, with its limit at 0, which is where the Fox curve lies."""
    small = pt.abs(x) < 1e-6
    safe = pt.switch(small, 1.0, x)
    return pt.switch(small, 1 + x / 2, pt.expm1(safe) / safe)


def model_point(problem: Problem, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The model's free variables, given parameters, depletion and catch."""
    uncertain = problem.catch_log_sd > 0
    catch_error = np.zeros_like(values["catch"])
    ratio = values["catch"][..., uncertain] / problem.catch[uncertain]
    catch_error[..., uncertain] = np.log(ratio) / problem.catch_log_sd[uncertain]
    point = {"catch_error": catch_error, "log_depletion": np.log(values["depletion"])}
    for name, prior in problem.parameters:
        if not isinstance(prior, Fixed):
            value, (lower, upper) = values[name] ** (1 / prior.exponent), prior.limits
            room = upper - value if _has_upper(prior) else 1
            point[f"{name}_free"] = np.log((value - lower) / room)
    return point


def log_density_function(problem: Problem) -> Callable[[dict[str, np.ndarray]], float]:
    """The log density at a `model_point`, evaluated in plain Python with nothing compiled."""
    return build_model(problem).compile_logp(mode=Mode("py", optimizer="None"))
