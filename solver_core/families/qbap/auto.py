"""`auto` for the QBAP: tabu search that removes the pairs at a threshold, and then lowers it."""

from collections.abc import Iterator

import numpy as np

from solver_core.families.qbap import tuning
from solver_core.families.qbap.base import QbapSearch
from solver_core.families.qbap.presolve import layered
from solver_core.families.qbap.problem import Qbap
from solver_core.families.qbap.threshold_tabu import (
    ThresholdTabu,
    Walk,
    new_tabu,
    new_walk,
    offer,
    redirect,
    run_walk,
)
from solver_core.model.arrays import Array
from solver_core.search.contract import Intensifier, Params, SearchStatus
from solver_core.search.monitor import REVISION, Monitor
from solver_core.search.relaxations.graph_pair import GraphPair
from solver_core.search.relaxations.scouting import (
    LEAST_FACILITIES,
    Scouting,
    Step,
    scouting_memory,
)


class QbapAuto(QbapSearch):
    """Weighted tabu search that removes the pairs above a threshold, and then lowers it."""

    default_starts = tuning.STARTS

    @classmethod
    def memory(cls, problem: Qbap, threads: int) -> int:
        return super().memory(problem, threads) + scouting_memory(problem.shape[1])

    def __init__(self, problem: Qbap, params: Params) -> None:
        super().__init__(problem, params)
        self._layers = layered(self.problem)
        if len(problem.flow) >= LEAST_FACILITIES:
            # Imported here, so that a small problem does not wait for SciPy.
            from solver_core.search.relaxations.constructions import FOR_BOTTLENECKS

            allowed = None if problem.allowed.all() else problem.allowed
            pair = GraphPair(
                problem.flow.astype(float), problem.distance.astype(float), None, allowed
            )
            self.scouting = Scouting(pair, FOR_BOTTLENECKS, self.encode, self._offer)

    def _offer(self, solution: Array, effort: int) -> Iterator[Step]:
        """Only records a start, since the intensifiers go on from the best one."""
        walk = self.begin(solution)
        yield lambda workspace, monitor: offer(workspace, walk, monitor)

    def workspace(self) -> ThresholdTabu:
        return new_tabu(self.problem, self._layers)

    def begin(self, initial: Array | None) -> Walk:
        return new_walk(self.problem, initial)

    def advance(self, workspace: ThresholdTabu, state: Walk, monitor: Monitor, cycles: int) -> None:
        run_walk(workspace, state, monitor, cycles)

    def intensifier(self) -> Intensifier:
        return _QbapIntensifier(self.begin(None))


class _QbapIntensifier:
    """A walk that always tries to beat the best solution known anywhere."""

    def __init__(self, walk: Walk) -> None:
        self._walk = walk
        self._news = 0
        self._reached = np.inf  # the monitor's value after the last step

    def step(self, workspace: ThresholdTabu, monitor: Monitor, status: SearchStatus) -> None:
        if monitor.counts[REVISION] and monitor.value[0] < self._reached:
            redirect(self._walk, monitor.best)  # a construction on this thread has found it
        if status.best is not None and status.news != self._news:
            self._news = status.news
            flow = workspace.problem.flow
            distance = workspace.problem.distance
            places = status.best[: len(flow)]
            # The status can lag behind this walk's own gains.
            if (flow * distance[places][:, places]).max() < monitor.value[0]:
                redirect(self._walk, status.best)
        run_walk(workspace, self._walk, monitor, 1)
        self._reached = monitor.value[0]
