"""A pair of assignments and their two cost tables, E and G in Sokol et al.

With one assignment held, the other is a linear problem, and its table has the costs. Tables are
exact integers, so they never drift and never depend on what a workspace did before.
"""

from typing import NamedTuple

from solver_core.families.bilinear.assignment import Matching, assign, assign_greedily
from solver_core.families.bilinear.rows import add_rows
from solver_core.jit.compiling import inner
from solver_core.model.arrays import Array
from solver_core.search.monitor import ITERATIONS, Monitor, copy, halted, record

UNASSIGNED = -1
BATCH = 64  # terms added between two looks at the halt flag
_CELLS_A_BATCH = 1 << 25


class SideTables(NamedTuple):
    """One assignment.

    `table[i, j]` is `linear[i, j]` plus the interactions of i → j with the other side's `basis`.
    """

    assignment: Array  # a view of `Pair.solution`
    basis: Array  # the assignment that the other side's table was last brought up to
    table: Array
    linear: Array
    prices: Array  # of the columns, from the last linear assignment
    source: Array  # bytes. Row i·choices + j: what i → j adds to the other side's table
    flow: Array  # dock doors: i → j adds flow[i, k]·source[j] to row k instead. Else empty


class Pair(NamedTuple):
    """The workspace of one thread."""

    sides: tuple[SideTables, SideTables]
    solution: Array
    distinct: bool  # whether the assignments are permutations
    encoding: int  # of `SideTables.source`
    weight: float  # of an entry of `q`: its scale, and its sign
    terms: Array  # scratch: the row, choice, sign and source row of each term in a batch
    weights: Array  # scratch
    matching: Matching


@inner
def refresh(pair: Pair, side: int, monitor: Monitor) -> None:
    """Brings a side's table up to the other side's assignment, unless halted on the way."""
    own = pair.sides[side]
    other = pair.sides[1 - side]
    assignment = other.assignment
    basis = other.basis
    terms = pair.terms
    saving = 0
    for row in range(len(basis)):
        if basis[row] != UNASSIGNED:
            saving += 1 if basis[row] == assignment[row] else -1
    if saving < 0:
        copy(own.table.reshape(-1), own.linear.reshape(-1))
        fill(basis, UNASSIGNED)
    count = 0
    batch = min(BATCH, 4 + _CELLS_A_BATCH // own.table.size)
    for row in range(len(basis)):
        if basis[row] != assignment[row]:
            for choice, sign in ((basis[row], -1), (assignment[row], 1)):
                if choice != UNASSIGNED:
                    terms[0, count] = row
                    terms[1, count] = choice
                    terms[2, count] = sign
                    count += 1
            basis[row] = assignment[row]
        if count >= batch or (count and row == len(basis) - 1):
            _add_terms(pair, own.table, other, count)
            count = 0
            if halted(monitor):
                return


@inner
def _add_terms(pair: Pair, table: Array, other: SideTables, count: int) -> None:
    terms = pair.terms
    weights = pair.weights
    doors = other.flow.size > 0
    targets = table.reshape(len(table) if doors else 1, -1)
    for k in range(len(targets)):
        used = 0
        for t in range(count):
            row = terms[0, t]
            choice = terms[1, t]
            terms[3, used] = choice if doors else row * other.table.shape[1] + choice
            weights[used] = terms[2, t] * (other.flow[row, k] if doors else pair.weight)
            used += weights[used] != 0
        add_rows(targets[k], other.source, pair.encoding, terms[3], weights, used)


@inner
def total(table: Array, assignment: Array) -> int:
    """The sum of the entries of `table` that `assignment` chooses, one in each row."""
    value = 0
    for row in range(len(assignment)):
        value += table[row, assignment[row]]
    return value


@inner
def cost(pair: Pair, side: int) -> int:
    """The cost of the solution, from a side whose table is fresh."""
    own = pair.sides[side]
    other = pair.sides[1 - side]
    return total(own.table, own.assignment) + total(other.linear, other.assignment)


@inner
def choose(pair: Pair, side: int, costs: Array, monitor: Monitor) -> None:
    """Gives a side the assignment that is cheapest by `costs`."""
    own = pair.sides[side]
    if pair.distinct:
        assign(costs, own.prices, own.assignment, pair.matching, monitor)
    else:
        assign_greedily(costs, own.assignment, False, pair.matching)


@inner
def reply(pair: Pair, side: int, monitor: Monitor) -> int:
    """Gives a side its best reply to the other. Returns the cost, which is void if halted."""
    refresh(pair, side, monitor)
    choose(pair, side, pair.sides[side].table, monitor)
    return cost(pair, side)


@inner
def moved(pair: Pair, monitor: Monitor, value: int) -> None:
    """Counts a move and records where it led. After a halt, tables and costs may be stale."""
    if not halted(monitor):
        monitor.counts[ITERATIONS] += 1
        record(monitor, pair.solution, value)


@inner
def forget_prices(pair: Pair) -> None:
    """Prices decide ties, so they must not pass from one cycle to another."""
    fill(pair.sides[0].prices, 0)
    fill(pair.sides[1].prices, 0)


@inner
def fill(array: Array, value: int) -> None:
    for index in range(len(array)):
        array[index] = value
