"""The production model in PyMC: the definition that reviewers read.

Every number is `pm.Data`, so one compiled model serves any priors of the same families and any
data of the same shape. `kernel.py` computes the same density faster; `audit.py` holds them equal.
"""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import ndtri

# Users need no C compiler; without this, PyTensor looks for one and warns.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=")

import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.mode import Mode

from stockbook.inputs.priors import Fixed, Prior, log_sd_from_cv
from stockbook.production.curve import pella_tomlinson
from stockbook.production.layout import Blocks, unknowns
from stockbook.production.problem import SOFT_BOUND_WEIGHT, Problem


def build_model(problem: Problem) -> pm.Model:
    """A state is one zone in one year. States lie zone after zone, in one vector."""
    with pm.Model() as model:
        data = {name: pm.Data(name, value) for name, value in model_data(problem).items()}
        scalar = {
            label: _parameter(f"parameter{at}", prior, data)
            for at, (_, label, prior) in enumerate(problem.parameters)
        }
        each = {  # by zone, or by series
            name: pt.stack([scalar[label] for label in problem.labels(name)])
            for name in (*problem.zone_parameters, "q", "observation_variance")
        }
        r, m = pella_tomlinson(each)
        K = each["K"] * data["capacity_factors"]

        catch = _true_catch(problem, data)
        log_p = _dynamics(problem, data, r, m, K, each["psi"], each["process_variance"], catch)
        walk = _catchability_walk(problem, data, scalar.get("q_walk_variance"))
        _indices(problem, data, scalar, each, K, log_p, walk)
        if problem.model.survey:
            _survey(problem, data, scalar.get("survey_radius"), K, log_p)

        # An independent estimate of MSY, if there is one, is normal about the model's.
        msy = (r / m * K * pt.exp(-1 / _exprel(pt.log(m))))[0]
        pm.Potential("msy_estimate", -data["msy_precision"] * (msy - data["msy"]) ** 2 / 2)

        lowest, highest, process_limit, observation_limit = (data["soft"][i] for i in range(4))
        outside = [
            pt.maximum(lowest - log_p, 0),
            pt.maximum(log_p - highest, 0),
            pt.maximum(pt.log(each["process_variance"]) / 2 - process_limit, 0),
            pt.maximum(pt.log(each["observation_variance"] + 1e-300) / 2 - observation_limit, 0),
        ]
        pm.Potential("soft_bounds", -SOFT_BOUND_WEIGHT * sum(pt.sum(d**2) for d in outside))

        recorded = pt.stack(list(scalar.values())), pt.exp(log_p), catch, walk
        for name, value in zip(Blocks._fields, recorded, strict=True):
            pm.Deterministic(name, value)
    return model


def _true_catch(problem: Problem, data: dict[str, Any]) -> Any:
    """Lognormal about the tabulated catch, uniform over a span, or exact."""
    error = pm.Normal("catch_error", shape=len(problem.states[0]))
    uniform = pt.erfc(-error / np.sqrt(2)) / 2
    return data["catch_base"] * pt.exp(data["catch_log_sd"] * error) + data["catch_span"] * uniform


def _dynamics(
    problem: Problem,
    data: dict[str, Any],
    r: Any,
    m: Any,
    K: Any,
    psi: Any,
    variance: Any,
    catch: Any,
) -> Any:
    """Log depletion, P = B/K, which follows the production curve with lognormal process error."""
    zone, has_error = problem.states[1], np.flatnonzero(unknowns(problem).depletion)
    is_first = np.diff(zone, prepend=-1) > 0
    log_p = pt.log(psi[zone])[has_error].set(pm.Flat("log_depletion", shape=len(has_error)))
    p = pt.exp(log_p)
    surplus = -r[zone] * p * log_p * _exprel((m[zone] - 1) * log_p)  # r/(m-1)·P·(1 - P^(m-1))
    following = pt.maximum(p + surplus - catch / K[zone], data["floor"])
    expected = pt.switch(is_first, psi[zone], following[np.arange(len(zone)) - 1])
    process = pm.logp(pm.Normal.dist(pt.log(expected), pt.sqrt(variance[zone])), log_p)
    pm.Potential("process", process[has_error])
    return log_p


def _catchability_walk(problem: Problem, data: dict[str, Any], variance: Any) -> Any:
    """For each index value, how far its log catchability has walked from the series' first."""
    walk, moves = pt.zeros(len(problem.walk_gaps)), np.flatnonzero(problem.walk_gaps)
    if len(moves):
        walk = walk[moves].set(pm.Flat("log_q_walk", shape=len(moves)))
        step = pm.Normal.dist(walk[moves - 1], pt.sqrt(variance * data["walk_gaps"][moves]))
        pm.Potential("walk_steps", pm.logp(step, walk[moves]))
    return walk


def _indices(
    problem: Problem,
    data: dict[str, Any],
    scalar: dict[str, Any],
    each: dict[str, Any],
    K: Any,
    log_p: Any,
    walk: Any,
) -> None:
    """Each index is lognormal about catchability times biomass, in the years when it was seen."""
    series = data["observed_series"]
    log_k = pt.log(K)[data["observed_zone"]]
    log_biomass = log_k + log_p[data["observed_state"]]
    log_q = pt.log(each["q"])[series] + data["log_multiplier"] + walk
    if "q_trend" in scalar:
        log_q += pt.log(scalar["q_trend"]) * data["elapsed"]
    if "q_covariate" in scalar:
        log_q += pt.log(scalar["q_covariate"]) * data["covariate"]
    if "q_exponent" in scalar:
        reference = data["log_reference"] if problem.model.catchability.reference_biomass else log_k
        log_q += data["varies"] * (scalar["q_exponent"] - 1) * (log_biomass - reference)
    variance = (
        data["known_variance"] + data["variance_weight"] * each["observation_variance"][series]
    )
    pm.Normal("index", log_q + log_biomass, pt.sqrt(variance), observed=data["log_index"])


