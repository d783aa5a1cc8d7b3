"""Dual recursive bisection (Pellegrini, 1994): halves the locations, and the graph to match.

Partners in other regions pull a facility towards the half that is nearer to them, which is known
as terminal propagation. Regions are halved level by level, so that all are known equally well.
"""

from collections import deque
from collections.abc import Iterator

import numpy as np

from solver_core.jit.compiling import kernel
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.bisection import LEFT, bisect, subgraph
from solver_core.search.multilevel.graph import flow_graph
from solver_core.search.multilevel.mapping.locations import distances_from, halves, middle
from solver_core.search.multilevel.problem import SparseProblem
from solver_core.search.multilevel.space import UNITS, distance_between

_SMALLEST_REGION = 16  # annealing orders so few locations sooner than further cuts do
_NODES_PER_PAUSE = 2000  # a few milliseconds
_CUT_OVERHEAD_NODES = 100  # Python's part of a cut takes about as long as so many nodes do
# The first cuts decide the most, and small ones are many. So a cut gets one more try for each
# such share of the facilities that it divides, up to a limit.
_SHARE_PER_TRY = 1 / 32
_MOST_TRIES = 4
_MOST_RETRIED_ENTRIES = 500_000  # of the lists of partners: some tenths of a second


def dual_bisection(problem: SparseProblem, monitor: Monitor) -> Iterator[Array | None]:
    """Yields an assignment after each level, and None between steps. Bans only discourage."""
    space = problem.space
    # Half a torus is as near to the other half one way round as the other, so pulls would cancel.
    opened = problem
    if space.kind != UNITS:
        opened = problem._replace(space=space._replace(scales=np.full(3, np.inf)))
    is_pinned = problem.pins >= 0
    everywhere = np.delete(np.arange(len(space.rows)), problem.pins[is_pinned])
    assignment = problem.pins.copy()
    centres = np.where(is_pinned, problem.pins, 0)  # of each facility's region
    is_inside = np.zeros(len(assignment), bool)
    shares = np.zeros(len(space.rows))
    pending = deque([(np.flatnonzero(~is_pinned), everywhere)])
    work = 0
    while pending:
        for _ in range(len(pending)):
            nodes, region = pending.popleft()
            is_small = len(region) <= _SMALLEST_REGION and space.kind != UNITS
            if is_small or not (parts := halves(space, region)):
                assignment[nodes] = region[: len(nodes)]
                continue
            middles = middle(space, parts[0]), middle(space, parts[1])
            shares[parts[0]] = -1 / len(parts[0])
            shares[parts[1]] = 1 / len(parts[1])
            pull = np.zeros(len(nodes))
            _pull(opened, centres, nodes, middles, (is_inside, shares), pull)
            shares[region] = 0
            tries = min(_MOST_TRIES, 1 + int(len(nodes) / len(assignment) / _SHARE_PER_TRY))
            is_left = _divide(problem, nodes, parts, pull, monitor, tries)
            for side, part, centre in zip((is_left, ~is_left), parts, middles, strict=True):
                if len(chosen := nodes[side]):
                    centres[chosen] = centre
                    assignment[chosen] = part[: len(chosen)]
                    pending.append((chosen, part))
            work += len(nodes) + _CUT_OVERHEAD_NODES
            if work > _NODES_PER_PAUSE:
                work = 0
                yield None
        yield assignment.copy()


def compile_kernels(problem: SparseProblem, halted: Monitor) -> None:
    """Calls each kernel on a ring that is just large enough to be coarsened."""
    nodes = np.arange(_CUT_OVERHEAD_NODES)
    ring = np.roll(np.eye(len(nodes)), 1, axis=0)
    graph = subgraph(flow_graph(ring + ring.T), nodes)
    going = halted._replace(halt=np.zeros(1, np.int64))
    bisect(graph, len(nodes) / 2, 0.0, np.zeros(len(nodes)), going)
    _pull(problem, nodes, nodes[:0], (0, 0), (np.zeros(0, bool), np.zeros(0)), np.zeros(0))
    distances_from(problem.space, 0, nodes[:0])


def _divide(
    problem: SparseProblem,
    nodes: Array,
    parts: tuple[Array, Array],
    pull: Array,
    monitor: Monitor,
    tries: int,
) -> Array:
    """Which of `nodes` go to the left part. With room to spare, that may be all or none."""
    graph = subgraph(problem.graph, nodes)
    tries = min(tries, 1 + _MOST_RETRIED_ENTRIES // (1 + len(graph.weights)))
    fewest = max(0, len(nodes) - len(parts[1]))
    most = min(len(nodes), len(parts[0]))
    is_left = bisect(graph, (fewest + most) / 2, (most - fewest) / 2, pull, monitor, tries) == LEFT
    if fewest > 0 and most < len(nodes):
        return np.asarray(is_left)
    is_cut = is_left.repeat(np.diff(graph.first_edge)) != is_left[graph.partners]
    choices = [
        (pull.sum() if fewest == 0 else np.inf, np.zeros(len(nodes), bool)),
        (0.0 if most == len(nodes) else np.inf, np.ones(len(nodes), bool)),
        (graph.weights[is_cut].sum() / 2 + pull[~is_left].sum(), is_left),
    ]
    return np.asarray(min(choices, key=lambda choice: choice[0])[1])


@kernel
def _pull(
    problem: SparseProblem,
    centres: Array,
    nodes: Array,
    middles: tuple[int, int],
    marks: tuple[Array, Array],
    pull: Array,
) -> None:
    """What each node costs more on the right than on the left, where a cut edge costs its weight.

    Args:
        marks: A mask of the facilities, which is left clear, and for each location its share of
            its half: positive on the right, and negative on the left.
    """
    graph, space, placements = problem[:3]
    is_inside, shares = marks
    left, right = middles
    gap = abs(distance_between(space, left, right)) or 1.0
    for node in nodes:
        is_inside[node] = True
    for index, node in enumerate(nodes):
        strength = 1.0
        for edge in range(graph.first_edge[node], graph.first_edge[node + 1]):
            strength += abs(graph.weights[edge])
            if not is_inside[graph.partners[edge]]:
                at = centres[graph.partners[edge]]
                longer = distance_between(space, right, at) - distance_between(space, left, at)
                pull[index] += graph.weights[edge] * longer / gap
        for entry in range(placements.first_entry[node], placements.first_entry[node + 1]):
            cost = placements.costs[entry]
            share = shares[placements.locations[entry]]
            pull[index] += share * (2 * strength if cost == np.inf else cost / gap)
    for node in nodes:
        is_inside[node] = False
