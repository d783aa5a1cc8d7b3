"""Follows the starts with a proof: always for `exact`, and for `auto` if it would be quick."""

import math
import time
from collections.abc import Callable

import numpy as np

from solver_core.driver.blas import serial_blas
from solver_core.driver.checks import Task
from solver_core.driver.clock import Clock
from solver_core.driver.incumbent import Incumbent
from solver_core.driver.monitors import MonitorTable
from solver_core.driver.multistart import MultiStart
from solver_core.driver.stopping import StoppingRules
from solver_core.jit.compiling import announcing
from solver_core.search.contract import Proof

_QUICK_SECONDS = 1.0  # the longest estimate at which `auto` sets out on a proof
_OVERRUN = 2.0  # it gives up after this many times as long, as estimates can be far off
# If its starts do not agree, `exact` begins the proof at the latest after a few times as long as
# agreement mostly takes at this size, and early in the time limit.
_HEAD_START_SECONDS = 0.2
_HEAD_START_SETTLES = 10
_MOST_HEAD_START_SHARE = 0.2
_FIRST_ROUND_SECONDS = 0.001  # small trees are searched in less time than agreement takes
_ROUND_GROWTH = 3
_IDLE_SECONDS = 0.0005  # a thread without work waits for another's slice to leave some


class Proving(MultiStart):
    """Runs the starts until they agree, and then the proof, on the same number of threads."""

    def __init__(
        self,
        proof: Proof,
        task: Task,
        incumbent: Incumbent,
        rules: StoppingRules,
        clock: Clock,
        notice: Callable[[str], None] | None,
    ) -> None:
        super().__init__(task, incumbent, rules, clock, notice)
        threads = range(self._scheduler.threads)
        self._proof = proof
        self._sign = task.problem.sign
        self._workspaces = [proof.workspace() for _ in threads]
        self._table = MonitorTable(self._search, len(threads), rules.halt)
        monitors = (self._table.monitor(k, task.options.seed, "proof") for k in threads)
        # A proof records nothing in them, so one number type serves, and one compilation.
        self._monitors = [monitor._replace(value=np.zeros(1)) for monitor in monitors]
        rules.awaits_proof = True
        self._is_proving = False
        self._deadline = math.inf  # of the present phase
        with announcing(notice):
            proof.compile(
                self._workspaces[0], self._monitors[0]._replace(halt=np.ones(1, np.int64))
            )

    @serial_blas()  # once for all phases, as taking it costs a millisecond
    def search(self, tick: Callable[[], None]) -> None:
        if self._algorithm.is_exact:
            self._give_head_start(tick)
            self._prove(tick, math.inf)
        else:
            super().search(tick)
            if self._rules.reason is None:
                self._try_quick_proof(tick)

    @property
    def proof_progress(self) -> float | None:
        if not self._is_proving:
            return None
        return 1.0 if self._proof.is_complete else min(max(self._proof.share_done, 0.0), 1.0)

    def work_done(self) -> tuple[int, int]:
        cycles, iterations = super().work_done()
        return cycles, iterations + self._table.iterations

    def review(self) -> None:
        if self._is_proving:
            self._review_proof()
        else:
            super().review()
        if self._is_past_deadline():
            self._rules.halt[0] = 1

    def _hands_over(self) -> bool:
        return self._is_past_deadline() or self._has_agreement()

    def _has_agreement(self) -> bool:
        return self._rules.agreement(self.agreeing).converged

    def _is_past_deadline(self) -> bool:
        """A proof that has refuted the agreement goes on, as no reason to stop is left."""
        if self._incumbent.solution is None or self._clock.elapsed <= self._deadline:
            return False
        return not self._is_proving or self._has_agreement()

    def _try_quick_proof(self, tick: Callable[[], None]) -> None:
        """The starts agree. However an unfinished proof ends, that is still why the run stops."""
        rules = self._rules
        if self._takes_at_most(min(_QUICK_SECONDS, rules.seconds_left())):
            self._prove(tick, self._clock.elapsed + _OVERRUN * _QUICK_SECONDS)
        if rules.reason in ("time_limit", "stalled") and self._has_agreement():
            rules.reason = None
        rules.stop("converged")  # unless there is a reason already

    def _give_head_start(self, tick: Callable[[], None]) -> None:
        """Runs the starts in growing rounds, until a better best could save the proof little."""
        longest = _HEAD_START_SECONDS + _HEAD_START_SETTLES * self._rules.settle
        longest = min(longest, _MOST_HEAD_START_SHARE * self._clock.limit)
        self._deadline = _FIRST_ROUND_SECONDS
        while True:
            super().search(tick)
            if self._rules.reason or self._deadline >= longest or self._has_agreement():
                return
            self._deadline = min(_ROUND_GROWTH * self._clock.elapsed, longest)
            if self._takes_at_most(_ROUND_GROWTH * self._deadline):
                return

    def _takes_at_most(self, seconds: float) -> bool:
        """Whether the proof would, by an estimate."""
        self._rules.resume()  # agreement has halted the kernels
        most = seconds * len(self._workspaces)
        best = self._incumbent.cost
        return self._proof.estimate(self._workspaces[0], self._monitors[0], best, most) <= most

    def _prove(self, tick: Callable[[], None], deadline: float) -> None:
        self._deadline = deadline
        self._is_proving = self._rules.reason is None
        while self._rules.reason is None and not self._is_past_deadline():
            self._rules.resume()
            self._run_threads(self._work, tick)
            self._review_proof()

    def _work(self, thread: int) -> None:
        monitor = self._monitors[thread]
        while not monitor.halt[0] and not self._proof.is_complete:
            if not self._proof.step(self._workspaces[thread], monitor, self._incumbent.cost):
                time.sleep(_IDLE_SECONDS)

    def _review_proof(self) -> None:
        rules = self._rules
        # In this order, so that what is said of the proof never runs ahead of its solution.
        is_complete = self._proof.is_complete
        bound = self._proof.bound()
        if (solution := self._proof.solution) is not None:
            self._incumbent.consider(solution, self._clock.elapsed)
            self._consensus.review(self._clock.elapsed)
        if bound is not None and (rules.bound is None or bound > self._sign * rules.bound):
            rules.bound = self._sign * bound + 0
        if is_complete:
            rules.stop("optimal")
        rules.apply()
