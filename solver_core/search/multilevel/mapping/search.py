"""`auto` for a large sparse QAP: constructions, and then annealing of the best on all threads."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.sparse.csgraph import reverse_cuthill_mckee

from solver_core.model.arrays import Array
from solver_core.search.contract import Intensifier, SearchStatus
from solver_core.search.monitor import CYCLES, Monitor
from solver_core.search.multilevel.graph import adjacency_of
from solver_core.search.multilevel.mapping.annealer import SwapAnnealer
from solver_core.search.multilevel.mapping.constructions import Constructions
from solver_core.search.multilevel.mapping.reheats import Reheats
from solver_core.search.multilevel.problem import renumbered
from solver_core.search.multilevel.search import MultilevelSearch, PlannedIntensifier
from solver_core.search.multilevel.splitting import compile_splitting

# Threads share one solution if it is so large, and fills such a share of the locations. Otherwise
# their regions would hold too few facilities.
_LEAST_SHARED_FACILITIES = 2000
_LEAST_SHARED_FILL = 0.25
_CONSTRUCTION_SHARE = 0.5  # of the time limit; then annealing gets its turn
# Starts can agree on a value with a wide basin before anyone has found a narrow one.
_SETTLE_SECONDS_PER_FACILITY = 0.02
_LONGEST_SETTLE_SECONDS = 10.0

Construction = Callable[[Monitor], Iterator[Array | None]]


class MappingSearch(MultilevelSearch):
    """Geometric starts and dual recursive bisection, then annealing, for a large sparse QAP."""

    default_starts = 10
    start_share = 0.01  # starts only confirm the best, which on a large problem they hardly can

    def __init__(self, problem: Any, params: Any) -> None:
        super().__init__(problem, params)
        # Partners get nearby numbers, so that their data are in the processor's cache together.
        self._order = reverse_cuthill_mckee(adjacency_of(self.problem.graph), symmetric_mode=True)
        self.problem = renumbered(self.problem, self._order)
        self.annealer = SwapAnnealer(self.problem, self.encode(problem.any_solution()))
        distances = problem.held_distance
        self.constructions = Constructions(self.problem, distances)
        self.settle = min(_SETTLE_SECONDS_PER_FACILITY * self.length, _LONGEST_SETTLE_SECONDS)
        least = max(_LEAST_SHARED_FACILITIES, _LEAST_SHARED_FILL * len(distances))
        self._shared = Reheats(self.annealer) if self.length >= least else None
        self._waiting: deque[Construction] = deque(self.constructions.likeliest_first())
        self._threads = 0

    def advance(self, workspace: Any, state: Any, monitor: Monitor, cycles: int) -> None:
        if cycles == 0:
            assignment = self.at_random(monitor)
            self.annealer.descend(assignment, monitor, 0.0)
            self.annealer.tension(assignment)
            compile_splitting(monitor)
        state.steps = state.steps or self._start_steps(state.initial, monitor)
        for _ in range(cycles):
            next(state.steps)
            if monitor.halt[0]:
                return
            monitor.counts[CYCLES] += 1

    def intensifier(self) -> Intensifier:
        self._threads += 1
        if len(self._waiting) < self._threads:
            self._waiting.append(self.constructions.bisected)
        if self._shared:
            self._shared.threads = self._threads
        reheats = self._shared or Reheats(self.annealer)
        return PlannedIntensifier(_MappingPlan(self, reheats, self._waiting))

    def encode(self, solution: Array) -> Array:
        return solution[self._order].astype(np.int64)

    def decode(self, encoded: Array) -> Array:
        solution = np.empty_like(encoded)
        solution[self._order] = encoded
        return solution

    def at_random(self, monitor: Monitor) -> Array:
        random = np.random.default_rng(monitor.random)
        drawn = random.choice(len(self.problem.capacities), self.length, replace=False)
        return self.annealer.mended(drawn, monitor)

    def constructed(
        self, construction: Construction, reheats: Reheats, monitor: Monitor
    ) -> Iterator[None]:
        """Offers each candidate of a construction to `reheats`, and pauses often."""
        for candidate in construction(monitor):
            if candidate is not None:
                mended = self.annealer.mended(candidate, monitor)
                reheats.offer(mended, self.annealer.report(mended, monitor))
            yield

    def _start_steps(self, initial: Array | None, monitor: Monitor) -> Iterator[None]:
        """Bisects, and then anneals by a clock that counts its own work. A cycle is one step."""
        reheats = Reheats(self.annealer)
        first = self.at_random(monitor) if initial is None else initial.copy()
        reheats.offer(first, self.annealer.report(first, monitor))
        if initial is None:
            yield from self.constructed(self.constructions.bisected, reheats, monitor)
        now = 0.0
        while True:
            now += reheats.step(monitor, now)
            yield


class _MappingPlan:
    """Takes constructions as long as any wait, and then anneals the best solution known."""

    def __init__(
        self, search: MappingSearch, reheats: Reheats, waiting: deque[Construction]
    ) -> None:
        self._search = search
        self._reheats = reheats
        self._waiting = waiting
        self.status = SearchStatus(0.0, 0.0, None, 0)

    def steps(self, monitor: Monitor) -> Iterator[None]:
        annealer = self._search.annealer
        reheats = self._reheats
        first = self._search.at_random(monitor)
        cost = annealer.report(first, monitor)
        yield
        while True:
            try:
                construction = self._waiting.popleft()
            except IndexError:
                break
            yield from self._try(construction, monitor)
        reheats.offer(first, cost)
        news = -1
        while True:
            status = self.status
            if status.best is not None and status.news != news:
                news = status.news
                reheats.offer(status.best, annealer.report(status.best, monitor))
            reheats.step(monitor, status.elapsed, status.time_limit)
            yield

    def _try(self, construction: Construction, monitor: Monitor) -> Iterator[None]:
        """Anneals a construction's best until more heat fails: only then can it be compared."""
        own = Reheats(self._search.annealer)
        deadline = _CONSTRUCTION_SHARE * self.status.time_limit
        for _ in self._search.constructed(construction, own, monitor):
            yield
            if self.status.elapsed > deadline:
                break
        deadline = min(deadline, 2 * self.status.elapsed)
        while own.cost < np.inf and not own.losses and self.status.elapsed < deadline:
            own.step(monitor, self.status.elapsed)
            yield
        self._reheats.adopt(own)
