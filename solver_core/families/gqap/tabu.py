"""Tabu search over moves and swaps that may overfill locations, at a price that adapts."""

from typing import Any, NamedTuple

import numpy as np

from solver_core.families.gqap import tuning
from solver_core.families.gqap.move_table import (
    MoveTable,
    ReducedGqap,
    move,
    new_move_table,
    swap_change,
)
from solver_core.jit.compiling import inlined
from solver_core.jit.costs import gains
from solver_core.jit.random import random_below
from solver_core.model.arrays import Array
from solver_core.search.monitor import ITERATIONS, Monitor, copy, halted, record
from solver_core.search.outliers import ceiling, clipped

_NEVER = 2**62


class PenaltyTabu(NamedTuple):
    """The tables of one thread."""

    problem: ReducedGqap
    move_table: MoveTable
    tabu_until: Array  # [l, i]: the step from which facility i may return to location l
    prices: Array  # of a unit of overload at each location
    charges: Array  # what each location pays now for being overfull
    leaving: Array  # what each facility's leaving its location would change
    trial: Array
    found: Array  # the best feasible solution of the current run
    found_cost: Array
    usual_price: float
    capacitated: bool  # without capacities, swaps are not worth their scan


def new_tabu(problem: ReducedGqap) -> PenaltyTabu:
    """Allocates one thread's tables for `problem`."""
    move_table = new_move_table(problem)
    sizes = problem.sizes.sum()
    return PenaltyTabu(
        problem,
        move_table,
        tabu_until=np.zeros(problem.linear.shape, np.int64),
        prices=np.zeros(len(problem.room)),
        charges=np.zeros(len(problem.room)),
        leaving=np.zeros(len(problem.sizes)),
        trial=move_table.assignment.copy(),
        found=move_table.assignment.copy(),
        found_cost=move_table.cost.copy(),
        usual_price=float((_stake(problem) or 1) / (problem.sizes.mean() or 1)),
        capacitated=bool((problem.room < sizes).any()),
    )


def _stake(problem: ReducedGqap) -> float:
    """About how much a facility's ordinary costs vary from one location to another."""
    flows = np.abs(clipped(problem.mutual), dtype=np.float64).sum(axis=1).mean()
    interactions = float(flows * _spread(clipped(problem.distance)))
    limit = ceiling(problem.linear, interactions)
    return interactions + _spread(np.clip(problem.linear, -limit, limit), axis=0)


def _spread(values: Array, axis: int | None = None) -> float:
    return float(np.abs(values - values.mean(axis)).mean())  # squares could overflow


@inlined
def tabu_run(tabu: PenaltyTabu, monitor: Monitor) -> bool:
    """Runs until it has long made no gain, and says whether it met a feasible solution.

    It sets out from `tabu.move_table` and leaves its best in `tabu.found`. Gains go to `monitor`.
    """
    problem = tabu.problem
    move_table = tabu.move_table
    tabu_until = tabu.tabu_until
    locations, facilities = tabu_until.shape
    for location in range(locations):
        tabu.prices[location] = tabu.usual_price
        for i in range(facilities):
            tabu_until[location, i] = 0 if problem.allowed[location, i] else _NEVER
    per_facility = tuning.RUN_PATIENCE_PER_FACILITY
    if tabu.capacitated:
        per_facility = tuning.RUN_PATIENCE_PER_FACILITY_WITH_CAPACITIES
    patience = tuning.RUN_PATIENCE + facilities * per_facility
    spreads = 1 + facilities // tuning.FACILITIES_PER_TENURE_STEP
    spread = tuning.LEAST_TENURE_SPREAD + random_below(monitor.random, spreads)
    feasible = False
    step = 0
    last = tuning.FEASIBILITY_PATIENCE * patience
    while step < last and not halted(monitor):
        if _reprice(tabu) and (not feasible or gains(move_table.cost[0], tabu.found_cost[0])):
            copy(tabu.found, move_table.assignment)
            feasible = True
            tabu.found_cost[0] = move_table.cost[0]
            last = step + patience
            record(monitor, move_table.assignment, move_table.cost[0])
        step += 1
        mover, target, change = _best_move(tabu, step, monitor.random)
        partner = -1
        if tabu.capacitated:
            first, second = _best_swap(tabu, step, monitor.random, change)
            if first >= 0:
                mover = first
                target = move_table.assignment[second]
                partner = second
        while mover >= 0:
            source = move_table.assignment[mover]
            tenure = tuning.LEAST_TENURE + random_below(monitor.random, spread)
            tabu_until[source, mover] = step + tenure
            move(problem, move_table, mover, target)
            mover = partner
            target = source
            partner = -1
        monitor.counts[ITERATIONS] += 1
    return feasible


