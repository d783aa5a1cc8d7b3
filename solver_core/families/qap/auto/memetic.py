"""Memetic search: recombine two members of a population, then improve the child by tabu search."""

import threading
import time
from typing import NamedTuple

import numpy as np

from solver_core.families.qap.auto import tuning
from solver_core.families.qap.auto.clusters import (
    NO_CLUSTERS,
    Clusters,
    exchange_clusters,
    find_clusters,
)
from solver_core.families.qap.auto.epochs import Epoch, next_epoch
from solver_core.families.qap.auto.features import features, memetic_strategy, unlikeness
from solver_core.families.qap.auto.improvement import ImprovementTables, TrueData, improve
from solver_core.families.qap.auto.tabu import LONGEST_TENURE, TabuList
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.swap_table import QapLandscape
from solver_core.jit.compiling import inner, kernel
from solver_core.jit.lanes import aligned
from solver_core.jit.random import random_below, random_fraction, random_permutation
from solver_core.model.arrays import Array
from solver_core.search.contract import SearchStatus
from solver_core.search.monitor import CYCLES, Monitor, copy, halted, record
from solver_core.search.population import (
    BORN,
    LIFESPAN,
    Population,
    admit,
    draw_parents,
    new_population,
)
from solver_core.search.repair import repair


class MemeticWorkspace(NamedTuple):
    """The tables and scratch arrays of one thread."""

    landscape: QapLandscape
    tabu: TabuList
    true_data: TrueData | None  # if `landscape` holds a rounded copy
    child: Array
    father: Array
    child_occupant: Array  # the facility at each location
    father_occupant: Array


class Reproduction(NamedTuple):
    """How children are made and improved."""

    moves: int  # of tabu search on a child
    tenure: int
    regional_share: float  # of the children: they inherit a region, not scattered locations
    mutation: int  # the most entries that a mutation moves
    nearest: Array  # for each location, all locations from the nearest on
    clusters: Clusters  # of the locations


@kernel
def evolve(
    workspace: MemeticWorkspace,
    reproduction: Reproduction,
    population: Population,
    monitor: Monitor,
    immigrant: Array,
    children: int,
) -> None:
    """Makes children, improves each, and offers it to the population. A cycle is one child.

    Args:
        population: Other threads may be evolving it too.
        immigrant: A solution that stands in for the first child, unless it is empty.
        children: How many to make.
    """
    landscape = workspace.landscape
    child = workspace.child
    father = workspace.father
    stream = monitor.random
    has_clusters = len(reproduction.clusters.rows) > 0
    for number in range(children):
        has_parents = draw_parents(population, stream, child, father)
        is_forced = False
        if number == 0 and len(immigrant) > 0:
            copy(child, immigrant)
        elif not has_parents:
            random_permutation(stream, child)
        elif has_clusters and random_fraction(stream) < tuning.CLUSTER_MUTATION_SHARE:
            is_forced = True
        elif _crossover(workspace, reproduction, stream) < tuning.LEAST_NOVELTY:
            _mutate(child, stream, landscape.facilities, reproduction.mutation)
        if has_clusters:
            exchange_clusters(landscape, reproduction.clusters, stream, child, is_forced)
        repair(landscape.allowed, child, stream, landscape.scratch)
        moves = reproduction.moves
        tenure = reproduction.tenure
        cost = improve(
            landscape, workspace.tabu, workspace.true_data, monitor, child, moves, tenure
        )
        record(monitor, child, cost)
        admit(population, child, cost, landscape.facilities)
        if halted(monitor):
            return
        monitor.counts[CYCLES] += 1


