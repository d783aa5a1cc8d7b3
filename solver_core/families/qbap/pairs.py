"""A qbap as its kernels take it, the cost of its pairs, and random changes that keep its bans."""

from typing import Any, NamedTuple

from solver_core.jit.compiling import inlined, inner
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.monitor import copy


class ReducedQbap(NamedTuple):
    """A solution is a permutation of the locations. Entries past the facilities are spare."""

    flow: Array
    distance: Array
    allowed: Array  # a row for each entry of a solution
    feasible: Array  # some solution
    floor: Any  # no pair costs less


@inlined
def pair_cost(problem: ReducedQbap, first: int, second: int, here: int, there: int) -> Any:
    """The costlier direction between facility `first` at `here` and `second` at `there`."""
    flow = problem.flow
    distance = problem.distance
    return max(
        flow[first, second] * distance[here, there], flow[second, first] * distance[there, here]
    )


@inner
def displace(allowed: Array, stream: Array, assignment: Array, mover: int, backup: Array) -> None:
    """Swaps `mover` with a random other entry.

    If that one may not take the place of `mover`, it displaces a third, and so on. Such chains
    connect all feasible solutions, which swaps alone do not. One that fails to close is undone.
    """
    size = len(assignment)
    vacant = assignment[mover]
    previous = -1
    copy(backup, assignment)
    for _ in range(2 * size):
        offset = random_below(stream, size - 1)
        for step in range(size - 1):
            other = (mover + 1 + (offset + step) % (size - 1)) % size
            if other != previous and allowed[mover, assignment[other]]:
                break
        else:
            break
        assignment[mover] = assignment[other]
        assignment[other] = vacant
        if allowed[other, vacant]:
            return
        previous = mover
        mover = other
    copy(assignment, backup)


@inner
def random_solution(problem: ReducedQbap, stream: Array, out: Array, backup: Array) -> None:
    """Draws a feasible solution into `out` from the random `stream`; `backup` is scratch."""
    copy(out, problem.feasible)
    for _ in range(4 * len(problem.flow) + random_below(stream, 2)):  # of either parity
        displace(problem.allowed, stream, out, random_below(stream, len(problem.flow)), backup)
