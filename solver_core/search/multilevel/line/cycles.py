"""The V-cycle for a line: merge nodes level by level, then anneal each level on the way back."""

import math
from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from solver_core.model.arrays import Array
from solver_core.search.multilevel.coarsening import Level, merge_pairs
from solver_core.search.multilevel.graph import FlowGraph, flow_graph
from solver_core.search.multilevel.line.row import Row, anneal, cost_of, drift, lay_out, row_of

_COARSEST = 8  # nodes; so few are put in order at once
_STALLED_SHARE = 0.9  # a level that keeps more of the nodes adds little
_LARGEST_SIZE = 6  # of a merged node, in mean sizes before merging; a giant could hardly move
_STAGES = 16  # temperatures on each level; each costs a call from Python
_COOLING = 0.15  # what a level's last temperature is of its first; finer levels undo any more
_QUENCH_STAGES = 4  # follow on the finest level, down to `_FROZEN`
_FROZEN = 0.15  # in weights of an edge: one needless step is then taken once in 800 tries
# A coarse level gets half the moves × this power of its share of the nodes: more for each node,
# since it decides the overall shape.
_COARSE_EFFORT = 0.35
# A random graph keeps its edges as it shrinks. Past this rise in degree, a level gets fewer moves.
_DEGREE_GROWTH = 6
# Places. If the mean edge is longer, shifting nodes for each move is slower than sorting them all.
_LONG_EDGE = 400
_SLICE_WORK = 4_000_000  # some ten milliseconds


class Plan(NamedTuple):
    """How one V-cycle goes."""

    depth: float  # the most levels above the problem itself
    heat: float  # each level's first temperature, in mean costs of an edge
    sweeps: float  # about how many moves each node gets on the finest level


def v_cycle(
    graph: FlowGraph, order: Array | None, plan: Plan, stream: Array
) -> Generator[None, None, Array]:
    """Rearranges `order`, or builds an order from nothing. Yields every few milliseconds."""
    count = len(graph.sizes)
    degree = _mean_degree(graph)
    row = row_of(graph, np.arange(count) if order is None else order)
    finer: list[tuple[FlowGraph, Array]] = []
    while len(finer) < plan.depth and len(graph.sizes) > _COARSEST:
        level = _merged(graph, None if order is None else row, stream)
        if len(level.graph.sizes) > _STALLED_SHARE * len(graph.sizes):
            break
        finer.append((graph, level.parents))
        centres = level.sums(row.centres * graph.sizes) / level.graph.sizes
        graph = level.graph
        row = row_of(graph, np.argsort(centres, kind="stable"))
        yield
    while finer:
        moves = plan.sweeps * count / 2 * (len(graph.sizes) / count) ** _COARSE_EFFORT
        moves *= min(1.0, _DEGREE_GROWTH * degree / _mean_degree(graph))
        yield from _cool(graph, row, plan.heat, moves, stream, quench=False)
        graph, parents = finer.pop()
        row = _unmerged(graph, row.centres[parents])
    yield from _cool(graph, row, plan.heat, plan.sweeps * count, stream, quench=True)
    return row.order


def _merged(graph: FlowGraph, row: Row | None, stream: Array) -> Level:
    """Merges pairs of nodes, and prefers those that are near each other in `row`."""
    largest = _LARGEST_SIZE * graph.sizes.mean()
    parts = np.zeros(len(graph.sizes), np.int64)
    if row is None:
        return merge_pairs(graph, largest, parts, stream)
    sources = _sources(graph)
    lengths = np.abs(row.centres[graph.partners] - row.centres[sources])
    # The matching squares the weights, so it rates an edge by weight² / length.
    rated = graph._replace(weights=graph.weights / np.sqrt(lengths))
    coarse, parents = merge_pairs(rated, largest, parts, stream)
    ends = np.stack([parents[sources], parents[graph.partners]])
    outer = ends[0] != ends[1]
    adjacency = coo_array((graph.weights[outer], ends[:, outer]), coarse.sizes.shape * 2)
    return Level(flow_graph(adjacency, coarse.sizes), parents)


def _unmerged(graph: FlowGraph, centres: Array) -> Row:
    """Nodes that share a centre go each to the side to which its edges pull it."""
    sources = _sources(graph)
    sides = np.sign(centres[graph.partners] - centres[sources])
    pulls = np.bincount(sources, graph.weights * sides, len(centres))
    return row_of(graph, np.lexsort((pulls / graph.sizes, centres)))


def _mean_degree(graph: FlowGraph) -> float:
    return max(len(graph.partners) / len(graph.sizes), 1.0)


def _sources(graph: FlowGraph) -> Array:
    return np.repeat(np.arange(len(graph.sizes)), np.diff(graph.first_edge))


def _cool(
    graph: FlowGraph, row: Row, heat: float, moves: float, stream: Array, *, quench: bool
) -> Iterator[None]:
    if not len(graph.weights):
        return
    weight = graph.weights.mean()
    length = cost_of(row) / (graph.weights.sum() / 2)
    hottest = heat * weight * length
    coldest = hottest * _COOLING
    reach = max(1, round(math.log2(length / graph.sizes.mean())))
    stages = [(temperature, reach) for temperature in np.geomspace(hottest, coldest, _STAGES)]
    if quench:
        frozen = min(_FROZEN * np.median(graph.weights), coldest)
        colder = np.geomspace(coldest, frozen, _QUENCH_STAGES + 1)[1:]
        stages += [(temperature, max(1, reach // 2)) for temperature in colder]
    is_long = length > _LONG_EDGE * graph.sizes.mean()
    move = 0
    for stage, (temperature, reach) in enumerate(stages, 1):
        end = math.ceil(moves * stage / _STAGES)
        while move < end:
            if is_long:
                drift(graph, row, temperature, reach, stream)
                row.order[:] = np.argsort(row.centres)
                lay_out(graph, row, 0, len(row.order) - 1)
                move += len(row.order)
            else:
                move = anneal(graph, row, temperature, reach, (move, end), _SLICE_WORK, stream)
            yield
