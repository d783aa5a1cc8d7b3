"""The search for a large sparse qsap or gqap."""

from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from solver_core.jit.compiling import kernel
from solver_core.model.arrays import Array
from solver_core.search.contract import Intensifier, SearchStatus
from solver_core.search.monitor import CYCLES, Monitor, record
from solver_core.search.multilevel.coarsening import merge_pairs
from solver_core.search.multilevel.partitioning import cost_of, partition, v_cycle
from solver_core.search.multilevel.problem import SparseProblem
from solver_core.search.multilevel.reassignment import Schedule
from solver_core.search.multilevel.search import MultilevelSearch
from solver_core.search.multilevel.space import TABLE

# Each V-cycle draws its heat from this range: cool ones smooth the borders, hot ones shift them.
_HEATS = (0.1, 0.8)
# And its price of excess. A low one frees a tight seating; among thousands of locations it leaves
# more excess than can be cleared.
_PRICES = (0.1, 10.0)
# The share of V-cycles that coarsen at all. On meshes the others gain as much.
_COARSENING_SHARE = 0.5
# Annealing gets longer from cycle to cycle, so that a cycle stays a small part of the time so far.
_FIRST_SWEEPS = 30
_MORE_SWEEPS = 20
_MOST_SWEEPS = 1000
# Combining only chooses among pieces that are already smooth, so it is cool and short.
_COMBINING_HEAT = 0.1
_COMBINING_PRICE = 2.0
_COMBINING_SHARE = 1 / 8  # of the sweeps
# A challenger is improved this often before it meets the best. The first cycles, which gain most,
# all go to the best, and then half of them.
_CHALLENGER_CYCLES = 3
_CHALLENGER_SHARE = 0.5


class _Scored(NamedTuple):
    assignment: Array
    cost: float  # infinite if it does not fit


class _Lineage:
    """Improves the best assignment, and raises challengers that it then combines with the best."""

    def __init__(self, problem: SparseProblem, initial: Array | None = None) -> None:
        self._problem = problem
        self._best = None if initial is None else self._scored(initial)
        self._challenger: _Scored | None = None
        self._challenger_age = 0
        self._winning: tuple[float, float, int] | None = None  # settings stay while they gain
        self._cycles = 0
        self._news = 0

    def step(self, workspace: None, monitor: Monitor, status: SearchStatus) -> None:
        # The first cycle builds its own: what is known by then may be a mere packing.
        if self._cycles and status.best is not None and status.news != self._news:
            self._news = status.news
            self._offer(self._scored(status.best), monitor)
        self.cycle(monitor)

    def cycle(self, monitor: Monitor) -> None:
        rng = np.random.default_rng(int(monitor.random[0]))
        best = self._best
        challenger = self._challenger
        if best is None:
            self._offer(self._scored(partition(self._problem, monitor)), monitor)
        elif self._cycles < _CHALLENGER_CYCLES or rng.random() > _CHALLENGER_SHARE:
            self._offer(self._improved(best, rng, monitor), monitor)
        elif challenger is None:
            self._challenger = self._scored(partition(self._problem, monitor))
            self._challenger_age = 0
        elif self._challenger_age < _CHALLENGER_CYCLES:
            self._challenger = self._improved(challenger, rng, monitor)
            self._challenger_age += 1
        else:
            self._challenger = None
            self._offer(self._combined(challenger, best, monitor), monitor)
        if not monitor.halt[0]:
            self._cycles += 1
            monitor.counts[CYCLES] += 1

    def _improved(self, parent: _Scored, rng: np.random.Generator, monitor: Monitor) -> _Scored:
        """Anneals `parent`. Some regions gain and others lose, so the two are then combined."""
        heat, price, depth = self._winning or self._drawn_settings(rng)
        schedule = Schedule(heat, price, self._sweeps // 2 if depth else self._sweeps)
        child = self._scored(v_cycle(self._problem, [parent.assignment], depth, schedule, monitor))
        self._winning = (heat, price, depth) if child.cost < parent.cost else None
        return self._combined(child, parent, monitor)

    def _drawn_settings(self, rng: np.random.Generator) -> tuple[float, float, int]:
        heat, price = (float(np.exp(rng.uniform(*np.log(ends)))) for ends in (_HEATS, _PRICES))
        depth = int(rng.integers(self._deepest)) if rng.random() < _COARSENING_SHARE else 0
        return heat, price, depth

    def _combined(self, one: _Scored, other: _Scored, monitor: Monitor) -> _Scored:
        better, worse = sorted([one, other], key=attrgetter("cost"))
        parents = [better.assignment, worse.assignment]
        schedule = Schedule(_COMBINING_HEAT, _COMBINING_PRICE, int(_COMBINING_SHARE * self._sweeps))
        child = v_cycle(self._problem, parents, self._deepest, schedule, monitor)
        return min(self._scored(child), better, key=attrgetter("cost"))

    @property
    def _sweeps(self) -> int:
        return min(_FIRST_SWEEPS + _MORE_SWEEPS * self._cycles, _MOST_SWEEPS)

    @property
    def _deepest(self) -> int:
        return len(self._problem.pins).bit_length()

    def _scored(self, assignment: Array) -> _Scored:
        return _Scored(assignment, cost_of(self._problem, assignment))

    def _offer(self, scored: _Scored, monitor: Monitor) -> None:
        if self._best is None or scored.cost <= self._best.cost:
            self._best = scored
        _record(monitor, *self._best)


@kernel
def _record(monitor: Monitor, assignment: Array, cost: float) -> None:
    record(monitor, assignment, cost)


class MultilevelPartition(MultilevelSearch):
    """Recursive bisection, then annealing at several levels and the combining of partitions."""

    def __init__(self, problem: Any, params: Any) -> None:
        super().__init__(problem, params)
        graph, space = self.problem.graph, self.problem.space
        if hasattr(problem, "room"):  # which, unlike the capacities, allows for rounding
            graph = graph._replace(sizes=graph.sizes.ravel())
            self.problem = self.problem._replace(capacities=problem.room[:, 0].astype(np.float64))
        if space.kind == TABLE and np.diagonal(space.rows).mean() > space.rows.mean():
            # The table rewards sharing a location. Coarsening needs such weights to be positive.
            graph = graph._replace(weights=-graph.weights)
            space = space._replace(rows=-space.rows)
        self.problem = self.problem._replace(graph=graph, space=space)

    def begin(self, initial: Array | None) -> _Lineage:
        return _Lineage(self.problem, initial)

    def advance(self, workspace: None, state: _Lineage, monitor: Monitor, cycles: int) -> None:
        if cycles == 0:
            self._load_kernels(monitor)
        for _ in range(cycles):
            if not monitor.halt[0]:
                state.cycle(monitor)

    def intensifier(self) -> Intensifier:
        return _Lineage(self.problem)

    def _load_kernels(self, monitor: Monitor) -> None:
        idle = Monitor(*map(np.copy, monitor))
        idle.halt[0] = 1
        _Lineage(self.problem).cycle(idle)
        merge_pairs(self.problem.graph, 0.0, self.problem.pins, idle.random)
