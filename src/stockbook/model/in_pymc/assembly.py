"""Putting the PyMC model together, from the terms that ship and from the user's own."""

from collections.abc import Callable, Sequence
from typing import Any

from stockbook.errors import StockbookError
from stockbook.model.in_pymc import history, observations, parameters, potentials
from stockbook.model.in_pymc.graph import Graph
from stockbook.model.own_terms import MULTIPLIERS, name_of
from stockbook.model.specification import OwnTerm, Specification
from stockbook.model.terms.base import Term

# By the term's name, in order. A definition may read what those before it have defined.
_BEFORE_THE_HISTORY: dict[str, Callable[[Graph, Any], None]] = {
    "priors": parameters.define_priors,
    "curve": parameters.define_curve,
    "correlated_priors": potentials.define_correlation,
}
_FROM_THE_HISTORY: dict[str, Callable[[Graph, Any], None]] = {
    "catch_error": history.define_catch,
    "process_error": history.define_depletion,
    "catchability": observations.define_catchability,
    "index": observations.define_indices,
    "survey": observations.define_survey,
    "msy_estimate": observations.define_msy_estimate,
    "status_priors": potentials.define_status_priors,
    "harvest_prior": potentials.define_harvest_prior,
    "soft_bounds": potentials.define_soft_bounds,
    "harvest_ceiling": potentials.define_harvest_ceiling,
    "supply": potentials.define_supply,
}


def assemble(problem: Specification, terms: Sequence[Term], is_reusable: bool = False) -> Graph:
    """The whole model. A user's terms come last, unless they change the dynamics."""
    graph = _assemble(problem, terms, is_reusable, early=[])
    if early := changing_dynamics(graph):
        return _assemble(problem, terms, is_reusable, early)
    return graph


def definitions_in_use(terms: Sequence[Term]) -> list[Callable[..., Any]]:
    """What a reviewer should read, in the order that it is used."""
    names, found = {term.name for term in terms}, list[Callable[..., Any]]()
    for name, define in (_BEFORE_THE_HISTORY | _FROM_THE_HISTORY).items():
        found += [history.surplus, history.Depletion] if name == "process_error" else []
        found += [define] if name in names else []
    return found


def changing_dynamics(graph: Graph) -> list[OwnTerm]:
    return [x for x in graph.problem.own_terms if set(graph.defined_by[x]) & set(MULTIPLIERS)]


def _assemble(
    problem: Specification, terms: Sequence[Term], is_reusable: bool, early: list[OwnTerm]
) -> Graph:
    graph = Graph(problem, is_reusable)
    define_before_the_history(graph, terms, early)
    _define(graph, terms, _FROM_THE_HISTORY)
    for function in problem.own_terms:
        if function not in early:
            _add_own(graph, function, "Correct it. It may read any name that the model prints.")
    return graph


def define_before_the_history(graph: Graph, terms: Sequence[Term], early: list[OwnTerm]) -> None:
    _define(graph, terms, _BEFORE_THE_HISTORY)
    for function in early:
        remedy = "It changes the dynamics, so it comes before the catch, depletion and indices."
        _add_own(graph, function, f"{remedy} Move what reads those into a second term.")


def _define(graph: Graph, terms: Sequence[Term], definitions: dict[str, Any]) -> None:
    by_name = {term.name: term for term in terms}
    for name, define in definitions.items():
        if name in by_name:
            graph.defined_by[name] = _names_added(graph, define, graph, by_name[name])


def _names_added(graph: Graph, define: Callable[..., object], *arguments: Any) -> list[str]:
    before = set(graph.model.named_vars)
    with graph.model:
        define(*arguments)
    return [name for name in graph.model.named_vars if name not in before]


def _add_own(graph: Graph, function: OwnTerm, remedy: str) -> None:
    model, place = graph.model, f"the term {name_of(function)}"
    try:
        graph.defined_by[function] = added = _names_added(graph, function, model)
    except Exception as error:
        years = model.coords["year"]
        raise StockbookError(
            f"{place} failed for the years {years[0]} to {years[-1]}, with"
            f" {type(error).__name__}: {error}. {remedy}"
        ) from error
    for name in set(added) & set(MULTIPLIERS):
        dims = tuple(model.named_vars_to_dims.get(name, ()))
        if dims != ("year",) and not (graph.has_zones and dims == ("year", "zone")):
            raise StockbookError(f'{place}: {name} needs one value a year. Give it dims="year".')
