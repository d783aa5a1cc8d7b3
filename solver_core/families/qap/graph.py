"""The improvement graph of a QAP, which prices single moves as well as swaps.

`table[i][l]` is what facility i at location l pays for its flows, all others staying put. With
`linear` added, the difference of two entries in a row is the cost of an arc. Since columns are
locations, moving any facility changes the whole table by one outer product for each term.
"""

from typing import Any, NamedTuple

import numpy as np

from solver_core.families.qap.presolve import ReducedQap, terms_of
from solver_core.jit.compiling import implements, inlined, inner
from solver_core.jit.costs import is_exact
from solver_core.jit.random import random_permutation
from solver_core.model.arrays import Array
from solver_core.search import greedy, landscape
from solver_core.search.monitor import Monitor, copy, halted
from solver_core.search.repair import repair


class Graph(NamedTuple):
    """i at l pays Σ flows[t][j][i] · distances[t][p[j]][l], over terms t and facilities j."""

    assignment: Array
    cost: Array
    facilities: int
    flows: Array
    distances: Array
    linear: Array
    allowed: Array  # flat; empty if there are no bans
    table: Array
    factors: Array  # two rows, for an outer product
    scratch: Array


@inlined
def arc_cost(graph: Graph, facility: int, other: int) -> Any:
    """The change in cost if `facility` alone moves to the location of `other`."""
    here = graph.assignment[facility]
    there = graph.assignment[other]
    flows = graph.table[facility, there] - graph.table[facility, here]
    return flows + (graph.linear[facility, there] - graph.linear[facility, here])


@implements(greedy.cost_after, Graph, inline=True)
def cost_after(graph: Graph, first: int, second: int) -> Any:
    here = graph.assignment[first]
    there = graph.assignment[second]
    change = arc_cost(graph, first, second) + arc_cost(graph, second, first)
    for term in range(len(graph.flows)):  # each arc took the flow between the two for saved
        both_ways = graph.distances[term, here, there] + graph.distances[term, there, here]
        change += graph.flows[term, first, second] * both_ways
    return graph.cost[0] + change


@implements(landscape.best_swap, Graph)
def best_swap(graph: Graph) -> tuple[int, int, Any]:
    first = -1
    second = -1
    lowest = graph.cost[0]
    for x in range(graph.facilities):
        for y in range(x + 1, len(graph.assignment)):
            cost = cost_after(graph, x, y)
            if cost < lowest or first < 0:
                first = x
                second = y
                lowest = cost
    return first, second, lowest


@implements(landscape.swap, Graph)
def swap(graph: Graph, first: int, second: int) -> None:
    """Float costs are summed afresh, so one that does not fall shows that a gain was rounding."""
    p = graph.assignment
    cost = cost_after(graph, first, second)
    here = p[first]
    there = p[second]
    flows = graph.factors[0]
    distances = graph.factors[1]
    for term in range(len(graph.flows)):
        for index in range(len(p)):
            flows[index] = graph.flows[term, first, index] - graph.flows[term, second, index]
            farther = graph.distances[term, there, index] - graph.distances[term, here, index]
            distances[index] = farther
        _add_outer(graph.table, flows, distances)
    p[first] = there
    p[second] = here
    graph.cost[0] = cost if is_exact(graph.cost) else _total_cost(graph)


@implements(landscape.construct, Graph)
def construct(graph: Graph, monitor: Monitor, out: Array) -> bool:
    random_permutation(monitor.random, out)
    repair_bans(graph, monitor, out)
    return True


@implements(landscape.load, Graph)
def load(graph: Graph, monitor: Monitor, assignment: Array) -> None:
    copy(graph.assignment, assignment)
    graph.cost[0] = _total_cost(graph)
    clear(graph)
    for facility in range(graph.facilities):
        if not halted(monitor):
            _add_facility(graph, facility, assignment[facility])


@implements(greedy.clear, Graph)
def clear(graph: Graph) -> None:
    for facility in range(graph.facilities):
        for location in range(len(graph.assignment)):
            graph.table[facility, location] = 0


@implements(greedy.place, Graph, inline=True)
def place(graph: Graph, order: Array, last: int, location: int) -> None:
    _add_facility(graph, order[last], location)


@implements(greedy.placing_cost, Graph, inline=True)
def placing_cost(graph: Graph, facility: int, location: int) -> Any:
    return graph.table[facility, location] + graph.linear[facility, location]


@implements(greedy.repair_bans, Graph, inline=True)
def repair_bans(graph: Graph, monitor: Monitor, assignment: Array) -> None:
    repair(graph.allowed, assignment, monitor.random, graph.scratch)


@inner
def _add_facility(graph: Graph, facility: int, location: int) -> None:
    for term in range(len(graph.flows)):
        _add_outer(graph.table, graph.flows[term, facility], graph.distances[term, location])


@inner
def _add_outer(table: Array, left: Array, right: Array) -> None:
    for index in range(len(left)):
        factor = left[index]
        row = table[index]
        if factor != 0:
            for column in range(len(right)):
                row[column] += factor * right[column]


@inner
def _total_cost(graph: Graph) -> Any:
    """Each pair of facilities once, since the terms hold its flows in both directions."""
    p = graph.assignment
    total = graph.cost[0] - graph.cost[0]
    for facility in range(graph.facilities):
        total += graph.linear[facility, p[facility]]
        for term in range(len(graph.flows)):
            flows = graph.flows[term, facility]
            distances = graph.distances[term, p[facility]]
            for other in range(facility):
                total += flows[other] * distances[p[other]]
    return total


class GraphTables:
    """The constant arrays, which all threads share."""

    def __init__(self, reduced: ReducedQap) -> None:
        self._reduced = reduced
        terms = terms_of(reduced)
        self._flows = np.array([flow.T for flow, _ in terms], order="C")
        self._distances = np.array([distance.T for _, distance in terms], order="C")
        self.terms = len(terms)

    def graph(self) -> Graph:
        reduced = self._reduced
        size = self._reduced.size
        number = self._reduced.cost_type
        return Graph(
            assignment=np.arange(size),
            cost=np.zeros(1, number),
            facilities=reduced.facilities,
            flows=self._flows,
            distances=self._distances,
            linear=np.ascontiguousarray(reduced.linear),
            allowed=reduced.allowed.ravel() if reduced.has_bans else np.zeros(0, bool),
            table=np.zeros((size, size), number),
            factors=np.zeros((2, size), number),
            scratch=np.zeros(3 * size, np.int64),
        )
