"""When a run stops, and why."""

import math
import threading

import numpy as np

from solver_core.driver.checks import Task
from solver_core.driver.clock import Clock
from solver_core.driver.incumbent import Incumbent
from solver_core.model.options import OWN_ALGORITHMS, has_stalled, starts_to_agree
from solver_core.model.problem import Number
from solver_core.model.result import Agreement, StopReason, same_objective


class StoppingRules:
    """Judges the incumbent, and keeps the first reason to stop that anyone gives.

    One shard of several cannot see agreement or a stall: whoever merges their results stops it.
    """

    def __init__(
        self, task: Task, incumbent: Incumbent, clock: Clock, cancel: threading.Event | None
    ) -> None:
        self._problem = task.problem
        self._options = task.options
        self._is_whole_job = task.shard.count == 1
        self._incumbent = incumbent
        self._clock = clock
        self._cancel = cancel or threading.Event()
        self.reason: StopReason | None = None
        self.bound: Number | None = None
        self.awaits_proof = False  # if so, agreement only halts the starts
        self.settle = 0.0  # seconds that the best must stand before its holders count
        # The flag that all kernels read. It has a cache line to itself.
        self.halt = np.zeros(16, np.int64)[8:9]

    def stop(self, reason: StopReason) -> None:
        self.reason = self.reason or reason
        self.halt[0] = 1

    def resume(self) -> None:
        """Lets halted kernels run again, unless there is a reason to stop."""
        self.halt[0] = 0
        if self.reason is not None:  # only now, as another thread may give one at any moment
            self.halt[0] = 1

    def seconds_left(self) -> float:
        """Until the time limit, or until a stall if the best stands."""
        until_stall = (self._options.stall_time or math.inf) - self._seconds_without_gain()
        return min(self._clock.limit - self._clock.elapsed, until_stall)

    def apply(self, holders: int = 0, running: bool = False, finished: bool = False) -> None:
        """Stops the run if a rule holds.

        Args:
            holders: How many independent starts hold the best objective.
            running: Whether threads are searching. Agreement then only halts them, since one may
                beat the agreed value in its last moment.
            finished: Whether every start has made its cycles.
        """
        reason = "cancelled" if self._cancel.is_set() else self._verdict(holders, finished)
        if reason == "converged" and (running or self.awaits_proof):
            self.halt[0] = 1
        elif reason is not None:
            self.stop(reason)

    def agreement(self, holders: int) -> Agreement:
        share = self._options.agreement
        starts = self._options.starts or 0
        agreeing = holders if self._seconds_without_gain() >= self.settle else 0
        converged = share is not None and agreeing >= starts_to_agree(share, starts)
        return Agreement(agreeing=agreeing, starts=starts, threshold=share, converged=converged)

    def _verdict(self, holders: int, finished: bool) -> StopReason | None:
        options = self._options
        if self._meets(self.bound) and (finished or not self._must_repeat()):
            return "optimal"
        if self._meets(options.target):
            return "target"
        if finished:
            return "max_cycles"
        if not self._is_whole_job or self._incumbent.solution is None:
            return None
        if self.agreement(holders).converged:
            return "converged"
        if has_stalled(self._seconds_without_gain(), options.stall_time):
            return "stalled"
        return None

    def _seconds_without_gain(self) -> float:
        return self._clock.elapsed - self._incumbent.found_at

    def _meets(self, objective: Number | None) -> bool:
        if objective is None or self._incumbent.solution is None:
            return False
        best = self._incumbent.cost
        cost = self._problem.sign * objective
        if self._problem.whole or self._incumbent.is_swamped:
            return best <= cost  # beside a huge term, what looks like rounding may be a real gap
        return best <= cost or same_objective(best, cost)

    def _must_repeat(self) -> bool:
        """Whether the seed alone is to decide the result, which an early stop would spoil."""
        options = self._options
        is_counted = bool(options.max_cycles) and options.agreement is None
        return is_counted and options.algorithm not in OWN_ALGORITHMS
