"""GRASP: a greedy randomised construction, then first-improvement exchange.

T. Mavridou, P. M. Pardalos, L. Pitsoulis and M. G. C. Resende, "A GRASP for the biquadratic
assignment problem" (1996), and its section 2.4 for the QAP. A cycle is one GRASP iteration.
"""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.costs import gains
from solver_core.jit.random import random_below
from solver_core.jit.ranks import at_rank
from solver_core.model.arrays import Array
from solver_core.search import contract
from solver_core.search.greedy import clear, cost_after, place, placing_cost, repair_bans
from solver_core.search.landscape import Landscape, load, swap
from solver_core.search.monitor import CYCLES, ITERATIONS, Monitor, halted, record
from solver_core.search.restarts import UNMADE, first_solution


class PartialSolution(NamedTuple):
    """A solution under construction. The placed facilities and their locations come first."""

    facilities: Array
    locations: Array
    costs: Array  # room for the cost of every placement that is left


@kernel
def iterate_grasp(
    landscape: Landscape,
    partial: PartialSolution,
    openings: Array,
    solution: Array,
    monitor: Monitor,
    alpha: float,
    cycles: int,
) -> None:
    """The loop of Figure 1, whose line numbers are given below.

    Args:
        partial: Scratch space for the construction.
        openings: Stage 1's restricted candidate list.
        solution: One to improve first, given or left by a halt; otherwise it is marked UNMADE.
        alpha: α, the cheapest share of the placements that stage 2 draws from.
        cycles: How many iterations to run, unless halted.
    """
    for _ in range(cycles):  # line 2
        if solution[0] == UNMADE:
            construct_greedily(landscape, partial, openings, solution, monitor, alpha)  # line 3
            if solution[0] == UNMADE:  # halted on the way
                return
        load(landscape, monitor, solution)
        local_search(landscape, monitor)  # line 4, which records the best as line 5 does
        if halted(monitor):
            return
        solution[0] = UNMADE
        monitor.counts[CYCLES] += 1


@inner
def construct_greedily(
    landscape: Landscape,
    partial: PartialSolution,
    openings: Array,
    out: Array,
    monitor: Monitor,
    alpha: float,
) -> None:
    """The construction phase. It writes its solution to `out`, unless it is halted first."""
    facilities, locations, _ = partial
    for index in range(len(facilities)):
        facilities[index] = index
        locations[index] = index
    clear(landscape)
    # Stage 1 makes the first few assignments together.
    opening = openings[random_below(monitor.random, len(openings))]
    for placed in range(opening.shape[1]):
        _assign(landscape, partial, placed, opening[0, placed], opening[1, placed])
    # Stage 2 (Figure 2) makes the others one at a time.
    for placed in range(opening.shape[1], landscape.facilities):
        if halted(monitor):
            return
        facility, location = draw_placement(landscape, partial, placed, monitor, alpha)
        _assign(landscape, partial, placed, facility, location)
    for index in range(len(out)):
        out[facilities[index]] = locations[index]
    repair_bans(landscape, monitor, out)


@inlined
def _assign(
    landscape: Landscape, partial: PartialSolution, placed: int, facility: int, location: int
) -> None:
    """Adds a placement to the `placed` that are made: line 17 of Figure 2."""
    _bring_forward(partial.facilities, facility, placed)
    _bring_forward(partial.locations, location, placed)
    place(landscape, partial.facilities, placed, location)


@inner
def draw_placement(
    landscape: Landscape, partial: PartialSolution, placed: int, monitor: Monitor, alpha: float
) -> tuple[int, int]:
    """One of the ⌊αU⌋ cheapest of the U placements that are left; ties are equally likely."""
    facilities = partial.facilities[: landscape.facilities]
    locations = partial.locations
    count = 0
    for facility in facilities[placed:]:
        for location in locations[placed:]:
            partial.costs[count] = placing_cost(landscape, facility, location)
            count += 1
    rank = random_below(monitor.random, max(1, int(alpha * count)))  # Figure 2, line 13
    cost = at_rank(partial.costs[:count], rank)  # lines 14–16
    chosen = (facilities[placed], locations[placed])
    ties = 0
    for facility in facilities[placed:]:
        for location in locations[placed:]:
            if placing_cost(landscape, facility, location) == cost:
                ties += 1
                if random_below(monitor.random, ties) == 0:
                    chosen = facility, location
    return chosen


