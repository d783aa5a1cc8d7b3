"""Anneals a QAP that is held as tables, from random assignments, by the swaps of sparse graphs."""

import numpy as np
from scipy.sparse import csr_array

from solver_core.families.qap.auto import tuning
from solver_core.families.qap.auto.epochs import Epoch, next_epoch
from solver_core.families.qap.auto.features import (
    cost_scale,
    disorder,
    nearest_locations,
    row_spread,
)
from solver_core.families.qap.presolve import ReducedQap
from solver_core.jit.compiling import kernel
from solver_core.jit.random import random_permutation
from solver_core.model.arrays import Array
from solver_core.search.contract import SearchStatus
from solver_core.search.monitor import CYCLES, Monitor
from solver_core.search.multilevel.graph import flow_graph
from solver_core.search.multilevel.mapping.swaps import (
    SHORTEST_REACH,
    Occupancy,
    Swaps,
    anneal,
    coldest_temperature,
    report,
    temperature_at,
)
from solver_core.search.multilevel.problem import Placements, sparse_problem
from solver_core.search.outliers import clipped
from solver_core.search.repair import repair


def swaps_of(reduced: ReducedQap) -> Swaps:
    """Lays a reduced QAP out as lists of partners. Its dummies are facilities without any."""
    size = reduced.size
    flow = reduced.flow.astype(np.float64)
    distance = reduced.distance.astype(np.float64)
    problem = sparse_problem(flow, (distance + distance.T) / 2)
    if reduced.linear.any():
        # Full lists, in which a cost is found without a search.
        costs = np.where(reduced.allowed, reduced.linear, np.inf).ravel()
        locations = np.tile(np.arange(size, dtype=np.int32), size)
        lists = Placements(size * np.arange(size + 1), locations, costs)
        problem = problem._replace(placements=lists)
    # Bans must allow both moves of a swap.
    reach = min(size, SHORTEST_REACH / reduced.allowed.mean() ** 2)
    is_noise = disorder(reduced.distance) > tuning.NOISY_DISORDER
    swaps = Swaps(problem, nearest_locations(reduced), float(size if is_noise else reach))
    if np.array_equal(flow, flow.T) or np.array_equal(distance, distance.T):
        return swaps
    # Flows that cancel still make an edge, for its skew.
    edges = np.nonzero((flow != 0) | (flow.T != 0))
    graph = flow_graph(csr_array(((flow + flow.T)[edges], edges), flow.shape))
    return swaps._replace(
        problem=problem._replace(graph=graph),
        flow_skews=(flow - flow.T)[edges],
        distance_skews=np.ascontiguousarray(distance - distance.T) / 2,
    )


def temperatures(swaps: Swaps, facilities: int) -> tuple[float, float]:
    """The first and the last temperature of a run, which outliers do not sway."""
    flows = np.abs(swaps.problem.graph.weights)
    distances = swaps.problem.space.rows
    if len(swaps.flow_skews):
        flows = np.maximum(flows, np.abs(swaps.flow_skews))
        distances = distances + swaps.distance_skews
    distances = clipped(distances)
    sample = slice(None, None, 1 + len(distances) // tuning.SAMPLED_LOCATIONS)
    rows = distances[sample]
    beside = distances[swaps.nearest[sample, 1]]
    spread = row_spread(rows) or 1.0
    coldest = coldest_temperature(flows, float(np.abs(rows - beside).mean()) or spread)
    hottest = tuning.HOTTEST_SHARE * cost_scale(flows, facilities, spread) or coldest
    return hottest, min(coldest, hottest / tuning.LEAST_COOLING)


@kernel
def _shuffle(allowed: Array, assignment: Array, stream: Array, scratch: Array) -> None:
    random_permutation(stream, assignment)
    repair(allowed, assignment, stream, scratch)


class Annealing:
    """The data and the cooling schedule that all runs on one problem share."""

    def __init__(self, reduced: ReducedQap) -> None:
        self._swaps = swaps_of(reduced)
        self._size = reduced.size
        self._movers = np.arange(reduced.facilities)
        self._allowed = reduced.allowed.ravel() if reduced.has_bans else np.zeros(0, bool)
        entries = len(self._swaps.problem.graph.weights) + reduced.facilities
        self.sweeps = 1 + tuning.EDGES_PER_TEMPERATURE // entries
        self._temperatures = temperatures(self._swaps, reduced.facilities)

    def workspace(self) -> None:
        return None

    def begin(self, initial: Array | None) -> "AnnealingStart":
        return AnnealingStart(self, initial)

    def intensifier(self) -> "AnnealingIntensifier":
        return AnnealingIntensifier(self)

    def layout(self, assignment: Array | None = None, reach: float = 1.0) -> Occupancy:
        """A run that stands at `assignment`, and by default looks only nearby."""
        at = np.arange(self._size) if assignment is None else assignment.copy()
        return Occupancy(at, np.argsort(at).astype(np.int32), self._movers, np.full(1, reach))

    def at_random(self, monitor: Monitor) -> Occupancy:
        """A run at a random assignment, with every location in reach."""
        assignment = np.arange(self._size)
        _shuffle(self._allowed, assignment, monitor.random, np.zeros(3 * self._size, np.int64))
        return self.layout(assignment, float(self._size))

    def anneal(self, layout: Occupancy, monitor: Monitor, progress: float) -> float:
        """Anneals at one point of the cooling schedule, and gives the cost at the end."""
        temperature = temperature_at(progress, *self._temperatures)
        anneal(self._swaps, layout, monitor, temperature, self.sweeps)
        return report(self._swaps, layout.assignment, monitor)


class AnnealingStart:
    """Anneals again and again, each time more slowly. A cycle is one temperature."""

    def __init__(self, method: Annealing, initial: Array | None) -> None:
        self._method = method
        self._layout = method.layout(initial)
        self._steps = tuning.FIRST_RUN_TEMPERATURES
        self._step = 0 if initial is None else int(tuning.FROZEN_PROGRESS * self._steps)

    def advance(self, workspace: None, monitor: Monitor, cycles: int) -> None:
        for _ in range(cycles):
            if self._step == 0:
                self._layout = self._method.at_random(monitor)
            self._method.anneal(self._layout, monitor, (self._step + 1) / self._steps)
            if monitor.halt[0]:
                return
            monitor.counts[CYCLES] += 1
            self._step += 1
            if self._step == self._steps:
                self._step = 0
                self._steps *= tuning.RUN_GROWTH


class AnnealingIntensifier:
    """Anneals by the clock, and ends each epoch on the best solution known anywhere."""

    def __init__(self, method: Annealing) -> None:
        self._method = method
        self._layout = method.layout()
        self._epoch = Epoch(-1.0, 0.0)
        self._compared = True

    def step(self, workspace: None, monitor: Monitor, status: SearchStatus) -> None:
        method = self._method
        if status.elapsed >= self._epoch.end:
            self._epoch = next_epoch(
                status.elapsed, status.time_limit, tuning.SHORTEST_ANNEALING_EPOCH_SECONDS
            )
            self._compared = False
            self._layout = method.at_random(monitor)
        progress = self._epoch.progress(status.elapsed)
        cost = method.anneal(self._layout, monitor, progress)
        if progress >= tuning.FROZEN_PROGRESS and not self._compared and status.best is not None:
            rival = method.layout(status.best)
            self._compared = True
            if method.anneal(rival, monitor, progress) < cost:
                self._layout = rival
