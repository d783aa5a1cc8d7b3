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
from solver_core.search import landscape as operations
from solver_core.search.landscape import random_swaps
from solver_core.search.monitor import Monitor, copy, halted
from solver_core.search.repair import repair

_BUILT, _HIDDEN, _ENTRIES = range(3)


@implements(operations.construct, QapLandscape)
def construct(landscape: QapLandscape, monitor: Monitor, out: Array) -> bool:
    random_permutation(monitor.random, out)
    repair(landscape.allowed, out, monitor.random, landscape.scratch)
    return True


@implements(operations.perturb, QapLandscape)
def perturb(landscape: QapLandscape, monitor: Monitor, assignment: Array, swaps: int) -> None:
    random_swaps(monitor.random, assignment, landscape.facilities, swaps)
    repair(landscape.allowed, assignment, monitor.random, landscape.scratch)


@implements(operations.load, QapLandscape)
def load(landscape: QapLandscape, monitor: Monitor, assignment: Array) -> None:
    """Walks there by swaps if that is quicker than building the table."""
    size = len(assignment)
    apart = 0
    for facility in range(landscape.facilities):
        apart += landscape.assignment[facility] != assignment[facility]
    if landscape.state[_BUILT] and is_exact(landscape.cost) and 3 * apart < size:
        for facility in range(size):
            if facility % 16 == 15 and halted(monitor):
                break
            if landscape.assignment[facility] != assignment[facility]:
                swap(landscape, facility, landscape.occupant[assignment[facility]])
        else:
            if landscape.state[_HIDDEN] == 0:
                return
    restart(landscape, monitor, assignment)


@inner
def restart(landscape: QapLandscape, monitor: Monitor, assignment: Array) -> None:
    """Moves to `assignment` and builds the table afresh."""
    copy(landscape.assignment, assignment)
    for facility in range(len(assignment)):
        landscape.occupant[assignment[facility]] = facility
    landscape.cost[0] = total_cost(landscape)
    landscape.state[_BUILT] = rebuild(landscape, monitor)
    landscape.state[_HIDDEN] = 0


@implements(operations.best_swap, QapLandscape, inline=True)
def best_swap(landscape: QapLandscape) -> tuple[int, int, Any]:
    first, second, change = cheapest(landscape)
    if first >= 0 and not is_exact(landscape.cost):
        return first, second, landscape.cost[0] + fresh_change(landscape, first, second)
    return first, second, landscape.cost[0] + change


@implements(operations.swap, QapLandscape)
def swap(landscape: QapLandscape, first: int, second: int) -> None:
    for index in range(landscape.state[_HIDDEN]):
        landscape.table[landscape.state[_ENTRIES + index]] = landscape.hidden[index]
    landscape.state[_HIDDEN] = 0
    move(landscape, first, second, swap_change(landscape, first, second), 0)


@inlined
def move(landscape: QapLandscape, first: int, second: int, change: Any, penalty: Any) -> None:
    """`exchange`, and the cost. Float costs are summed afresh, so a table's drift stays out."""
    added = change if is_exact(landscape.cost) else fresh_change(landscape, first, second)
    landscape.cost[0] += added
    exchange(landscape, first, second, penalty)
    if not is_exact(landscape.cost) and abs(added) > 16 * abs(
        landscape.cost[0]
    ):  # digits have cancelled
        landscape.cost[0] = total_cost(landscape)


@implements(operations.hide, QapLandscape, inline=True)
def hide(landscape: QapLandscape, first: int, second: int) -> None:
    """Marks the entry and finds its column's next lowest. With no room left, hides all."""
    table = pointer(landscape.table, 0)
    own = own_costs(landscape)
    lowest = lowest_costs(landscape)
    nothing = lanes.largest(table)
    count = landscape.state[_HIDDEN]
    index = entry(landscape, first, second)
    if count == len(landscape.hidden):
        for facility in range(landscape.facilities):
            lowest[facility] = nothing
        return
    landscape.state[_ENTRIES + count] = index
    landscape.hidden[count] = table[index]
    landscape.state[_HIDDEN] = count + 1
    table[index] = nothing + own[second]
    least = nothing
    column = pointer(landscape.table, landscape.column[first])
    for row in range(first + 1, len(landscape.assignment)):
        least = min(least, narrowed(table, column[LANES * row] - own[row]))
    lowest[first] = nothing if least == nothing else least - own[first]


@implements(operations.relocate, QapLandscape, inline=True)
def relocate(landscape: QapLandscape) -> bool:
    return False  # a move to a spare location is a swap with a dummy


@inner
def total_cost(landscape: QapLandscape) -> Any:
    """The cost of `assignment`, from the matrices."""
    width = len(landscape.column)
    place = pointer(landscape.assignment, 0)
    total = landscape.cost[0] - landscape.cost[0]
    for facility in range(landscape.facilities):
        flow = pointer(landscape.flows, facility * width)
        distance = pointer(landscape.distances, place[facility] * width)
        part = total - total
        for other in range(facility if landscape.terms == 1 else landscape.facilities):
            part += flow[other] * distance[place[other]]
        total += part + landscape.linear[facility * width + place[facility]]
    return total


@inner
def fresh_change(landscape: QapLandscape, first: int, second: int) -> Any:
    """What a swap adds to the cost, from the matrices."""
    size = len(landscape.assignment)
    width = len(landscape.column)
    place = pointer(landscape.assignment, 0)
    here = place[first]
    there = place[second]
    one = pointer(landscape.linear, first * width)
    two = pointer(landscape.linear, second * width)
    change = (one[there] - one[here]) + (two[here] - two[there])
    for term in range(landscape.terms):
        flow_first = pointer(landscape.flows, (term * size + first) * width)
        flow_second = pointer(landscape.flows, (term * size + second) * width)
        from_here = pointer(landscape.distances, (term * size + here) * width)
        from_there = pointer(landscape.distances, (term * size + there) * width)
        for other in range(landscape.facilities):
            if other != first and other != second:
                farther = from_there[place[other]] - from_here[place[other]]
                change += (flow_first[other] - flow_second[other]) * farther
        if landscape.terms == 2:
            change += flow_first[second] * (from_there[here] - from_here[there])
    return change
