"""Tabu search over moves and swaps that may overfill locations, at a price for each that adapts."""

from typing import Any, NamedTuple

import numpy as np

from solver_core.kernels.compiling import inlined, inner, kernel
from solver_core.kernels.costs import gains
from solver_core.kernels.random import random_below, random_fraction
from solver_core.kernels.sharing.layout import (
    Layout,
    Sharing,
    arrange,
    move,
    new_layout,
    swap_change,
)
from solver_core.kernels.track import CYCLES, ITERATIONS, Track, copy, halted, record
from solver_core.problems.arrays import Array

_NEVER = 2**62
FRESH, GIVEN = -1, -2
T = np.array([1.1, 0.98, 2, 0.3, 5, 30, 0.2, 1, 0.3, 0.9, 0,0,0,0], float)


class Tabu(NamedTuple):
    """The tables of one thread."""

    problem: Sharing
    layout: Layout
    tabu_until: Array  # [l, i]: the step from which facility i may return to location l
    charges: Array  # what each location pays now for being overfull
    trial: Array
    found: Array  # the best feasible solution of the current run
    found_cost: Array
    usual_price: float
    swaps: bool
    t: Array


class Chain(NamedTuple):
    """A series of tabu runs, each of which sets out from near the best of those before."""

    base: Array
    cost: Array
    prices: Array  # of a unit of overload at each location
    idle: Array  # runs since `base` improved; FRESH or GIVEN before the first


def new_tabu(problem: Sharing) -> Tabu:
    layout = new_layout(problem)
    flows = np.abs(problem.mutual, dtype=np.float64).sum(axis=1).mean()
    stake = flows * problem.distance.std() + problem.linear.std(axis=0).mean()
    sizes = problem.sizes.sum()
    return Tabu(
        problem,
        layout,
        tabu_until=np.zeros(problem.linear.shape, np.int64),
        charges=np.zeros(len(problem.room)),
        trial=layout.assignment.copy(),
        found=layout.assignment.copy(),
        found_cost=layout.cost.copy(),
        usual_price=float((stake or 1) / (problem.sizes.mean() or 1)),
        swaps=bool(problem.room.min() < sizes) or bool(T[10]),
        t=T,
    )


@kernel
def run_chain(tabu: Tabu, chain: Chain, track: Track, cycles: int, patience: int) -> None:
    """A cycle is one run. After `patience` of them with no gain the chain begins afresh."""
    for _ in range(cycles):
        _set_out(tabu, chain, track.random)
        arrange(tabu.problem, tabu.layout, track, tabu.trial)
        feasible = _search(tabu, chain.prices, track)
        if halted(track):
            return
        track.counts[CYCLES] += 1
        if feasible:
            improved = chain.idle[0] < 0 or gains(tabu.found_cost[0], chain.cost[0])
            if improved or not gains(chain.cost[0], tabu.found_cost[0]):
                copy(chain.base, tabu.found)
                chain.cost[0] = tabu.found_cost[0]
            if improved:
                chain.idle[0] = 0
        if chain.idle[0] >= 0:
            chain.idle[0] = chain.idle[0] + 1 if chain.idle[0] < patience else FRESH


@inlined
def _set_out(tabu: Tabu, chain: Chain, stream: Array) -> None:
    """Fills `trial` with the base after a random change, or with a random assignment."""
    allowed, trial = tabu.problem.allowed, tabu.trial
    locations, facilities = allowed.shape
    copy(trial, chain.base)
    for location in range(locations):
        chain.prices[location] = tabu.usual_price * tabu.t[7]
    share = 1.0 if chain.idle[0] == FRESH else 0.0
    if chain.idle[0] >= 0:
        if random_fraction(stream) < tabu.t[8]:
            here, there = trial[random_below(stream, facilities)], random_below(stream, locations)
            for i in range(facilities):
                target = there if trial[i] == here else here if trial[i] == there else trial[i]
                trial[i] = target if allowed[target, i] else trial[i]
        else:
            share = tabu.t[6] * 2 * random_fraction(stream)
    for i in range(facilities):
        if random_fraction(stream) < share:
            offset = random_below(stream, locations)
            for step in range(locations):
                trial[i] = (offset + step) % locations
                if allowed[trial[i], i]:
                    break