def _survey(problem: Problem, data: dict[str, Any], radius: Any, K: Any, log_p: Any) -> None:
    """Lognormal about biomass, times the square of the true radius over the one assumed."""
    log_estimate, log_sd, assumed_radius = (data["survey"][i] for i in range(3))
    year, zone = problem.survey_place
    expected = pt.log(K[zone]) + log_p[problem.state_at(year, zone)]
    if radius is not None:
        expected += 2 * pt.log(radius / assumed_radius)
    pm.Potential("survey_estimate", pm.logp(pm.Normal.dist(expected, log_sd), log_estimate))


def model_data(problem: Problem) -> dict[str, np.ndarray]:
    """Every number that the model takes from the stock."""
    model, seen = problem.model, problem.observations
    zone = problem["home"][seen[1]]
    by_state = ("catch_base", "catch_log_sd", "catch_span")
    by_observation = ("known_variance", "variance_weight", "log_multiplier", "elapsed", "covariate")
    data: dict[str, Any] = {
        **{name: problem[name][problem.states] for name in by_state},
        **{name: 1.0 * problem[name][seen] for name in by_observation},
        "observed_series": seen[1],
        "observed_zone": zone,
        "observed_state": problem.state_at(seen[0], zone),
        "log_index": np.log(problem["index"][seen]),
        "varies": 1.0 * problem["varies"][seen[1]],
        "walk_gaps": 1.0 * problem.walk_gaps,
        "log_reference": np.log(model.catchability.reference_biomass or 1),
        "capacity_factors": problem.capacity_factors,
        "floor": model.depletion_floor,
        "soft": problem.log_soft_bounds,
    }
    data["msy"], data["msy_precision"] = problem.msy_and_precision
    if survey := model.survey:
        data["survey"] = (
            np.log(survey.biomass),
            log_sd_from_cv(survey.se / survey.biomass),
            survey.radius,
        )
    for at, (_, _, prior) in enumerate(problem.parameters):
        numbers = (
            [prior.value]
            if isinstance(prior, Fixed)
            else [*prior.arguments, *prior.support, *prior.limits]
        )
        data[f"parameter{at}_prior"] = np.array(numbers, float)
    return {name: np.array(value) for name, value in data.items()}


def model_structure(problem: Problem) -> str:
    """What `model_data` cannot change, and so what a compiled model is particular to."""
    model = problem.model
    families = [
        (
            label,
            prior.dist
            if isinstance(prior, Fixed)
            else (prior.dist, prior.exponent, _has_upper(prior)),
        )
        for _, label, prior in problem.parameters
    ]
    options = model.survey and problem.survey_place, bool(model.catchability.reference_biomass)
    unknown = unknowns(problem)
    return repr(
        [
            families,
            options,
            problem.states[1].tolist(),
            unknown.depletion.tolist(),
            unknown.walk.tolist(),
        ]
    )


def _parameter(name: str, prior: Prior, data: dict[str, Any]) -> Any:
    """The parameter with its prior, sampled through an unbounded variable, `{name}_free`."""
    numbers = data[f"{name}_prior"]
    if isinstance(prior, Fixed):
        return numbers[0]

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
    free = pm.Flat(f"{name}_free")
    if _has_upper(prior):
        value = lower + (upper - lower) * pt.sigmoid(free)
        log_jacobian = free - 2 * pt.softplus(free)
    else:
        value, log_jacobian = lower + pt.exp(free), free
    pm.Potential(f"{name}_log_prior", log_density(value) + log_jacobian)
    return value**prior.exponent


def _has_upper(prior: Any) -> bool:
    return bool(np.isfinite(prior.limits[1]))


def _exprel(x: Any) -> Any:
    """(e^x - 1)/x, with its limit at 0, which is where the Fox curve lies."""
    small = pt.abs(x) < 1e-6
    safe = pt.switch(small, 1.0, x)
    return pt.switch(small, 1 + x / 2, pt.expm1(safe) / safe)


def model_point(problem: Problem, values: Blocks) -> dict[str, np.ndarray]:
    """The model's free variables, given the quantities that they stand for."""
    unknown = unknowns(problem)
    base, log_sd, span = (
        problem[f"catch_{name}"][problem.states] for name in ("base", "log_sd", "span")
    )
    with np.errstate(all="ignore"):
        errors = [np.log(values.catch / base) / log_sd, ndtri((values.catch - base) / span)]
    point = {
        "catch_error": np.select([log_sd > 0, span > 0], errors, 0.0),
        "log_depletion": np.log(values.depletion[..., unknown.depletion]),
    }
    if unknown.walk.any():
        point["log_q_walk"] = values.walk[..., unknown.walk]
    for at, (_, _, prior) in enumerate(problem.parameters):
        if not isinstance(prior, Fixed):
            value, (lower, upper) = values.parameters[..., at] ** (1 / prior.exponent), prior.limits
            room = upper - value if _has_upper(prior) else 1
            point[f"parameter{at}_free"] = np.log((value - lower) / room)
    return point


def log_density_function(problem: Problem) -> Callable[[dict[str, np.ndarray]], float]:
    """The log density at a `model_point`, evaluated in plain Python with nothing compiled."""
    # Summed here, since PyTensor's Python mode cannot add more than 32 terms.
    terms = build_model(problem).compile_logp(sum=False, mode=Mode("py", optimizer="None"))
    return lambda point: float(sum(np.sum(term) for term in terms(point)))
