"""Tabu search for the QAP with a short memory: a pair of locations is not swapped again at once.

A tabu swap carries a penalty in the table, so finding the best move needs no test at all.
"""

from typing import Any, NamedTuple

from solver_core.families.qap.auto import tuning
from solver_core.families.qap.landscape import move
from solver_core.families.qap.swap_table import QapLandscape, cheapest, own_costs
from solver_core.jit.compiling import inner
from solver_core.jit.costs import gains
from solver_core.jit.lanes import pointer
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.monitor import ITERATIONS, Monitor, copy, halted

LONGEST_TENURE = 255


class TabuList(NamedTuple):
    pairs: Array  # a ring of LONGEST_TENURE + 1 pairs of locations, flat
    penalty: Array  # one number, above any difference between two swaps


@inner
def tabu_search(
    landscape: QapLandscape, tabu: TabuList, monitor: Monitor, best: Array, moves: int, tenure: int
) -> Any:
    """Searches from where the landscape stands, and gives the lowest cost on the way.

    It goes on until a descent to a new best has ended. A swap stays tabu for between half of
    `tenure` and all of it. The penalties left at the end make the table unfit until it is rebuilt.

    Args:
        best: Gets the assignment of that cost.
        moves: How many moves to make at least.
        tenure: The most moves for which a swap stays tabu, up to LONGEST_TENURE.
    """
    size = len(landscape.assignment)
    penalty = tabu.penalty[0]
    pairs = pointer(tabu.pairs, 0)
    occupant = pointer(landscape.occupant, 0)
    table = pointer(landscape.table, 0)
    entries = pointer(landscape.entries, 0)
    own = own_costs(landscape)
    copy(best, landscape.assignment)
    lowest = landscape.cost[0]
    oldest = 0
    newest = 0
    drawn_tenure = tenure
    while (newest < moves or landscape.cost[0] < lowest) and not halted(monitor):
        first, second, change = cheapest(landscape)
        if 2 * change >= penalty:  # every swap is tabu
            break
        aspired = -1
        for age in range(oldest, newest):
            slot = 2 * (age & LONGEST_TENURE)
            one = occupant[pairs[slot]]
            other = occupant[pairs[slot + 1]]
            unpenalised = table[entries[one * size + other]] - own[one] - own[other] - penalty
            if (
                gains(landscape.cost[0] + unpenalised, min(lowest, landscape.cost[0]))
                and unpenalised < change
            ):
                first = one
                second = other
                change = unpenalised
                aspired = slot
        if aspired >= 0:  # a tabu swap gives a new best; making it wipes its penalty
            slot = 2 * (oldest & LONGEST_TENURE)
            oldest = oldest + 1
            pairs[aspired], pairs[aspired + 1] = pairs[slot], pairs[slot + 1]
        if not gains(landscape.cost[0] + change, landscape.cost[0]) and landscape.cost[0] < lowest:
            lowest = landscape.cost[0]
            copy(best, landscape.assignment)
        if newest % tuning.MOVES_PER_TENURE_DRAW == 0:
            drawn_tenure = tenure - random_below(monitor.random, tenure // 2 + 1)
        while newest - oldest >= drawn_tenure:
            slot = 2 * (oldest & LONGEST_TENURE)
            oldest = oldest + 1
            table[entries[occupant[pairs[slot]] * size + occupant[pairs[slot + 1]]]] -= penalty
        slot = 2 * (newest & LONGEST_TENURE)
        newest = newest + 1
        pairs[slot] = landscape.assignment[first]
        pairs[slot + 1] = landscape.assignment[second]
        move(landscape, first, second, change, penalty)
    monitor.counts[ITERATIONS] += newest
    if landscape.cost[0] < lowest:
        lowest = landscape.cost[0]
        copy(best, landscape.assignment)
    return lowest
