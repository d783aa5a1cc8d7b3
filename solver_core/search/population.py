"""A population that keeps its members apart, by less and less as its lifespan runs out.

It begins with random members and ends when they have converged. Several threads may share it.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.core import types
from numba.extending import intrinsic

from solver_core.jit.compiling import inner
from solver_core.jit.lanes import aligned
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.monitor import copy

LOCK, COUNT, BORN, LIFESPAN = range(4)


class Population(NamedTuple):
    members: Array  # a solution in each row
    costs: Array
    state: Array  # LOCK; COUNT of members; children BORN, of LIFESPAN in all
    spacing: float  # the share of entries in which the first members differ at least


def new_population(
    members: int, length: int, cost_type: type, lifespan: int, spacing: float
) -> Population:
    """An empty population.

    Args:
        members: How many solutions it can hold.
        length: The length of a solution.
        cost_type: The number type of costs.
        lifespan: The number of children after which members may be as close as they like.
        spacing: The share of entries in which the first members differ at least.
    """
    state = aligned(4, np.int64)
    state[LIFESPAN] = lifespan
    rows = np.zeros((members, length), np.int64)
    return Population(rows, np.zeros(members, cost_type), state, spacing)


@inner
def draw_parents(population: Population, stream: Array, mother: Array, father: Array) -> bool:
    """Copies out two members, or says False if a random founder is needed instead."""
    state = population.state
    _acquire(state)
    count = state[COUNT]
    founded = count >= 2 and state[BORN] >= len(population.costs)
    if founded:
        first = random_below(stream, count)
        copy(mother, population.members[first])
        copy(father, population.members[(first + 1 + random_below(stream, count - 1)) % count])
    _release(state)
    return bool(founded)


@inner
def admit(population: Population, child: Array, cost: Any, entries: int) -> None:
    """Lets a child in, unless a member as good is too close. Worse ones that close leave.

    Args:
        child: The solution, which is copied.
        cost: Its cost.
        entries: How many of its first entries count towards a distance.
    """
    state = population.state
    members = population.members
    costs = population.costs
    _acquire(state)
    state[BORN] += 1
    least_distance = population.spacing * entries * (1 - state[BORN] / state[LIFESPAN])
    accepted = True
    worst = 0
    for member in range(state[COUNT]):
        worst = member if costs[member] > costs[worst] else worst
        # Equal costs are mostly mirror images, which differ everywhere and add nothing.
        accepted = accepted and costs[member] != cost
    accepted = accepted and (state[COUNT] < len(costs) or cost < costs[worst])
    for member in range(state[COUNT]):
        if accepted and costs[member] < cost:
            accepted = _distance(members[member], child, entries) > least_distance
    if accepted:
        for member in range(state[COUNT] - 1, -1, -1):
            if (
                costs[member] > cost
                and _distance(members[member], child, entries) <= least_distance
            ):
                _drop(population, member)
        if state[COUNT] == len(costs):
            _drop(population, worst)
        copy(members[state[COUNT]], child)
        costs[state[COUNT]] = cost
        state[COUNT] += 1
    _release(state)


@inner
def _drop(population: Population, member: int) -> None:
    population.state[COUNT] -= 1
    copy(population.members[member], population.members[population.state[COUNT]])
    population.costs[member] = population.costs[population.state[COUNT]]


@inner
def _distance(first: Array, second: Array, entries: int) -> int:
    different = 0
    for index in range(entries):
        different += first[index] != second[index]
    return different


@inner
def _acquire(state: Array) -> None:
    """A spin lock: it is held for microseconds, once for each child."""
    while _exchange_first(state, 1) != 0:
        pass


@inner
def _release(state: Array) -> None:
    _exchange_first(state, 0)


@intrinsic
def _exchange_first(_: Any, array: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        return builder.atomic_rmw("xchg", data, arguments[1], "acq_rel")

    return types.int64(array, types.int64), emit
