"""Takes one problem, or one shard of it, through checking, presolving, searching and reporting."""

import threading

from solver_core.driver.alternatives import seconds_for_alternatives
from solver_core.driver.checks import WHOLE_JOB, Shard, checked_task
from solver_core.driver.clock import Clock
from solver_core.driver.incumbent import Incumbent
from solver_core.driver.method import Method
from solver_core.driver.presolving import Notice, presolve
from solver_core.driver.replanning import Replanner
from solver_core.driver.reporting import Progress, Reporter
from solver_core.driver.stopping import StoppingRules
from solver_core.model.arrays import Array
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.model.relocations import starting_plan
from solver_core.model.result import Result, StopReason


class Run:
    """Call `prepare`, then `execute`, once each. `stop` and `offer` are safe from any thread.

    Args:
        problem: What to solve.
        options: How to search and when to stop. An `InputError` says if they do not fit.
        shard: Which of the job's starts to run.
        resume: A result to carry on from. Like `initial`, it gets a start of its own, which does
            not count as agreeing.
        cancel: Setting it stops the run as `cancelled`.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        shard: Shard = WHOLE_JOB,
        resume: Result | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self._task = checked_task(problem, options, shard, resume)
        self._clock = Clock()
        self._incumbent = Incumbent(problem)
        self._rules = StoppingRules(self._task, self._incumbent, self._clock, cancel)
        self._reporter: Reporter | None = None
        self._replanner: Replanner | None = None
        self.method = Method()

    def prepare(self, notice: Notice | None = None) -> None:
        """Does all that the time limit does not count: presolving, and compiling or loading."""
        problem, options, _, initial, resume = self._task
        self._rules.bound = problem.bound()
        plan = starting_plan(problem, initial)
        if plan is not None and plan is not initial and (plan >= 0).all():
            self._incumbent.consider(plan, 0.0)
        if initial is not None:
            self._incumbent.consider(initial, 0.0)
        if resume is not None:
            self._incumbent.consider(self._solution_of(resume), 0.0)
        if options.time_limit == 0:
            self.stop("time_limit")
        if options.max_cycles == 0:
            self.stop("max_cycles")
        parts = (self._task, self._incumbent, self._rules, self._clock)
        if self._rules.reason is None:
            self.method = presolve(*parts, notice)
        if plan is not None:
            self._replanner = Replanner(problem, plan, self._incumbent, self.method, self._clock)
        self._reporter = Reporter(*parts, self.method)

    def execute(self, time_left: float | None = None, progress: Progress | None = None) -> Result:
        """Searches until a stopping rule holds, for `time_left` seconds or else the time limit."""
        if self._reporter is None:
            self.prepare()
        reporter = self._reporter
        assert reporter is not None
        problem, options, *_ = self._task
        limit = options.time_limit if time_left is None else time_left
        reserve = seconds_for_alternatives(problem, options.alternatives, limit)
        if self._replanner is not None:
            reserve += self._replanner.seconds_needed(limit)
        self._clock.start(limit, reserve)
        self.method.search(tick=lambda: reporter.report(progress))
        if self._replanner is not None and self._incumbent.solution is not None:
            self._replanner.settle()
        return reporter.final()

    def stop(self, reason: StopReason) -> None:
        """Ends the search, unless it has a reason to stop already."""
        self._rules.stop(reason)

    def offer(self, result: Result) -> None:
        """Shows the search another shard's best."""
        if self._task.problem.sign * result.objective < self._incumbent.cost:
            self._incumbent.offer(self._solution_of(result))

    def _solution_of(self, result: Result) -> Array:
        return self._task.problem.solution(result.assignment, result.second_assignment)
