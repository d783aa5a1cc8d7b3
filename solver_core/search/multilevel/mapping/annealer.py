"""What all threads need to anneal one large problem."""

import numpy as np

from solver_core.jit.compiling import kernel
from solver_core.model.arrays import Array
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.locations import Neighbours
from solver_core.search.multilevel.mapping.mending import mend
from solver_core.search.multilevel.mapping.swaps import (
    CLOSED,
    SHORTEST_REACH,
    VACANT,
    Occupancy,
    Swaps,
    anneal,
    coldest_temperature,
    report,
)
from solver_core.search.multilevel.problem import SparseProblem
from solver_core.search.multilevel.space import UNITS, distance_between

# A rough figure for each entry of a list of partners. Work is planned by it, and not by the clock,
# so that a seeded start can be repeated.
_SECONDS_PER_ENTRY = 1e-8
_PROPOSAL_ENTRIES = 3  # drawing a proposal takes about as long as pricing so many entries
_DESCENT_SHARE = 0.01  # of the coldest temperature: only swaps that cost nothing pass


class SwapAnnealer:
    """Mends, anneals and prices assignments of a problem, of which `feasible` is one."""

    def __init__(self, problem: SparseProblem, feasible: Array) -> None:
        self.problem = problem
        self._feasible = feasible
        self._neighbours = neighbours = Neighbours(problem.space)
        # All locations of a unit are equally near.
        reach = neighbours.nearest.shape[1] if problem.space.kind == UNITS else SHORTEST_REACH
        self._swaps = Swaps(problem, neighbours.nearest, float(reach))
        self.is_open = np.ones(len(problem.capacities), bool)
        self.is_open[problem.pins[problem.pins >= 0]] = False
        self.coldest = coldest_temperature(problem.graph.weights, neighbours.short_step())
        entries = len(problem.graph.weights) + _PROPOSAL_ENTRIES * len(feasible)
        self.sweep_seconds = _SECONDS_PER_ENTRY * entries

    def mended(self, assignment: Array, monitor: Monitor) -> Array:
        """A copy that keeps the pins and bans."""
        layout = self.layout(assignment.astype(np.int64), np.ones_like(self.is_open))
        mend(self._swaps, layout, self._feasible, monitor.random)
        return layout.assignment

    def layout(self, assignment: Array, is_open: Array, reach: float = 1.0) -> Occupancy:
        """A run that changes `assignment` in place, at the open locations."""
        occupants = np.full(len(is_open), VACANT, np.int32)
        occupants[assignment] = np.arange(len(assignment))
        occupants[~is_open] = CLOSED
        return Occupancy(
            assignment, occupants, np.flatnonzero(is_open[assignment]), np.full(1, reach)
        )

    def anneal(
        self, layout: Occupancy, monitor: Monitor, temperature: float, seconds: float
    ) -> None:
        self._neighbours.cover(layout.assignment)
        share = max(1, len(layout.movers)) / len(layout.assignment)
        sweeps = 1 + int(seconds / (share * self.sweep_seconds))
        anneal(self._swaps, layout, monitor, temperature, sweeps)

    def descend(self, assignment: Array, monitor: Monitor, seconds: float) -> float:
        """Improves `assignment` in place, and reports it."""
        layout = self.layout(assignment, self.is_open)
        self.anneal(layout, monitor, _DESCENT_SHARE * self.coldest, seconds)
        return self.report(assignment, monitor)

    def tension(self, assignment: Array) -> float:
        """What a facility's edges cost at the median, which a few long or heavy ones leave be."""
        costs = np.empty(len(self.problem.graph.weights))
        _price_edges(self.problem, assignment, costs)
        return float(np.median(abs(costs))) * len(costs) / 2 / len(assignment) if len(costs) else 0

    def report(self, assignment: Array, monitor: Monitor) -> float:
        """Offers a feasible assignment to the monitor, and gives its cost."""
        return report(self._swaps, assignment, monitor)


@kernel
def _price_edges(problem: SparseProblem, assignment: Array, costs: Array) -> None:
    graph = problem.graph
    for facility, here in enumerate(assignment):
        for edge in range(graph.first_edge[facility], graph.first_edge[facility + 1]):
            length = distance_between(problem.space, here, assignment[graph.partners[edge]])
            costs[edge] = graph.weights[edge] * length
