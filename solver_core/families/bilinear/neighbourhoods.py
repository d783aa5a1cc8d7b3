"""The neighbourhoods of Sokol et al., section 4.

Each is a change to one side and an answer by the other, tried both ways round. 2ex changes nothing
and answers with a swap; Dual2ex answers each swap with a swap; 2exOpt, with a linear assignment.
"""

from typing import NamedTuple

from solver_core.families.bilinear.assignment import assign_greedily
from solver_core.families.bilinear.tables import Pair, choose, cost, moved, refresh, total
from solver_core.jit.compiling import inner
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, copy, halted, record

NOTHING, TWO_EXCHANGE, THREE_EXCHANGE, SHIFT, SHUFFLE, GREEDY, OPTIMAL = range(7)


class Neighbourhood(NamedTuple):
    change: int  # NOTHING, an exchange or SHIFT
    answer: int  # any but NOTHING
    first: bool = False  # whether to take the first gain, not the best


class Scratch(NamedTuple):
    """Solutions that a scan puts aside."""

    origin: Array
    chosen: Array
    unshifted: Array
    shifted: Array


@inner
def descend(
    pair: Pair, neighbourhood: Neighbourhood, scratch: Scratch, monitor: Monitor, value: int
) -> int:
    """Steps from a solution that costs `value` to a local optimum, and returns its cost."""
    while not halted(monitor):
        before = value
        value = step(pair, neighbourhood, scratch, monitor, value)
        if value >= before:
            break
    return value


@inner
def step(
    pair: Pair, neighbourhood: Neighbourhood, scratch: Scratch, monitor: Monitor, value: int
) -> int:
    """Moves to a neighbour that costs less than `value`, if there is one, and returns the cost."""
    copy(scratch.origin, pair.solution)
    copy(scratch.chosen, pair.solution)
    lowest = value
    for turn in range(2):
        side = (
            1 - turn if neighbourhood.change == NOTHING else turn
        )  # x moves first, whichever its part
        changed = pair.sides[side].assignment
        for number in range(_count(neighbourhood.change, len(changed))):
            if not _change(neighbourhood.change, number, changed):
                continue
            found = _answer(pair, 1 - side, neighbourhood, scratch, monitor, lowest)
            if halted(monitor):
                return value
            if found < lowest:
                lowest = found
                copy(scratch.chosen, pair.solution)
                record(monitor, pair.solution, found)  # a scan can take minutes
                if neighbourhood.first:
                    moved(pair, monitor, found)
                    return found
            copy(pair.solution, scratch.origin)
    if lowest < value:
        copy(pair.solution, scratch.chosen)
        moved(pair, monitor, lowest)
    return lowest


@inner
def _count(change: int, size: int) -> int:
    """Changes are numbered from 0, which changes nothing; exchanges leave some numbers unused."""
    if change == NOTHING:
        return 1
    return size * (1 if change == SHIFT else size if change == TWO_EXCHANGE else size * size)


@inner
def _change(change: int, number: int, assignment: Array) -> bool:
    """Makes the change with this number, if there is one."""
    size = len(assignment)
    if number == 0:
        return True
    if change == SHIFT:
        for row in range(size):
            assignment[row] = (assignment[row] + number) % size
        return True
    a = number // size % size
    b = number % size
    c = number // (size * size)
    if c == 0:  # the smallest row of a cycle comes first, which leaves c = 0 to mean a swap
        c = b
    elif c == b:
        return False
    if a >= b or a >= c:
        return False
    _rotate(assignment, a, b, c)
    return True


@inner
def _rotate(assignment: Array, a: int, b: int, c: int) -> None:
    """Row a takes the choice of b, b that of c, and c that of a. With b = c that is a swap."""
    assignment[a], assignment[b], assignment[c] = assignment[b], assignment[c], assignment[a]


@inner
def _answer(
    pair: Pair,
    side: int,
    neighbourhood: Neighbourhood,
    scratch: Scratch,
    monitor: Monitor,
    bound: int,
) -> int:
    """Gives a side its best answer, or its first below `bound`, and returns the cost."""
    refresh(pair, side, monitor)
    own = pair.sides[side]
    if neighbourhood.answer == OPTIMAL:
        choose(pair, side, own.table, monitor)
    elif neighbourhood.answer == GREEDY:
        assign_greedily(own.table, own.assignment, True, pair.matching)
    elif neighbourhood.answer == SHIFT or neighbourhood.answer == SHUFFLE:
        _shift(own.table, own.assignment, neighbourhood.answer == SHUFFLE, scratch, monitor)
    else:
        now = cost(pair, side)
        if not (neighbourhood.first and now < bound):
            cycles = neighbourhood.answer == THREE_EXCHANGE
            _exchange(own.table, own.assignment, cycles, neighbourhood.first, bound - now, monitor)
    return cost(pair, side)


@inner
def _exchange(
    table: Array, assignment: Array, cycles: bool, first: bool, bound: int, monitor: Monitor
) -> None:
    """Makes the best swap, or cycle of three, if it changes the cost by less than `bound`."""
    size = len(assignment)
    lowest = min(bound, 0)
    best = (0, 0, 0)
    for a in range(size):
        if halted(monitor):
            return
        at_a = assignment[a]
        for b in range(a + 1, size):
            at_b = assignment[b]
            opening = table[a, at_b] - table[a, at_a] - table[b, at_b]
            if opening + table[b, at_a] < lowest:
                lowest = opening + table[b, at_a]
                best = (a, b, b)
            for c in range(a + 1, size if cycles else 0):
                if first and best[1]:
                    break
                change = (
                    opening + table[b, assignment[c]] + table[c, at_a] - table[c, assignment[c]]
                )
                if change < lowest and c != b:
                    lowest = change
                    best = (a, b, c)
            if first and best[1]:
                _rotate(assignment, best[0], best[1], best[2])
                return
    _rotate(assignment, best[0], best[1], best[2])


@inner
def _shift(
    table: Array, assignment: Array, shuffles: bool, scratch: Scratch, monitor: Monitor
) -> None:
    """Takes the best shift of the choices; or of the rows, shuffled as in equation 17."""
    size = len(assignment)
    lowest = total(table, assignment)
    origin = scratch.unshifted[:size]
    trial = scratch.shifted[:size]
    copy(origin, assignment)
    for bucket in range(1, max(1, size // 2 if shuffles else 0) + 1):
        buckets = size // bucket
        for shift in range(size):
            if halted(monitor):
                return
            for row in range(size):
                if not shuffles:
                    trial[row] = (origin[row] + shift) % size
                else:  # rows past the last whole bucket are shifted only
                    dealt = row % buckets * bucket + row // buckets
                    trial[row] = origin[((dealt if row < buckets * bucket else row) + shift) % size]
            if total(table, trial) < lowest:
                lowest = total(table, trial)
                copy(assignment, trial)
