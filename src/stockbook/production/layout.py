"""A problem laid out as the arrays that `kernel.py` reads, and its results read back."""

from typing import Any, NamedTuple

import numpy as np

from stockbook.inputs.priors import Fixed, Prior, log_sd_from_cv
from stockbook.inputs.settings.model import CATCHABILITY_PARAMETERS
from stockbook.production import kernel
from stockbook.production.problem import SERIES_PARAMETERS, SOFT_BOUND_WEIGHT, Problem


class Blocks(NamedTuple):
    """One array for each kind of unknown."""

    parameters: np.ndarray
    depletion: np.ndarray
    catch: np.ndarray
    walk: np.ndarray


def unknowns(problem: Problem) -> Blocks:
    """Which parameters, states, catches and walks the sampler has a coordinate for."""
    continues = np.diff(problem.states[1], prepend=-1) == 0
    return Blocks(
        np.array([not isinstance(parameter.prior, Fixed) for parameter in problem.parameters]),
        continues | problem.model.first_year_error,
        (problem["catch_log_sd"] + problem["catch_span"])[problem.states] > 0,
        problem.walk_gaps > 0,
    )


def pack(problem: Problem) -> np.ndarray:
    """One block of bytes: the header, then parameters, zones, years, series and observations."""
    masks = unknowns(problem)
    every = np.concatenate(masks)
    numbered = np.where(every, np.cumsum(every) - 1, -1)
    coordinates = Blocks(*np.split(numbered, np.cumsum([len(mask) for mask in masks[:-1]])))
    series, observations = _indices(problem, coordinates.walk)
    blocks = [_parameters(problem, coordinates.parameters, series), _zones(problem)]
    blocks.append(
        _records(
            kernel.YEAR,
            coordinate=coordinates.depletion,
            catch_coordinate=coordinates.catch,
            catch=problem["catch_base"][problem.states],
            catch_log_sd=problem["catch_log_sd"][problem.states],
            catch_span=problem["catch_span"][problem.states],
        )
    )
    blocks += _with_survey(problem, series, observations)
    header = (
        *kernel.HEADER.itemsize + np.cumsum([block.nbytes for block in blocks]),
        *(problem.model.depletion_floor, SOFT_BOUND_WEIGHT, *problem.log_soft_bounds[:2]),
        *problem.msy_and_precision,
    )
    return np.concatenate(
        [block.view(np.uint8) for block in (np.array([header], kernel.HEADER), *blocks)]
    )


def _records(kind: np.dtype, **fields: Any) -> np.ndarray:
    records = np.zeros(max(map(np.size, fields.values())), kind)
    for name, values in fields.items():
        records[name] = values
    return records


def _columns(problem: Problem, labels: list[str]) -> np.ndarray:
    """A parameter that the model lacks takes the column after the last, which is fixed at 1."""
    known = [parameter.label for parameter in problem.parameters]
    return np.array([known.index(label) if label in known else len(known) for label in labels])


def _spans(owners: np.ndarray) -> dict[str, np.ndarray]:
    sizes = np.bincount(owners)
    return {"start": np.cumsum(sizes) - sizes, "end": np.cumsum(sizes)}


def write_prior(record: Any, prior: Prior) -> None:
    """Fill in what `kernel.confine` and `kernel.prior_density` read."""
    if isinstance(prior, Fixed):
        record["family"], record["a"] = kernel.FIXED, log(prior.value)
        return
    record["family"] = getattr(kernel, prior.dist.upper().replace("-", "_"))
    record["a"], record["b"] = prior.arguments
    record["support_lower"], record["support_upper"] = prior.support
    record["lower"], record["upper"] = log(prior.limits) * prior.exponent
    record["exponent"] = prior.exponent


def _parameters(problem: Problem, coordinates: np.ndarray, series: np.ndarray) -> np.ndarray:
    bounds = dict(
        zip(
            ("process_variance", "observation_variance"),
            2 * problem.log_soft_bounds[2:],
            strict=True,
        )
    )
    one = len(coordinates)
    records = _records(
        kernel.PARAMETER, coordinate=[*coordinates, -1], family=kernel.FIXED, shear_K=-1
    )
    for record, (name, _, prior) in zip(records, problem.parameters, strict=False):
        write_prior(record, prior)
        record["soft_upper"] = bounds.get(name, np.inf)
    records["shear_K"][series["q"]] = series["K"]
    records["shear_exponent"][series["q"]] = np.where(
        series["has_reference"], series["q_exponent"], one
    )
    records["shear_offset"][series["q"]] = series["log_factor"] - series["log_reference"]
    return records


