"""Dual recursive bisection (Pellegrini, 1994): halves the locations, and the graph to match.

Partners in other regions pull a facility towards the half that is nearer to them, which is known
as terminal propagation. Regions are halved level by level, so that all are known equally well.
"""

from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inner, kernel
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.bisection import LEFT, RIGHT, bisect, subgraph
from solver_core.search.multilevel.locations import halves, middle
from solver_core.search.multilevel.problem import SparseProblem, sparse_problem
from solver_core.search.multilevel.space import UNITS, Space, distance_between

# Up to this share of spare capacity is dealt out over the depths, so that each cut has some.
# What is spare beyond it goes to the first cuts, since crowding into few locations saves most.
_SHARED_SLACK = 0.05
# Peeling off a smaller share of the locations than this would make the recursion too deep.
_LEAST_HALF = 0.03
_SMALLEST_REGION = 16  # swaps order so few locations sooner than further cuts do
_NODES_PER_PAUSE = 2000  # a few milliseconds
_CUT_OVERHEAD_NODES = 100  # Python's part of a cut takes about as long as so many nodes do
# The first cuts decide the most, and small ones are many. So a cut gets one more try for each
# such share of the facilities that it divides, up to a limit.
_SHARE_PER_TRY = 1 / 32
_MOST_RETRIED_ENTRIES = 500_000  # of the lists of partners: some tenths of a second
_OUTSIDE = 2


class _Halves(NamedTuple):
    side_of: Array  # for each location LEFT, RIGHT, or _OUTSIDE
    counts: Array  # of the locations on each side
    centres: Array  # a location in the middle of each side


