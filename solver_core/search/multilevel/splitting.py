"""A first many-to-one assignment: halves the locations and the facilities, again and again."""

from collections import deque
from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inner, kernel
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.bisection import LEFT, RIGHT, bisect, subgraph
from solver_core.search.multilevel.mapping.locations import halves, middle
from solver_core.search.multilevel.problem import SparseProblem
from solver_core.search.multilevel.space import UNITS, Space, distance_between

# Up to this share of spare capacity is dealt out over the depths, so that each cut has some.
# What is spare beyond it goes to the first cuts, since crowding into few locations saves most.
_SHARED_SLACK = 0.05
# Peeling off a smaller share of the locations than this would make the recursion too deep.
_LEAST_HALF = 0.03
_OUTSIDE = 2


class _Halves(NamedTuple):
    side_of: Array  # for each location LEFT, RIGHT, or _OUTSIDE
    counts: Array  # of the locations on each side
    centres: Array  # a location in the middle of each side


def split_recursively(problem: SparseProblem, monitor: Monitor, effort: int = 1) -> Array:
    """An assignment that may miss the capacities a little. If halted, it is unfinished."""
    if problem.space.kind != UNITS:  # round a torus, the pulls from both ways would cancel
        problem = problem._replace(space=problem.space._replace(scales=np.full(3, np.inf)))
    count = len(problem.capacities)
    assignment = np.zeros(len(problem.pins), np.int64)  # until the end, the centres of regions
    side_of = np.full(count, _OUTSIDE)
    regions = deque([(np.arange(len(assignment)), np.arange(count))] if count > 1 else [])
    while regions:
        facilities, locations = regions.popleft()
        parts = _halve(problem.space, locations)
        centres = np.array([middle(problem.space, half) for half in parts])
        pull = np.empty(len(facilities))
        for side in (LEFT, RIGHT):
            side_of[parts[side]] = side
        counts = np.array([len(half) for half in parts])
        _pull(problem, assignment, facilities, _Halves(side_of, counts, centres), pull)
        side_of[locations] = _OUTSIDE
        graph = subgraph(problem.graph, facilities)
        left_size, slack = _left_load(graph.sizes.sum(), *(problem.capacities[h] for h in parts))
        sides = bisect(graph, left_size, slack, pull, monitor, effort)
        assignment[facilities] = centres[sides]
        if monitor.halt[0]:
            break
        for side, half in enumerate(parts):
            if len(half) > 1 and (sides == side).any():
                regions.append((facilities[sides == side], half))
    return assignment


def _halve(space: Space, locations: Array) -> tuple[Array, Array]:
    """Two sets that lie apart; or any two, where the locations are all alike or nearly so."""
    parts = halves(space, locations)
    if parts and min(map(len, parts)) > max(1, _LEAST_HALF * len(locations)):
        return parts
    return locations[: len(locations) // 2], locations[len(locations) // 2 :]


def _left_load(load: float, left: Array, right: Array) -> tuple[float, float]:
    """The middle and half the width of the range of loads for the left, given the capacities."""
    rooms = [np.minimum(half, load).sum() for half in (left, right)]
    filled = max(load / sum(rooms), 1 - _SHARED_SLACK) if load and sum(rooms) else 1.0
    for side, half in enumerate((left, right)):
        depths = np.log2(len(half))
        rooms[side] = min(rooms[side] * filled ** (depths / (depths + 1)), load)
    return (rooms[LEFT] + load - rooms[RIGHT]) / 2, max(sum(rooms) - load, 0.0) / 2


@kernel
def _pull(
    problem: SparseProblem, assignment: Array, facilities: Array, halves: _Halves, pull: Array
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
            there = assignment[graph.partners[edge]]
            if halves.side_of[there] == _OUTSIDE:
                further = distance_between(space, right, there) - distance_between(
                    space, left, there
                )
                more += graph.weights[edge] * further
        if problem.pins[facility] >= 0:
            more = np.inf if halves.side_of[problem.pins[facility]] == LEFT else -np.inf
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
