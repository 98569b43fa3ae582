"""Knowledge that multiplies the density, and has no variable of its own.

PyMC's predictive sampling ignores potentials. The posterior has felt them all, but prior predictive
draws may break the soft bounds and fall to the depletion floor.
"""

import numpy as np

from stockbook.inputs.priors import Beta
from stockbook.model.in_pymc.graph import Graph, Tensor, pm, pt
from stockbook.model.terms.correlated_priors import CorrelatedPriors
from stockbook.model.terms.harvest_ceiling import HIGHEST_HARVEST, HarvestCeiling
from stockbook.model.terms.harvest_prior import HarvestPrior
from stockbook.model.terms.soft_bounds import SOFT_BOUND_WEIGHT, SoftBoundPenalties
from stockbook.model.terms.status_priors import StatusPriorTerm, inner_range
from stockbook.model.terms.supply import HIGHEST_SHARE, Supply


def penalty_above(value: Tensor, bound: Tensor) -> Tensor:
    """A soft bound: -500·d², where d is the distance beyond it on the log scale."""
    return -SOFT_BOUND_WEIGHT * pt.maximum(pt.log(value) - pt.log(bound), 0) ** 2


def define_soft_bounds(graph: Graph, term: SoftBoundPenalties) -> None:
    bounds, depletion = term.model.soft_bounds, graph.working["depletion"]
    if bounds.depletion:
        lowest, highest = bounds.depletion
        penalty = penalty_above(depletion, graph.numbers(highest))
        if lowest:
            penalty += penalty_above(graph.numbers(lowest), depletion)
        pm.Potential("depletion_bounds", penalty)
    for name, highest in bounds.highest_sds.items():
        labels = term.problem.labels(name)
        if bounded := [labels.index(x) for x in dict.fromkeys(labels) if x in term.labels]:
            sd = pt.sqrt(graph.take(graph.model[name], np.array(bounded), len(labels)))
            penalty = penalty_above(sd, graph.numbers(highest))
            pm.Potential(name.replace("variance", "sd_bound"), penalty)


def define_supply(graph: Graph, term: Supply) -> None:
    """No year's catch may exceed the biomass and that year's production."""
    depletion, production, catch = (
        graph.at_states(graph.working[name], term.states[0])
        for name in ("depletion", "production", "catch")
    )
    catch_over_k = catch / graph.in_zones(graph.model["K"], term.places[1])
    losses = catch_over_k + graph.numbers(term.model.depletion_floor) + pt.maximum(-production, 0)
    supply = depletion + pt.maximum(production, 0)
    pm.Potential("supply", penalty_above(losses, HIGHEST_SHARE * supply))


def define_harvest_ceiling(graph: Graph, term: HarvestCeiling) -> None:
    states = term.problem.state_at(*term.places)
    catch, biomass = (graph.at_states(graph.working[x], states) for x in ("catch", "biomass"))
    pm.Potential("harvest_ceiling", penalty_above(catch, HIGHEST_HARVEST * biomass))


def define_status_priors(graph: Graph, term: StatusPriorTerm) -> None:
    densities = []
    for (quantity, _, zone, prior), year in zip(term.beliefs, term.places[0], strict=True):
        value = graph.model[quantity][graph.positions(year)]
        value = value[zone] if graph.has_zones else value
        a, b = map(graph.numbers, prior.arguments)
        if isinstance(prior, Beta):
            lowest, highest = map(graph.numbers, prior.support)
            inside = pt.clip(value, *map(graph.numbers, inner_range(prior)))
            density = pm.logp(pm.Beta.dist(a, b), (inside - lowest) / (highest - lowest))
            densities.append(density - SOFT_BOUND_WEIGHT * pt.log(value / inside) ** 2)
        else:
            densities.append(pm.logp(pm.Normal.dist(pt.log(value), b), a))
    pm.Potential("status_priors", pt.stack(densities))


def define_harvest_prior(graph: Graph, term: HarvestPrior) -> None:
    """The last catch is log-logistic about the catch that fishing at H_MSY would have taken."""
    biomass = graph.at_states(graph.working["biomass"], term.problem.state_at(*term.places))
    at_msy_rate = biomass * graph.in_zones(graph.model["H_MSY"], term.places[1])
    density = pt.log(at_msy_rate) - 2 * pt.log(at_msy_rate + graph.numbers(term.catches))
    pm.Potential("harvest_prior", graph.numbers(term.weights) * density)


def define_correlation(graph: Graph, term: CorrelatedPriors) -> None:
    """The joint density of log r and log K, over the product of their two priors."""
    scores = []
    for name in ("r", "K"):
        mean, sd = map(graph.numbers, term.arguments(name))
        scores.append((pt.log(graph.in_zones(graph.model[name], term.places[1])) - mean) / sd)
    rho = graph.numbers(term.correlation)
    given_r = pm.logp(pm.Normal.dist(rho * scores[0], pt.sqrt(1 - rho**2)), scores[1])
    pm.Potential("r_K_correlation", given_r - pm.logp(pm.Normal.dist(), scores[1]))
