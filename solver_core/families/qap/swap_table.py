"""The table of all swap costs of a QAP, kept up to date with vector arithmetic.

Let G[i][l] be the cost of facility i at location l, all others staying put. The invariant is

    own[u]      = G[u][p[u]]
    table[u, v] = G[u][p[v]] + G[v][p[u]] + mutual(u, v)        for u > v
    lowest[v]   = the least table[u, v] − own[u] − own[v] over u

and that last difference is what swapping u and v adds to the cost. A swap changes G by a product
a[i]·b[l], so each entry of the table gains a[u]·b[v] + b[u]·a[v]: one instruction for 16 entries
when the factors fit in 16 bits. G itself is never stored. The two rows that move need only the
difference of two of its rows, which is one product of the distance matrix with a.

The table is held in blocks of 16 columns, and entry (u, v) is at `column[v] + 16·u`. Integer sums
may wrap on the way; presolve has proved that every finished entry fits.
"""

from typing import Any, NamedTuple

from solver_core.jit import lanes
from solver_core.jit.compiling import inlined, inner
from solver_core.jit.lanes import LANES, load, narrowed, pointer, widened
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, halted


class QapLandscape(NamedTuple):
    """All arrays are flat, and matrix rows are padded to the length of `column`."""

    assignment: Array
    cost: Array
    facilities: int
    occupant: Array  # the inverse of `assignment`
    terms: int  # 2 if flow and distance are both asymmetric, else 1
    flows: Array  # for each term, A transposed
    distances: Array  # for each term, B transposed
    paired: Array  # for each term, B laid out for `_add_product`
    linear: Array
    mutual_flow: Array  # the terms added up
    mutual_distance: Array
    allowed: Array  # size×size, not padded; empty if there are no bans
    column: Array
    entries: Array  # size×size: where the table holds each swap
    table: Array
    sums: Array  # five rows: own, lowest, a row of G, and two for `_trade_rows`
    factors: Array  # a by location for two terms; pairs (a, b) by location; by facility for two
    scratch: Array
    state: Array  # whether the table is built, how many entries are hidden, and which
    hidden: Array  # what those entries held


@inlined
def own_costs(landscape: QapLandscape) -> Any:
    return pointer(landscape.sums, 0)


@inlined
def lowest_costs(landscape: QapLandscape) -> Any:
    return pointer(landscape.sums, len(landscape.column))


@inlined
def entry(landscape: QapLandscape, first: int, second: int) -> int:
    """Where the table holds the swap of two different facilities."""
    return int(pointer(landscape.column, 0)[min(first, second)] + LANES * max(first, second))


@inlined
def swap_change(landscape: QapLandscape, first: int, second: int) -> Any:
    """What the table says that this swap adds to the cost."""
    table = pointer(landscape.table, 0)
    own = own_costs(landscape)
    return narrowed(table, table[entry(landscape, first, second)] - own[first] - own[second])


@inlined
def cheapest(landscape: QapLandscape) -> tuple[int, int, Any]:
    """The swap that adds least, and what it adds; −1s if every entry is hidden."""
    table = pointer(landscape.table, 0)
    own = own_costs(landscape)
    lowest = lowest_costs(landscape)
    minima = load(lowest, 0)
    for block in range(LANES, landscape.facilities, LANES):
        minima = lanes.lesser(minima, load(lowest, block))
    change = lanes.least(minima)
    if change == lanes.largest(table):
        return -1, -1, change
    first = -LANES
    lane = LANES
    while lane == LANES:
        first += LANES
        lane = lanes.first_equal(load(lowest, first), change)
    first += lane
    origin = pointer(landscape.column, 0)[first]
    second = first + 1
    last = len(landscape.assignment) - 1
    while second < last and change != narrowed(
        table, table[origin + LANES * second] - own[second] - own[first]
    ):
        second += 1
    return first, second, change


