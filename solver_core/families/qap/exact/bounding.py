"""The Gilmore–Lawler bound of a node, given up as soon as it reaches the cutoff."""

from typing import NamedTuple

import numpy as np

from solver_core.families.qap.exact.tree import (
    FACILITY,
    LOCATION,
    Path,
    TreeProblem,
    padded,
    shape_at,
)
from solver_core.jit.compiling import inlined, inner
from solver_core.jit.lanes import LANES, leading, least, lesser, load, pointer, spread, store
from solver_core.model.arrays import Array


class Bounder(NamedTuple):
    """Scratch space. After a bound below the cutoff, `costs` holds the reduced costs."""

    costs: Array  # the least that each row adds in each column
    ranked: Array  # [k, column]: the distance to the k-th nearest vacant location
    flows: Array
    is_open: Array  # [side]: whether each facility is unplaced, or each location vacant
    column_of: Array
    row_of: Array
    lengths: Array  # of the shortest augmenting path to each column
    previous: Array  # the row before each column on that path
    queue: Array  # the columns; those whose length is final come first


def new_bounder(problem: TreeProblem) -> Bounder:
    width = padded(problem.linear.shape[1])
    column_of, row_of, previous, queue = np.zeros((4, width), np.int64)
    return Bounder(
        costs=np.zeros((width, width)),
        ranked=np.zeros((width, width)),
        flows=np.zeros(width),
        is_open=np.zeros((2, width), np.int64),
        column_of=column_of,
        row_of=row_of,
        lengths=np.zeros(width),
        previous=previous,
        queue=queue,
    )


@inner
def node_bound(problem: TreeProblem, path: Path, work: Bounder, depth: int, cutoff: float) -> float:
    """No solution of the node costs less."""
    rows, columns = shape_at(problem, depth)
    _rank_distances(problem, path, work, depth)
    _least_costs(problem, path, work, depth)
    prices = path.prices[depth]
    bound = path.settled[depth] + _reduce(work, prices, rows, columns)
    if bound >= cutoff:
        return float(bound)
    _match_zeros(work, rows, columns)
    for row in range(rows):
        if work.column_of[row] < 0 and bound < cutoff:
            bound += _augment(work, prices, rows, columns, row, cutoff - bound)
    return float(bound)


@inlined
def _rank_distances(problem: TreeProblem, path: Path, work: Bounder, depth: int) -> None:
    rows, columns = shape_at(problem, depth)
    for member in range(len(problem.distance)):
        work.is_open[FACILITY, member] = 0
        work.is_open[LOCATION, member] = 0
    for r in range(rows):
        work.is_open[FACILITY, path.members[depth, FACILITY, r]] = 1
    for c in range(columns):
        work.is_open[LOCATION, path.members[depth, LOCATION, c]] = 1
    width = len(work.flows)
    others = problem.nearest.shape[1]
    is_vacant = pointer(work.is_open, LOCATION * width)
    for c in range(columns):
        start = path.members[depth, LOCATION, c] * others
        nearest = pointer(problem.nearest, start)
        distances = pointer(problem.nearest_distances, start)
        ranked = pointer(work.ranked, c)
        offset = 0
        for k in range(others):
            ranked[offset] = distances[k]
            offset += width * is_vacant[nearest[k]]


@inlined
def _least_costs(problem: TreeProblem, path: Path, work: Bounder, depth: int) -> None:
    """The largest flows take the shortest distances, and the negative ones the longest."""
    rows, columns = shape_at(problem, depth)
    width = len(work.flows)
    facilities = len(problem.flow)
    flows = pointer(work.flows, 0)
    ranked = pointer(work.ranked, 0)
    is_unplaced = pointer(work.is_open, FACILITY * width)
    for r in range(rows):
        facility = path.members[depth, FACILITY, r]
        own_flows = pointer(problem.flow, facility * facilities)
        source = pointer(path.linear, (depth * facilities + r) * width)
        costs = pointer(work.costs, r * width)
        for sign in range(2):
            partners = pointer(problem.partners, (sign * facilities + facility) * facilities)
            count = 0
            for k in range(problem.partner_counts[sign, facility]):
                flows[count] = own_flows[partners[k]]
                count += is_unplaced[partners[k]]
            if sign and not count:
                break
            first = (columns - 2) * width if sign else 0
            step = -width if sign else width
            for c in range(0, columns, LANES):
                total = load(source, c)
                for k in range(count):
                    total = total + spread(flows, flows[k]) * load(ranked, first + k * step + c)
                store(costs, c, total)
            source = costs


