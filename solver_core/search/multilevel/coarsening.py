"""Shrinks a graph by merging pairs of nodes that are joined by heavy edges."""

from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.random import random_fraction, random_permutation
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.graph import FlowGraph

# A level that keeps more than this share of the nodes costs as much as the last and adds little.
_STALLED_SHARE = 0.9
# Matching leaves about a tenth of a mesh single. Far more means hubs with leaves, or lone nodes.
_MOST_SINGLE_SHARE = 0.4
# Ratings vary at random by this share, so that no two hierarchies are alike.
_RATING_NOISE = 0.3


class Level(NamedTuple):
    """A graph, and how it was made from the next finer one."""

    graph: FlowGraph
    parents: Array  # int32: the node of `graph` that holds each node of the finer graph

    def sums(self, values: Array) -> Array:
        """For each node, the sum of the values of the finer nodes that it holds."""
        return np.bincount(self.parents, values, len(self.graph.sizes))

    def shared(self, labels: Array) -> Array:
        """For each node, the label on which the finer nodes that it holds agree."""
        coarse = np.empty(len(self.graph.sizes), labels.dtype)
        coarse[self.parents] = labels
        return coarse


def coarsen(
    graph: FlowGraph, fewest: int, largest_size: float, monitor: Monitor, parts: Array | None = None
) -> list[Level]:
    """Ever coarser forms of `graph`, without itself. There may be none.

    Args:
        graph: The finest graph.
        fewest: A graph with no more nodes than this is coarse enough.
        largest_size: No merged node is larger.
        monitor: Gives the random stream. Once it is halted, no level is added.
        parts: An int64 label for each node. Only nodes with the same label are merged.
    """
    parts = np.zeros(len(graph.sizes), np.int64) if parts is None else parts
    levels: list[Level] = []
    while len(graph.sizes) > fewest and not monitor.halt[0]:
        level = merge_pairs(graph, largest_size, parts, monitor.random)
        if len(level.graph.sizes) > _STALLED_SHARE * len(graph.sizes):
            break
        levels.append(level)
        graph = level.graph
        parts = level.shared(parts)
    return levels


def merge_pairs(graph: FlowGraph, largest_size: float, parts: Array, stream: Array) -> Level:
    """One step of `coarsen`."""
    count = len(graph.sizes)
    room = FlowGraph(*map(np.empty_like, graph))
    parents = np.empty(count, np.int32)
    scratch = np.empty((3, count + 1), np.int64)
    nodes = _merge(graph, float(largest_size), parts, stream, scratch, parents, room)
    edges = room.first_edge[nodes]
    coarse = FlowGraph(
        room.first_edge[: nodes + 1],
        room.partners[:edges],
        room.weights[:edges],
        room.sizes[:nodes],
    )
    return Level(coarse, parents)


@kernel
def _merge(
    graph: FlowGraph,
    largest_size: float,
    parts: Array,
    stream: Array,
    scratch: Array,
    parents: Array,
    coarse: FlowGraph,
) -> int:
    count = len(graph.sizes)
    mates = scratch[0]
    order = scratch[1][:count]
    random_permutation(stream, order)
    singles = _match_partners(graph, largest_size, parts, stream, order, mates)
    if singles > _MOST_SINGLE_SHARE * count:
        _match_siblings(graph, largest_size, parts, order, mates, scratch[2])
    return _contract(graph, mates, scratch[2], parents, coarse)


@inlined
def _may_merge(graph: FlowGraph, largest_size: float, parts: Array, node: int, other: int) -> bool:
    fits = graph.sizes[node] + graph.sizes[other] <= largest_size
    return bool(fits & (parts[node] == parts[other]))


@inner
def _match_partners(
    graph: FlowGraph, largest_size: float, parts: Array, stream: Array, order: Array, mates: Array
) -> int:
    """Gives each node in turn the single partner of most weight² per size. Counts those left."""
    for node in range(len(order)):
        mates[node] = node
    singles = len(order)
    for node in order:
        if mates[node] != node:
            continue
        mate = node
        best = 0.0
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            other = graph.partners[edge]
            if mates[other] == other and _may_merge(graph, largest_size, parts, node, other):
                rating = graph.weights[edge] * abs(graph.weights[edge]) / graph.sizes[other]
                rating *= 1 + _RATING_NOISE * random_fraction(stream)
                if rating > best:
                    best = rating
                    mate = other
        mates[node] = mate
        mates[mate] = node
        singles -= 2 * (mate != node)
    return singles


@inner
def _match_siblings(
    graph: FlowGraph, largest_size: float, parts: Array, order: Array, mates: Array, waiting: Array
) -> None:
    """Pairs single nodes that have the same heaviest partner, or no attracting partner at all."""
    for hub in range(len(waiting)):
        waiting[hub] = -1
    for node in order:
        if mates[node] != node:
            continue
        hub = len(order)
        heaviest = 0.0
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            if graph.weights[edge] > heaviest:
                heaviest = graph.weights[edge]
                hub = graph.partners[edge]
        other = waiting[hub]
        waiting[hub] = node
        if other >= 0 and _may_merge(graph, largest_size, parts, node, other):
            mates[node] = other
            mates[other] = node
            waiting[hub] = -1


@inner
def _contract(
    graph: FlowGraph, mates: Array, slots: Array, parents: Array, coarse: FlowGraph
) -> int:
    """Writes the graph of the pairs into `coarse`, and returns the count of its nodes."""
    nodes = 0
    for node in range(len(parents)):
        slots[node] = -1
        if node <= mates[node]:
            parents[node] = nodes
            parents[mates[node]] = nodes
            nodes += 1
    edges = 0
    coarse.first_edge[0] = 0
    for node in range(len(parents)):
        if node > mates[node]:
            continue
        parent = parents[node]
        coarse.sizes[parent] = 0.0
        for turn in range(1 + (mates[node] != node)):
            member = mates[node] if turn else node
            coarse.sizes[parent] += graph.sizes[member]
            for edge in range(graph.first_edge[member], graph.first_edge[member + 1]):
                other = parents[graph.partners[edge]]
                if slots[other] >= coarse.first_edge[parent]:
                    coarse.weights[slots[other]] += graph.weights[edge]
                elif other != parent:
                    slots[other] = edges
                    coarse.partners[edges] = other
                    coarse.weights[edges] = graph.weights[edge]
                    edges += 1
        coarse.first_edge[parent + 1] = edges
    return nodes
