"""An assignment of facilities to shared locations, with the table that prices its moves."""

from typing import Any, NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined, inner
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, copy, halted


class Sharing(NamedTuple):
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


class Layout(NamedTuple):
    """`table[l, i]` is what facility i would cost at location l if all others stayed put."""

    assignment: Array
    cost: Array
    table: Array
    own: Array  # table[assignment[i], i]
    excess: Array  # each location's load less its room
    flows: Array  # scratch: the outflow and the inflow of a group of facilities


def new_layout(problem: Sharing) -> Layout:
    (locations, facilities), number = problem.linear.shape, problem.linear.dtype
    return Layout(
        np.zeros(facilities, np.int64),
        np.zeros(1, number),
        np.zeros((locations, facilities), number),
        np.zeros(facilities, number),
        np.zeros(locations, np.int64),
        np.zeros((2, facilities), number),
    )


@inner
def weigh(problem: Sharing, assignment: Array, excess: Array) -> None:
    for location in range(len(excess)):
        excess[location] = -problem.room[location]
    for facility in range(len(assignment)):
        excess[assignment[facility]] += problem.sizes[facility]


@inner
def arrange(problem: Sharing, layout: Layout, monitor: Monitor, assignment: Array) -> None:
    """Builds the layout afresh. Once halted it leaves the table unfinished."""
    table = layout.table
    flows = layout.flows
    distance = problem.distance
    locations, facilities = table.shape
    copy(layout.assignment, assignment)
    weigh(problem, assignment, layout.excess)
    cost = problem.constant
    for i in range(facilities):
        cost += problem.linear[assignment[i], i]
        for j in range(facilities):
            cost += problem.outflow[i, j] * distance[assignment[i], assignment[j]]
        for location in range(locations):
            table[location, i] = problem.linear[location, i]
    layout.cost[0] = cost
    for source in range(locations):
        if _gather_flows(problem, assignment, source, flows) and not halted(monitor):
            for location in range(locations):
                outward = distance[source, location]
                inward = distance[location, source]
                for i in range(facilities):
                    table[location, i] += flows[0, i] * outward + flows[1, i] * inward
    _read_own(layout)


@inlined
def _gather_flows(problem: Sharing, assignment: Array, location: int, flows: Array) -> bool:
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
def _read_own(layout: Layout) -> None:
    for i in range(len(layout.own)):
        layout.own[i] = layout.table[layout.assignment[i], i]


@inner
def move(problem: Sharing, layout: Layout, facility: int, target: int) -> None:
    """Puts a facility at another location, in O(nm)."""
    table = layout.table
    distance = problem.distance
    outflow = problem.outflow[facility]
    inflow = problem.inflow[facility]
    source = layout.assignment[facility]
    layout.cost[0] += table[target, facility] - table[source, facility]
    layout.assignment[facility] = target
    layout.excess[source] -= problem.sizes[facility]
    layout.excess[target] += problem.sizes[facility]
    for location in range(len(table)):
        outward = distance[target, location] - distance[source, location]
        inward = distance[location, target] - distance[location, source]
        if outward != 0 or inward != 0:
            row = table[location]
            for i in range(len(row)):
                row[i] += outflow[i] * outward + inflow[i] * inward
    _read_own(layout)


@inlined
def exchange(problem: Sharing, layout: Layout, first: int, second: int) -> None:
    here = layout.assignment[first]
    there = layout.assignment[second]
    move(problem, layout, first, there)
    move(problem, layout, second, here)


@inlined
def swap_change(problem: Sharing, layout: Layout, first: Any, second: Any) -> Any:
    # Unsigned indices spare Numba's test for a negative one.
    here = np.uint64(layout.assignment[first])
    there = np.uint64(layout.assignment[second])
    return (
        (layout.table[there, first] - layout.own[first])
        + (layout.table[here, second] - layout.own[second])
        + problem.mutual[first, second] * problem.detour[here, there]
    )


@inlined
def swap_fits(problem: Sharing, assignment: Array, excess: Array, first: Any, second: Any) -> bool:
    """Whether a swap changes anything, breaks no ban and leaves neither location overfull."""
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
