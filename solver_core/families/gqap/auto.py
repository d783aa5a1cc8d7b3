"""Tabu search over moves and swaps that may overfill locations, at a price for each that adapts."""

from typing import Any, NamedTuple

import numpy as np

from solver_core.families.gqap.base import SharingSearch
from solver_core.families.gqap.move_table import (
    Layout,
    Sharing,
    arrange,
    move,
    new_layout,
    swap_change,
)
from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.costs import gains
from solver_core.jit.random import random_below, random_fraction
from solver_core.model.arrays import Array
from solver_core.search.contract import Intensifier, SearchStatus
from solver_core.search.monitor import CYCLES, ITERATIONS, Monitor, copy, halted, record

_NEVER = 2**62
_FRESH = -1
_GIVEN = -2
# A price rises while its location is overfull, and falls faster when none is.
_RISE = 1.15
_EASE = 0.995
_FALL = 0.9
# Runs with no gain that end a chain. It is promising if its cost is nearer to the start's best
# than this share of the way to that of a usual first run.
_PATIENCE = 3
_PATIENCE_IF_PROMISING = 30
_PROMISING = 0.15


class Tabu(NamedTuple):
    """The tables of one thread."""

    problem: Sharing
    layout: Layout
    tabu_until: Array  # [l, i]: the step from which facility i may return to location l
    prices: Array  # of a unit of overload at each location
    charges: Array  # what each location pays now for being overfull
    leaving: Array  # what each facility's leaving its location would change
    trial: Array
    found: Array  # the best feasible solution of the current run
    found_cost: Array
    usual_price: float
    capacitated: bool  # without capacities, swaps are not worth their scan


class Chain(NamedTuple):
    """A series of tabu runs, each of which sets out from near the best of those before."""

    base: Array
    cost: Array
    first_runs: Array  # the mean cost and the count of this start's first runs of a chain
    idle: Array  # runs since `base` improved, or how the next chain begins


def new_tabu(problem: Sharing) -> Tabu:
    layout = new_layout(problem)
    flows = np.abs(problem.mutual, dtype=np.float64).sum(axis=1).mean()
    stake = flows * _spread(problem.distance) + _spread(problem.linear, axis=0)
    sizes = problem.sizes.sum()
    return Tabu(
        problem,
        layout,
        tabu_until=np.zeros(problem.linear.shape, np.int64),
        prices=np.zeros(len(problem.room)),
        charges=np.zeros(len(problem.room)),
        leaving=np.zeros(len(problem.sizes)),
        trial=layout.assignment.copy(),
        found=layout.assignment.copy(),
        found_cost=layout.cost.copy(),
        usual_price=float((stake or 1) / (problem.sizes.mean() or 1)),
        capacitated=bool((problem.room < sizes).any()),
    )


def _spread(values: Array, axis: int | None = None) -> float:
    return float(np.abs(values - values.mean(axis)).mean())  # squares could overflow


def new_chain(problem: Sharing, initial: Array | None) -> Chain:
    base = np.zeros(len(problem.sizes), np.int64)
    chain = Chain(base, np.zeros(1, problem.linear.dtype), np.zeros(2), np.array([_FRESH]))
    if initial is not None:
        redirect(chain, initial)
    return chain


def redirect(chain: Chain, solution: Array) -> None:
    """Makes the next cycle begin a chain at a feasible solution."""
    chain.base[:] = solution
    chain.idle[0] = _GIVEN


@kernel
def run_chains(tabu: Tabu, chain: Chain, monitor: Monitor, cycles: int) -> None:
    """A cycle is one run."""
    for _ in range(cycles):
        copy(tabu.trial, chain.base)
        if chain.idle[0] == _FRESH:
            _draw(tabu.problem.allowed, tabu.trial, monitor.random)
        elif chain.idle[0] != _GIVEN:
            _kick(tabu.problem.allowed, tabu.trial, monitor.random)
        arrange(tabu.problem, tabu.layout, monitor, tabu.trial)
        feasible = _search(tabu, monitor)
        if halted(monitor):
            return
        monitor.counts[CYCLES] += 1
        if feasible:
            _accept(chain, tabu.found, tabu.found_cost[0])
        if chain.idle[0] >= 0:
            best = monitor.value[0]
            usual = chain.first_runs[0]
            promising = chain.cost[0] - best <= _PROMISING * abs(usual - best)
            patience = _PATIENCE_IF_PROMISING if promising else _PATIENCE
            chain.idle[0] = chain.idle[0] + 1 if chain.idle[0] < patience else _FRESH


