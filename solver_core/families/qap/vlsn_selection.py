"""Which paths a search for cyclic exchanges goes on to extend: section 4 of Ahuja et al.

Each function looks at the cycles of one length, and leaves the cheapest in `paths`.
"""

from typing import Any, NamedTuple

from solver_core.families.qap.graph import Graph
from solver_core.families.qap.vlsn_paths import Paths, extend, on_path
from solver_core.jit.compiling import inlined, inner
from solver_core.jit.ranks import replace_costliest
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, halted

ALL, NEGATIVE, BEST, BEST_EACH = range(4)


class Selection(NamedTuple):
    """Row k − 1 of the arrays holds the kept paths of k nodes; the first two rules keep none."""

    rule: int
    valid_only: bool  # a path's first node is its lowest
    longest: int
    infinity: Any  # above any path's cost
    costs: Array
    links: Array  # the slot of a path without its last node, times size, plus that node; or −1


@inner
def search_depth_first(
    graph: Graph, paths: Paths, selection: Selection, monitor: Monitor, length: int
) -> None:
    """For ALL and NEGATIVE, whose paths are too many to store and are found again each time."""
    path = paths.path
    size = len(graph.assignment)
    for first in range(graph.facilities):
        lowest = first + 1 if selection.valid_only else 0
        path[0] = first
        nodes = 1
        cost = selection.infinity - selection.infinity
        while nodes > 0:
            if halted(monitor):
                return
            extend(graph.flows, paths, nodes, cost, lowest)
            path[nodes] = lowest - 1 if nodes + 1 < length else size
            while nodes > 0:
                path[nodes] += 1
                node = path[nodes]
                if node >= size:
                    nodes -= 1
                elif _may_follow(graph, path, nodes, node):
                    cost = paths.extended[nodes, node]
                    if selection.rule == ALL or cost < 0:
                        nodes += 1
                        break


@inner
def search_kept(
    graph: Graph, paths: Paths, selection: Selection, monitor: Monitor, length: int, limit: Any
) -> None:
    """For BEST and BEST_EACH: extends the kept paths, and keeps extensions up to `limit`."""
    path = paths.path
    size = len(graph.assignment)
    nodes = length - 1
    costs = selection.costs
    links = selection.links
    keeping = length < selection.longest
    for slot in range(costs.shape[1] if keeping else 0):
        costs[nodes, slot] = selection.infinity
        links[nodes, slot] = -1
    for slot in range(costs.shape[1]):
        if links[nodes - 1, slot] < 0 or halted(monitor):
            continue
        parent = slot
        for step in range(nodes - 1, -1, -1):
            parent, path[step] = divmod(links[step, parent], size)
        lowest = path[0] + 1 if selection.valid_only else 0
        extend(graph.flows, paths, nodes, costs[nodes - 1, slot], lowest)
        rival = path[0] if selection.rule == BEST_EACH else 0
        for node in range(lowest, size if keeping else 0):
            cost = paths.extended[nodes, node]
            link = slot * size + node
            if (
                cost <= limit
                and cost < costs[nodes, rival]
                and _may_follow(graph, path, nodes, node)
            ):
                if selection.rule == BEST_EACH:
                    costs[nodes, rival] = cost
                    links[nodes, rival] = link
                else:
                    replace_costliest(costs[nodes], links[nodes], cost, link)


@inlined
def _may_follow(graph: Graph, path: Array, nodes: int, node: int) -> bool:
    """One spare location after another would make the same exchange as a shorter path."""
    return min(path[nodes - 1], node) < graph.facilities and not on_path(path, nodes, node)
