"""A tabu search that removes the pairs at a threshold, and then lowers it."""

from typing import NamedTuple

import numpy as np

from solver_core.families.qbap import tuning
from solver_core.families.qbap.conflicts import (
    Conflicts,
    Layers,
    charge,
    clashes,
    move,
    new_conflicts,
    set_threshold,
)
from solver_core.families.qbap.pairs import ReducedQbap, random_solution
from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.monitor import CYCLES, ITERATIONS, Monitor, copy, halted, record

# Besides a count of cycles, `Walk.idle` can say that the next cycle sets out from a random
# solution, or from the one given.
_FRESH = -1
_GIVEN = -2
_NEVER = 2**62


class ThresholdTabu(NamedTuple):
    """The tables of one thread."""

    problem: ReducedQbap
    layers: Layers
    conflicts: Conflicts
    tabu_until: Array  # [i, l]: the step from which entry i may return to location l
    own: Array  # the weight of each entry's conflicts where it is
    conflicted: Array  # the facilities that have any
    threshold: Array
    backup: Array


class Walk(NamedTuple):
    """The state of one start."""

    assignment: Array  # where it stands, which may break bans
    record: Array  # the cost to beat
    margin: Array  # the share of that cost by which the threshold lies below it
    idle: Array  # cycles since the last gain, or how the next one begins


def new_tabu(problem: ReducedQbap, layers: Layers) -> ThresholdTabu:
    """Allocates one thread's tables for `problem`, whose pair costs `layers` holds."""
    size = len(problem.distance)
    return ThresholdTabu(
        problem,
        layers,
        new_conflicts(layers),
        tabu_until=np.zeros((size, size), np.int64),
        own=np.zeros(size, np.int64),
        conflicted=np.zeros(size, np.int64),
        threshold=np.zeros(1, problem.flow.dtype),
        backup=np.zeros(size, np.int64),
    )


def new_walk(problem: ReducedQbap, initial: Array | None) -> Walk:
    """A walk on `problem` that sets out from `initial`, or from a random solution if None."""
    return Walk(
        (problem.feasible if initial is None else initial).copy(),
        np.zeros(1, problem.flow.dtype),
        np.array([tuning.FIRST_MARGIN]),
        np.array([_FRESH if initial is None else _GIVEN]),
    )


def redirect(walk: Walk, solution: Array) -> None:
    """Makes `walk` set out from the feasible `solution` in its next cycle."""
    walk.assignment[:] = solution
    walk.idle[0] = _GIVEN


@inner
def _adopt(tabu: ThresholdTabu, walk: Walk, monitor: Monitor, solution: Array) -> None:
    """Puts the walk at a feasible solution, and makes its cost the one to beat."""
    problem = tabu.problem
    cost = problem.floor
    for i in range(len(problem.flow)):
        for j in range(len(problem.flow)):
            cost = max(cost, problem.flow[i, j] * problem.distance[solution[i], solution[j]])
    copy(walk.assignment, solution)
    walk.record[0] = cost
    walk.idle[0] = 0
    record(monitor, solution, cost)


@kernel
def offer(tabu: ThresholdTabu, walk: Walk, monitor: Monitor) -> None:
    """Records the solution at which `walk` stands, which is feasible."""
    _adopt(tabu, walk, monitor, walk.assignment)


@kernel
def run_walk(tabu: ThresholdTabu, walk: Walk, monitor: Monitor, cycles: int) -> None:
    """Advances `walk` by `cycles`, each a fixed number of steps from even weights.

    It works in the tables of `tabu`, and records its gains in `monitor`.
    """
    for _ in range(cycles):
        if halted(monitor):
            return
        if walk.idle[0] in (_FRESH, tuning.PATIENCE):
            random_solution(tabu.problem, monitor.random, walk.assignment, tabu.backup)
        if walk.idle[0] < 0:
            _adopt(tabu, walk, monitor, walk.assignment)
        walk.idle[0] = walk.idle[0] % tuning.PATIENCE + 1
        copy(tabu.conflicts.assignment, walk.assignment)
        _reset(tabu, 1 << random_below(monitor.random, tuning.WEIGHT_CHOICES))
        _search(tabu, walk, monitor)
        if halted(monitor):
            return
        copy(walk.assignment, tabu.conflicts.assignment)
        monitor.counts[CYCLES] += 1


@inlined
def _reset(tabu: ThresholdTabu, weight: int) -> None:
    allowed = tabu.problem.allowed
    weights = tabu.conflicts.weights
    for i in range(len(allowed)):
        choices = 0
        for location in range(len(allowed)):
            choices += allowed[i, location]
        # Bans may be broken on the way, as they can leave no path of swaps. Pins need not be.
        for location in range(len(allowed)):
            tabu.tabu_until[i, location] = 0 if choices > 1 else _NEVER
    for i in range(len(weights)):
        for j in range(len(weights)):
            weights[i, j] = weight if i != j else tuning.BAN_WEIGHT * weight


