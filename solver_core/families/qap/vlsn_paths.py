"""Paths in the improvement graph, and the cyclic exchanges that close them.

Along a path, each facility but the last moves to the location of the next. Its cost is that of its
arcs, corrected for the flows between the facilities that move. Closing it moves the last facility
to where the first stood.
"""

from typing import Any, NamedTuple

from solver_core.families.qap.graph import Graph, arc_cost
from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array


class Paths(NamedTuple):
    """The graph by facility instead of location, so that a path's extensions lie side by side."""

    leaving: Array  # [i][j]: the cost of arc (i, j)
    entering: Array  # its transpose
    apart: Array  # `Graph.distances` between the locations of two facilities
    path: Array
    extended: Array  # [k][j]: the cost of the first k nodes of `path`, followed by j
    closing: Array  # [j]: what closing the latest such path adds
    cycle: Array  # the cheapest cycle so far, ended by −1
    change: Array  # one number: its cost


@inner
def begin_search(graph: Graph, paths: Paths) -> None:
    """Begins a search of the graph as it stands, for a cycle that costs less than nothing."""
    p = graph.assignment
    for i in range(len(p)):
        for j in range(len(p)):
            cost = arc_cost(graph, i, j)
            paths.leaving[i, j] = cost
            paths.entering[j, i] = cost
            for term in range(len(graph.flows)):
                paths.apart[term, i, j] = graph.distances[term, p[i], p[j]]
    paths.cycle[0] = -1
    paths.change[0] = 0


@inner
def extend(flows: Array, paths: Paths, length: int, cost: Any, lowest: int) -> None:
    """Prices the first `length` nodes of `path` followed by each node from `lowest` on.

    Each takes O(length): equations 8 and 9 of Ahuja et al. Entries of nodes that are on the path
    already mean nothing.

    Args:
        flows: `Graph.flows`.
        length: How many nodes the path has.
        cost: The cost of that path.
        lowest: The first node to try.
    """
    path = paths.path
    terms = len(flows)
    first = path[0]
    last = path[length - 1]
    extended = paths.extended[length, lowest:]
    closing = paths.closing[lowest:]
    leaving = paths.leaving[last, lowest:]
    entering = paths.entering[first, lowest:]
    for j in range(len(closing)):
        extended[j] = cost + leaving[j]
        closing[j] = entering[j]
    for term in range(terms):
        apart = paths.apart[term]
        for step in range(length - 1):
            moved = path[step]
            onto = path[step + 1]
            flow = flows[term, moved, lowest:]
            flow_of_last = flows[term, moved, last]
            new = apart[onto, lowest:]
            old = apart[moved, lowest:]
            at_last = apart[onto, last] - apart[moved, last]
            at_first = apart[onto, first] - apart[moved, first]
            for j in range(len(closing)):
                shift = new[j] - old[j]
                extended[j] += flow_of_last * (shift - at_last)
                closing[j] += flow[j] * (at_first - shift)
        # The last node moves onto j. The other term's distances are this one's, transposed.
        flow = flows[term, last, lowest:]
        old = apart[last, lowest:]
        at_first = apart[last, first]
        new = paths.apart[terms - 1 - term, first, lowest:]
        for j in range(len(closing)):
            closing[j] += flow[j] * (new[j] - at_first + old[j])
    _keep_cheapest(paths, length, lowest)


@inlined
def on_path(path: Array, length: int, node: int) -> bool:
    found = False
    for step in range(length):
        found |= path[step] == node
    return found


@inlined
def _keep_cheapest(paths: Paths, length: int, lowest: int) -> None:
    extended = paths.extended[length, lowest:]
    closing = paths.closing[lowest:]
    least = paths.change[0]
    for j in range(len(closing)):
        if extended[j] + closing[j] < least and not on_path(paths.path, length, lowest + j):
            least = extended[j] + closing[j]
            paths.change[0] = least
            for step in range(length):
                paths.cycle[step] = paths.path[step]
            paths.cycle[length] = lowest + j
            paths.cycle[length + 1] = -1
