"""`auto` under rules: populations of annealed solutions, in epochs that grow."""

import threading
from typing import NamedTuple

import numpy as np

from solver_core.model.arrays import Array
from solver_core.model.flow_problem import FlowProblem
from solver_core.search.contract import Intensifier, Params, Search, SearchStatus
from solver_core.search.monitor import CYCLES, Monitor
from solver_core.search.population import BORN, LIFESPAN, Population, new_population
from solver_core.search.rules import tuning
from solver_core.search.rules.annealing import Annealer, new_annealer
from solver_core.search.rules.breeding import breed
from solver_core.search.rules.folding import Folding
from solver_core.search.rules.presolve import ruled_problem, stake
from solver_core.search.rules.tables import RuledProblem


class RuledEpoch(NamedTuple):
    """One population's life. Its work is in proportion to its `size`."""

    size: float
    population: Population
    rounds: int

    @property
    def progress(self) -> float:
        return float(self.population.state[BORN] / self.population.state[LIFESPAN])


def new_epoch(size: float, length: int) -> RuledEpoch:
    """An epoch of this `size`, for solutions of this `length`."""
    members = round(tuning.FIRST_MEMBERS * size**tuning.MEMBER_GROWTH)
    lifespan = members * tuning.CHILDREN_A_MEMBER
    population = new_population(members, length, np.float64, lifespan, tuning.SPACING)
    rounds = round(tuning.FIRST_ROUNDS * size ** (1 - tuning.MEMBER_GROWTH))
    return RuledEpoch(size, population, rounds)


class Lineage:
    """A series of epochs. Its first runs are a descent, for an early answer, and a survey."""

    def __init__(self, problem: RuledProblem, scale: float) -> None:
        self.epoch = new_epoch(1.0, len(problem.linear))
        self.given: Array | None = None  # a solution from which the next run is to set out
        self._hot = tuning.SURVEY_HOT * scale
        self._cold = tuning.SURVEY_COLD * scale
        self._has_descended = False
        self._has_surveyed = False

    def run(self, annealer: Annealer, monitor: Monitor) -> None:
        """Makes one cycle, unless halted."""
        epoch = self.epoch
        given = self.given
        if not self._has_descended:
            schedule = self._cold, self._cold, 1
        elif not self._has_surveyed:
            schedule = self._hot, self._cold, tuning.SURVEY_ROUNDS
            given = None
        else:
            schedule = self._hot, self._cold, epoch.rounds
        is_survey = self._has_descended and not self._has_surveyed
        if given is not None:
            annealer.trial[:] = given
        before = monitor.counts[CYCLES]
        breed(annealer, epoch.population, monitor, *schedule, given is not None)
        if monitor.counts[CYCLES] == before:
            return
        if is_survey and not self._has_surveyed:
            self._hot, self._cold = _working_range(annealer, *schedule[:2])
            self._has_surveyed = True
        elif self._has_surveyed and given is self.given:
            self.given = None
        self._has_descended = True


def _working_range(annealer: Annealer, hot: float, cold: float) -> tuple[float, float]:
    """Where a survey from `hot` to `cold` found solutions neither molten nor frozen."""
    window = np.full(tuning.SURVEY_SMOOTHING, 1 / tuning.SURVEY_SMOOTHING)
    temperatures = np.geomspace(hot, cold, tuning.SURVEY_ROUNDS)
    temperatures = np.exp(np.convolve(np.log(temperatures), window, "valid"))
    activity = np.convolve(annealer.activity, window, "valid")
    problem = annealer.problem
    options = len(problem.room) + (0 if problem.distinct else problem.free)
    molten = min(tuning.MOLTEN * options, activity.max())
    top = temperatures[activity >= molten][-1] if molten else hot
    bottom = temperatures[activity >= tuning.FROZEN_SHARE * molten][-1]
    return float(top), float(np.clip(bottom, top / tuning.MOST_RANGE, top / tuning.LEAST_RANGE))


class RuledAuto(Search):
    """Annealing and crossover, which may break rules on the way at prices that adapt."""

    default_starts = tuning.STARTS
    knows_rules = True

    def __init__(self, problem: FlowProblem, params: Params) -> None:
        self._folding = Folding(problem)
        self.problem = ruled_problem(problem, self._folding)
        self._scale = stake(self.problem)
        self._shared = _SharedLineage(self.begin(None))
        self.cost_type = np.float64
        self.length = len(self.problem.linear)
        settle = self.problem.linear.size / tuning.SETTLE_PLACEMENTS_PER_SECOND
        self.settle = min(settle, tuning.LONGEST_SETTLE_SECONDS)

    @classmethod
    def memory(cls, problem: FlowProblem, threads: int) -> int:
        facilities, locations = problem.shape
        rules = problem.rules
        pairs = sum(len(members) ** 2 // 2 for members in rules.apart) + 2 * len(rules.spacings)
        shared = (6 + 12 * len(problem.held_products)) * (facilities**2 + locations**2) + 20 * pairs
        return 8 * (shared + threads * (2 * facilities * locations + pairs))

    def workspace(self) -> Annealer:
        return new_annealer(self.problem)

    def begin(self, initial: Array | None) -> Lineage:
        lineage = Lineage(self.problem, self._scale)
        lineage.given = initial
        return lineage

    def advance(self, workspace: Annealer, state: Lineage, monitor: Monitor, cycles: int) -> None:
        if cycles == 0:
            halted = monitor._replace(halt=np.ones(1, np.int64), random=monitor.random.copy())
            state.run(workspace, halted)
        for _ in range(cycles):
            if monitor.halt[0]:
                return
            if state.epoch.progress >= 1:
                state.epoch = new_epoch(state.epoch.size * tuning.EPOCH_GROWTH, self.length)
            state.run(workspace, monitor)

    def intensifier(self) -> Intensifier:
        return self._shared

    def attempt(self, workspace: Annealer) -> Array | None:
        return workspace.nearest if workspace.nearest_broken[0] < np.iinfo(np.int64).max else None

    def encode(self, solution: Array) -> Array:
        return np.asarray(solution[self._folding.firsts])

    def decode(self, encoded: Array) -> Array:
        return np.asarray(encoded[self._folding.group_of])


class _SharedLineage:
    """The intensifier of all threads, whose last epoch is sized to end with the time limit."""

    def __init__(self, lineage: Lineage) -> None:
        self._lineage = lineage
        self._lock = threading.Lock()
        self._began = 0.0
        self._has_met_best = False

    def step(self, workspace: Annealer, monitor: Monitor, status: SearchStatus) -> None:
        lineage = self._lineage
        with self._lock:
            progress = lineage.epoch.progress
            if progress >= 1:
                lineage.epoch = new_epoch(self._next_size(status), len(workspace.trial))
                self._began = status.elapsed
                self._has_met_best = False
            elif progress >= tuning.LATE_SHARE and not self._has_met_best:
                lineage.given = status.best
                self._has_met_best = True
        lineage.run(workspace, monitor)

    def _next_size(self, status: SearchStatus) -> float:
        size = self._lineage.epoch.size
        growth = tuning.EPOCH_GROWTH
        fitting = (status.time_limit - status.elapsed) / max(status.elapsed - self._began, 1e-6)
        # If the epoch after the next would be cut short, the next one takes all the time left.
        return max(1.0, size * (growth if fitting > growth + growth**2 / 2 else fitting))