@inlined
def _search(tabu: Tabu, prices: Array, track: Track) -> bool:
    """Runs until it has long made no gain, and says whether it met a feasible solution."""
    problem, layout, tabu_until = tabu.problem, tabu.layout, tabu.tabu_until
    locations, facilities = tabu_until.shape
    for location in range(locations):
        for i in range(facilities):
            tabu_until[location, i] = 0 if problem.allowed[location, i] else _NEVER
    patience = 20 + int(tabu.t[4] * facilities)
    tenure = int(tabu.t[2] + tabu.t[3] * facilities * random_fraction(track.random)) + 1
    feasible, step, last = False, 0, 4 * patience
    while step < last and not halted(track):
        if _reprice(tabu, prices) and (not feasible or gains(layout.cost[0], tabu.found_cost[0])):
            copy(tabu.found, layout.assignment)
            feasible, tabu.found_cost[0], last = True, layout.cost[0], step + patience
            record(track, layout.assignment, layout.cost[0])
        step += 1
        mover, target, change = _best_move(tabu, prices, step, track.random)
        partner = -1
        if tabu.swaps:
            first, second = _best_swap(tabu, prices, step, track.random, change)
            if first >= 0:
                mover, target, partner = first, layout.assignment[second], second
        while mover >= 0:
            source = layout.assignment[mover]
            tabu_until[source, mover] = step + 2 + random_below(track.random, tenure)
            move(problem, layout, mover, target)
            mover, target, partner = partner, source, -1
        track.counts[ITERATIONS] += 1
    return feasible


@inlined
def _reprice(tabu: Tabu, prices: Array) -> bool:
    """Makes overfull locations dearer and the others cheaper; says whether none is overfull."""
    excess, feasible = tabu.layout.excess, True
    for location in range(len(prices)):
        feasible &= excess[location] <= 0
    for location in range(len(prices)):
        price = prices[location] * (tabu.t[0] if excess[location] > 0 else tabu.t[9] if feasible else tabu.t[1])
        prices[location] = min(max(price, 1e-4 * tabu.usual_price), 1e15 * tabu.usual_price)
        tabu.charges[location] = prices[location] * max(excess[location], 0)
    return feasible


@inlined
def _surcharge(tabu: Tabu, prices: Array, location: Any, growth: int) -> float:
    excess = tabu.layout.excess[location] + growth
    return float(prices[location] * max(excess, 0) - tabu.charges[location])


@inlined
def _best_move(tabu: Tabu, prices: Array, step: int, stream: Array) -> tuple[int, int, float]:
    layout, sizes = tabu.layout, tabu.problem.sizes
    mover, target, least, ties = -1, -1, np.inf, 0
    for i in range(len(sizes)):
        source = layout.assignment[i]
        relief = _surcharge(tabu, prices, source, -sizes[i])
        for location in range(len(prices)):
            change = (layout.table[location, i] - layout.own[i]) + relief
            if change <= least and location != source and tabu.tabu_until[location, i] <= step:
                change += _surcharge(tabu, prices, location, sizes[i])
                if change <= least:
                    ties = ties + 1 if change == least else 1
                    if ties == 1 or random_below(stream, ties) == 0:
                        mover, target, least = i, location, change
    return mover, target, least


@inlined
def _best_swap(tabu: Tabu, prices: Array, step: int, stream: Array, least: float) -> tuple[int, int]:
    """The best swap that changes the priced cost by no more than `least`; -1s if none."""
    problem, layout, sizes = tabu.problem, tabu.layout, tabu.problem.sizes
    first, second, ties = -1, -1, 1
    for i in range(np.uint64(len(sizes))):
        here = np.uint64(layout.assignment[i])
        for j in range(i + np.uint64(1), np.uint64(len(sizes))):
            there, growth = np.uint64(layout.assignment[j]), sizes[j] - sizes[i]
            change = swap_change(problem, layout, i, j) + _surcharge(tabu, prices, here, growth)
            change += _surcharge(tabu, prices, there, -growth)
            if (change <= least) & (here != there):
                if tabu.tabu_until[there, i] <= step and tabu.tabu_until[here, j] <= step:
                    ties = ties + 1 if change == least else 1
                    if ties == 1 or random_below(stream, ties) == 0:
                        first, second, least = int(np.int64(i)), int(np.int64(j)), change
    return first, second
