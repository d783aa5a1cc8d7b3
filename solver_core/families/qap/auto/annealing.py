"""Simulated annealing on the lists of each facility's partners."""

import numpy as np

from solver_core.families.qap.auto.annealing_loop import Melt, SparseQap, anneal, scatter
from solver_core.families.qap.auto.eras import Era, next_era
from solver_core.families.qap.presolve import ReducedQap
from solver_core.families.qap.sparse_layout import sparse_qap, temperatures
from solver_core.model.arrays import Array
from solver_core.search.contract import Outlook
from solver_core.search.track import CYCLES, Track

_EDGES_A_STEP = 500_000  # a few milliseconds
_FROZEN = 0.9  # from this point of an era on, costs of different runs can be compared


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

    def leader(self) -> "_Leader":
        return _Leader(self)

    def melt(self, assignment: Array | None = None) -> Melt:
        """A run that stands at `assignment` and looks only nearby."""
        at = np.arange(self.size) if assignment is None else assignment.copy()
        return Melt(at, np.ones(1), np.zeros(3 * self.size, np.int64))

    def temperature(self, progress: float) -> float:
        """Falls geometrically, and in the last moments to nothing."""
        quench = min(1.0, 50 * (1.001 - progress))
        return float(quench * self._hottest * (self._coldest / self._hottest) ** progress)


class _Start:
    """Anneals again and again, each time twice as slowly. A cycle is one temperature."""

    def __init__(self, method: Annealing, initial: Array | None) -> None:
        self._method, self._melt = method, method.melt(initial)
        self._steps = 20
        self._step = 0 if initial is None else int(_FROZEN * self._steps)

    def advance(self, problem: SparseQap, track: Track, cycles: int) -> None:
        for _ in range(cycles):
            if self._step == 0:
                scatter(problem, self._melt, track)
            temperature = self._method.temperature((self._step + 1) / self._steps)
            anneal(problem, self._melt, track, temperature, self._method.sweeps)
            if track.halt[0]:
                return
            track.counts[CYCLES] += 1
            self._step += 1
            if self._step == self._steps:
                self._step, self._steps = 0, 2 * self._steps


class _Leader:
    """Anneals by the clock, and ends each era on the best solution known anywhere."""

    def __init__(self, method: Annealing) -> None:
        self._method, self._melt = method, method.melt()
        self._era, self._compared = Era(-1.0, 0.0), True

    def step(self, workspace: SparseQap, track: Track, outlook: Outlook) -> None:
        method = self._method
        if outlook.elapsed >= self._era.end:
            self._era, self._compared = next_era(outlook.elapsed, outlook.time_limit, 0.1), False
            scatter(workspace, self._melt, track)
        progress = self._era.progress(outlook.elapsed)
        cost = anneal(workspace, self._melt, track, method.temperature(progress), method.sweeps)
        if progress >= _FROZEN and not self._compared and outlook.best is not None:
            rival, self._compared = method.melt(outlook.best), True
            if anneal(workspace, rival, track, method.temperature(progress), method.sweeps) < cost:
                self._melt = rival