@inlined
def exchange(landscape: QapLandscape, first: int, second: int, penalty: Any) -> None:
    """Makes a swap and updates all but `cost`. `penalty` is added to the swap that would undo it.

    Whatever was added to an entry stays with its pair of locations through later swaps, until
    that pair itself is swapped. Tabu search builds on this.
    """
    size = len(landscape.assignment)
    width = len(landscape.column)
    place = pointer(landscape.assignment, 0)
    occupant = pointer(landscape.occupant, 0)
    table = pointer(landscape.table, 0)
    own = own_costs(landscape)
    gap = pointer(landscape.sums, 2 * width)
    here = place[first]
    there = place[second]
    undoing = own[first] + own[second] + _mutual(landscape, first, second, here, there) + penalty

    # gap = G[first] − G[second]
    minuend = pointer(landscape.linear, first * width)
    subtrahend = pointer(landscape.linear, second * width)
    for block in range(0, size, LANES):
        lanes.store(gap, block, load(minuend, block) - load(subtrahend, block))
    for term in range(landscape.terms):
        _set_factors(landscape, term, first, second)
        _add_product(landscape, term)

    _trade_rows(landscape, first, second)
    table[entry(landscape, first, second)] = undoing
    own[first], own[second] = own[second] + gap[there], own[first] - gap[here]
    place[first] = there
    place[second] = here
    occupant[here] = second
    occupant[there] = first
    for term in range(landscape.terms):
        _sweep(landscape, term)


@inner
def rebuild(landscape: QapLandscape, monitor: Monitor) -> bool:
    """Builds the table for `assignment` from nothing, unless halted first."""
    size = len(landscape.assignment)
    width = len(landscape.column)
    place = pointer(landscape.assignment, 0)
    table = pointer(landscape.table, 0)
    own = own_costs(landscape)
    row = pointer(landscape.sums, 2 * width)
    for facility in range(size):
        if facility % 8 == 7 and halted(monitor):
            return False
        for block in range(0, size, LANES):
            lanes.store(row, block, load(pointer(landscape.linear, facility * width), block))
        for term in range(landscape.terms if facility < landscape.facilities else 0):
            flow = pointer(landscape.flows, (term * size + facility) * width)
            by_location = pointer(landscape.factors, term * width)
            for other in range(size):
                by_location[place[other]] = flow[other]
            _add_product(landscape, term)
        here = place[facility]
        column = pointer(landscape.column, 0)
        own[facility] = row[here]
        for other in range(facility):
            table[column[other] + LANES * facility] += row[place[other]]
        for other in range(facility + 1, size):
            mutual = _mutual(landscape, facility, other, here, place[other])
            table[column[facility] + LANES * other] = row[place[other]] + mutual
    for index in range(2 * width):
        _pairs(landscape, 0)[index] = 0
    _sweep(landscape, 0)
    return True


@inlined
def _mutual(landscape: QapLandscape, first: int, second: int, here: int, there: int) -> Any:
    """G counts the flow between two facilities that swap as lost twice over; this restores it."""
    width = len(landscape.column)
    flow = pointer(landscape.mutual_flow, first * width)[second]
    return (3 - landscape.terms) * flow * pointer(landscape.mutual_distance, here * width)[there]


@inlined
def _set_factors(landscape: QapLandscape, term: int, first: int, second: int) -> None:
    """Writes a by location, and the pairs (a, b) by facility as they will be after the swap."""
    size = len(landscape.assignment)
    width = len(landscape.column)
    place = pointer(landscape.assignment, 0)
    by_location = pointer(landscape.factors, term * width)
    flow_first = pointer(landscape.flows, (term * size + first) * width)
    flow_second = pointer(landscape.flows, (term * size + second) * width)
    for other in range(size):
        by_location[place[other]] = flow_first[other] - flow_second[other]
    from_here = pointer(landscape.distances, (term * size + place[first]) * width)
    from_there = pointer(landscape.distances, (term * size + place[second]) * width)
    unsorted = pointer(landscape.factors, 2 * width)
    pairs = _pairs(landscape, term)
    for block in range(0, size, LANES):
        b = load(from_there, block) - load(from_here, block)
        lanes.store(unsorted, 2 * block, lanes.paired(load(by_location, block), b))
    for other in range(size):
        source = 2 * place[other]
        pairs[2 * other] = unsorted[source]
        pairs[2 * other + 1] = unsorted[source + 1]
    pairs[2 * first + 1], pairs[2 * second + 1] = pairs[2 * second + 1], pairs[2 * first + 1]


