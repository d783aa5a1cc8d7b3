"""What the searches of large sparse problems share: they all work on a `SparseProblem`."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_array

from solver_core.model.arrays import Array
from solver_core.model.formulas import Formula
from solver_core.model.matrices import nonzero_count
from solver_core.search.contract import Search, SearchStatus
from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.problem import SparseProblem, sparse_problem

# Bytes. The graph, its coarser copies, and what SciPy holds while it builds them.
_SHARED_BYTES_PER_ENTRY = 100
_THREAD_BYTES_PER_ENTRY = 100
_ENTRIES_PER_NODE = 4  # the solutions and scratch arrays of a facility or location, in entries


@dataclass(slots=True)
class _Start:
    initial: Array | None
    steps: Iterator[None] | None = None  # from its first turn on


class MultilevelSearch(Search):
    """A search whose solutions hold a location for each facility, pinned ones included."""

    cost_type = np.float64
    needs_full_matrices = False

    def __init__(self, problem: Any, params: Any, distance: Formula | None = None) -> None:
        """Lays `problem` out, with `distance` in place of its own if it was recognised there."""
        self.problem = sparse_view(problem, distance)
        self.length = len(self.problem.pins)

    @classmethod
    def memory(cls, problem: Any, threads: int) -> int:
        side = problem.sides[0]
        entries = nonzero_count(problem.held_flow) + _ENTRIES_PER_NODE * side.length + side.choices
        tables = problem.bans.nnz + sum(
            held.size
            for held in (problem.held_distance, problem.held_linear)
            if held is not None and not isinstance(held, Formula)
        )
        shared = _SHARED_BYTES_PER_ENTRY * entries + 6 * 8 * tables
        return int(shared + threads * _THREAD_BYTES_PER_ENTRY * entries)

    def workspace(self) -> Any:
        return None

    def begin(self, initial: Array | None) -> Any:
        return _Start(initial)


class ThreadPlan(Protocol):
    """A thread's work, as a generator that pauses often. `status` is renewed in each pause."""

    status: SearchStatus

    def steps(self, monitor: Monitor) -> Iterator[None]: ...


class PlannedIntensifier:
    """Follows a plan. If that held its own generator, their arrays would outlive the run."""

    def __init__(self, plan: ThreadPlan) -> None:
        self._plan = plan
        self._steps: Iterator[None] | None = None

    def step(self, workspace: Any, monitor: Monitor, status: SearchStatus) -> None:
        if not monitor.halt[0]:  # there is nothing to compile: the starts call the same kernels
            self._plan.status = status
            self._steps = self._steps or self._plan.steps(monitor)
            next(self._steps)


def has_sparse_view(problem: Any) -> bool:
    """Whether the flows or the distances are symmetric, so that an edge needs no direction."""
    distance = problem.held_distance
    if isinstance(distance, Formula) or np.array_equal(distance, distance.T):
        return True
    flow = csr_array(problem.held_flow)
    return bool((flow != flow.T).nnz == 0)


def sparse_view(problem: Any, distance: Array | Formula | None = None) -> SparseProblem:
    """A qap, qsap or gqap that `has_sparse_view`, without its rules."""
    distance = problem.held_distance if distance is None else distance
    flow = problem.sign * csr_array(problem.held_flow, dtype=np.float64)
    placements = csr_array(problem.bans, dtype=np.float64) * np.inf
    if problem.held_linear is not None:
        placements += problem.sign * csr_array(problem.held_linear, dtype=np.float64)
    if not isinstance(distance, Formula):
        distance = distance / 2 + distance.T / 2
        # A facility's flow to itself travels the distance from its location to itself.
        own = np.diagonal(distance) - np.diagonal(distance).min()
        placements += csr_array(flow.diagonal()[:, None]) @ csr_array(own[None])
    sizes = getattr(problem, "sizes", None)
    capacities = getattr(problem, "capacities", None)
    if capacities is None and not problem.sides[0].distinct:
        capacities = np.full(len(distance), np.inf)
    return sparse_problem(flow, distance, sizes, capacities, placements, problem.pinned)
