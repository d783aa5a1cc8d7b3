"""The open subtrees of one proof, which all threads share."""

import heapq
import itertools
import math
import threading
import time

import numpy as np

from solver_core.families.qap.exact.exploring import (
    Explorer,
    Subtree,
    explore,
    new_explorer,
    next_open,
)
from solver_core.families.qap.exact.presolve import ExactQap
from solver_core.families.qap.exact.tree import padded
from solver_core.model.arrays import Array
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Number
from solver_core.search.monitor import ITERATIONS, Monitor

_BOUNDS_A_SLICE = 20_000  # some tens of milliseconds for everyday sizes
_SMALL_CELLS = 400  # beyond so many pairs a bound is slower, and a slice has fewer
# The lowest subtree is taken next, so that the bound rises. Once the open ones take this much
# memory, new ones are finished first, which opens no more than a path's worth.
_MOST_OPEN_BYTES = 50e6
_BYTES_A_SUBTREE = 400  # Python's objects, beside the pairs
# Looking ahead costs a bound for each pair. Only a subtree with this share of the root's gap still
# to close, and this many facilities to place, is large enough to repay that.
_LEAST_GAP_TO_LOOK_AHEAD = 0.6
_LEAST_ROWS_TO_LOOK_AHEAD = 10
_DIVES = 100  # of the estimate: a few milliseconds, and mostly right within a factor of two
_MOST_DIVE_SECONDS = 0.05  # of all dives together, as those of a large problem are slow
_NODES_A_TIE = 1000  # each solution that rounding cannot rule out ends a slice, which is this slow
_HOPELESS = 20  # times the budget: the dives so far then suffice to give up
# The dives do not look ahead, and they time shallow nodes, which are the slow ones. On QAPLIB that
# makes them overrate a proof by about this factor.
_DIVES_OVERRATE = 5.0