@inlined
def _reprice(tabu: PenaltyTabu) -> bool:
    """Makes overfull locations costlier and the others cheaper; says whether none is overfull."""
    excess = tabu.move_table.excess
    feasible = True
    for location in range(len(tabu.prices)):
        feasible &= excess[location] <= 0
    for location in range(len(tabu.prices)):
        price = tabu.prices[location] * (
            tuning.PRICE_RISE
            if excess[location] > 0
            else tuning.PRICE_FALL
            if feasible
            else tuning.PRICE_EASE
        )
        price = max(price, tuning.LEAST_PRICE * tabu.usual_price)
        tabu.prices[location] = min(price, tuning.MOST_PRICE * tabu.usual_price)
        tabu.charges[location] = tabu.prices[location] * max(excess[location], 0)
    return feasible


@inlined
def _surcharge(tabu: PenaltyTabu, location: Any, growth: int) -> float:
    excess = tabu.move_table.excess[location] + growth
    return float(tabu.prices[location] * max(excess, 0) - tabu.charges[location])


@inlined
def _best_move(tabu: PenaltyTabu, step: int, stream: Array) -> tuple[int, int, float]:
    move_table = tabu.move_table
    sizes = tabu.problem.sizes
    leaving = tabu.leaving
    for i in range(len(sizes)):
        source = np.uint64(move_table.assignment[i])
        leaving[i] = _surcharge(tabu, source, -sizes[i]) - move_table.own[i]
    mover = -1
    target = -1
    least = np.inf
    ties = 0
    for turn in range(len(tabu.prices)):
        # An occupied location comes first, as it is likely to rule out most of the others.
        location = (move_table.assignment[0] + turn) % len(tabu.prices)
        row = move_table.table[location]
        promising = 0
        for i in range(len(sizes)):
            promising += row[i] + leaving[i] <= least
        for i in range(len(sizes) if promising else 0):
            change = row[i] + leaving[i]
            if (change <= least) & (location != move_table.assignment[i]):
                change += _surcharge(tabu, location, sizes[i])
                if change <= least and tabu.tabu_until[location, i] <= step:
                    ties = ties + 1 if change == least else 1
                    if ties == 1 or random_below(stream, ties) == 0:
                        mover = i
                        target = location
                        least = change
    return mover, target, least


@inlined
def _best_swap(tabu: PenaltyTabu, step: int, stream: Array, least: float) -> tuple[int, int]:
    """The best swap that changes the priced cost by no more than `least`; -1s if none."""
    problem = tabu.problem
    move_table = tabu.move_table
    sizes = tabu.problem.sizes
    first = -1
    second = -1
    ties = 1
    for i in range(np.uint64(len(sizes))):
        here = np.uint64(move_table.assignment[i])
        for j in range(i + np.uint64(1), np.uint64(len(sizes))):
            there = np.uint64(move_table.assignment[j])
            growth = sizes[j] - sizes[i]
            change = swap_change(problem, move_table, i, j) + _surcharge(tabu, here, growth)
            change += _surcharge(tabu, there, -growth)
            if (change > least) | (here == there):
                continue
            if tabu.tabu_until[there, i] <= step and tabu.tabu_until[here, j] <= step:
                ties = ties + 1 if change == least else 1
                if ties == 1 or random_below(stream, ties) == 0:
                    first = int(np.int64(i))
                    second = int(np.int64(j))
                    least = change
    return first, second
