"""The landscape of qbap. Only a swap that touches the bottleneck pair can gain."""

from typing import Any, NamedTuple

import numpy as np

from solver_core.families.qbap.pairs import ReducedQbap, displace, pair_cost, random_solution
from solver_core.jit.compiling import implements, inlined, inner
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search import landscape as operations
from solver_core.search.monitor import Monitor, copy

_MOVES, _LOADED, _FIRST, _SECOND = range(4)


class QbapLandscape(NamedTuple):
    assignment: Array
    cost: Array
    facilities: int
    problem: ReducedQbap
    pairs: Array  # [i, j]: the cost of the costlier direction between two facilities
    peaks: Array  # at least the largest entry in each row of `pairs`
    hidden: Array  # [i, j] equals the count of moves if that swap is hidden
    state: Array  # the count of moves, that count at the last load, and the bottleneck pair
    backup: Array


def qbap_landscape(problem: ReducedQbap) -> QbapLandscape:
    """Allocates one thread's landscape of `problem`."""
    facilities = len(problem.flow)
    size = len(problem.distance)
    return QbapLandscape(
        assignment=np.zeros(size, np.int64),
        cost=np.zeros(1, problem.flow.dtype),
        facilities=facilities,
        problem=problem,
        pairs=np.zeros_like(problem.flow),
        peaks=np.zeros(facilities, problem.flow.dtype),
        hidden=np.zeros((facilities, size), np.int64),
        state=np.zeros(4, np.int64),
        backup=np.zeros(size, np.int64),
    )


@implements(operations.construct, QbapLandscape, inline=True)
def construct(landscape: QbapLandscape, monitor: Monitor, out: Array) -> bool:
    random_solution(landscape.problem, monitor.random, out, landscape.backup)
    return True


@implements(operations.perturb, QbapLandscape, inline=True)
def perturb(landscape: QbapLandscape, monitor: Monitor, assignment: Array, swaps: int) -> None:
    offset = random_below(monitor.random, landscape.facilities)
    for step in range(swaps):
        mover = (offset + step) % landscape.facilities
        displace(landscape.problem.allowed, monitor.random, assignment, mover, landscape.backup)


@implements(operations.load, QbapLandscape, inline=True)
def load(landscape: QbapLandscape, monitor: Monitor, assignment: Array) -> None:
    copy(landscape.assignment, assignment)
    for facility in range(landscape.facilities):
        _price(landscape, facility, facility + 1)
    _find_bottleneck(landscape)
    landscape.state[_LOADED] = landscape.state[_MOVES]


@implements(operations.swap, QbapLandscape, inline=True)
def swap(landscape: QbapLandscape, first: int, second: int) -> None:
    assignment = landscape.assignment
    assignment[first], assignment[second] = assignment[second], assignment[first]
    for facility in (first, second):
        if facility < landscape.facilities:
            _price(landscape, facility, landscape.facilities)
    _find_bottleneck(landscape)


@inner
def _price(landscape: QbapLandscape, facility: int, others: int) -> None:
    """Renews the pairs of `facility` with each facility below `others`."""
    problem = landscape.problem
    assignment = landscape.assignment
    peaks = landscape.peaks
    peaks[facility] = problem.floor
    for other in range(others):
        cost = pair_cost(problem, facility, other, assignment[facility], assignment[other])
        landscape.pairs[facility, other] = landscape.pairs[other, facility] = cost
        peaks[facility] = max(peaks[facility], cost)
        peaks[other] = max(peaks[other], cost)


@inner
def _find_bottleneck(landscape: QbapLandscape) -> None:
    """Finds the bottleneck pair after a move, and tightens the peaks that it has to look behind."""
    state = landscape.state
    cost = landscape.problem.floor
    state[_MOVES] += 1
    state[_FIRST] = state[_SECOND] = 0
    for first in range(landscape.facilities):
        if landscape.peaks[first] > cost:
            row = landscape.pairs[first]
            second = 0
            for other in range(len(row)):
                second = other if row[other] > row[second] else second
            landscape.peaks[first] = row[second]
            if row[second] > cost:
                state[_FIRST] = first
                state[_SECOND] = second
                cost = row[second]
    landscape.cost[0] = cost


@implements(operations.best_swap, QbapLandscape)
def best_swap(landscape: QbapLandscape) -> tuple[int, int, Any]:
    """Tries the bottleneck pair first, and the others only until a swap does no harm."""
    state = landscape.state
    assignment = landscape.assignment
    allowed = landscape.problem.allowed
    # Ties are the rule, so the scan begins somewhere else after each move.
    offset = 7919 * (state[_MOVES] - state[_LOADED]) + assignment[0]
    best_first = -1
    best_second = -1
    least = landscape.cost[0]
    for turn in range(-2, landscape.facilities):
        first = state[_FIRST + 2 + turn] if turn < 0 else (offset + turn) % landscape.facilities
        for step in range(len(assignment)):
            if turn >= 0 and best_first >= 0 and least <= landscape.cost[0]:
                return best_first, best_second, least
            second = (offset // 3 + step) % len(assignment)
            usable = allowed[first, assignment[second]] and allowed[second, assignment[first]]
            if usable and second != first and landscape.hidden[first, second] != state[_MOVES]:
                cost = _cost_after(landscape, first, second, best_first >= 0, least)
                if best_first < 0 or cost < least:
                    best_first = first
                    best_second = second
                    least = cost
    return best_first, best_second, least


@inlined
def _cost_after(
    landscape: QbapLandscape, first: int, second: int, bounded: bool, bound: Any
) -> Any:
    """The cost after a swap. If `bounded`, any value that reaches `bound` may stand for it."""
    problem = landscape.problem
    assignment = landscape.assignment
    here = assignment[first]
    there = assignment[second]
    cost = landscape.problem.floor
    for other in range(landscape.facilities):
        place = there if other == first else here if other == second else assignment[other]
        cost = max(cost, pair_cost(problem, first, other, there, place))
        if second < landscape.facilities:
            cost = max(cost, pair_cost(problem, second, other, here, place))
        if bounded and cost >= bound:
            return cost
    for row in range(landscape.facilities):
        if landscape.peaks[row] > cost and row != first and row != second:
            for column in range(landscape.facilities):
                if column != first and column != second:
                    cost = max(cost, landscape.pairs[row, column])
    return cost


@implements(operations.hide, QbapLandscape, inline=True)
def hide(landscape: QbapLandscape, first: int, second: int) -> None:
    landscape.hidden[first, second] = landscape.state[_MOVES]
    if second < landscape.facilities:
        landscape.hidden[second, first] = landscape.state[_MOVES]


@implements(operations.relocate, QbapLandscape, inline=True)
def relocate(landscape: QbapLandscape) -> bool:
    return False  # a move to a spare location is a swap