class QapProof:
    """Searches for a solution below the best one. If there is none, that one is optimal.

    A subtree stays open until its slice has ended, so the bound never counts unfinished work.
    """

    def __init__(self, problem: FlowProblem) -> None:
        self._problem = problem
        self._exact = ExactQap(problem)
        tree = self._exact.tree
        self._root = Subtree(-math.inf, 1.0, np.isfinite(tree.linear))
        self._numbers = itertools.count()  # they break the ties of equal bounds
        self._lowest_first = [(self._root.bound, next(self._numbers), self._root)]
        self._newest_first: list[Subtree] = []
        self._in_hand: dict[int, Subtree] = {}
        self._root_bound = math.inf
        self._lock = threading.Lock()
        self._best: Number = math.inf
        self.share_done = 0.0
        self.solution: Array | None = None  # the best that the proof itself has found

    @staticmethod
    def memory(problem: FlowProblem, threads: int) -> int:
        facilities, locations, _ = problem.sides[0]
        path = 8 * facilities * (facilities + locations) * padded(locations)
        return int(_MOST_OPEN_BYTES) + threads * path

    def workspace(self) -> Explorer:
        return new_explorer(self._exact.tree)

    def compile(self, workspace: Explorer, halted: Monitor) -> None:
        self.estimate(workspace, halted, 0, 0.0)
        next_open(self._exact.tree, workspace, np.empty_like(self._root.allowed))

    @property
    def is_complete(self) -> bool:
        with self._lock:
            return not (self._lowest_first or self._newest_first or self._in_hand)

    def bound(self) -> Number | None:
        """No solution costs less. There is none until the root has been split."""
        with self._lock:
            subtrees = [*self._newest_first, *self._in_hand.values()]
            subtrees += [subtree for *_, subtree in self._lowest_first[:1]]
            lowest = min((subtree.bound for subtree in subtrees), default=math.inf)
            return None if lowest == -math.inf else self._exact.proved_bound(lowest, self._best)

    def estimate(self, workspace: Explorer, monitor: Monitor, best: Number, most: float) -> float:
        """The seconds that the proof would take on one thread; only roughly, if far over `most`."""
        cutoff = self._exact.cutoff(best)
        tree = self._exact.tree
        never = np.full(len(tree.flow) + 1, np.inf)
        nodes = 0.0
        visited = 0
        began = time.thread_time()
        seconds = 0.0
        for dives in range(1, _DIVES + 1):
            count, found = explore(
                tree, workspace, monitor, self._root, cutoff, never, _BOUNDS_A_SLICE, True
            )
            is_tie = cutoff > best and workspace.solution[0] >= 0
            nodes += found * (_NODES_A_TIE if is_tie else 1)
            visited += count
            spent = time.thread_time() - began
            seconds = nodes / dives * spent / visited / _DIVES_OVERRATE
            is_hopeless = seconds * dives / _DIVES > most * _HOPELESS
            if is_hopeless or spent > _MOST_DIVE_SECONDS or monitor.halt[0]:
                break
        return seconds

    def step(self, workspace: Explorer, monitor: Monitor, best: Number) -> bool:
        """Searches an open subtree for a slice, and says whether there was one to take.

        Args:
            workspace: The calling thread's.
            monitor: Counts the bounds as iterations, and holds the halt flag.
            best: The cost of the best solution that is known outside the proof.
        """
        with self._lock:
            self._best = min(self._best, best)
            best = self._best
            if self._newest_first:
                subtree = self._newest_first.pop()
            elif self._lowest_first:
                subtree = heapq.heappop(self._lowest_first)[2]
            else:
                return False
            self._in_hand[id(subtree)] = subtree
        tree = self._exact.tree
        cutoff = self._exact.cutoff(best)
        # The root is only split, so that all threads have work at once.
        budget = int(_BOUNDS_A_SLICE * min(1.0, _SMALL_CELLS / tree.linear.size) ** 1.5)
        budget = 1 if subtree is self._root else budget
        wide_gap = _LEAST_GAP_TO_LOOK_AHEAD * (cutoff - self._root_bound)
        rows = np.arange(len(tree.flow), -1, -1)
        wide_gaps = np.where(rows >= _LEAST_ROWS_TO_LOOK_AHEAD, wide_gap, np.inf)
        count, _ = explore(tree, workspace, monitor, subtree, cutoff, wide_gaps, budget, False)
        monitor.counts[ITERATIONS] += count
        left = self._left_open(workspace, self._exact.rounding(best))
        if subtree is self._root and left:
            self._root_bound = min(child.bound for child in left)
        self._hand_in(subtree, left, workspace.solution)
        return True

    def _left_open(self, workspace: Explorer, rounding: float) -> list[Subtree]:
        """What a slice has not searched, with bounds that are safe against its `rounding`."""
        subtrees: list[Subtree] = []
        while workspace.depths[1] >= workspace.depths[0]:
            allowed = np.empty_like(self._root.allowed)
            bound, share = next_open(self._exact.tree, workspace, allowed)
            if bound < math.inf:
                subtrees.append(Subtree(bound - rounding, share, allowed))
        return subtrees

    def _hand_in(self, searched: Subtree, left: list[Subtree], columns: Array) -> None:
        """A solution is priced from the user's data, so rounding never decides what is best."""
        with self._lock:
            if columns[0] >= 0:
                solution = self._exact.decode(columns)
                cost = self._problem.sign * self._problem.objective(solution)
                if cost < self._best:
                    self._best = cost
                    self.solution = solution
            memory = len(self._lowest_first) * (_BYTES_A_SUBTREE + searched.allowed.size)
            if memory > _MOST_OPEN_BYTES:
                self._newest_first += reversed(left)
            else:
                for subtree in left:
                    heapq.heappush(
                        self._lowest_first, (subtree.bound, next(self._numbers), subtree)
                    )
            self.share_done += searched.share - sum(subtree.share for subtree in left)
            del self._in_hand[id(searched)]
