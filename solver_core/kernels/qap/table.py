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

from solver_core.kernels import lanes
from solver_core.kernels.compiling import inlined, inner
from solver_core.kernels.lanes import LANES, narrowed, pointer
from solver_core.kernels.track import Track, halted
from solver_core.problems.arrays import Array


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
    table: Array
    sums: Array  # three rows: own, lowest, and a row of G
    factors: Array  # a by location, then for each term the pairs (a[u], b[u])
    scratch: Array
    state: Array  # whether the table is built, how many entries are hidden, and which
    hidden: Array  # what those entries held


@inlined
def own_costs(land: QapLandscape) -> Any:
    return pointer(land.sums, 0)


@inlined
def lowest_costs(land: QapLandscape) -> Any:
    return pointer(land.sums, len(land.column))


@inlined
def entry(land: QapLandscape, first: int, second: int) -> int:
    """Where the table holds the swap of two different facilities."""
    return int(pointer(land.column, 0)[min(first, second)] + LANES * max(first, second))


@inlined
def swap_change(land: QapLandscape, first: int, second: int) -> Any:
    """What the table says that this swap adds to the cost."""
    table, own = pointer(land.table, 0), own_costs(land)
    return narrowed(table, table[entry(land, first, second)] - own[first] - own[second])


@inlined
def cheapest(land: QapLandscape) -> tuple[int, int, Any]:
    """The swap that adds least, and what it adds; −1s if every entry is hidden."""
    table, own, lowest = pointer(land.table, 0), own_costs(land), lowest_costs(land)
    minima = lanes.load(lowest, 0)
    for block in range(LANES, land.facilities, LANES):
        minima = lanes.lesser(minima, lanes.load(lowest, block))
    change = lanes.least(minima)
    if change == lanes.largest(table):
        return -1, -1, change
    first, lane = -LANES, LANES
    while lane == LANES:
        first += LANES
        lane = lanes.first_equal(lanes.load(lowest, first), change)
    first += lane
    origin, second, last = pointer(land.column, 0)[first], first + 1, len(land.assignment) - 1
    while second < last and change != narrowed(
        table, table[origin + LANES * second] - own[second] - own[first]
    ):
        second += 1
    return first, second, change


@inlined
def exchange(land: QapLandscape, first: int, second: int, penalty: Any) -> None:
    """Makes a swap and updates all but `cost`. `penalty` is added to the swap that would undo it.

    Whatever was added to an entry stays with its pair of locations through later swaps, until
    that pair itself is swapped. Tabu search builds on this.
    """
    size, width = len(land.assignment), len(land.column)
    place, occupant = pointer(land.assignment, 0), pointer(land.occupant, 0)
    table, own, gap = pointer(land.table, 0), own_costs(land), pointer(land.sums, 2 * width)
    here, there = place[first], place[second]
    own_first, own_second = own[first], own[second]

    # gap = G[first] − G[second]
    minuend, subtrahend = pointer(land.linear, first * width), pointer(land.linear, second * width)
    for block in range(0, size, LANES):
        lanes.store(gap, block, lanes.load(minuend, block) - lanes.load(subtrahend, block))
    for term in range(land.terms):
        _set_factors(land, term, first, second)
        _add_product(land, term)

    _trade_rows(land, first, second)
    table[entry(land, first, second)] = (
        own_first + own_second + _mutual(land, first, second, here, there) + penalty
    )
    own[first], own[second] = own_second + gap[there], own_first - gap[here]
    place[first], place[second], occupant[here], occupant[there] = there, here, second, first
    for term in range(land.terms):
        pairs = pointer(land.factors, (1 + 2 * term) * width)
        pairs[2 * first + 1], pairs[2 * second + 1] = pairs[2 * second + 1], pairs[2 * first + 1]
        own[first] += pairs[2 * first] * pairs[2 * first + 1]
        own[second] += pairs[2 * second] * pairs[2 * second + 1]
    for term in range(land.terms):
        _sweep(land, term)


@inner
def rebuild(land: QapLandscape, track: Track) -> bool:
    """Builds the table for `assignment` from nothing, unless halted first."""
    size, width = len(land.assignment), len(land.column)
    place, by_location = pointer(land.assignment, 0), pointer(land.factors, 0)
    table, own, row = pointer(land.table, 0), own_costs(land), pointer(land.sums, 2 * width)
    for facility in range(size):
        if facility % 64 == 63 and halted(track):
            return False
        for block in range(0, size, LANES):
            lanes.store(row, block, lanes.load(pointer(land.linear, facility * width), block))
        for term in range(land.terms if facility < land.facilities else 0):
            flow = pointer(land.flows, (term * size + facility) * width)
            for other in range(size):
                by_location[place[other]] = flow[other]
            _add_product(land, term)
        here, column = place[facility], pointer(land.column, 0)
        own[facility] = row[here]
        for other in range(facility):
            table[column[other] + LANES * facility] += row[place[other]]
        for other in range(facility + 1, size):
            mutual = _mutual(land, facility, other, here, place[other])
            table[column[facility] + LANES * other] = row[place[other]] + mutual
    for index in range(width, 3 * width):
        by_location[index] = 0
    _sweep(land, 0)
    return True