@inlined
def _accept(chain: Chain, solution: Array, cost: Any) -> None:
    """Takes the outcome of a run as the base, unless it is worse."""
    if chain.idle[0] < 0:
        chain.first_runs[1] += 1
        chain.first_runs[0] += (cost - chain.first_runs[0]) / chain.first_runs[1]
    if chain.idle[0] < 0 or gains(cost, chain.cost[0]):
        chain.idle[0] = 0
    elif gains(chain.cost[0], cost):
        return
    copy(chain.base, solution)
    chain.cost[0] = cost


@inner
def _draw(allowed: Array, out: Array, stream: Array) -> None:
    """A random assignment, or more often all facilities at one random location.

    Good solutions often use one cluster of locations. A search from a scattered assignment tends
    to the same few clusters, whereas one that spreads from a point can end in any.
    """
    together = random_fraction(stream) < 0.7
    centre = random_below(stream, len(allowed))
    for facility in range(len(out)):
        location = centre if together else random_below(stream, len(allowed))
        while not allowed[location, facility]:
            location = random_below(stream, len(allowed))
        out[facility] = location


@inner
def _kick(allowed: Array, assignment: Array, stream: Array) -> None:
    """Exchanges the contents of two locations, or moves a random share of the facilities."""
    locations, facilities = allowed.shape
    here = assignment[random_below(stream, facilities)]
    there = random_below(stream, locations)
    wholesale = random_fraction(stream) < 0.2
    to_occupied = random_fraction(stream) < 0.7
    share = 0.7 * random_fraction(stream)
    for facility in range(facilities):
        target = assignment[facility]
        if wholesale:
            target = there if target == here else here if target == there else target
        elif random_fraction(stream) < share:
            target = random_below(stream, facilities if to_occupied else locations)
            target = assignment[target] if to_occupied else target
        if allowed[target, facility]:
            assignment[facility] = target


