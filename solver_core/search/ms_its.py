"""Multi-start iterated tabu search, on any landscape.

Algorithm 1 of A. Silva, L. C. Coelho and M. Darvish, "A Parallel Iterated Tabu Search Applied to
Several Quadratic Assignment Problems" (2019). Line numbers below are that algorithm's.

This is one start. The driver runs all P of them (lines 1–4, 6 and 12), decides when to stop
(line 10) and returns the best (line 25). A start's best solution x* is in its monitor.
"""

from abc import abstractmethod
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.costs import gains
from solver_core.model.arrays import Array
from solver_core.search import contract
from solver_core.search.landscape import (
    Landscape,
    best_swap,
    construct,
    hide,
    load,
    perturb,
    relocate,
    swap,
)
from solver_core.search.monitor import CYCLES, ITERATIONS, Monitor, copy, halted, record
from solver_core.search.visited import Visited, forget, placement, visit, visited_set


class ItsStart(NamedTuple):
    """What a start keeps between cycles. All but `minimum` hold one value."""

    minimum: Array  # x′, the last local minimum
    cost: Array  # f(x′)
    swaps: Array  # s, the size of the next perturbation
    has_minimum: Array  # whether lines 5–9 have been run
    has_initial: Array  # whether `minimum` holds a given solution, to stand in for line 5


@kernel
def iterate(
    landscape: Landscape,
    visited: Visited,
    trial: Array,
    start: ItsStart,
    monitor: Monitor,
    patience: int,
    cycles: int,
) -> None:
    """Runs cycles of one start. The first is lines 5–9, and each later one is lines 13–22.

    Args:
        visited: The tabu list.
        trial: Scratch space for x, the solution that a cycle works on.
        patience: I, the number of moves with no gain that ends a tabu search.
        cycles: How many cycles to run, unless halted.
    """
    for _ in range(cycles):
        if start.has_minimum[0]:
            _next_minimum(landscape, visited, trial, start, monitor, patience)
        else:
            _first_minimum(landscape, visited, trial, start, monitor, patience)
        if halted(monitor):
            return
        monitor.counts[CYCLES] += 1


@inlined
def _first_minimum(
    landscape: Landscape,
    visited: Visited,
    trial: Array,
    start: ItsStart,
    monitor: Monitor,
    patience: int,
) -> None:
    """Lines 5–11. If the construction fails, the next cycle tries again."""
    copy(trial, start.minimum)
    if not start.has_initial[0] and not construct(landscape, monitor, trial):  # line 5
        return
    load(landscape, monitor, trial)
    descend(landscape, monitor)
    tabu_search(landscape, visited, start, monitor, patience)  # lines 7 and 9
    start.swaps[0] = 1  # line 11
    start.has_minimum[0] = True
    start.has_initial[0] = False


@inlined
def _next_minimum(
    landscape: Landscape,
    visited: Visited,
    trial: Array,
    start: ItsStart,
    monitor: Monitor,
    patience: int,
) -> None:
    """Lines 13–19. Both searches record their best in the monitor, which is lines 20–22."""
    copy(trial, start.minimum)
    perturb(landscape, monitor, trial, start.swaps[0])  # line 13
    load(landscape, monitor, trial)
    descend(landscape, monitor)  # line 14
    if differ(landscape.cost[0], start.cost[0]):  # line 15
        tabu_search(landscape, visited, start, monitor, patience)  # line 16
        start.swaps[0] = 1  # line 11, which the paper's text applies only here
    elif start.swaps[0] < len(trial):
        start.swaps[0] += 1  # line 18
    else:
        # As many swaps as facilities make a random solution, so go back to line 5.
        start.has_minimum[0] = False


@inner
def descend(landscape: Landscape, monitor: Monitor) -> None:
    """Steepest descent by swaps (LS1), then by drop/add (LS2), until neither gains."""
    while not halted(monitor):
        first, second, cost = best_swap(landscape)
        if first >= 0 and gains(cost, landscape.cost[0]):
            swap(landscape, first, second)
        elif not relocate(landscape):
            break
        monitor.counts[ITERATIONS] += 1
        if monitor.counts[ITERATIONS] % 32 == 0:  # a large problem's first descent takes seconds
            record(monitor, landscape.assignment, landscape.cost[0])
    record(monitor, landscape.assignment, landscape.cost[0])


@inner
def tabu_search(
    landscape: Landscape, visited: Visited, start: ItsStart, monitor: Monitor, patience: int
) -> None:
    """Steps 1–4 of section 3.4, from where the landscape stands. The best on the way becomes x′."""
    assignment = landscape.assignment
    copy(start.minimum, assignment)
    start.cost[0] = landscape.cost[0]
    here = np.uint64(0)  # fingerprints are relative to the first solution
    forget(visited)
    visit(visited, here)
    idle = 0
    while idle < patience and not halted(monitor):  # step 4
        first, second, _ = best_swap(landscape)  # step 1
        if first < 0:
            break
        there = (
            here
            ^ _fingerprint_change(landscape, first, second)
            ^ _fingerprint_change(landscape, second, first)
        )
        if not visit(visited, there):  # step 2, unless it is tabu already
            hide(landscape, first, second)
            continue
        swap(landscape, first, second)
        here = there
        idle += 1
        monitor.counts[ITERATIONS] += 1
        if gains(landscape.cost[0], start.cost[0]):  # step 3
            copy(start.minimum, assignment)
            start.cost[0] = landscape.cost[0]
            idle = 0
            record(monitor, assignment, landscape.cost[0])


@inlined
def _fingerprint_change(landscape: Landscape, facility: int, other: int) -> np.uint64:
    """How a fingerprint changes when `facility` takes the location of `other`."""
    if facility >= landscape.facilities:
        return np.uint64(0)
    assignment = landscape.assignment
    return placement(facility, assignment[facility]) ^ placement(facility, assignment[other])


@inlined
def differ(cost: Any, other: Any) -> bool:
    return gains(cost, other) or gains(other, cost)


class ItsParams(contract.Params):
    iterations: int = Field(
        200, ge=0, le=10**9, description="I: moves with no gain that end a tabu search"
    )


class IteratedTabuSearch(contract.Search):
    """The search that each problem's MS-ITS extends with its landscape, its P and its I."""

    Params = ItsParams

    def __init__(self, problem: Any, params: ItsParams) -> None:
        self.patience = params.iterations

    @abstractmethod
    def landscape(self) -> Landscape:
        """A new landscape for one thread."""

    def workspace(self) -> tuple[Landscape, Visited, Array]:
        return self.landscape(), visited_set(self.patience), np.zeros(self.length, np.int64)

    def begin(self, initial: Array | None) -> ItsStart:
        minimum = np.zeros(self.length, np.int64) if initial is None else initial.copy()
        return ItsStart(
            minimum=minimum,
            cost=np.zeros(1, self.cost_type),
            swaps=np.ones(1, np.int64),
            has_minimum=np.array([False]),
            has_initial=np.array([initial is not None]),
        )

    def advance(self, workspace: Any, state: ItsStart, monitor: Monitor, cycles: int) -> None:
        landscape, visited, trial = workspace
        iterate(landscape, visited, trial, state, monitor, self.patience, cycles)
