"""Cuts a graph in two: on a coarse form first, then by Fiduccia–Mattheyses passes at each level."""

from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, copy, halted
from solver_core.search.multilevel.coarsening import coarsen
from solver_core.search.multilevel.graph import FlowGraph
from solver_core.search.multilevel.heap import Heap, clear, pop, put

LEFT, RIGHT = range(2)
# So few nodes are cut well by growing a side from a few seeds.
_COARSEST_NODES = 64
_SEEDS = 4
# A coarse node is at most this many times the mean size in the coarsest graph.
_LARGEST_NODE = 3.0
# A pass gives up after this many moves without a gain, plus one for each node on the boundary:
# shifting a straight cut by a row gains nothing until the whole row has moved.
_PATIENCE = 15
_MOST_PASSES = 8
# Relative differences below this are rounding.
_ROUNDING = 1e-12


class _Cut(NamedTuple):
    sides: Array
    gains: Array  # what moving each node to the other side saves
    least_gains: Array  # that of a node with no reason to move, which passes leave alone
    moved: Array  # the nodes that this pass has moved, in order
    locked: Array
    totals: Array  # the cost, and by how much the left side is too large


def bisect(
    graph: FlowGraph, left_size: float, slack: float, pull: Array, monitor: Monitor, effort: int = 1
) -> Array:
    """The side of each node, `LEFT` (0) or `RIGHT` (1), as int64.

    It minimises the weight of the cut edges plus the pull of the nodes on the right. The sizes
    come first. With sizes of 1 they are always met, even on a halted monitor.

    Args:
        graph: Its weights may be negative.
        left_size: What the sizes on the left should add up to.
        slack: By how much they may miss that, either way.
        pull: What each node costs more on the right than on the left; infinite for a pin.
        monitor: Gives the random stream, and cuts the work short when halted.
        effort: The number of independent tries.
    """
    pull = _finite(pull, graph)
    largest = _LARGEST_NODE * graph.sizes.sum() / _COARSEST_NODES
    tries: list[tuple[tuple[float, float], int, Array]] = []
    for _ in range(effort):
        levels = coarsen(graph, _COARSEST_NODES, largest, monitor)
        graphs = [graph, *(level.graph for level in levels)]
        pulls = [pull]
        for level in levels:
            pulls.append(level.sums(pulls[-1]))
        sides = np.empty(len(pulls[-1]), np.int64)
        for depth in range(len(levels), -1, -1):
            seeds = _SEEDS if depth == len(levels) else 0
            sides = sides if seeds else sides[levels[depth].parents]
            leeway = float(max(slack, graphs[depth].sizes.max()) if depth else slack)
            scratch = np.zeros((6, len(sides) + 1), np.int64), np.zeros((3, len(sides) + 2))
            target = float(left_size), leeway
            score = _cut(graphs[depth], pulls[depth], target, seeds, sides, *scratch, monitor)
        tries.append((score, len(tries), sides))
        if monitor.halt[0]:
            break
    return min(tries)[2]


def subgraph(graph: FlowGraph, nodes: Array) -> FlowGraph:
    """The graph among `nodes`, which are numbered in the order given."""
    nodes = np.ascontiguousarray(nodes, np.int64)
    most = (graph.first_edge[nodes + 1] - graph.first_edge[nodes]).sum()
    first_edge = np.zeros(len(nodes) + 1, np.int64)
    part = FlowGraph(first_edge, np.empty(most, np.int32), np.empty(most), graph.sizes[nodes])
    edges = _copy_edges(graph, nodes, np.empty(len(graph.sizes), np.int32), part)
    return FlowGraph(first_edge, part.partners[:edges], part.weights[:edges], part.sizes)


@kernel
def _copy_edges(graph: FlowGraph, nodes: Array, numbers: Array, part: FlowGraph) -> int:
    """`numbers` is not cleared, which would take time in the whole graph: entries are checked."""
    for number in range(len(nodes)):
        numbers[nodes[number]] = number
    edges = 0
    for number, node in enumerate(nodes):
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            other = numbers[graph.partners[edge]]
            if 0 <= other < len(nodes) and nodes[other] == graph.partners[edge]:
                part.partners[edges] = other
                part.weights[edges] = graph.weights[edge]
                edges += 1
        part.first_edge[number + 1] = edges
    return edges


def _finite(pull: Array, graph: FlowGraph) -> Array:
    """Replaces an infinite pull by one that outweighs all else."""
    infinite = np.isinf(pull)
    if not infinite.any():
        return np.ascontiguousarray(pull, np.float64)
    most = 1.0 + np.abs(graph.weights).sum() + 2 * np.abs(pull[~infinite]).sum()
    return np.asarray(np.clip(pull, -most, most))


