"""Simulated annealing on the lists of each facility's partners."""

import math
from typing import Any, NamedTuple

import numpy as np

from solver_core.families.qap.auto import tuning
from solver_core.families.qap.auto.epochs import Epoch, next_epoch
from solver_core.families.qap.auto.features import (
    cost_scale,
    disorder,
    nearest_locations,
    row_spread,
)
from solver_core.families.qap.presolve import ReducedQap, terms_of
from solver_core.jit.compiling import inlined, inner, kernel
from solver_core.jit.lanes import pointer
from solver_core.jit.random import random_below, random_fraction, random_permutation
from solver_core.model.arrays import Array, magnitude
from solver_core.search.contract import SearchStatus
from solver_core.search.monitor import CYCLES, ITERATIONS, Monitor, halted, record
from solver_core.search.outliers import clipped
from solver_core.search.repair import repair


class SparseQap(NamedTuple):
    """Facility i at l costs linear[i][l] + Σ flows[e]·distances[term(e)][l][p[partners[e]]]."""

    facilities: int
    terms: int
    first_edge: Array  # of each facility's list for each term, and then the end
    partners: Array
    flows: Array
    distances: Array  # terms×size×size
    linear: Array  # size×size, or 0×0
    allowed: Array  # flat, or empty
    nearest: Array  # for each location, all locations from the nearest on
    shortest_reach: float


class AnnealingState(NamedTuple):
    """Where one annealing run stands."""

    assignment: Array
    reach: Array  # one float: among how many of the nearest locations a facility moves
    scratch: Array  # three times the size


@kernel
def randomise(problem: SparseQap, state: AnnealingState, monitor: Monitor) -> None:
    """Begins a run at a random assignment, with every location in reach."""
    random_permutation(monitor.random, state.assignment)
    repair(problem.allowed, state.assignment, monitor.random, state.scratch)
    state.reach[0] = len(state.assignment)


@kernel
def anneal(
    problem: SparseQap, state: AnnealingState, monitor: Monitor, temperature: float, sweeps: int
) -> Any:
    """Anneals at one temperature, and gives the cost at the end.

    Args:
        state: The run, which is changed in place.
        temperature: A swap that adds this much is accepted with probability 1/e.
        sweeps: How many swaps to propose for each facility.
    """
    size = len(state.assignment)
    stream = monitor.random
    allowed = problem.allowed
    place = pointer(state.assignment, 0)
    occupant = pointer(state.scratch, 0)
    for facility in range(size):
        occupant[place[facility]] = facility
    for _ in range(sweeps):
        if halted(monitor):
            break
        accepted = 0
        proposed = 1
        reach = int(max(state.reach[0], problem.shortest_reach))
        for first in range(problem.facilities):
            here = place[first]
            there = pointer(problem.nearest, here * size)[random_below(stream, reach)]
            second = occupant[there]
            if len(allowed) > 0 and not (
                allowed[first * size + there] and allowed[second * size + here]
            ):
                continue
            change = swap_change(problem, state.assignment, first, second)
            proposed += 1
            if second != first and _accepts(stream, change, temperature):
                place[first] = there
                place[second] = here
                occupant[here] = second
                occupant[there] = first
                accepted += 1
        monitor.counts[ITERATIONS] += accepted
        # Far moves are all refused once it is cool, so proposals keep to where they succeed.
        wider = state.reach[0] * (1 + accepted / proposed - tuning.TARGET_ACCEPTANCE)
        state.reach[0] = min(max(wider, 1.0), size)
    cost = total_cost(problem, state.assignment)
    record(monitor, state.assignment, cost)
    return cost


@inlined
def _accepts(stream: Array, change: Any, temperature: float) -> bool:
    if change >= tuning.HOPELESS_RISE * temperature:
        return False
    return bool(change <= 0 or random_fraction(stream) < math.exp(-change / temperature))


@inlined
def swap_change(problem: SparseQap, assignment: Array, first: int, second: int) -> Any:
    size = len(assignment)
    place = pointer(assignment, 0)
    return _one_sided_change(problem, place, size, first, second) + _one_sided_change(
        problem, place, size, second, first
    )


@inlined
def _one_sided_change(problem: SparseQap, place: Any, size: int, mover: int, other: int) -> Any:
    """What `mover` adds by taking the location of `other`, its own flow to `other` included."""
    here = place[mover]
    there = place[other]
    edges = pointer(problem.first_edge, 0)
    partners = pointer(problem.partners, 0)
    flows = pointer(problem.flows, 0)
    change = flows[0] - flows[0]
    for term in range(problem.terms):
        from_here = pointer(problem.distances, (term * size + here) * size)
        from_there = pointer(problem.distances, (term * size + there) * size)
        row = problem.terms * mover + term
        for edge in range(edges[row], edges[row + 1]):
            partner = partners[edge]
            if partner != other:
                change += flows[edge] * (from_there[place[partner]] - from_here[place[partner]])
            elif term == 0:
                change += flows[edge] * (from_there[here] - from_here[there])
    if len(problem.linear) > 0:
        linear = pointer(problem.linear, mover * size)
        change += linear[there] - linear[here]
    return change


@inner
def total_cost(problem: SparseQap, assignment: Array) -> Any:
    total = problem.flows[0] - problem.flows[0]
    for facility in range(problem.facilities):
        here = assignment[facility]
        row = problem.terms * facility
        for edge in range(problem.first_edge[row], problem.first_edge[row + 1]):
            partner = problem.partners[edge]
            if problem.terms == 2 or partner < facility:
                total += problem.flows[edge] * problem.distances[0, here, assignment[partner]]
        if len(problem.linear) > 0:
            total += problem.linear[facility, here]
    return total