@inlined
def _search(tabu: Tabu, monitor: Monitor) -> bool:
    """Runs until it has long made no gain, and says whether it met a feasible solution."""
    problem = tabu.problem
    layout = tabu.layout
    tabu_until = tabu.tabu_until
    locations, facilities = tabu_until.shape
    for location in range(locations):
        tabu.prices[location] = tabu.usual_price
        for i in range(facilities):
            tabu_until[location, i] = 0 if problem.allowed[location, i] else _NEVER
    patience = 20 + facilities * (5 if tabu.capacitated else 1)
    tenure = 3 + random_below(monitor.random, 1 + facilities // 6)
    feasible = False
    step = 0
    last = 4 * patience
    while step < last and not halted(monitor):
        if _reprice(tabu) and (not feasible or gains(layout.cost[0], tabu.found_cost[0])):
            copy(tabu.found, layout.assignment)
            feasible = True
            tabu.found_cost[0] = layout.cost[0]
            last = step + patience
            record(monitor, layout.assignment, layout.cost[0])
        step += 1
        mover, target, change = _best_move(tabu, step, monitor.random)
        partner = -1
        if tabu.capacitated:
            first, second = _best_swap(tabu, step, monitor.random, change)
            if first >= 0:
                mover = first
                target = layout.assignment[second]
                partner = second
        while mover >= 0:
            source = layout.assignment[mover]
            tabu_until[source, mover] = step + 2 + random_below(monitor.random, tenure)
            move(problem, layout, mover, target)
            mover = partner
            target = source
            partner = -1
        monitor.counts[ITERATIONS] += 1
    return feasible


@inlined
def _reprice(tabu: Tabu) -> bool:
    """Makes overfull locations dearer and the others cheaper; says whether none is overfull."""
    excess = tabu.layout.excess
    feasible = True
    for location in range(len(tabu.prices)):
        feasible &= excess[location] <= 0
    for location in range(len(tabu.prices)):
        price = tabu.prices[location] * (
            _RISE if excess[location] > 0 else _FALL if feasible else _EASE
        )
        tabu.prices[location] = min(max(price, 1e-4 * tabu.usual_price), 1e15 * tabu.usual_price)
        tabu.charges[location] = tabu.prices[location] * max(excess[location], 0)
    return feasible


@inlined
def _surcharge(tabu: Tabu, location: Any, growth: int) -> float:
    excess = tabu.layout.excess[location] + growth
    return float(tabu.prices[location] * max(excess, 0) - tabu.charges[location])


@inlined
def _best_move(tabu: Tabu, step: int, stream: Array) -> tuple[int, int, float]:
    layout = tabu.layout
    sizes = tabu.problem.sizes
    leaving = tabu.leaving
    for i in range(len(sizes)):
        source = np.uint64(layout.assignment[i])
        leaving[i] = _surcharge(tabu, source, -sizes[i]) - layout.own[i]
    mover = -1
    target = -1
    least = np.inf
    ties = 0
    for turn in range(len(tabu.prices)):
        # An occupied location comes first, as it is likely to rule out most of the others.
        location = (layout.assignment[0] + turn) % len(tabu.prices)
        row = layout.table[location]
        promising = 0
        for i in range(len(sizes)):
            promising += row[i] + leaving[i] <= least
        for i in range(len(sizes) if promising else 0):
            change = row[i] + leaving[i]
            if (change <= least) & (location != layout.assignment[i]):
                change += _surcharge(tabu, location, sizes[i])
                if change <= least and tabu.tabu_until[location, i] <= step:
                    ties = ties + 1 if change == least else 1
                    if ties == 1 or random_below(stream, ties) == 0:
                        mover = i
                        target = location
                        least = change
    return mover, target, least


@inlined
def _best_swap(tabu: Tabu, step: int, stream: Array, least: float) -> tuple[int, int]:
    """The best swap that changes the priced cost by no more than `least`; -1s if none."""
    problem = tabu.problem
    layout = tabu.layout
    sizes = tabu.problem.sizes
    first = -1
    second = -1
    ties = 1
    for i in range(np.uint64(len(sizes))):
        here = np.uint64(layout.assignment[i])
        for j in range(i + np.uint64(1), np.uint64(len(sizes))):
            there = np.uint64(layout.assignment[j])
            growth = sizes[j] - sizes[i]
            change = swap_change(problem, layout, i, j) + _surcharge(tabu, here, growth)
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


_CYCLES_AWAY = 150  # after which an intensifier returns to the best solution


class SharingAuto(SharingSearch):
    """Iterated tabu search over moves and swaps, which may overfill locations on its way."""

    default_starts = 32
    start_share = 0.3

    def workspace(self) -> Tabu:
        return new_tabu(self.problem)

    def begin(self, initial: Array | None) -> Chain:
        return new_chain(self.problem, initial)

    def advance(self, workspace: Tabu, state: Chain, monitor: Monitor, cycles: int) -> None:
        run_chains(workspace, state, monitor, cycles)

    def intensifier(self) -> Intensifier:
        return _Refiner(self.problem)


class _Refiner:
    """Searches as a start does, but keeps coming back to the best solution known anywhere."""

    def __init__(self, problem: Sharing) -> None:
        self._chain = new_chain(problem, None)
        self._cycles = min(20, 1 + 200_000 // (problem.linear.size * len(problem.sizes)))
        self._news = self._away = 0

    def step(self, workspace: Tabu, monitor: Monitor, status: SearchStatus) -> None:
        if status.best is not None and (status.news != self._news or self._away > _CYCLES_AWAY):
            self._news = status.news
            self._away = 0
            if (status.best != self._chain.base).any():
                redirect(self._chain, status.best)
        run_chains(workspace, self._chain, monitor, self._cycles)
        self._away += self._cycles