@inner
def _crossover(workspace: MemeticWorkspace, reproduction: Reproduction, stream: Array) -> int:
    """Gives the child the father's facilities at some locations. Says how much of it is new.

    That is its distance from the nearer parent. A facility that is pushed out takes the place of
    the one that came in.
    """
    child = workspace.child
    father = workspace.father
    occupant = workspace.child_occupant
    father_occupant = workspace.father_occupant
    size = len(child)
    for facility in range(size):
        occupant[child[facility]] = facility
        father_occupant[father[facility]] = facility
    region = reproduction.nearest[random_below(stream, size)]
    moved = 0
    scattered = random_fraction(stream) >= reproduction.regional_share
    extent = size // 2
    if reproduction.regional_share:
        extent = size // tuning.SMALLEST_REGION_DIVISOR + random_below(stream, size // 2 + 1)
    for index in range(extent):
        location = random_below(stream, size) if scattered else region[index]
        arriving = father_occupant[location]
        leaving = occupant[location]
        vacated = child[arriving]
        child[leaving] = vacated
        child[arriving] = location
        occupant[vacated] = leaving
        occupant[location] = arriving
        moved += arriving != leaving
    unlike = 0
    for facility in range(size):
        unlike += child[facility] != father[facility]
    return min(moved, unlike)


