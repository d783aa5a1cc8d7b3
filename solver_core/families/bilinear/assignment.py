"""The linear assignment problem, in exact integers and without the GIL.

Shortest augmenting paths, as in Jonker and Volgenant's method. The caller keeps the column prices:
after a small change of the costs, most rows still prefer their column and need no path.
"""

from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inner
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, copy, halted

HUGE = 2**63 - 1
_TAKEN = 2**32  # added to a column's rank, so that of two equally near ones a free one comes first


class Matching(NamedTuple):
    """Scratch space of the solver."""

    column_of: Array
    row_of: Array
    distance: Array
    previous: Array  # the row from which the shortest path reaches a column
    closed: Array  # HUGE once a column's distance is final, and 0 before


def matching(size: int) -> Matching:
    """Allocates scratch space for problems of up to `size` rows and columns."""
    return Matching(*np.zeros((len(Matching._fields), size), np.int64))


@inner
def assign(
    costs: Array, prices: Array, assignment: Array, work: Matching, monitor: Monitor
) -> None:
    """Overwrites `assignment` with a cheapest permutation, or leaves it alone if halted.

    `prices` may be all zero, or what an earlier call left. Costs must be below 2⁵⁹ in size.
    """
    size = len(costs)
    highest = prices[0]
    for column in range(size):
        highest = max(highest, prices[column])
    for column in range(size):
        prices[column] -= highest
        work.row_of[column] = -1
    for row in range(size):
        _claim(costs[row], prices, row, assignment[row], work)
    for row in range(size):
        if halted(monitor):
            return
        if work.column_of[row] < 0:
            _augment(costs, prices, row, work)
    copy(assignment, work.column_of)


@inner
def _claim(costs: Array, prices: Array, row: int, former: int, work: Matching) -> None:
    """Gives a row one of its cheapest columns, if that is free; its former one for choice."""
    lowest = HUGE
    for column in range(len(costs)):
        lowest = min(lowest, costs[column] - prices[column])
    best = former
    if former < 0 or costs[former] - prices[former] > lowest:
        best = 0
        while costs[best] - prices[best] > lowest:
            best += 1
    work.column_of[row] = -1
    if work.row_of[best] < 0:
        work.column_of[row] = best
        work.row_of[best] = row


@inner
def _augment(costs: Array, prices: Array, free_row: int, work: Matching) -> None:
    """Dijkstra's search from a row to the nearest free column. Its loops have no branches."""
    column_of, row_of, distance, previous, closed = work
    size = len(costs)
    for j in range(size):
        distance[j] = HUGE
        closed[j] = 0
    row = free_row
    offset = 0
    nearest = 0
    column = 0
    while row >= 0:
        line = costs[row]
        nearest = HUGE
        rank = HUGE
        for j in range(size):
            through = line[j] - prices[j] + offset
            known = distance[j]
            previous[j] = row if through < known else previous[j]
            distance[j] = min(through, known)
            nearest = min(nearest, HUGE if closed[j] else min(through, known))
        for j in range(size):
            own = (j + (_TAKEN if row_of[j] >= 0 else 0)) | closed[j]
            rank = min(rank, own if distance[j] == nearest else HUGE)
        column = rank & (_TAKEN - 1)
        closed[column] = HUGE
        row = row_of[column]
        offset = nearest - (costs[row, column] - prices[column])
    for j in range(size):
        prices[j] += distance[j] - nearest if closed[j] else 0
    while column >= 0:
        row = previous[column]
        row_of[column] = row
        column_of[row], column = column, column_of[row]


@inner
def assign_greedily(costs: Array, assignment: Array, distinct: bool, work: Matching) -> None:
    """Each row in turn takes its cheapest column: exact if columns may repeat, else O(n²)."""
    closed = work.closed
    for j in range(costs.shape[1]):
        closed[j] = 0
    for row in range(len(costs)):
        assignment[row] = cheapest_open(costs[row], closed)
        closed[assignment[row]] = distinct


@inner
def cheapest_open(costs: Array, closed: Array) -> int:
    """The first column with the lowest of `costs` among those that are not `closed`."""
    lowest = HUGE
    for j in range(len(costs)):
        cost = costs[j]
        lowest = min(lowest, HUGE if closed[j] else cost)
    best = 0
    while costs[best] != lowest or closed[best]:
        best += 1
    return best
