"""`auto` for the BiQAP: a beam search that never returns to a solution.

A swap changes a large share of the terms, so a single walk soon loses a good region. A beam keeps
the best few new neighbours of all its members, and so follows the walks that stay low. It ranks
swaps by the first-order table and prices only the leading ones exactly, which spares it the upkeep
of every correction. Each cycle sets out afresh, so all starts stay independent.
"""

from typing import Any, NamedTuple

import numpy as np

from solver_core.families.biqap.base import BiqapSearch
from solver_core.families.biqap.corrections import correction
from solver_core.families.biqap.landscape import BiqapLandscape, load_table, slope, swap_table
from solver_core.families.biqap.layout import padded
from solver_core.families.biqap.problem import Biqap
from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.lanes import pointer
from solver_core.jit.random import random_permutation
from solver_core.jit.ranks import replace_costliest
from solver_core.model.arrays import Array
from solver_core.search.monitor import CYCLES, ITERATIONS, Monitor, copy, halted, record
from solver_core.search.restarts import UNMADE, first_solution
from solver_core.search.visited import Visited, forget, placement, visit, visited_set

# Each start runs many independent cycles, so a few starts are enough.
_STARTS = 8
# Narrow beams end within milliseconds, so agreement waits until wider ones have had a turn.
_SETTLING_SECONDS = 0.5
# The beam doubles with each cycle of a start. Narrow ones give a first answer soon, and the widest
# bounds the memory, as each member keeps a table.
_NARROWEST = 2
_WIDEST = 64
# Swaps priced exactly, for each member: the first-order ranking is rough, but exact prices cost n².
_CANDIDATES = 8
# Generations of a cycle, for each facility: enough to move every facility several times.
_GENERATIONS = 6


class Beam(NamedTuple):
    """Members are rows. Two generations take turns in the lower and the upper half."""

    assignments: Array
    tables: Array
    costs: Array
    visited: Visited
    prices: Array  # of the candidate moves: first estimated, then exact
    moves: Array  # (member · n + x) · n + y, or −1
    candidates: int  # swaps that are priced exactly, for each member
    generations: int


@kernel
def search_beams(
    landscape: BiqapLandscape, beam: Beam, solution: Array, monitor: Monitor, cycles: int
) -> None:
    """Runs `cycles` beam searches, and records their gains in `monitor`.

    The first sets out from `solution` unless that is unmade. `landscape` and `beam` are the tables
    of this thread.
    """
    widest = len(beam.costs) // 2
    for _ in range(cycles):
        width = min(widest, _NARROWEST << min(monitor.counts[CYCLES], 16))  # no overflow
        if solution[0] == UNMADE:
            random_permutation(monitor.random, solution)
        load_table(landscape, monitor, solution)
        record(monitor, solution, landscape.cost[0])
        forget(beam.visited)
        first = 0
        members = 1
        _keep(landscape, beam, first)
        for _ in range(beam.generations):
            shortlist(landscape, beam, monitor, first, members, width)
            first = widest - first
            members = next_generation(landscape, beam, monitor, first, width)
            if members == 0:
                break
        if halted(monitor):
            return
        solution[0] = UNMADE
        monitor.counts[CYCLES] += 1


@inner
def shortlist(
    landscape: BiqapLandscape, beam: Beam, monitor: Monitor, first: int, members: int, width: int
) -> None:
    """Lists the swaps of these members that look cheapest, and prices them.

    They are the `members` rows of `beam` from `first` on. The list serves a beam of `width`.
    """
    n = landscape.facilities
    count = beam.candidates * width
    prices = beam.prices[:count]
    moves = beam.moves[:count]
    for slot in range(count):
        prices[slot] = landscape.never
        moves[slot] = -1
    for member in range(first, first + members):
        _restore(landscape, beam, member)
        for x in range(n):
            for y in range(x + 1, n):
                estimate = landscape.cost[0] + slope(landscape, x, y)
                if estimate < prices[0]:
                    replace_costliest(prices, moves, estimate, (member * n + x) * n + y)
    for slot in range(count):
        if moves[slot] >= 0 and not halted(monitor):
            member, x, y = _unpacked(moves[slot], n)
            copy(landscape.assignment, beam.assignments[member])
            prices[slot] += correction(landscape, x, y)