def sparse_qap(reduced: ReducedQap) -> SparseQap:
    """Lays a reduced QAP out as lists of partners."""
    terms = terms_of(reduced)
    size = reduced.size
    lists = np.stack([flow for flow, _ in terms], axis=1).reshape(-1, size)
    rows, partners = np.nonzero(lists)
    # Distances are read at random, so their width decides how many stay in the cache.
    narrow = reduced.cost_type is np.int64 and magnitude(terms[0][1]) < 2**15
    distance_type = np.int16 if narrow else reduced.cost_type
    # Bans must allow both moves of a swap.
    reach = min(size, tuning.SHORTEST_REACH / reduced.allowed.mean() ** 2)
    return SparseQap(
        facilities=reduced.facilities,
        terms=len(terms),
        first_edge=np.searchsorted(rows, np.arange(len(lists) + 1)),
        partners=partners.astype(np.int32),
        flows=lists[rows, partners],
        distances=np.array([distance for _, distance in terms], distance_type),
        linear=np.ascontiguousarray(reduced.linear if reduced.linear.any() else reduced.linear[:0]),
        allowed=reduced.allowed.ravel() if reduced.has_bans else np.zeros(0, bool),
        nearest=nearest_locations(reduced),
        shortest_reach=float(size if disorder(reduced.distance) > tuning.NOISY_DISORDER else reach),
    )


def temperatures(problem: SparseQap) -> tuple[float, float]:
    """The first and the last temperature of a run, which outliers do not sway."""
    flows = np.abs(problem.flows).astype(np.float64)
    sample = slice(None, None, 1 + len(problem.nearest) // tuning.SAMPLED_LOCATIONS)
    distances = clipped(problem.distances[0])
    rows = distances[sample].astype(np.float64)
    beside = distances[problem.nearest[sample, 1]]
    spread = row_spread(rows) or 1.0
    short_step = float(np.abs(rows - beside).mean()) or spread
    weak_flow = float(np.quantile(flows, tuning.WEAK_FLOW_QUANTILE))
    hottest = tuning.HOTTEST_SHARE * cost_scale(flows, problem.facilities, spread)
    coldest = tuning.COLDEST_SHARE * short_step * weak_flow
    return hottest, min(coldest, hottest / tuning.LEAST_COOLING)


class Annealing:
    """The data and the cooling schedule that all runs on one problem share."""

    def __init__(self, reduced: ReducedQap) -> None:
        self.problem = sparse_qap(reduced)
        self.size = reduced.size
        self.sweeps = 1 + tuning.EDGES_PER_TEMPERATURE // (
            len(self.problem.flows) + reduced.facilities
        )
        self._hottest, self._coldest = temperatures(self.problem)

    def workspace(self) -> SparseQap:
        return self.problem

    def begin(self, initial: Array | None) -> "AnnealingStart":
        return AnnealingStart(self, initial)

    def intensifier(self) -> "AnnealingIntensifier":
        return AnnealingIntensifier(self)

    def state(self, assignment: Array | None = None) -> AnnealingState:
        """A run that stands at `assignment` and looks only nearby."""
        at = np.arange(self.size) if assignment is None else assignment.copy()
        return AnnealingState(at, np.ones(1), np.zeros(3 * self.size, np.int64))

    def temperature(self, progress: float) -> float:
        """Falls geometrically, and in the last moments to nothing."""
        quench = min(1.0, tuning.QUENCH_RATE * (tuning.QUENCH_END - progress))
        return float(quench * self._hottest * (self._coldest / self._hottest) ** progress)


class AnnealingStart:
    """Anneals again and again, each time more slowly. A cycle is one temperature."""

    def __init__(self, method: Annealing, initial: Array | None) -> None:
        self._method = method
        self._state = method.state(initial)
        self._steps = tuning.FIRST_RUN_TEMPERATURES
        self._step = 0 if initial is None else int(tuning.FROZEN_PROGRESS * self._steps)

    def advance(self, problem: SparseQap, monitor: Monitor, cycles: int) -> None:
        for _ in range(cycles):
            if self._step == 0:
                randomise(problem, self._state, monitor)
            temperature = self._method.temperature((self._step + 1) / self._steps)
            anneal(problem, self._state, monitor, temperature, self._method.sweeps)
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
        self._state = method.state()
        self._epoch = Epoch(-1.0, 0.0)
        self._compared = True

    def step(self, workspace: SparseQap, monitor: Monitor, status: SearchStatus) -> None:
        method = self._method
        if status.elapsed >= self._epoch.end:
            self._epoch = next_epoch(
                status.elapsed, status.time_limit, tuning.SHORTEST_ANNEALING_EPOCH_SECONDS
            )
            self._compared = False
            randomise(workspace, self._state, monitor)
        progress = self._epoch.progress(status.elapsed)
        temperature = method.temperature(progress)
        cost = anneal(workspace, self._state, monitor, temperature, method.sweeps)
        if progress >= tuning.FROZEN_PROGRESS and not self._compared and status.best is not None:
            rival = method.state(status.best)
            self._compared = True
            if anneal(workspace, rival, monitor, temperature, method.sweeps) < cost:
                self._state = rival
