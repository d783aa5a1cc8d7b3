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


class Partial(NamedTuple):
    """A solution under construction. The placed facilities and their locations come first."""

    facilities: Array
    locations: Array
    costs: Array  # room for the cost of every placement that is left


@kernel
def iterate_grasp(
    landscape: Landscape,
    partial: Partial,
    openings: Array,
    solution: Array,
    monitor: Monitor,
    alpha: float,
    cycles: int,
) -> None:
    for _ in range(cycles):
        if solution[0] == UNMADE:
            opening = openings[random_below(monitor.random, len(openings))]
            if not build(landscape, partial, opening, monitor, alpha):
                return
            for index in range(len(solution)):
                solution[partial.facilities[index]] = partial.locations[index]
            repair_bans(landscape, monitor, solution)
        load(landscape, monitor, solution)
        exchange(landscape, monitor)
        if halted(monitor):
            return
        solution[0] = UNMADE
        monitor.counts[CYCLES] += 1


@inner
def build(
    landscape: Landscape, partial: Partial, opening: Array, monitor: Monitor, alpha: float
) -> bool:
    """Stage 1 places the facilities of `opening`, and stage 2 the others. False if halted."""
    facilities, locations, _ = partial
    for index in range(len(facilities)):
        facilities[index] = locations[index] = index
    clear(landscape)
    for placed in range(landscape.facilities):
        if halted(monitor):
            return False
        if placed < opening.shape[1]:
            facility = opening[0, placed]
            location = opening[1, placed]
        else:
            facility, location = draw_placement(landscape, partial, placed, monitor, alpha)
        _bring_forward(facilities, facility, placed)
        _bring_forward(locations, location, placed)
        place(landscape, facilities, placed, location)
    return True


@inner
def draw_placement(
    landscape: Landscape, partial: Partial, placed: int, monitor: Monitor, alpha: float
) -> tuple[int, int]:
    """One of the ⌊αU⌋ cheapest of the U placements that are left; ties are equally likely."""
    facilities = partial.facilities[: landscape.facilities]
    locations = partial.locations
    count = 0
    for facility in facilities[placed:]:
        for location in locations[placed:]:
            partial.costs[count] = placing_cost(landscape, facility, location)
            count += 1
    rank = random_below(monitor.random, max(1, int(alpha * count)))
    cost = at_rank(partial.costs[:count], rank)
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
def exchange(landscape: Landscape, monitor: Monitor) -> None:
    """Makes the first swap that gains and scans again from the top, until none does."""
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
class Start:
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
        """A new landscape for one thread, with the operations of `kernels.greedy`."""

    @abstractmethod
    def opening_costs(self, facilities: Array, locations: Array) -> Array:
        """For each row, the cost of just these facilities at these locations."""

    def workspace(self) -> tuple[Landscape, Partial]:
        facilities, locations = np.zeros((2, self.length), np.int64)
        costs: Array = np.zeros(self.facilities * self.length, self.cost_type)
        return self.landscape(), Partial(facilities, locations, costs)

    def begin(self, initial: Array | None) -> Start:
        return Start(first_solution(initial, self.length))

    def advance(self, workspace: Any, state: Start, monitor: Monitor, cycles: int) -> None:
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
