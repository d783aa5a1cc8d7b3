"""Memetic search with a recipe that follows from the instance's features."""

import threading
from typing import NamedTuple

import numpy as np

from solver_core.families.qap.auto.epochs import Epoch, next_epoch
from solver_core.families.qap.auto.features import NOISY, Features, features, nearest_locations
from solver_core.families.qap.auto.tabu import LONGEST_TENURE, TabuList, tabu_search
from solver_core.families.qap.landscape import restart
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.swap_table import QapLandscape
from solver_core.families.qap.swap_table_layout import QapTables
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
    population,
)
from solver_core.search.repair import repair


class Breeder(NamedTuple):
    """How children are made, and one thread's room to make them in."""

    moves: int  # of tabu search on a child
    tenure: int
    regional: float  # the share of children that inherit a region, not scattered locations
    mutation: int  # the most entries that a mutation moves
    nearest: Array  # for each location, all locations from the nearest on
    family: Array  # rows: child, father, and the inverse of each


@kernel
def evolve(
    land: QapLandscape,
    tabu: TabuList,
    breeder: Breeder,
    pool: Population,
    monitor: Monitor,
    newcomer: Array,
    children: int,
) -> None:
    """Breeds this many children. `newcomer` stands in for the first, unless it is empty."""
    child = breeder.family[0]
    father = breeder.family[1]
    stream = monitor.random
    for number in range(children):
        founded = draw_parents(pool, stream, child, father)
        if number == 0 and len(newcomer) > 0:
            copy(child, newcomer)
        elif not founded:
            random_permutation(stream, child)
        elif _graft(breeder, stream) < 3:
            _mutate(child, stream, land.facilities, breeder.mutation)
        repair(land.allowed, child, stream, land.scratch)
        restart(land, monitor, child)
        cost = tabu_search(land, tabu, monitor, child, breeder.moves, breeder.tenure)
        record(monitor, child, cost)
        admit(pool, child, cost, land.facilities)
        if halted(monitor):
            return
        monitor.counts[CYCLES] += 1


@inner
def _graft(breeder: Breeder, stream: Array) -> int:
    """Gives the child the father's facilities at some locations. Says how much of it is new.

    That is its distance from the nearer parent. A facility that is pushed out takes the place of
    the one that came in.
    """
    child = breeder.family[0]
    father = breeder.family[1]
    occupant = breeder.family[2]
    incoming = breeder.family[3]
    size = len(child)
    for facility in range(size):
        occupant[child[facility]] = facility
        incoming[father[facility]] = facility
    region = breeder.nearest[random_below(stream, size)]
    moved = 0
    scattered = random_fraction(stream) >= breeder.regional
    extent = size // 8 + random_below(stream, size // 2 + 1) if breeder.regional else size // 2
    for index in range(extent):
        location = random_below(stream, size) if scattered else region[index]
        arriving = incoming[location]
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


_NOBODY = np.zeros(0, np.int64)
_STEP = 0.01  # seconds
_LATE = 0.75  # the point of an epoch from which a better solution no longer takes it over too soon


class Recipe(NamedTuple):
    """`moves` and `tenure` are for each facility. The rest is as in Breeder and Population."""

    moves: float
    tenure: float
    regional: float
    crowd: float
    spacing: float


def recipe(found: Features, budget: float) -> Recipe:
    """How to spend a budget of tabu moves on an instance."""
    depth = (budget / found.size) ** 0.5  # a budget buys both more children and longer searches
    if found.disorder < NOISY:  # good solutions share parts, so many children pay
        moves = min(max(0.025 * depth, 0.6), 4.0)
        return Recipe(moves, tenure=0.6, regional=0.5, crowd=0.8, spacing=0.8)
    if found.density < 0.2:
        return Recipe(1 + 0.12 * depth, tenure=0.3, regional=0.5, crowd=0.8, spacing=0.8)
    # Dense noise has little to inherit: long tabu searches with short tenures do the work.
    tenure = 0.03 + 7 / found.size  # under about 8 moves it goes round in circles
    return Recipe(1 + 0.08 * depth, tenure, regional=0.0, crowd=0.4, spacing=0.85)


class Workspace(NamedTuple):
    land: QapLandscape
    tabu: TabuList
    family: Array


class Plan(NamedTuple):
    """One epoch of one population."""

    pool: Population
    moves: int
    tenure: int
    regional: float


