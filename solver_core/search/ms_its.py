"""Multi-start iterated tabu search, on any landscape.

Algorithm 1 of A. Silva, L. C. Coelho and M. Darvish, "A Parallel Iterated Tabu Search Applied to
Several Quadratic Assignment Problems" (2019). The driver runs the P starts.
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

# What the next cycle of a start sets out from, when it is not a number of swaps.
_CONSTRUCT = 0
_GIVEN = -1


class Start(NamedTuple):
    minimum: Array  # x′, the last local minimum
    cost: Array  # f(x′)
    swaps: Array  # s, the size of the next perturbation


@kernel
def iterate(
    landscape: Landscape,
    visited: Visited,
    trial: Array,
    start: Start,
    monitor: Monitor,
    patience: int,
    cycles: int,
) -> None:
    for _ in range(cycles):
        swaps = start.swaps[0]
        copy(trial, start.minimum)
        if swaps > 0:
            perturb(landscape, monitor, trial, swaps)
        if swaps != _CONSTRUCT or construct(landscape, monitor, trial):
            load(landscape, monitor, trial)
            descend(landscape, monitor)
            if swaps <= 0 or differ(landscape.cost[0], start.cost[0]):
                tabu_search(landscape, visited, start, monitor, patience)
                start.swaps[0] = 1
            else:
                # As many swaps as facilities make a random solution, and so does constructing.
                start.swaps[0] = swaps + 1 if swaps < len(trial) else _CONSTRUCT
        if halted(monitor):
            return
        monitor.counts[CYCLES] += 1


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
    landscape: Landscape, visited: Visited, start: Start, monitor: Monitor, patience: int
) -> None:
    """Takes the best swap to an unvisited solution, until `patience` moves bring no gain."""
    assignment = landscape.assignment
    copy(start.minimum, assignment)
    start.cost[0] = landscape.cost[0]
    here = np.uint64(0)  # fingerprints are relative to the first solution
    forget(visited)
    visit(visited, here)
    idle = 0
    while idle < patience and not halted(monitor):
        first, second, _ = best_swap(landscape)
        if first < 0:
            break
        there = here ^ _exchange(landscape, first, second) ^ _exchange(landscape, second, first)
        if not visit(visited, there):
            hide(landscape, first, second)
            continue
        swap(landscape, first, second)
        here = there
        idle = idle + 1
        monitor.counts[ITERATIONS] += 1
        if gains(landscape.cost[0], start.cost[0]):
            copy(start.minimum, assignment)
            start.cost[0] = landscape.cost[0]
            idle = 0
            record(monitor, assignment, landscape.cost[0])


@inlined
def _exchange(landscape: Landscape, facility: int, other: int) -> np.uint64:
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

    def begin(self, initial: Array | None) -> Start:
        minimum = np.zeros(self.length, np.int64) if initial is None else initial.copy()
        swaps = np.array([_CONSTRUCT if initial is None else _GIVEN])
        return Start(minimum, np.zeros(1, self.cost_type), swaps)

    def advance(self, workspace: Any, state: Start, monitor: Monitor, cycles: int) -> None:
        landscape, visited, trial = workspace
        iterate(landscape, visited, trial, state, monitor, self.patience, cycles)