def split_recursively(
    problem: SparseProblem, monitor: Monitor, most_tries: int = 1
) -> Iterator[Array | None]:
    """Yields an assignment after each level, and None between steps.

    It keeps the pins, but may break bans. It may also miss the capacities a little, and before the
    last level by far, unless they and the sizes are all 1.
    """
    if problem.space.kind != UNITS:  # round a torus, the pulls from both ways would cancel
        problem = problem._replace(space=problem.space._replace(scales=np.full(3, np.inf)))
    is_one_to_one = bool((problem.capacities == 1).all() and (problem.graph.sizes == 1).all())
    centres = problem.pins.clip(0)  # of each facility's region
    side_of = np.full(len(problem.capacities), _OUTSIDE)
    taken = np.bincount(centres, problem.graph.sizes * (problem.pins >= 0), len(side_of))
    room = (problem.capacities - taken).clip(0)
    assignment = centres.copy() if is_one_to_one else centres
    regions: deque[tuple[Array, Array]] = deque()

    def enter(facilities: Array, locations: Array) -> None:
        if len(facilities):
            regions.append((facilities, locations))
            if is_one_to_one:
                assignment[facilities] = locations[room[locations] > 0][: len(facilities)]

    enter(np.flatnonzero(problem.pins < 0), np.arange(len(room)))
    work = 0
    while regions:
        for _ in range(len(regions)):
            facilities, locations = regions.popleft()
            if not (parts := _halve(problem.space, locations, is_one_to_one)):
                continue
            middles = np.array([middle(problem.space, half) for half in parts])
            counts = np.array([len(half) for half in parts])
            pull = np.empty(len(facilities))
            side_of[parts[LEFT]], side_of[parts[RIGHT]] = LEFT, RIGHT
            _pull(problem, centres, facilities, _Halves(side_of, counts, middles), pull)
            side_of[locations] = _OUTSIDE
            graph = subgraph(problem.graph, facilities)
            shared = 0.0 if is_one_to_one else _SHARED_SLACK
            loads = _left_load(graph.sizes.sum(), room[parts[LEFT]], room[parts[RIGHT]], shared)
            wanted = int(len(facilities) / len(centres) / _SHARE_PER_TRY)
            retries = min(most_tries - 1, wanted, _MOST_RETRIED_ENTRIES // (1 + len(graph.weights)))
            sides = bisect(graph, *loads, pull, monitor, 1 + retries)
            centres[facilities] = middles[sides]
            for side, half in enumerate(parts):
                enter(facilities[sides == side], half)
            work += len(facilities) + _CUT_OVERHEAD_NODES
            if work > _NODES_PER_PAUSE:
                work = 0
                yield None
        yield assignment.copy()


def compile_splitting(halted: Monitor) -> None:
    """Calls each kernel, on a ring that is just large enough to be coarsened."""
    ring = np.roll(np.eye(_CUT_OVERHEAD_NODES), 1, axis=0)
    going = halted._replace(halt=np.zeros(1, np.int64))
    next(split_recursively(sparse_problem(ring, ring + ring.T), going))


def _halve(space: Space, locations: Array, is_one_to_one: bool) -> tuple[Array, Array] | None:
    """Two sets that lie apart, or else any two. None if a cut is of no use."""
    if len(locations) <= (_SMALLEST_REGION if is_one_to_one and space.kind != UNITS else 1):
        return None
    parts = halves(space, locations)
    if is_one_to_one and not parts:
        return None
    if parts and min(map(len, parts)) > max(1, _LEAST_HALF * len(locations)):
        return parts
    return locations[: len(locations) // 2], locations[len(locations) // 2 :]


def _left_load(load: float, left: Array, right: Array, shared: float) -> tuple[float, float]:
    """The middle and half the width of the range of loads for the left, given the capacities."""
    rooms = [np.minimum(half, load).sum() for half in (left, right)]
    filled = max(load / sum(rooms), 1 - shared) if load and sum(rooms) else 1.0
    for side, half in enumerate((left, right)):
        depths = np.log2(len(half))
        rooms[side] = min(rooms[side] * filled ** (depths / (depths + 1)), load)
    return (rooms[LEFT] + load - rooms[RIGHT]) / 2, max(sum(rooms) - load, 0.0) / 2


@kernel
def _pull(
    problem: SparseProblem, centres: Array, facilities: Array, halves: _Halves, pull: Array
) -> None:
    """What each facility costs more on the right, in units of what a cut edge of weight 1 costs."""
    graph = problem.graph
    space = problem.space
    left = halves.centres[LEFT]
    right = halves.centres[RIGHT]
    together = (distance_between(space, left, left) + distance_between(space, right, right)) / 2
    unit = distance_between(space, left, right) - together
    for index, facility in enumerate(facilities):
        costs = _least_placements(problem, facility, halves)
        more = costs[RIGHT] - costs[LEFT] if costs[RIGHT] != costs[LEFT] else 0.0
        for edge in range(graph.first_edge[facility], graph.first_edge[facility + 1]):
            there = centres[graph.partners[edge]]
            if halves.side_of[there] == _OUTSIDE:
                further = distance_between(space, right, there) - distance_between(
                    space, left, there
                )
                more += graph.weights[edge] * further
            elif problem.pins[graph.partners[edge]] >= 0:
                more += graph.weights[edge] * (unit if halves.side_of[there] == LEFT else -unit)
        pull[index] = more / unit if unit > 0 else more


@inner
def _least_placements(
    problem: SparseProblem, facility: int, halves: _Halves
) -> tuple[float, float]:
    """The cheapest placement of a facility on the left, and on the right."""
    placements = problem.placements
    left = right = np.inf
    free_left = halves.counts[LEFT]
    free_right = halves.counts[RIGHT]
    for entry in range(placements.first_entry[facility], placements.first_entry[facility + 1]):
        side = halves.side_of[placements.locations[entry]]
        if side == LEFT:
            left = min(left, placements.costs[entry])
            free_left -= 1
        elif side == RIGHT:
            right = min(right, placements.costs[entry])
            free_right -= 1
    return min(left, 0.0) if free_left else left, min(right, 0.0) if free_right else right