@inlined
def _pairs(landscape: QapLandscape, term: int) -> Any:
    return pointer(landscape.factors, (4 + 2 * term) * len(landscape.column))


@inlined
def _add_product(landscape: QapLandscape, term: int) -> None:
    """Adds a·B to the row of G, where a is held by location."""
    size = len(landscape.assignment)
    width = len(landscape.column)
    height = size + size % 2
    by_location = pointer(landscape.factors, term * width)
    row = pointer(landscape.sums, 2 * width)
    for block in range(0, size, LANES):
        distances = pointer(landscape.paired, (term * width + block) * height)
        total = load(row, block)
        for pair in range(height // 2):
            both = lanes.load_pairs(distances, 2 * LANES * pair)
            total = total + lanes.weighted(both, by_location, 2 * pair)
        lanes.store(row, block, total)


@inlined
def _trade_rows(landscape: QapLandscape, first: int, second: int) -> None:
    """Each of the two facilities takes over the other's entries, along with its location."""
    size = len(landscape.assignment)
    width = len(landscape.column)
    place = pointer(landscape.assignment, 0)
    table = pointer(landscape.table, 0)
    gap = pointer(landscape.sums, 2 * width)
    rise = pointer(landscape.sums, 3 * width)
    fall = pointer(landscape.sums, 4 * width)
    from_here = pointer(landscape.mutual_distance, place[first] * width)
    from_there = pointer(landscape.mutual_distance, place[second] * width)
    # With one term these are the same row, which gives the factor of two that `_mutual` has.
    a = pointer(landscape.factors, 0)
    last_a = pointer(landscape.factors, (landscape.terms - 1) * width)
    for block in range(0, size, LANES):
        flow = widened(gap, load(a, block)) + widened(gap, load(last_a, block))
        lanes.store(rise, block, load(gap, block) + flow * widened(gap, load(from_there, block)))
        lanes.store(fall, block, load(gap, block) + flow * widened(gap, load(from_here, block)))
    of_first = pointer(landscape.entries, first * size)
    of_second = pointer(landscape.entries, second * size)
    for other in range(size):
        location = place[other]
        one = of_first[other]
        two = of_second[other]
        table[one], table[two] = table[two] + rise[location], table[one] - fall[location]


@inlined
def _sweep(landscape: QapLandscape, term: int) -> None:
    """Adds a[u]·b[v] + b[u]·a[v] to every entry, and finds each column's lowest on the way."""
    size = len(landscape.assignment)
    own = own_costs(landscape)
    lowest = lowest_costs(landscape)
    pairs = _pairs(landscape, term)
    for block in range(0, size, LANES):
        a, b = lanes.halves(lanes.load_pairs(pairs, 2 * block))
        lanes.store(own, block, load(own, block) + widened(own, a) * widened(own, b))
    nothing = lanes.spread(own, lanes.largest(own))
    for block in range(0, landscape.facilities, LANES):
        table = pointer(landscape.table, pointer(landscape.column, 0)[block])
        across = lanes.crossed(lanes.load_pairs(pairs, 2 * block))
        minima = nothing
        for row in range(block + 1, min(block + LANES, size)):
            updated = load(table, LANES * row) + lanes.weighted(across, pairs, 2 * row)
            lanes.store(table, LANES * row, updated)
            lower = lanes.lesser(minima, updated - lanes.spread(own, own[row]))
            minima = lanes.leading(row - block, lower, minima)
        for row in range(block + LANES, size):
            updated = load(table, LANES * row) + lanes.weighted(across, pairs, 2 * row)
            lanes.store(table, LANES * row, updated)
            minima = lanes.lesser(minima, updated - lanes.spread(own, own[row]))
        columns = min(landscape.facilities, size - 1) - block
        lanes.store(lowest, block, lanes.leading(columns, minima - load(own, block), nothing))