class Memetic:
    def __init__(self, reduced: ReducedQap) -> None:
        self._reduced = reduced
        self._tables = QapTables(reduced)
        self._features = features(reduced)
        self._nearest = nearest_locations(reduced)
        # Spare locations make a child dearer to set up, so its search should be longer.
        self._span = min(reduced.size, reduced.facilities + 50)
        self.least_budget = 60 * self._span
        self.seconds_a_move = 3e-7 + reduced.facilities * reduced.size / 1e10  # a first guess
        self._intensifier = _Intensifier(self)

    def workspace(self) -> Workspace:
        tables = self._tables
        size = self._reduced.size
        penalty: Array = np.array([tables.penalty], tables.sum_type)
        tabu = TabuList(aligned(2 * (LONGEST_TENURE + 1), np.int64), penalty)
        return Workspace(tables.landscape(), tabu, aligned(4 * size, np.int64).reshape(4, size))

    def begin(self, initial: Array | None) -> "_Start":
        return _Start(self, _NOBODY if initial is None else initial)

    def intensifier(self) -> "_Intensifier":
        return self._intensifier

    def plan(self, budget: float) -> Plan:
        """A new population that converges in `budget` moves."""
        reduced = self._reduced
        chosen = recipe(self._features, budget)
        moves = max(8, int(chosen.moves * self._span))
        tenure = min(max(4, int(chosen.tenure * reduced.facilities)), LONGEST_TENURE)
        lifespan = 1 + int(budget / moves)
        members = 2 + int(chosen.crowd * lifespan**0.5)
        pool = population(members, reduced.size, reduced.cost_type, lifespan, chosen.spacing)
        return Plan(pool, moves, tenure, chosen.regional)

    def breed(
        self, room: Workspace, plan: Plan, monitor: Monitor, newcomer: Array, count: int
    ) -> None:
        mutation = max(3, int(0.15 * self._reduced.facilities))
        pool, moves, tenure, regional = plan
        breeder = Breeder(moves, tenure, regional, mutation, self._nearest, room.family)
        evolve(room.land, room.tabu, breeder, pool, monitor, newcomer, count)


class _Start:
    """A population of its own, founded anew with four times the budget when it has converged."""

    def __init__(self, method: Memetic, initial: Array) -> None:
        self._method = method
        self._newcomer = initial
        self._budget = method.least_budget
        self._plan: Plan | None = None

    def advance(self, workspace: Workspace, monitor: Monitor, cycles: int) -> None:
        while True:
            if self._plan is None or _children_left(self._plan) <= 0:
                self._plan = self._method.plan(self._budget)
                self._budget = 4 * self._budget
            children = min(cycles, _children_left(self._plan))
            self._method.breed(workspace, self._plan, monitor, self._newcomer, children)
            self._newcomer = _NOBODY
            cycles = cycles - children
            if cycles == 0 or monitor.halt[0]:
                return


def _children_left(plan: Plan) -> int:
    return int(plan.pool.state[LIFESPAN] - plan.pool.state[BORN])


class _Intensifier:
    """One population for all threads, which converges as its epoch ends."""

    def __init__(self, method: Memetic) -> None:
        self._method = method
        self._lock = threading.Lock()
        self._epoch = Epoch(0.0, 0.0)
        self._plan = method.plan(0)
        self._pace = 1 / method.seconds_a_move  # moves a second of the clock, over all threads
        self._news = 0

    def step(self, workspace: Workspace, monitor: Monitor, status: SearchStatus) -> None:
        with self._lock:
            newcomer = _NOBODY if monitor.halt[0] else self._keep_up(status)
            plan = self._plan
            (start, end) = self._epoch
        moves = min(_STEP, (end - start) / 20) / self._method.seconds_a_move
        self._method.breed(workspace, plan, monitor, newcomer, 1 + int(moves / plan.moves))

    def _keep_up(self, status: SearchStatus) -> Array:
        """Ties the population's age to the clock, and gives a solution to bring in, if any."""
        state = self._plan.pool.state
        lived = status.elapsed - self._epoch.start
        if state[BORN] > 0 and lived > 0:
            self._pace = int(state[BORN]) * self._plan.moves / lived
        if status.elapsed >= self._epoch.end:
            shortest = self._method.least_budget / self._pace
            self._epoch = next_epoch(status.elapsed, status.time_limit, shortest)
            self._news = 0
            self._plan = self._method.plan(self._pace * (self._epoch.end - self._epoch.start))
            return _NOBODY
        progress = self._epoch.progress(status.elapsed)
        if progress > 0.1:
            state[LIFESPAN] = 1 + int(state[BORN] / progress)
        if progress < _LATE or status.best is None or status.news == self._news:
            return _NOBODY
        self._news = status.news
        return status.best