@inner
def _mutate(child: Array, stream: Array, facilities: int, most: int) -> None:
    """Passes locations along a random chain of facilities."""
    first = random_below(stream, facilities)
    for _ in range(most - random_below(stream, most // 2 + 1)):
        second = random_below(stream, len(child))
        child[first], child[second] = child[second], child[first]


_NO_IMMIGRANT = np.zeros(0, np.int64)


class Evolution(NamedTuple):
    """One population, from its founding until it has converged."""

    population: Population
    reproduction: Reproduction


class Memetic:
    """The data and the strategy that all populations on one problem share."""

    def __init__(self, reduced: ReducedQap) -> None:
        self._reduced = reduced
        self._tables = ImprovementTables(reduced)
        measured = features(reduced)
        self._strategy = memetic_strategy(measured)
        apart = unlikeness(reduced.distance)
        self._nearest = np.argsort(apart, axis=1).astype(np.int32)
        # With dense flows, exchanging clusters gains no more than the time that it takes.
        is_sparse = measured.density < tuning.SPARSE_DENSITY
        self._clusters = find_clusters(apart) if is_sparse else NO_CLUSTERS
        self._effective_size = min(
            reduced.size, reduced.facilities + tuning.COUNTED_SPARE_LOCATIONS
        )
        self.least_budget = tuning.LEAST_BUDGET_PER_FACILITY * self._effective_size
        table_pass = reduced.facilities * reduced.size / tuning.TABLE_ENTRIES_PER_SECOND
        self.seconds_per_move = tuning.MOVE_OVERHEAD_SECONDS + table_pass
        self._intensifier = MemeticIntensifier(self)

    def workspace(self) -> MemeticWorkspace:
        size = self._reduced.size
        rows = aligned(4 * size, np.int64).reshape(4, size)
        return MemeticWorkspace(*self._tables.for_thread(), *rows)

    def begin(self, initial: Array | None) -> "MemeticStart":
        return MemeticStart(self, _NO_IMMIGRANT if initial is None else initial)

    def intensifier(self) -> "MemeticIntensifier":
        return self._intensifier

    def new_evolution(self, budget: float) -> Evolution:
        """A new population that converges in `budget` tabu moves."""
        reduced = self._reduced
        reproduction = self._reproduction(budget)
        lifespan = 1 + int(budget / reproduction.moves)
        members = 2 + int(self._strategy.population_factor * lifespan**0.5)
        spacing = self._strategy.spacing
        population = new_population(members, reduced.size, reduced.cost_type, lifespan, spacing)
        return Evolution(population, reproduction)

    def _reproduction(self, budget: float) -> Reproduction:
        strategy = self._strategy
        size = self._reduced.size
        facilities = self._reduced.facilities
        depth = (budget / size) ** 0.5
        fewest, most = strategy.moves_range
        moves = min(max(strategy.base_moves + strategy.moves_per_depth * depth, fewest), most)
        tenure = int((strategy.tenure_share + strategy.extra_tenure / size) * facilities)
        return Reproduction(
            moves=max(tuning.LEAST_MOVES, int(moves * self._effective_size)),
            tenure=min(max(tuning.LEAST_TENURE, tenure), LONGEST_TENURE),
            regional_share=strategy.regional_share,
            mutation=max(tuning.LEAST_MUTATION, int(tuning.MUTATION_SHARE * facilities)),
            nearest=self._nearest,
            clusters=self._clusters,
        )


class MemeticStart:
    """A population of its own, founded anew with a larger budget when it has converged."""

    def __init__(self, method: Memetic, initial: Array) -> None:
        self._method = method
        self._immigrant = initial
        self._budget = method.least_budget
        self._evolution: Evolution | None = None

    def advance(self, workspace: MemeticWorkspace, monitor: Monitor, cycles: int) -> None:
        while True:
            if self._evolution is None or _children_left(self._evolution) <= 0:
                self._evolution = self._method.new_evolution(self._budget)
                self._budget *= tuning.BUDGET_GROWTH
            children = min(cycles, _children_left(self._evolution))
            population, reproduction = self._evolution
            evolve(workspace, reproduction, population, monitor, self._immigrant, children)
            self._immigrant = _NO_IMMIGRANT
            cycles -= children
            if cycles == 0 or monitor.halt[0]:
                return


def _children_left(evolution: Evolution) -> int:
    return int(evolution.population.state[LIFESPAN] - evolution.population.state[BORN])


class MemeticIntensifier:
    """One population for all threads, which converges as its epoch ends."""

    def __init__(self, method: Memetic) -> None:
        self._method = method
        self._lock = threading.Lock()
        self._epoch = Epoch(0.0, 0.0)
        self._evolution = method.new_evolution(0)
        # For each thread, its moves and the seconds that they took. The epoch's clock would not do
        # for the pace, since it also runs while a thread works on other things.
        self._work: dict[int, tuple[int, float]] = {}
        self._revision_seen = 0

    def step(self, workspace: MemeticWorkspace, monitor: Monitor, status: SearchStatus) -> None:
        with self._lock:
            immigrant = _NO_IMMIGRANT if monitor.halt[0] else self._follow_clock(status)
            population, reproduction = self._evolution
            duration = self._epoch.end - self._epoch.start
        seconds = min(tuning.STEP_SECONDS, duration / tuning.LEAST_STEPS_PER_EPOCH)
        children = 1 + int(seconds / self._method.seconds_per_move / reproduction.moves)
        began = time.perf_counter()
        evolve(workspace, reproduction, population, monitor, immigrant, children)
        if not monitor.halt[0]:
            with self._lock:
                moves, spent = self._work.get(id(workspace), (0, 0.0))
                spent += time.perf_counter() - began
                self._work[id(workspace)] = moves + children * reproduction.moves, spent

    def _follow_clock(self, status: SearchStatus) -> Array:
        """Ties the population's age to the clock, and gives an immigrant, if any."""
        state = self._evolution.population.state
        if status.elapsed >= self._epoch.end:
            pace = sum(moves / spent for moves, spent in self._work.values() if spent > 0)
            pace = pace or 1 / self._method.seconds_per_move
            self._work.clear()
            shortest = self._method.least_budget / pace
            self._epoch = next_epoch(status.elapsed, status.time_limit, shortest)
            self._revision_seen = 0
            self._evolution = self._method.new_evolution(
                pace * (self._epoch.end - self._epoch.start)
            )
            return _NO_IMMIGRANT
        progress = self._epoch.progress(status.elapsed)
        if progress > tuning.PACE_KNOWN_PROGRESS:
            state[LIFESPAN] = 1 + int(state[BORN] / progress)
        if (
            progress < tuning.IMMIGRATION_PROGRESS
            or status.best is None
            or status.news == self._revision_seen
        ):
            return _NO_IMMIGRANT
        self._revision_seen = status.news
        return status.best