@inlined
def _search(tabu: ThresholdTabu, walk: Walk, monitor: Monitor) -> None:
    conflicts = tabu.conflicts
    facilities = len(tabu.problem.flow)
    steps_at_a_margin = tuning.STEPS_PER_FACILITY_AT_A_MARGIN * facilities
    placed_at = -1  # the step at which the threshold was set; -1 if it is out of date
    for step in range(min(tuning.STEPS_PER_FACILITY * facilities, tuning.MOST_STEPS)):
        if placed_at < 0:
            _place_threshold(tabu, walk, monitor)
            placed_at = step
        if halted(monitor):
            return
        count = _find_conflicted(tabu)
        if count == 0:
            _adopt(tabu, walk, monitor, conflicts.assignment)
            placed_at = -1
        elif walk.margin[0] > 0 and step > placed_at + steps_at_a_margin:
            walk.margin[0] = walk.margin[0] / 2 if walk.margin[0] > tuning.LEAST_MARGIN else 0.0
            placed_at = -1
        else:
            _step(tabu, count, step, monitor.random)
            monitor.counts[ITERATIONS] += 1


@inlined
def _place_threshold(tabu: ThresholdTabu, walk: Walk, monitor: Monitor) -> None:
    threshold = tabu.threshold
    threshold[0] = walk.margin[0] * abs(walk.record[0])  # stored first, to round it for int64
    threshold[0] = min(walk.record[0] - threshold[0], walk.record[0])
    set_threshold(tabu.problem, tabu.layers, tabu.conflicts, monitor, threshold[0])


@inlined
def _find_conflicted(tabu: ThresholdTabu) -> int:
    conflicts = tabu.conflicts
    count = 0
    for i in range(len(conflicts.weights)):
        tabu.own[i] = conflicts.table[i, np.uint64(conflicts.assignment[i])]
        tabu.conflicted[count] = i
        count += tabu.own[i] > 0
    return count


@inner
def _step(tabu: ThresholdTabu, count: int, step: int, stream: Array) -> None:
    """Makes the best swap of a conflicted facility. If it gains nothing, conflicts grow heavier."""
    assignment = tabu.conflicts.assignment
    first, second, change = _best_swap(tabu, count, step, stream)
    if change >= 0:
        _add_weight(tabu, count)
    if first >= 0:
        for entry, target in ((first, assignment[second]), (second, assignment[first])):
            tenure = tuning.LEAST_TENURE + random_below(stream, tuning.TENURE_SPREAD)
            tabu.tabu_until[entry, assignment[entry]] = step + tenure
            move(tabu.layers, tabu.conflicts, entry, target)


@inlined
def _add_weight(tabu: ThresholdTabu, count: int) -> None:
    layers = tabu.layers
    conflicts = tabu.conflicts
    assignment = tabu.conflicts.assignment
    for first in range(count):
        i = tabu.conflicted[first]
        for second in range(count):
            j = tabu.conflicted[second]
            if clashes(layers, conflicts, i, j, assignment[i], assignment[j]):
                conflicts.weights[i, j] += 1
                charge(layers, conflicts, i, j, 1)
        if conflicts.barred[i, assignment[i]]:
            conflicts.weights[i, i] += 1
            for location in range(len(assignment)):
                conflicts.table[i, location] += conflicts.barred[i, location]


@inlined
def _best_swap(tabu: ThresholdTabu, count: int, step: int, stream: Array) -> tuple[int, int, int]:
    layers = tabu.layers
    conflicts = tabu.conflicts
    own = tabu.own
    table = conflicts.table
    assignment = conflicts.assignment
    first = -1
    second = -1
    least = _NEVER
    ties = 0
    offset = random_below(stream, count)
    for index in range(min(count, tuning.MOST_SCANNED)):
        # Unsigned indices spare Numba's test for a negative one.
        i = np.uint64(tabu.conflicted[(offset + index) % count])
        here = np.uint64(assignment[i])
        mine = own[i]
        for j in range(np.uint64(len(assignment))):
            there = np.uint64(assignment[j])
            change = table[i, there] - mine + table[j, here] - own[j]
            if change > least or i == j:
                continue
            if tabu.tabu_until[i, there] > step or tabu.tabu_until[j, here] > step:
                continue
            if j < np.uint64(len(conflicts.weights)):
                # The table leaves out their new pair, and takes off their old one twice.
                both = clashes(layers, conflicts, i, j, here, there)
                both += clashes(layers, conflicts, i, j, there, here)
                change += both * conflicts.weights[i, j]
            if change <= least:
                ties = ties + 1 if change == least else 1
                if ties == 1 or random_below(stream, ties) == 0:
                    first = int(np.int64(i))
                    second = int(np.int64(j))
                    least = change
    return first, second, least