def _zones(problem: Problem) -> np.ndarray:
    fields = ("r", "K", "shape", "psi", "process_variance")
    names = zip(fields, problem.zone_parameters, strict=True)
    return _records(
        kernel.ZONE,
        **_spans(problem.states[1]),
        **{field: _columns(problem, problem.labels(name)) for field, name in names},
        is_power=problem.model.shape == "M",
        log_factor=np.log(problem.capacity_factors),
    )


def _indices(problem: Problem, walk_coordinates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    seen, home, reference = (
        problem.observations,
        problem["home"],
        problem.model.catchability.reference_biomass,
    )
    series = _records(
        kernel.SERIES,
        **_spans(seen[1]),
        **{name: _columns(problem, problem.labels(name)) for name in SERIES_PARAMETERS},
        **{
            name: _columns(problem, [name if varies else "" for varies in problem["varies"]])
            for name in CATCHABILITY_PARAMETERS
        },
        K=_columns(problem, problem.labels("K"))[home],
        log_factor=np.log(problem.capacity_factors)[home],
        q_power=1,
        has_reference=bool(reference),
        log_reference=np.log(reference or 1),
    )
    observations = _records(
        kernel.OBSERVATION,
        **{
            name: problem[name][seen]
            for name in ("known_variance", "variance_weight", "elapsed", "covariate")
        },
        state=problem.state_at(seen[0], home[seen[1]]),
        log_index=np.log(problem["index"][seen]) - problem["log_multiplier"][seen],
        walk_coordinate=walk_coordinates,
        walk_gap=problem.walk_gaps,
    )
    return series, observations


def _with_survey(
    problem: Problem, series: np.ndarray, observations: np.ndarray
) -> list[np.ndarray]:
    """To the kernel the survey is one more index, whose catchability is its radius squared."""
    if not (survey := problem.model.survey):
        return [series, observations]
    (year, zone), one = problem.survey_place, len(problem.parameters)
    radius = _columns(problem, ["survey_radius"])[0]
    added = _records(
        kernel.SERIES,
        **dict.fromkeys((*CATCHABILITY_PARAMETERS, "observation_variance"), one),
        start=len(observations),
        end=len(observations) + 1,
        K=_columns(problem, problem.labels("K"))[zone],
        log_factor=np.log(problem.capacity_factors)[zone],
        q=radius,
        q_power=2,
    )
    seen = _records(
        kernel.OBSERVATION,
        state=problem.state_at(year, zone),
        log_index=np.log(survey.biomass) + 2 * np.log(survey.radius) * (radius != one),
        known_variance=log_sd_from_cv(survey.se / survey.biomass) ** 2,
    )
    return [np.concatenate([series, added]), np.concatenate([observations, seen])]


def log(values: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.log(values)


def values_at(problem: Problem, positions: np.ndarray) -> Blocks:
    """The model's quantities at the positions, which lie along the last axis."""
    rows = np.ascontiguousarray(positions.reshape(-1, positions.shape[-1]))
    values = kernel.evaluate_each(rows, pack(problem))[1].reshape(*positions.shape[:-1], -1)
    states = len(problem.states[0])
    widths = [len(problem.parameters), 1, states, states, len(problem.observations[0])]
    parameters, _, depletion, catch, walk, _ = np.split(values, np.cumsum(widths), axis=-1)
    return Blocks(np.exp(parameters), np.exp(depletion), catch, walk)


def posterior_arrays(problem: Problem, values: Blocks) -> dict[str, np.ndarray]:
    """By zone, series and year, as a `Fit` holds them."""
    arrays = {
        name: values.parameters[..., _columns(problem, problem.labels(name))]
        for name in (*problem.zone_parameters, *SERIES_PARAMETERS)
    }
    arrays["K"] = arrays["K"] * problem.capacity_factors
    for name in problem.optional_parameters:
        arrays[name] = values.parameters[..., _columns(problem, [name])[0]]
    for name in ("depletion", "catch"):
        arrays[name] = np.full((*values.catch.shape[:-1], *problem["catch"].shape), np.nan)
        arrays[name][..., *problem.states] = getattr(values, name)
    if "q_walk_variance" in arrays:  # between index values, the walk stays where it was last seen
        latest = np.zeros(problem["index"].shape, int)
        latest[problem.observations] = np.arange(values.walk.shape[-1])
        arrays["q_walk"] = values.walk[..., np.maximum.accumulate(latest)]
    return arrays