@inlined
def _mutual(land: QapLandscape, first: int, second: int, here: int, there: int) -> Any:
    """G counts the flow between two facilities that swap as lost twice over; this restores it."""
    width = len(land.column)
    flow = pointer(land.mutual_flow, first * width)[second]
    return (3 - land.terms) * flow * pointer(land.mutual_distance, here * width)[there]


@inlined
def _set_factors(land: QapLandscape, term: int, first: int, second: int) -> None:
    """Writes a and b for a swap that is about to be made, and adds a·b to `own`."""
    size, width = len(land.assignment), len(land.column)
    place, own = pointer(land.assignment, 0), own_costs(land)
    by_location, pairs = pointer(land.factors, 0), pointer(land.factors, (1 + 2 * term) * width)
    flow_first = pointer(land.flows, (term * size + first) * width)
    flow_second = pointer(land.flows, (term * size + second) * width)
    from_here = pointer(land.distances, (term * size + place[first]) * width)
    from_there = pointer(land.distances, (term * size + place[second]) * width)
    for other in range(size):
        location = place[other]
        a = flow_first[other] - flow_second[other]
        b = from_there[location] - from_here[location]
        by_location[location], pairs[2 * other], pairs[2 * other + 1] = a, a, b
        own[other] += a * b


@inlined
def _add_product(land: QapLandscape, term: int) -> None:
    """Adds a·B to the row of G, where a is held by location."""
    size, width = len(land.assignment), len(land.column)
    height = size + size % 2
    by_location, row = pointer(land.factors, 0), pointer(land.sums, 2 * width)
    for block in range(0, size, LANES):
        distances = pointer(land.paired, (term * width + block) * height)
        total = lanes.load(row, block)
        for pair in range(height // 2):
            both = lanes.load_pairs(distances, 2 * LANES * pair)
            total = total + lanes.weighted(both, by_location, 2 * pair)
        lanes.store(row, block, total)


@inlined
def _trade_rows(land: QapLandscape, first: int, second: int) -> None:
    """Each of the two facilities takes over the other's entries, along with its location."""
    size, width = len(land.assignment), len(land.column)
    place, column = pointer(land.assignment, 0), pointer(land.column, 0)
    table, gap = pointer(land.table, 0), pointer(land.sums, 2 * width)
    flow_first = pointer(land.mutual_flow, first * width)
    flow_second = pointer(land.mutual_flow, second * width)
    from_here = pointer(land.mutual_distance, place[first] * width)
    from_there = pointer(land.mutual_distance, place[second] * width)
    column_first, column_second, weight = column[first], column[second], 3 - land.terms
    for other in range(size):
        if other == first or other == second:  # noqa: SIM109
            continue
        location, origin = place[other], column[other]
        one = origin + LANES * first if other < first else column_first + LANES * other
        two = origin + LANES * second if other < second else column_second + LANES * other
        flow = weight * (flow_first[other] - flow_second[other])
        table[one], table[two] = (
            table[two] + gap[location] + flow * from_there[location],
            table[one] - gap[location] - flow * from_here[location],
        )


@inlined
def _sweep(land: QapLandscape, term: int) -> None:
    """Adds a[u]·b[v] + b[u]·a[v] to every entry, and finds each column's lowest on the way."""
    size, width = len(land.assignment), len(land.column)
    own, lowest = own_costs(land), lowest_costs(land)
    pairs = pointer(land.factors, (1 + 2 * term) * width)
    nothing = lanes.spread(own, lanes.largest(own))
    for block in range(0, land.facilities, LANES):
        table = pointer(land.table, pointer(land.column, 0)[block])
        across = lanes.crossed(lanes.load_pairs(pairs, 2 * block))
        minima = nothing
        for row in range(block + 1, min(block + LANES, size)):
            updated = lanes.load(table, LANES * row) + lanes.weighted(across, pairs, 2 * row)
            lanes.store(table, LANES * row, updated)
            lower = lanes.lesser(minima, updated - lanes.spread(own, own[row]))
            minima = lanes.leading(row - block, lower, minima)
        for row in range(block + LANES, size):
            updated = lanes.load(table, LANES * row) + lanes.weighted(across, pairs, 2 * row)
            lanes.store(table, LANES * row, updated)
            minima = lanes.lesser(minima, updated - lanes.spread(own, own[row]))
        columns = min(land.facilities, size - 1) - block
        lanes.store(lowest, block, lanes.leading(columns, minima - lanes.load(own, block), nothing))
