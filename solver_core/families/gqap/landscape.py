"""The landscape of qsap and gqap, on which every solution is feasible (Silva et al., 3.2, 3.3)."""

from typing import Any, NamedTuple

import numpy as np

from solver_core.families.gqap.move_table import (
    MoveTable,
    ReducedGqap,
    compute_excess,
    exchange,
    move,
    new_move_table,
    rebuild,
    swap_change,
    swap_fits,
)
from solver_core.jit.compiling import implements, inlined, inner
from solver_core.jit.costs import gains
from solver_core.jit.random import random_below, random_permutation
from solver_core.model.arrays import Array
from solver_core.search import landscape as operations
from solver_core.search.monitor import Monitor, copy, halted

_UNPLACED = -1
# Placements for each facility before packing gives up: the paper's would go on for ever.
_CONSTRUCTION_EFFORT = 200
_REPAIR_EFFORT = 2
_DRAWS = 8  # of a random swap that fits


class GqapLandscape(NamedTuple):
    assignment: Array
    cost: Array
    facilities: int
    problem: ReducedGqap
    move_table: MoveTable
    # For each facility, its best swap with a later one. Valid while `scanned` is set.
    partners: Array
    changes: Array
    scanned: Array
    hidden: Array  # [i, j] equals `moves[0]` if that swap is hidden
    moves: Array
    # Scratch for packing.
    queue: Array
    excess: Array
    backup: Array


def gqap_landscape(problem: ReducedGqap) -> GqapLandscape:
    """Allocates one thread's landscape of `problem`."""
    move_table = new_move_table(problem)
    facilities = len(move_table.assignment)
    return GqapLandscape(
        move_table.assignment,
        move_table.cost,
        facilities,
        problem,
        move_table,
        partners=np.zeros(facilities, np.int64),
        changes=np.zeros_like(move_table.own),
        scanned=np.zeros(1, np.int64),
        hidden=np.zeros((facilities, facilities), np.int64),
        moves=np.zeros(1, np.int64),
        queue=np.zeros(facilities, np.int64),
        excess=np.zeros_like(move_table.excess),
        backup=np.zeros(facilities, np.int64),
    )


@implements(operations.construct, GqapLandscape)
def construct(landscape: GqapLandscape, monitor: Monitor, out: Array) -> bool:
    for facility in range(len(out)):
        out[facility] = _UNPLACED
    for location in range(len(landscape.excess)):
        landscape.excess[location] = -landscape.problem.room[location]
    random_permutation(monitor.random, landscape.queue)
    return _pack(landscape, monitor, out, len(out), _CONSTRUCTION_EFFORT * len(out))


@inner
def _pack(
    landscape: GqapLandscape, monitor: Monitor, assignment: Array, waiting: int, placements: int
) -> bool:
    """Places the head of the queue at random, sending others to its end where nothing has room."""
    problem = landscape.problem
    queue = landscape.queue
    excess = landscape.excess
    for head in range(placements):
        if waiting == 0 or halted(monitor):
            break
        facility = queue[head % len(queue)]
        target = _random_room(problem, excess, monitor.random, facility)
        while target < 0:
            evicted = _random_occupant(problem, assignment, monitor.random, facility)
            if evicted < 0:
                return False
            location = assignment[evicted]
            assignment[evicted] = _UNPLACED
            excess[location] -= problem.sizes[evicted]
            queue[(head + waiting) % len(queue)] = evicted
            waiting += 1
            target = location if excess[location] + problem.sizes[facility] <= 0 else -1
        assignment[facility] = target
        excess[target] += problem.sizes[facility]
        waiting -= 1
    return waiting == 0


@inlined
def _random_room(problem: ReducedGqap, excess: Array, stream: Array, facility: int) -> int:
    """One of the locations that can take the facility as they are; -1 if there is none."""
    chosen = -1
    seen = 0
    for location in range(len(excess)):
        if problem.allowed[location, facility] and excess[location] + problem.sizes[facility] <= 0:
            seen += 1
            chosen = location if random_below(stream, seen) == 0 else chosen
    return chosen


@inlined
def _random_occupant(problem: ReducedGqap, assignment: Array, stream: Array, facility: int) -> int:
    """A facility at some location that this one may use; -1 if there is none."""
    offset = random_below(stream, len(assignment))
    for step in range(len(assignment)):
        occupant = (offset + step) % len(assignment)
        if assignment[occupant] != _UNPLACED and problem.allowed[assignment[occupant], facility]:
            return occupant
    return -1