@kernel
def _cut(
    graph: FlowGraph,
    pull: Array,
    target: tuple[float, float],
    seeds: int,
    sides: Array,
    integers: Array,
    floats: Array,
    monitor: Monitor,
) -> tuple[float, float]:
    """Improves `sides`, or replaces it by the best cut grown from `seeds` random nodes.

    Returns by how much its sizes miss the target's slack, and its cost.
    """
    count = len(sides)
    left_size, slack = target
    slack += _ROUNDING * left_size
    cut = _Cut(integers[0][:count], floats[0], floats[1], integers[1], integers[2], floats[2])
    left = Heap(integers[3], integers[5], cut.gains)
    right = Heap(integers[4], integers[5], cut.gains)
    best = (np.inf, np.inf)
    for seed in range(max(seeds, 1) if count else 0):
        copy(cut.sides, sides)
        if seeds:
            for node in range(count):
                cut.sides[node] = seed & 1
            cut.sides[random_below(monitor.random, count)] ^= 1
        _measure(graph, pull, left_size, cut)
        for _ in range(_MOST_PASSES):
            if not _run_pass(graph, cut, (left, right), slack, monitor.random) or halted(monitor):
                break
        if _is_better(_score(cut, slack), best):
            best = _score(cut, slack)
            copy(sides, cut.sides)
        if halted(monitor):
            break
    return best


@inlined
def _score(cut: _Cut, slack: float) -> tuple[float, float]:
    return max(abs(cut.totals[1]) - slack, 0.0), cut.totals[0]


@inlined
def _is_better(score: tuple[float, float], other: tuple[float, float]) -> bool:
    if score[0] != other[0]:
        return score[0] < other[0]
    return score[1] < other[1] - _ROUNDING * abs(other[1])


@inner
def _measure(graph: FlowGraph, pull: Array, left_size: float, cut: _Cut) -> None:
    cut.totals[0] = 0.0
    cut.totals[1] = -left_size
    for node, side in enumerate(cut.sides):
        gain = pull[node] if side == RIGHT else -pull[node]
        least = -abs(pull[node])
        across = 0.0
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            weight = graph.weights[edge]
            across += weight * (cut.sides[graph.partners[edge]] != side)
            gain -= weight
            least -= abs(weight)
        cut.gains[node] = gain + 2 * across
        cut.least_gains[node] = least * (1 - _ROUNDING)
        cut.totals[0] += across / 2 + side * pull[node]
        cut.totals[1] += (side == LEFT) * graph.sizes[node]


@inner
def _run_pass(
    graph: FlowGraph, cut: _Cut, heaps: tuple[Heap, Heap], slack: float, stream: Array
) -> bool:
    """Moves each node at most once, best first, and goes back to the best cut on the way."""
    count = len(cut.sides)
    cursor = random_below(stream, count)
    for turn in range(count):
        node = cursor + turn - count * (cursor + turn >= count)
        if cut.gains[node] > cut.least_gains[node]:
            put(heaps[cut.sides[node]], node)
    patience = _PATIENCE + (heaps[LEFT].nodes[0] + heaps[RIGHT].nodes[0]) // 2
    last_cursor = cursor + count
    best = _score(cut, slack)
    kept = 0
    moves = 0
    while moves - kept < patience:
        side = _giving_side(cut, heaps, slack)
        heap = heaps[side]
        while heap.nodes[0] == 0 and cursor < last_cursor:
            node = cursor % count
            cursor += 1
            if cut.sides[node] == side and not cut.locked[node]:
                put(heap, node)
        if heap.nodes[0] == 0:
            break
        node = pop(heap)
        cut.locked[node] = 1
        cut.moved[moves] = node
        moves += 1
        _flip(graph, cut, heaps, node)
        if _is_better(_score(cut, slack), best):
            best = _score(cut, slack)
            kept = moves
    for index in range(moves - 1, -1, -1):
        cut.locked[cut.moved[index]] = 0
        if index >= kept:
            _flip(graph, cut, heaps, cut.moved[index])
    clear(heaps[LEFT])
    clear(heaps[RIGHT])
    return kept > 0


@inlined
def _giving_side(cut: _Cut, heaps: tuple[Heap, Heap], slack: float) -> int:
    """The side that is too large, or else the one with the best move."""
    left, right = heaps
    if abs(cut.totals[1]) <= slack and left.nodes[0] + right.nodes[0] > 0:
        left_gain = cut.gains[left.nodes[1]] if left.nodes[0] else -np.inf
        right_gain = cut.gains[right.nodes[1]] if right.nodes[0] else -np.inf
        if left_gain != right_gain:
            return LEFT if left_gain > right_gain else RIGHT
    return LEFT if cut.totals[1] > 0 else RIGHT


@inlined
def _flip(graph: FlowGraph, cut: _Cut, heaps: tuple[Heap, Heap], node: int) -> None:
    """Moves a node across. If it is locked, which it is not when undone, queues its partners."""
    side = 1 - cut.sides[node]
    cut.sides[node] = side
    cut.totals[0] -= cut.gains[node]
    cut.totals[1] += graph.sizes[node] * (1 - 2 * side)
    cut.gains[node] = -cut.gains[node]
    for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
        other = graph.partners[edge]
        cut.gains[other] += graph.weights[edge] * (-2.0 if cut.sides[other] == side else 2.0)
        if cut.locked[node] and not cut.locked[other]:
            put(heaps[cut.sides[other]], other)