@inner
def local_search(landscape: Landscape, monitor: Monitor) -> None:
    """Figure 3 with k = 2: makes the first swap that gains and scans again, until none does."""
    record(monitor, landscape.assignment, landscape.cost[0])
    while not halted(monitor):
        before = landscape.cost[0]
        first, second = _first_gain(landscape)
        if first < 0:
            return
        swap(landscape, first, second)
        monitor.counts[ITERATIONS] += 1
        record(monitor, landscape.assignment, landscape.cost[0])
        if landscape.cost[0] >= before:
            return


@inlined
def _first_gain(landscape: Landscape) -> tuple[int, int]:
    for first in range(landscape.facilities):
        for second in range(first + 1, len(landscape.assignment)):
            if gains(cost_after(landscape, first, second), landscape.cost[0]):
                return first, second
    return -1, -1


@inlined
def _bring_forward(values: Array, value: int, position: int) -> None:
    index = position
    while values[index] != value:
        index += 1
    values[index] = values[position]
    values[position] = value


class GraspParams(contract.Params):
    alpha: float = Field(
        0.25, ge=0, le=1, description="α: the cheapest share of the candidates that is drawn from"
    )
    beta: float = Field(
        0.3, ge=0, le=1, description="β: the cheapest share of the samples that are candidates"
    )
    samples: int = Field(
        1000, ge=1, le=10_000, description="Λ: random sets of first assignments that a start prices"
    )


@dataclass
class GraspStart:
    solution: Array
    openings: Array | None = None  # stage 1's list; each entry is a row of facilities and of places


class Grasp(contract.Search):
    """The search that each problem's GRASP extends with its landscape and its stage 1 costs."""

    Params = GraspParams
    params: GraspParams
    facilities: int
    degree: int  # how many facilities interact in one term of the objective

    @abstractmethod
    def landscape(self) -> Landscape:
        """A new landscape for one thread, with the operations of `search.greedy`."""

    @abstractmethod
    def opening_costs(self, facilities: Array, locations: Array) -> Array:
        """For each row, the cost of just these facilities at these locations.

        Args:
            facilities: A row of different facilities for each sample.
            locations: Their locations, in the same shape.
        """

    def workspace(self) -> tuple[Landscape, PartialSolution]:
        facilities, locations = np.zeros((2, self.length), np.int64)
        costs: Array = np.zeros(self.facilities * self.length, self.cost_type)
        return self.landscape(), PartialSolution(facilities, locations, costs)

    def begin(self, initial: Array | None) -> GraspStart:
        return GraspStart(first_solution(initial, self.length))

    def advance(self, workspace: Any, state: GraspStart, monitor: Monitor, cycles: int) -> None:
        if state.openings is None:
            state.openings = self.openings(np.random.default_rng(int(monitor.random[0])))
        landscape, partial = workspace
        alpha = self.params.alpha
        iterate_grasp(landscape, partial, state.openings, state.solution, monitor, alpha, cycles)

    def openings(self, random: np.random.Generator) -> Array:
        """The ⌊αβΛ⌋ cheapest of Λ random sets of first assignments."""
        params = self.params
        shape = (self.params.samples, min(self.degree, self.facilities))
        facilities = _distinct(random, self.facilities, shape)
        locations = _distinct(random, self.length, shape)
        kept = max(1, int(params.alpha * params.beta * params.samples + 1e-9))
        cheapest = np.argsort(self.opening_costs(facilities, locations), kind="stable")[:kept]
        return np.stack([facilities[cheapest], locations[cheapest]], axis=1)


def _distinct(random: np.random.Generator, bound: int, shape: tuple[int, int]) -> Array:
    """Rows of different random numbers below `bound`."""
    rows = random.integers(bound - np.arange(shape[1]), size=shape)
    for column in range(1, shape[1]):
        for taken in np.sort(rows[:, :column]).T:
            rows[:, column] += rows[:, column] >= taken
    return rows


def among(array: Array, rows: Array) -> Array:
    """For each row, the entries of an array whose indices are all in that row."""
    cells = rows
    for _ in range(array.ndim - 1):
        cells = (cells[:, :, None] * len(array) + rows[:, None, :]).reshape(len(rows), -1)
    return array.reshape(-1)[cells]
