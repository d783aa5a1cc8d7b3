"""The swaps of a BiQAP, each priced in O(1) from tables that take O(n²) a swap to keep.

A swap changes the assignment matrix by a matrix of rank one, and the objective is a product of four
such matrices. So its cost is the change on one axis (`table`) plus that on several (`corrections`).
Integers may wrap on the way: a cost that fits in 64 bits still comes out exact.
"""

from typing import Any, NamedTuple

from solver_core.families.biqap import corrections
from solver_core.families.biqap.layout import RowLayout
from solver_core.families.biqap.products import Products, add_terms
from solver_core.families.biqap.table import (
    list_repeats,
    list_swap,
    list_symmetric_swap,
    list_triples,
    orderings,
    row_of,
)
from solver_core.jit.compiling import implements, inlined, inner
from solver_core.jit.random import random_permutation
from solver_core.model.arrays import Array
from solver_core.search import greedy
from solver_core.search import landscape as operations
from solver_core.search.monitor import Monitor, copy, halted


class BiqapLandscape(NamedTuple):
    assignment: Array
    cost: Array
    facilities: int
    places: Array  # `assignment` seen as unsigned, which spares gathers a test for negative indices
    identity: Array
    layout: RowLayout
    products: Products
    table: Array
    corrections: Array
    after: Array  # [x][y], x < y: the cost after that swap, or `never` if it is hidden
    offset: Any  # added to every cost
    zero: Any  # of the cost type
    never: Any


@implements(operations.construct, BiqapLandscape)
def construct(landscape: BiqapLandscape, monitor: Monitor, out: Array) -> bool:
    random_permutation(monitor.random, out)
    return True


@implements(operations.perturb, BiqapLandscape)
def perturb(landscape: BiqapLandscape, monitor: Monitor, assignment: Array, swaps: int) -> None:
    operations.random_swaps(monitor.random, assignment, landscape.facilities, swaps)


@implements(operations.load, BiqapLandscape)
def load(landscape: BiqapLandscape, monitor: Monitor, assignment: Array) -> None:
    load_table(landscape, monitor, assignment)
    for facility in range(landscape.facilities):
        if not halted(monitor):
            corrections.renew(landscape, facility, facility)
    _price(landscape)


@implements(operations.best_swap, BiqapLandscape, inline=True)
def best_swap(landscape: BiqapLandscape) -> tuple[int, int, Any]:
    first = -1
    second = -1
    lowest = landscape.never
    for x in range(landscape.facilities):
        for y in range(x + 1, landscape.facilities):
            if landscape.after[x, y] < lowest:
                first = x
                second = y
                lowest = landscape.after[x, y]
    return first, second, lowest


@implements(operations.hide, BiqapLandscape, inline=True)
def hide(landscape: BiqapLandscape, first: int, second: int) -> None:
    landscape.after[first, second] = landscape.never


@implements(operations.swap, BiqapLandscape)
def swap(landscape: BiqapLandscape, first: int, second: int) -> None:
    landscape.cost[0] = landscape.after[min(first, second), max(first, second)]
    corrections.update(landscape, first, second)
    swap_table(landscape, first, second)
    for moved in (first, second):
        corrections.renew(landscape, moved, landscape.identity[0])
    _price(landscape)


@implements(operations.relocate, BiqapLandscape, inline=True)
def relocate(landscape: BiqapLandscape) -> bool:
    return False


@implements(greedy.clear, BiqapLandscape)
def clear(landscape: BiqapLandscape) -> None:
    for facility in range(landscape.facilities):
        for location in range(landscape.facilities):
            landscape.table[facility, location] = 0


@implements(greedy.place, BiqapLandscape)
def place(landscape: BiqapLandscape, order: Array, last: int, location: int) -> None:
    landscape.assignment[order[last]] = location
    count = list_repeats(landscape, order, last, list_triples(landscape, order, last))
    add_terms(landscape.products, count, landscape.table, landscape.facilities)


@implements(greedy.placing_cost, BiqapLandscape, inline=True)
def placing_cost(landscape: BiqapLandscape, facility: int, location: int) -> Any:
    return landscape.table[facility, location]


@implements(greedy.repair_bans, BiqapLandscape, inline=True)
def repair_bans(landscape: BiqapLandscape, monitor: Monitor, assignment: Array) -> None:
    pass  # a BiQAP has no bans


@implements(greedy.cost_after, BiqapLandscape, inline=True)
def cost_after(landscape: BiqapLandscape, first: int, second: int) -> Any:
    return landscape.after[first, second]


@inner
def load_table(landscape: BiqapLandscape, monitor: Monitor, assignment: Array) -> None:
    """The part of `load` that a search needs if it computes corrections only as it wants them."""
    copy(landscape.assignment, assignment)
    landscape.cost[0] = _objective(landscape)
    clear(landscape)
    for last in range(landscape.facilities):
        if not halted(monitor):
            count = list_triples(landscape, landscape.identity, last)
            add_terms(landscape.products, count, landscape.table, landscape.facilities)


@inner
def swap_table(landscape: BiqapLandscape, first: int, second: int) -> None:
    """The same part of `swap`. It leaves `cost` to the caller."""
    if landscape.layout.axes == 1:
        count = list_symmetric_swap(landscape, first, second)
    else:
        count = list_swap(landscape, first, second)
    add_terms(landscape.products, count, landscape.table, landscape.facilities)
    p = landscape.assignment
    p[first], p[second] = p[second], p[first]


@inlined
def slope(landscape: BiqapLandscape, x: int, y: int) -> Any:
    """What a swap adds to the cost, but for its correction."""
    table = landscape.table
    here = landscape.places[x]
    there = landscape.places[y]
    return table[x, there] + table[y, here] - table[x, here] - table[y, there]


@inner
def _price(landscape: BiqapLandscape) -> None:
    for x in range(landscape.facilities):
        for y in range(x + 1, landscape.facilities):
            change = slope(landscape, x, y) + landscape.corrections[x, y]
            landscape.after[x, y] = landscape.cost[0] + change


@inner
def _objective(landscape: BiqapLandscape) -> Any:
    flow = landscape.products.flow
    distance = landscape.products.distance
    p = landscape.assignment
    n = len(p)
    symmetric = landscape.layout.axes == 1
    total = landscape.zero
    for j in range(n):
        for k in range(j if symmetric else 0, n):
            for l in range(k if symmetric else 0, n):
                flows = flow[row_of(n, 0, j, k, l)]
                distances = distance[row_of(n, 0, p[j], p[k], p[l])]
                part = corrections.dot(flows, distances, landscape.places, landscape.zero)
                total += part * (orderings(j, k, l) if symmetric else 1)
    return total + landscape.offset