@implements(operations.perturb, GqapLandscape)
def perturb(landscape: GqapLandscape, monitor: Monitor, assignment: Array, swaps: int) -> None:
    """Where swaps are hard to find, packs a facility anew: swaps alone may not lead everywhere."""
    problem = landscape.problem
    excess = landscape.excess
    facilities = len(assignment)
    compute_excess(problem, assignment, excess)
    offset = random_below(monitor.random, facilities)
    for step in range(swaps):
        first = (offset + step) % facilities
        for _ in range(_DRAWS):
            second = random_below(monitor.random, facilities)
            if swap_fits(problem, assignment, excess, first, second):
                growth = problem.sizes[second] - problem.sizes[first]
                excess[assignment[first]] += growth
                excess[assignment[second]] -= growth
                assignment[first], assignment[second] = assignment[second], assignment[first]
                break
        else:
            _repack(landscape, monitor, assignment, first)


@inlined
def _repack(landscape: GqapLandscape, monitor: Monitor, assignment: Array, facility: int) -> None:
    """Forces a facility into a random location and packs what that displaces, or does nothing."""
    problem = landscape.problem
    excess = landscape.excess
    target = random_below(monitor.random, len(excess))
    if not problem.allowed[target, facility]:
        return
    copy(landscape.backup, assignment)
    assignment[facility] = target
    compute_excess(problem, assignment, excess)
    waiting = 0
    offset = random_below(monitor.random, len(assignment))
    for step in range(len(assignment)):
        other = (offset + step) % len(assignment)
        if excess[target] > 0 and assignment[other] == target and other != facility:
            assignment[other] = _UNPLACED
            landscape.queue[waiting] = other
            excess[target] -= problem.sizes[other]
            waiting += 1
    if not _pack(landscape, monitor, assignment, waiting, _REPAIR_EFFORT * len(assignment)):
        copy(assignment, landscape.backup)
        compute_excess(problem, assignment, excess)


@implements(operations.load, GqapLandscape, inline=True)
def load(landscape: GqapLandscape, monitor: Monitor, assignment: Array) -> None:
    rebuild(landscape.problem, landscape.move_table, monitor, assignment)
    _moved(landscape)


@inlined
def _moved(landscape: GqapLandscape) -> None:
    landscape.moves[0] += 1
    landscape.scanned[0] = 0


@implements(operations.best_swap, GqapLandscape)
def best_swap(landscape: GqapLandscape) -> tuple[int, int, Any]:
    if not landscape.scanned[0]:
        _scan(landscape, np.int64(0), landscape.facilities)
        landscape.scanned[0] = 1
    partners = landscape.partners
    changes = landscape.changes
    best = -1
    for first in range(landscape.facilities):
        if partners[first] >= 0 and (best < 0 or changes[first] < changes[best]):
            best = first
    return best, partners[best], landscape.cost[0] + changes[best]


@inner
def _scan(landscape: GqapLandscape, begin: Any, end: int) -> None:
    problem = landscape.problem
    move_table = landscape.move_table
    for first in range(np.uint64(begin), np.uint64(end)):
        partner = -1
        least = problem.constant
        for second in range(first + np.uint64(1), np.uint64(landscape.facilities)):
            if swap_fits(problem, move_table.assignment, move_table.excess, first, second):
                change = swap_change(problem, move_table, first, second)
                better = partner < 0 or change < least
                if better and landscape.hidden[first, second] != landscape.moves[0]:
                    partner = int(np.int64(second))
                    least = change
        landscape.partners[first] = partner
        landscape.changes[first] = least


@implements(operations.hide, GqapLandscape, inline=True)
def hide(landscape: GqapLandscape, first: int, second: int) -> None:
    landscape.hidden[first, second] = landscape.moves[0]
    _scan(landscape, first, first + 1)


@implements(operations.swap, GqapLandscape, inline=True)
def swap(landscape: GqapLandscape, first: int, second: int) -> None:
    exchange(landscape.problem, landscape.move_table, first, second)
    _moved(landscape)


@implements(operations.relocate, GqapLandscape)
def relocate(landscape: GqapLandscape) -> bool:
    problem = landscape.problem
    move_table = landscape.move_table
    mover = 0
    target = 0
    least = move_table.cost[0]
    for location in range(len(move_table.excess)):
        for facility in range(landscape.facilities):
            cost = move_table.cost[0] + (
                move_table.table[location, facility] - move_table.own[facility]
            )
            fits = move_table.excess[location] + problem.sizes[facility] <= 0
            if cost < least and fits and problem.allowed[location, facility]:
                mover = facility
                target = location
                least = cost
    if not gains(least, move_table.cost[0]):
        return False
    move(problem, move_table, mover, target)
    _moved(landscape)
    return True
