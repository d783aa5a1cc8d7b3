"""A large qap, qsap or gqap, as the kernels hold it: always to be minimised."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array

from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array
from solver_core.model.formulas import Formula
from solver_core.search.multilevel.graph import FlowGraph, adjacency_of, flow_graph
from solver_core.search.multilevel.space import UNITS, Space, distance_between, space_of


class Placements(NamedTuple):
    """What facilities cost at locations, wherever the others are. A pair left out is free."""

    first_entry: Array  # int64: where each facility's list begins, and then where the last ends
    locations: Array  # int32, rising within a list
    costs: Array  # float64; infinite for a ban


class SparseProblem(NamedTuple):
    """The cost is Σ weight·distance over the edges, each once, plus the facilities' placements."""

    graph: FlowGraph
    space: Space
    placements: Placements
    pins: Array  # int64: the location to which each facility is fixed, or -1
    capacities: Array  # float64: 1 in a qap, and infinite in a qsap


@inlined
def placement_cost(placements: Placements, facility: int, location: int) -> float:
    low = placements.first_entry[facility]
    end = placements.first_entry[facility + 1]
    if low + location < end and placements.locations[low + location] == location:
        return float(placements.costs[low + location])  # a full list needs no search
    high = end
    while low < high:
        middle = (low + high) >> 1
        if placements.locations[middle] < location:
            low = middle + 1
        else:
            high = middle
    is_listed = low < end and placements.locations[low] == location
    return float(placements.costs[low]) if is_listed else 0.0


@inner
def total_cost(problem: SparseProblem, assignment: Array) -> float:
    graph = problem.graph
    total = 0.0
    for facility in range(len(graph.sizes)):
        here = assignment[facility]
        total += placement_cost(problem.placements, facility, here)
        for edge in range(graph.first_edge[facility], graph.first_edge[facility + 1]):
            partner = graph.partners[edge]
            if partner < facility:
                length = distance_between(problem.space, here, assignment[partner])
                total += graph.weights[edge] * length
    return total


def sparse_problem(
    flow: Any,
    distance: Array | Formula,
    sizes: Array | None = None,
    capacities: Array | None = None,
    placements: Any = None,
    pins: Array | None = None,
) -> SparseProblem:
    """Lays a problem out for the kernels. Its costs differ from the objective by a constant.

    Args:
        flow: A dense or sparse matrix, negated if the objective is to be maximised.
        distance: A symmetric matrix, or a formula.
        sizes: Of the facilities; 1 by default.
        capacities: Of the locations; 1 by default.
        placements: A dense or sparse matrix of linear costs, in which a ban is infinite.
        pins: The location to which each facility is fixed, or -1.
    """
    flows = csr_array(flow, dtype=np.float64)
    count = flows.shape[0]
    space = space_of(distance)
    if space.kind == UNITS and space.scales[0] > space.scales[1:].max():
        # What groups gain by being together, they lose by being apart.
        space = space._replace(scales=space.scales[0] - space.scales)
        flows = -flows
    both_ways = coo_array(flows + flows.T)
    both_ways.data[both_ways.row == both_ways.col] = 0
    both_ways.eliminate_zeros()
    return SparseProblem(
        graph=flow_graph(both_ways, sizes),
        space=space,
        placements=placements_of((count, len(distance)) if placements is None else placements),
        pins=np.full(count, -1) if pins is None else pins.astype(np.int64),
        capacities=np.ones(len(distance)) if capacities is None else capacities.astype(np.float64),
    )


def renumbered(problem: SparseProblem, order: Array) -> SparseProblem:
    """The problem whose facility k is `order[k]` of the given one."""
    first_entry, locations, costs = problem.placements
    lists = csr_array((costs, locations, first_entry), (len(order), len(problem.capacities)))
    return problem._replace(
        graph=flow_graph(adjacency_of(problem.graph)[order][:, order], problem.graph.sizes[order]),
        placements=placements_of(lists[order]),
        pins=problem.pins[order],
    )


def placements_of(costs: Any) -> Placements:
    """The lists of a dense or sparse matrix."""
    lists = csr_array(costs)
    lists.sort_indices()
    return Placements(
        lists.indptr.astype(np.int64), lists.indices.astype(np.int32), lists.data.astype(np.float64)
    )