@inner
def next_generation(
    landscape: BiqapLandscape, beam: Beam, monitor: Monitor, first: int, width: int
) -> int:
    """Makes the cheapest listed swaps that lead somewhere new, and says how many there were.

    At most `width` of them become the rows of `beam` from `first` on.
    """
    prices = beam.prices[: beam.candidates * width]
    members = 0
    while members < width and not halted(monitor):
        slot = -1
        price = landscape.never
        for other in range(len(prices)):
            if prices[other] < price:
                slot = other
                price = prices[other]
        if slot < 0:
            break
        prices[slot] = landscape.never
        parent, x, y = _unpacked(beam.moves[slot], landscape.facilities)
        if visit(beam.visited, _fingerprint(beam.assignments[parent], x, y)):
            _restore(landscape, beam, parent)
            swap_table(landscape, x, y)
            landscape.cost[0] = price
            _keep(landscape, beam, first + members)
            record(monitor, landscape.assignment, price)
            monitor.counts[ITERATIONS] += 1
            members += 1
    return members


@inlined
def _keep(landscape: BiqapLandscape, beam: Beam, member: int) -> None:
    copy(beam.assignments[member], landscape.assignment)
    table = pointer(landscape.table, 0)
    kept = beam.tables[member]
    for cell in range(len(kept)):
        kept[cell] = table[cell]
    beam.costs[member] = landscape.cost[0]


@inlined
def _restore(landscape: BiqapLandscape, beam: Beam, member: int) -> None:
    copy(landscape.assignment, beam.assignments[member])
    table = pointer(landscape.table, 0)
    kept = beam.tables[member]
    for cell in range(len(kept)):
        table[cell] = kept[cell]
    landscape.cost[0] = beam.costs[member]


@inlined
def _unpacked(move: int, n: int) -> tuple[int, int, int]:
    return move // (n * n), move // n % n, move % n


@inlined
def _fingerprint(assignment: Array, x: int, y: int) -> np.uint64:
    """Of the solution that swapping x and y leads to."""
    bits = placement(x, assignment[y]) ^ placement(y, assignment[x])
    for facility in range(len(assignment)):
        if facility != x and facility != y:
            bits ^= placement(facility, assignment[facility])
    return bits


class BiqapBeam(BiqapSearch):
    """Beam searches from random assignments, wider with each cycle."""

    default_starts = _STARTS
    settle = _SETTLING_SECONDS

    @classmethod
    def memory(cls, problem: Biqap, threads: int) -> int:
        tables = 16 * _WIDEST * padded(len(problem.flow)) ** 2
        return super().memory(problem, threads) + threads * tables

    def workspace(self) -> tuple[BiqapLandscape, Beam]:
        n = self.length
        number = self.cost_type
        beam = Beam(
            assignments=np.zeros((2 * _WIDEST, n), np.int64),
            tables=np.zeros((2 * _WIDEST, n * padded(n)), number),
            costs=np.zeros(2 * _WIDEST, number),
            visited=visited_set(_WIDEST * n),
            prices=np.zeros(_CANDIDATES * _WIDEST, number),
            moves=np.zeros(_CANDIDATES * _WIDEST, np.int64),
            candidates=_CANDIDATES,
            generations=_GENERATIONS * n,
        )
        return self.landscape(), beam

    def begin(self, initial: Array | None) -> Array:
        return first_solution(initial, self.length)

    def advance(self, workspace: Any, state: Array, monitor: Monitor, cycles: int) -> None:
        landscape, beam = workspace
        search_beams(landscape, beam, state, monitor, cycles)
