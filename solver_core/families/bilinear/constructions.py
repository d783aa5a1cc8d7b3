"""The constructions of Sokol et al., section 3."""

from typing import NamedTuple

from solver_core.families.bilinear.assignment import HUGE
from solver_core.families.bilinear.tables import UNASSIGNED, Pair, choose, fill, refresh, reply
from solver_core.jit.compiling import inner
from solver_core.jit.random import random_below, random_permutation
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor, halted

RANDOM, RANDOM_XY_GREEDY, GREEDY, ROUNDING = range(4)


class Constructor(NamedTuple):
    """A construction, with what it needs to know of the problem and its scratch space."""

    kind: int
    cheapest: tuple[int, int, int, int]  # Greedy: where `q` is smallest
    mean_table: Array  # Rounding: the second side's costs when all x[i][j] are equal
    shortlist: Array  # Greedy: the cost, side, row and choice of each of the h best candidates
    order: Array
    taken: Array  # for each side, the choices that are no longer open


@inner
def construct(pair: Pair, constructor: Constructor, monitor: Monitor) -> None:
    """Builds a solution, which may be incomplete if halted."""
    fill(pair.solution, UNASSIGNED)
    fill(constructor.taken.reshape(-1), 0)
    if constructor.kind == RANDOM:
        randomise(pair, 0, monitor)
        randomise(pair, 1, monitor)
    elif constructor.kind == RANDOM_XY_GREEDY:
        _random_xy_greedy(pair, constructor, monitor)
    elif constructor.kind == GREEDY:
        _greedy(pair, constructor, monitor)
    else:
        choose(pair, 1, constructor.mean_table, monitor)
        reply(pair, 0, monitor)


@inner
def randomise(pair: Pair, side: int, monitor: Monitor) -> None:
    """Gives the assignment `side` of `pair` random choices, from the stream of `monitor`."""
    own = pair.sides[side]
    if pair.distinct:
        random_permutation(monitor.random, own.assignment)
    else:
        for row in range(len(own.assignment)):
            own.assignment[row] = random_below(monitor.random, own.table.shape[1])


@inner
def _random_xy_greedy(pair: Pair, constructor: Constructor, monitor: Monitor) -> None:
    """Algorithm 1: the rows of both sides, in random order, each take their cheapest choice."""
    random_permutation(monitor.random, constructor.order)
    first_rows = len(pair.sides[0].assignment)
    for position in constructor.order:
        side = int(position >= first_rows)
        row = position - side * first_rows
        refresh(pair, side, monitor)
        if halted(monitor):
            return
        costs = pair.sides[side].table[row]
        taken = constructor.taken[side]
        best = 0
        lowest = HUGE
        ties = 0
        for choice in range(len(costs)):
            if costs[choice] <= lowest and not taken[choice]:
                ties = ties + 1 if costs[choice] == lowest else 1
                if ties == 1 or random_below(monitor.random, ties) == 0:
                    best = choice
                    lowest = costs[choice]
        pair.solution[position] = best
        taken[best] = pair.distinct


@inner
def _greedy(pair: Pair, constructor: Constructor, monitor: Monitor) -> None:
    """Algorithm 2 if the shortlist has one place, and GreedyRandomized if it has more."""
    for step in range(len(pair.solution)):
        if step < 2:
            side = step
            row = constructor.cheapest[2 * step]
            choice = constructor.cheapest[2 * step + 1]
        else:
            listed = 0
            for side in range(2):
                refresh(pair, side, monitor)
                own = pair.sides[side]
                listed = _list(own.table, own.assignment, side, constructor, listed)
            if halted(monitor):
                return
            pick = constructor.shortlist[random_below(monitor.random, listed)]
            side = pick[1]
            row = pick[2]
            choice = pick[3]
        pair.sides[side].assignment[row] = choice
        constructor.taken[side, choice] = pair.distinct


@inner
def _list(table: Array, assignment: Array, side: int, constructor: Constructor, listed: int) -> int:
    """Merges a side's open choices into the sorted shortlist, and returns its new length."""
    shortlist = constructor.shortlist
    for row in range(len(assignment)):
        for choice in range(table.shape[1] if assignment[row] == UNASSIGNED else 0):
            value = table[row, choice]
            full = listed == len(shortlist)
            if constructor.taken[side, choice] or (full and value >= shortlist[listed - 1, 0]):
                continue
            listed += not full
            place = listed - 1
            while place > 0 and value < shortlist[place - 1, 0]:
                for field in range(4):
                    shortlist[place, field] = shortlist[place - 1, field]
                place -= 1
            entry = shortlist[place]
            entry[0] = value
            entry[1] = side
            entry[2] = row
            entry[3] = choice
    return listed
