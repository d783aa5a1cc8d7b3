"""An assignment of facilities to shared locations, with the table that prices its moves."""

from typing import Any, NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, copy, halted


class ReducedGqap(NamedTuple):
    """A gqap with no pins and nothing on the diagonal of its flows. A qsap has sizes of zero."""

    outflow: Array  # [i, j]: from facility i to j
    inflow: Array  # its transpose
    distance: Array
    linear: Array  # [l, i]
    constant: Any
    allowed: Array  # [l, i]
    sizes: Array  # int64, so that loads never drift
    room: Array
    # Two moves, each priced as if the other facility stayed, miss the cost of their swap by
    # `mutual[i, j] · detour[a, b]`.
    mutual: Array
    detour: Array


class MoveTable(NamedTuple):
    """`table[l, i]` is what facility i would cost at location l if all others stayed put."""

    assignment: Array
    cost: Array
    table: Array
    own: Array  # table[assignment[i], i]
    excess: Array  # each location's load less its room
    flows: Array  # scratch: the outflow and the inflow of a group of facilities


def new_move_table(problem: ReducedGqap) -> MoveTable:
    """Allocates a table for `problem`, which `rebuild` fills."""
    locations, facilities = problem.linear.shape
    number = problem.linear.dtype
    return MoveTable(
        np.zeros(facilities, np.int64),
        np.zeros(1, number),
        np.zeros((locations, facilities), number),
        np.zeros(facilities, number),
        np.zeros(locations, np.int64),
        np.zeros((2, facilities), number),
    )


@inner
def compute_excess(problem: ReducedGqap, assignment: Array, excess: Array) -> None:
    """Writes into `excess` each location's load under `assignment`, less its room."""
    for location in range(len(excess)):
        excess[location] = -problem.room[location]
    for facility in range(len(assignment)):
        excess[assignment[facility]] += problem.sizes[facility]


@inner
def rebuild(
    problem: ReducedGqap, move_table: MoveTable, monitor: Monitor, assignment: Array
) -> None:
    """Builds `move_table` afresh for `assignment`. Once halted it leaves the table unfinished."""
    table = move_table.table
    flows = move_table.flows
    distance = problem.distance
    locations, facilities = table.shape
    copy(move_table.assignment, assignment)
    compute_excess(problem, assignment, move_table.excess)
    cost = problem.constant
    for i in range(facilities):
        cost += problem.linear[assignment[i], i]
        for j in range(facilities):
            cost += problem.outflow[i, j] * distance[assignment[i], assignment[j]]
        for location in range(locations):
            table[location, i] = problem.linear[location, i]
    move_table.cost[0] = cost
    for source in range(locations):
        if _gather_flows(problem, assignment, source, flows) and not halted(monitor):
            for location in range(locations):
                outward = distance[source, location]
                inward = distance[location, source]
                for i in range(facilities):
                    table[location, i] += flows[0, i] * outward + flows[1, i] * inward
    _read_own(move_table)


@inlined
def _gather_flows(problem: ReducedGqap, assignment: Array, location: int, flows: Array) -> bool:
    """Adds up the flows of the facilities at a location, and says whether it has any."""
    used = False
    for i in range(len(assignment)):
        flows[0, i] = flows[1, i] = 0
    for member in range(len(assignment)):
        if assignment[member] == location:
            used = True
            for i in range(len(assignment)):
                flows[0, i] += problem.outflow[member, i]
                flows[1, i] += problem.inflow[member, i]
    return used


@inlined
def _read_own(move_table: MoveTable) -> None:
    for i in range(len(move_table.own)):
        move_table.own[i] = move_table.table[move_table.assignment[i], i]


@inner
def move(problem: ReducedGqap, move_table: MoveTable, facility: int, target: int) -> None:
    """Puts `facility` at the location `target`, in O(nm)."""
    table = move_table.table
    distance = problem.distance
    outflow = problem.outflow[facility]
    inflow = problem.inflow[facility]
    source = move_table.assignment[facility]
    move_table.cost[0] += table[target, facility] - table[source, facility]
    move_table.assignment[facility] = target
    move_table.excess[source] -= problem.sizes[facility]
    move_table.excess[target] += problem.sizes[facility]
    for location in range(len(table)):
        outward = distance[target, location] - distance[source, location]
        inward = distance[location, target] - distance[location, source]
        if outward != 0 or inward != 0:
            row = table[location]
            for i in range(len(row)):
                row[i] += outflow[i] * outward + inflow[i] * inward
    _read_own(move_table)


@inlined
def exchange(problem: ReducedGqap, move_table: MoveTable, first: int, second: int) -> None:
    """Swaps the locations of the facilities `first` and `second`."""
    here = move_table.assignment[first]
    there = move_table.assignment[second]
    move(problem, move_table, first, there)
    move(problem, move_table, second, here)


@inlined
def swap_change(problem: ReducedGqap, move_table: MoveTable, first: Any, second: Any) -> Any:
    """What swapping the facilities `first` and `second` would add to the cost, in O(1)."""
    # Unsigned indices spare Numba's test for a negative one.
    here = np.uint64(move_table.assignment[first])
    there = np.uint64(move_table.assignment[second])
    return (
        (move_table.table[there, first] - move_table.own[first])
        + (move_table.table[here, second] - move_table.own[second])
        + problem.mutual[first, second] * problem.detour[here, there]
    )


@inlined
def swap_fits(
    problem: ReducedGqap, assignment: Array, excess: Array, first: Any, second: Any
) -> bool:
    """Whether swapping `first` and `second` changes anything, breaks no ban and fits."""
    here = np.uint64(assignment[first])
    there = np.uint64(assignment[second])
    growth = problem.sizes[second] - problem.sizes[first]
    return bool(
        (here != there)
        & problem.allowed[there, first]
        & problem.allowed[here, second]
        & (excess[here] + growth <= 0)
        & (excess[there] - growth <= 0)
    )
