"""The landscape operations of the QAP, on top of its table of swap costs."""

from typing import Any

from solver_core.families.qap.swap_table import (
    QapLandscape,
    cheapest,
    entry,
    exchange,
    lowest_costs,
    own_costs,
    rebuild,
    swap_change,
)
from solver_core.jit import lanes
from solver_core.jit.compiling import implements, inlined, inner
from solver_core.jit.costs import is_exact
from solver_core.jit.lanes import LANES, narrowed, pointer
from solver_core.jit.random import random_permutation
from solver_core.model.arrays import Array
from solver_core.search import landscape
from solver_core.search.monitor import Monitor, copy, halted
from solver_core.search.repair import repair

_BUILT, _HIDDEN, _ENTRIES = range(3)


@implements(landscape.construct, QapLandscape)
def construct(land: QapLandscape, monitor: Monitor, out: Array) -> bool:
    random_permutation(monitor.random, out)
    repair(land.allowed, out, monitor.random, land.scratch)
    return True


@implements(landscape.perturb, QapLandscape)
def perturb(land: QapLandscape, monitor: Monitor, assignment: Array, swaps: int) -> None:
    landscape.random_swaps(monitor.random, assignment, land.facilities, swaps)
    repair(land.allowed, assignment, monitor.random, land.scratch)


@implements(landscape.load, QapLandscape)
def load(land: QapLandscape, monitor: Monitor, assignment: Array) -> None:
    """Walks there by swaps if that is quicker than building the table."""
    size = len(assignment)
    apart = 0
    for facility in range(land.facilities):
        apart += land.assignment[facility] != assignment[facility]
    if land.state[_BUILT] and is_exact(land.cost) and 3 * apart < size:
        for facility in range(size):
            if facility % 16 == 15 and halted(monitor):
                break
            if land.assignment[facility] != assignment[facility]:
                swap(land, facility, land.occupant[assignment[facility]])
        else:
            if land.state[_HIDDEN] == 0:
                return
    restart(land, monitor, assignment)


@inner
def restart(land: QapLandscape, monitor: Monitor, assignment: Array) -> None:
    """Moves to `assignment` and builds the table afresh."""
    copy(land.assignment, assignment)
    for facility in range(len(assignment)):
        land.occupant[assignment[facility]] = facility
    land.cost[0] = total_cost(land)
    land.state[_BUILT] = rebuild(land, monitor)
    land.state[_HIDDEN] = 0


@implements(landscape.best_swap, QapLandscape, inline=True)
def best_swap(land: QapLandscape) -> tuple[int, int, Any]:
    first, second, change = cheapest(land)
    if first >= 0 and not is_exact(land.cost):
        return first, second, land.cost[0] + fresh_change(land, first, second)
    return first, second, land.cost[0] + change


@implements(landscape.swap, QapLandscape)
def swap(land: QapLandscape, first: int, second: int) -> None:
    for index in range(land.state[_HIDDEN]):
        land.table[land.state[_ENTRIES + index]] = land.hidden[index]
    land.state[_HIDDEN] = 0
    move(land, first, second, swap_change(land, first, second), 0)


@inlined
def move(land: QapLandscape, first: int, second: int, change: Any, penalty: Any) -> None:
    """`exchange`, and the cost. Float costs are summed afresh, so a table's drift stays out."""
    added = change if is_exact(land.cost) else fresh_change(land, first, second)
    land.cost[0] += added
    exchange(land, first, second, penalty)
    if not is_exact(land.cost) and abs(added) > 16 * abs(land.cost[0]):  # digits have cancelled
        land.cost[0] = total_cost(land)


@implements(landscape.hide, QapLandscape, inline=True)
def hide(land: QapLandscape, first: int, second: int) -> None:
    """Marks the entry and finds its column's next lowest. With no room left, hides all."""
    table = pointer(land.table, 0)
    own = own_costs(land)
    lowest = lowest_costs(land)
    nothing = lanes.largest(table)
    count = land.state[_HIDDEN]
    index = entry(land, first, second)
    if count == len(land.hidden):
        for facility in range(land.facilities):
            lowest[facility] = nothing
        return
    land.state[_ENTRIES + count] = index
    land.hidden[count] = table[index]
    land.state[_HIDDEN] = count + 1
    table[index] = nothing + own[second]
    least = nothing
    column = pointer(land.table, land.column[first])
    for row in range(first + 1, len(land.assignment)):
        least = min(least, narrowed(table, column[LANES * row] - own[row]))
    lowest[first] = nothing if least == nothing else least - own[first]


@implements(landscape.relocate, QapLandscape, inline=True)
def relocate(land: QapLandscape) -> bool:
    return False  # a move to a spare location is a swap with a dummy


@inner
def total_cost(land: QapLandscape) -> Any:
    """The cost of `assignment`, from the matrices."""
    width = len(land.column)
    place = pointer(land.assignment, 0)
    total = land.cost[0] - land.cost[0]
    for facility in range(land.facilities):
        flow = pointer(land.flows, facility * width)
        distance = pointer(land.distances, place[facility] * width)
        part = total - total
        for other in range(facility if land.terms == 1 else land.facilities):
            part += flow[other] * distance[place[other]]
        total += part + land.linear[facility * width + place[facility]]
    return total


@inner
def fresh_change(land: QapLandscape, first: int, second: int) -> Any:
    """What a swap adds to the cost, from the matrices."""
    size = len(land.assignment)
    width = len(land.column)
    place = pointer(land.assignment, 0)
    here = place[first]
    there = place[second]
    one = pointer(land.linear, first * width)
    two = pointer(land.linear, second * width)
    change = (one[there] - one[here]) + (two[here] - two[there])
    for term in range(land.terms):
        flow_first = pointer(land.flows, (term * size + first) * width)
        flow_second = pointer(land.flows, (term * size + second) * width)
        from_here = pointer(land.distances, (term * size + here) * width)
        from_there = pointer(land.distances, (term * size + there) * width)
        for other in range(land.facilities):
            if other != first and other != second:
                farther = from_there[place[other]] - from_here[place[other]]
                change += (flow_first[other] - flow_second[other]) * farther
        if land.terms == 2:
            change += flow_first[second] * (from_there[here] - from_here[there])
    return change
