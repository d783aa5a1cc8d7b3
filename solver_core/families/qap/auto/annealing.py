"""Simulated annealing on the lists of each facility's partners."""

import numpy as np

from solver_core.families.qap.auto.annealing_loop import AnnealingState, SparseQap, anneal, scatter
from solver_core.families.qap.auto.epochs import Epoch, next_epoch
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.sparse_layout import sparse_qap, temperatures
from solver_core.model.arrays import Array
from solver_core.search.contract import SearchStatus
from solver_core.search.monitor import CYCLES, Monitor

_EDGES_A_STEP = 500_000  # a few milliseconds
_FROZEN = 0.9  # from this point of an epoch on, costs of different runs can be compared


class Annealing:
    def __init__(self, reduced: ReducedQap) -> None:
        self.problem = sparse_qap(reduced)
        self.size = reduced.size
        self.sweeps = 1 + _EDGES_A_STEP // (len(self.problem.flows) + reduced.facilities)
        self._hottest, self._coldest = temperatures(self.problem)

    def workspace(self) -> SparseQap:
        return self.problem

    def begin(self, initial: Array | None) -> "_Start":
        return _Start(self, initial)

    def intensifier(self) -> "_Intensifier":
        return _Intensifier(self)

    def state(self, assignment: Array | None = None) -> AnnealingState:
        """A run that stands at `assignment` and looks only nearby."""
        at = np.arange(self.size) if assignment is None else assignment.copy()
        return AnnealingState(at, np.ones(1), np.zeros(3 * self.size, np.int64))

    def temperature(self, progress: float) -> float:
        """Falls geometrically, and in the last moments to nothing."""
        quench = min(1.0, 50 * (1.001 - progress))
        return float(quench * self._hottest * (self._coldest / self._hottest) ** progress)


class _Start:
    """Anneals again and again, each time twice as slowly. A cycle is one temperature."""

    def __init__(self, method: Annealing, initial: Array | None) -> None:
        self._method = method
        self._state = method.state(initial)
        self._steps = 20
        self._step = 0 if initial is None else int(_FROZEN * self._steps)

    def advance(self, problem: SparseQap, monitor: Monitor, cycles: int) -> None:
        for _ in range(cycles):
            if self._step == 0:
                scatter(problem, self._state, monitor)
            temperature = self._method.temperature((self._step + 1) / self._steps)
            anneal(problem, self._state, monitor, temperature, self._method.sweeps)
            if monitor.halt[0]:
                return
            monitor.counts[CYCLES] += 1
            self._step += 1
            if self._step == self._steps:
                self._step = 0
                self._steps = 2 * self._steps


class _Intensifier:
    """Anneals by the clock, and ends each epoch on the best solution known anywhere."""

    def __init__(self, method: Annealing) -> None:
        self._method = method
        self._state = method.state()
        self._epoch = Epoch(-1.0, 0.0)
        self._compared = True

    def step(self, workspace: SparseQap, monitor: Monitor, status: SearchStatus) -> None:
        method = self._method
        if status.elapsed >= self._epoch.end:
            self._epoch = next_epoch(status.elapsed, status.time_limit, 0.1)
            self._compared = False
            scatter(workspace, self._state, monitor)
        progress = self._epoch.progress(status.elapsed)
        cost = anneal(workspace, self._state, monitor, method.temperature(progress), method.sweeps)
        if progress >= _FROZEN and not self._compared and status.best is not None:
            rival = method.state(status.best)
            self._compared = True
            if (
                anneal(workspace, rival, monitor, method.temperature(progress), method.sweeps)
                < cost
            ):
                self._state = rival
