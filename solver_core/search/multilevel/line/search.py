"""`auto` for a qap with sparse flows whose locations are evenly spaced on a line."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from solver_core.model.arrays import Array
from solver_core.model.formulas import PointDistances
from solver_core.search.contract import Intensifier
from solver_core.search.monitor import CYCLES, Monitor
from solver_core.search.multilevel.graph import flow_graph
from solver_core.search.multilevel.line.orders import Arranger
from solver_core.search.multilevel.line.row import drift, row_of
from solver_core.search.multilevel.line.tournament import Tournaments
from solver_core.search.multilevel.recognition import even_line
from solver_core.search.multilevel.search import MultilevelSearch, PlannedIntensifier

_MOST_DENSITY = 0.15  # of the flows; at 0.5, tabu search with its table of swaps ends lower
# A start's turn is a whole V-cycle, for which the thread's tournament waits. So it must be quick.
_START_SWEEPS = 50
_MOST_START_MOVES = 300_000
_SETTLE_SECONDS_PER_FACILITY = 0.005  # about what a tournament needs to beat the starts


class LineSearch(MultilevelSearch):
    """Multilevel annealing of an order. A solution is encoded as each facility's place in it."""

    default_starts = 8

    @staticmethod
    def suits(problem: Any) -> bool:
        """Whether nothing counts but the lengths of a few edges that should be short, on a line."""
        if problem.held_linear is not None or problem.bans.nnz or (problem.pinned >= 0).any():
            return False
        if even_line(problem.held_distance) is None:
            return False
        flow = csr_array(problem.held_flow)
        is_sparse = flow.nnz <= _MOST_DENSITY * flow.shape[0] ** 2
        return bool(is_sparse and (problem.sign * flow.data >= 0).all())

    def __init__(self, problem: Any, params: Any) -> None:
        line = even_line(problem.held_distance)
        assert line is not None
        super().__init__(problem, params, PointDistances(np.argsort(line)[:, None], "manhattan"))
        self._line = line
        self._arranger = Arranger(self.problem.graph)
        self.settle = _SETTLE_SECONDS_PER_FACILITY * self.length

    def advance(self, workspace: Any, state: Any, monitor: Monitor, cycles: int) -> None:
        if not cycles:
            _call_kernels(monitor)
        state.steps = state.steps or self._steps(state.initial, monitor)
        end = monitor.counts[CYCLES] + cycles
        while monitor.counts[CYCLES] < end and not monitor.halt[0]:
            next(state.steps)

    def intensifier(self) -> Intensifier:
        return PlannedIntensifier(Tournaments(self._arranger))

    def encode(self, solution: Array) -> Array:
        """Closes the gaps, which makes no edge longer."""
        return np.argsort(np.argsort(np.argsort(self._line)[solution]))

    def decode(self, encoded: Array) -> Array:
        return self._line[encoded]

    def _steps(self, initial: Array | None, monitor: Monitor) -> Iterator[None]:
        arranger = self._arranger
        known = None if initial is None else arranger.keep(np.argsort(initial), monitor)
        sweeps = min(_START_SWEEPS, _MOST_START_MOVES / self.length)
        while True:
            known = yield from arranger.cycle(known, sweeps, monitor)
            monitor.counts[CYCLES] += 1
            yield


def _call_kernels(monitor: Monitor) -> None:
    """Calls each kernel on a short path, with a monitor of its own."""
    count = 16
    path = flow_graph(np.eye(count, k=1) + np.eye(count, k=-1))
    scratch = Monitor(np.zeros(count, np.int64), *(part.copy() for part in monitor[1:]))
    drift(path, row_of(path, np.arange(count)), 1.0, 1, scratch.random)
    for _ in Arranger(path).cycle(None, 1, scratch):
        pass