@inlined
def _reduce(work: Bounder, column_prices: Array, rows: int, columns: int) -> float:
    """Takes the parent's prices off the costs, then each row's least and each column's least.

    Where columns are spare, a column need not be used, so it starts without a price.
    """
    width = len(work.flows)
    prices = pointer(column_prices, 0)
    lowest = pointer(work.lengths, 0)
    infinite = spread(prices, np.inf)
    total = 0.0
    for c in range(columns):
        prices[c] = prices[c] if rows == columns else 0.0
        lowest[c] = np.inf if rows == columns else 0.0
    for r in range(rows):
        costs = pointer(work.costs, r * width)
        smallest = infinite
        for c in range(0, columns, LANES):
            smallest = lesser(
                smallest, leading(columns - c, load(costs, c) - load(prices, c), infinite)
            )
        price = least(smallest)
        if price == np.inf:
            return np.inf
        total += price
        for c in range(0, columns, LANES):
            reduced = load(costs, c) - load(prices, c) - spread(prices, price)
            store(costs, c, reduced)
            store(lowest, c, lesser(load(lowest, c), reduced))
    for c in range(columns):
        prices[c] += lowest[c]
        total += prices[c]
    for r in range(rows):
        costs = pointer(work.costs, r * width)
        for c in range(0, columns, LANES):
            store(costs, c, load(costs, c) - load(lowest, c))
    return total


@inlined
def _match_zeros(work: Bounder, rows: int, columns: int) -> None:
    for c in range(columns):
        work.row_of[c] = -1
    for r in range(rows):
        work.column_of[r] = -1
        for c in range(columns):
            if (work.costs[r, c] <= 0) & (work.row_of[c] < 0):
                work.column_of[r] = c
                work.row_of[c] = r
                break


@inlined
def _augment(
    work: Bounder, prices: Array, rows: int, columns: int, start: int, room: float
) -> float:
    """Matches one more row along a shortest path, and gives its length; infinity if over `room`."""
    width = len(work.flows)
    lengths = pointer(work.lengths, 0)
    queue = pointer(work.queue, 0)
    previous = pointer(work.previous, 0)
    for c in range(columns):
        lengths[c] = np.inf
        queue[c] = c
    row = start
    length = 0.0
    final = 0
    column = 0
    while row >= 0:
        costs = pointer(work.costs, row * width)
        shortest = np.inf
        place = final
        for k in range(final, columns):
            c = queue[k]
            through = length + costs[c]
            known = lengths[c]
            before = previous[c]
            previous[c] = row if through < known else before
            known = through if through < known else known
            lengths[c] = known
            place = k if known < shortest else place
            shortest = known if known < shortest else shortest
        if shortest >= room:
            return np.inf
        length = shortest
        column = queue[place]
        queue[place] = queue[final]
        queue[final] = column
        final += 1
        row = work.row_of[column]
    # What each column's price falls by, and the price of its row rises by.
    for c in range(columns):
        lengths[c] = max(length - lengths[c], 0.0)
        prices[c] -= lengths[c]
    for r in range(rows):
        matched = work.column_of[r]
        rise = lengths[matched] if matched >= 0 else length * (r == start)
        costs = pointer(work.costs, r * width)
        for c in range(0, columns, LANES):
            store(costs, c, load(costs, c) + load(lengths, c) - spread(costs, rise))
    while column >= 0:
        row = previous[column]
        work.row_of[column] = row
        work.column_of[row], column = column, work.column_of[row]
    return length
