"""The last step of a run: stating the incumbent as a `Result`, in the user's terms."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from solver_core.driver.alternatives import alternatives
from solver_core.driver.checks import Task
from solver_core.driver.clock import Clock
from solver_core.driver.incumbent import Incumbent
from solver_core.driver.method import Method
from solver_core.driver.stopping import StoppingRules
from solver_core.model.arrays import Array
from solver_core.model.errors import InfeasibleError
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Number
from solver_core.model.relocations import current_objective, relocations, starting_plan
from solver_core.model.result import Alternative, Result, StopReason

Progress = Callable[[Result], None]

_RULES_SHOWN = 5  # of those that the nearest attempt broke
_PROGRESS_INTERVAL = 0.09  # seconds, so that about ten reports come in each
_REST_AFTER_REPORT = 10  # times as long as a long solution took to state, which holds the GIL


class Reporter:
    """Makes the results of one run: the best so far, and the final one."""

    def __init__(
        self, task: Task, incumbent: Incumbent, rules: StoppingRules, clock: Clock, method: Method
    ) -> None:
        self._problem = task.problem
        self._options = task.options
        self._incumbent = incumbent
        self._rules = rules
        self._clock = clock
        self._method = method
        self._average = task.problem.average()
        self._initial_objective = (
            None if task.initial is None else task.problem.objective(task.initial)
        )
        self._current_objective = current_objective(task.problem)
        self._plan = starting_plan(task.problem, task.initial)
        self._next_report = 0.0

    def report(self, progress: Progress | None) -> None:
        """Gives `progress` the best so far, if there is one and a report is due."""
        is_due = self._clock.elapsed >= self._next_report
        if progress and is_due and self._incumbent.solution is not None:
            before = time.thread_time()
            with self._method.steady():
                result = self._result(None)
            rest = _REST_AFTER_REPORT * (time.thread_time() - before)
            progress(result)
            self._next_report = self._clock.elapsed + max(rest, _PROGRESS_INTERVAL)

    def final(self) -> Result:
        """The answer. If the search found nothing, any feasible solution is better than none."""
        problem = self._problem
        incumbent = self._incumbent
        if incumbent.solution is None and (fallback := problem.any_solution()) is not None:
            incumbent.consider(fallback, self._clock.elapsed)
        if incumbent.solution is None:
            raise InfeasibleError(self._failure())
        result = self._result(self._rules.reason)
        if (count := self._options.alternatives) > 1:
            best = alternatives(
                problem, incumbent.solution, self._method, count, self._clock.has_time
            )
            result.alternatives = [
                Alternative(**self._fields(cost, np.array(solution)), fingerprint=fingerprint)
                for cost, solution, fingerprint in best
            ]
            result.elapsed = self._clock.elapsed
        return result

    def _failure(self) -> str:
        """Says that nothing was found, which proves nothing, and what stood in the way."""
        message = "no feasible assignment was found, though one may exist"
        nearest = min(self._method.attempts(), key=self._faults, default=None)
        broken = [] if nearest is None else self._problem.violations(nearest)
        if not broken:
            return message
        shown = "; ".join(broken[:_RULES_SHOWN])
        more = f"; and {len(broken) - _RULES_SHOWN} more" if len(broken) > _RULES_SHOWN else ""
        return f"{message}. In the nearest attempt, {shown}{more}"

    def _faults(self, attempt: Array) -> int:
        """How many rules an attempt breaks, where each relocation too many counts as one."""
        problem = self._problem
        faults = len(problem.violations(attempt))
        if isinstance(problem, FlowProblem) and problem.rules.max_relocations is not None:
            excess = int(problem.rules.relocated(attempt).sum()) - problem.rules.max_relocations
            faults += max(excess - 1, 0)
        return faults

    def _result(self, reason: StopReason | None) -> Result:
        incumbent = self._incumbent
        assert incumbent.solution is not None
        cycles, iterations = self._method.work_done()
        return Result(
            **self._fields(incumbent.cost, incumbent.solution),
            stop_reason=reason,
            algorithm=self._options.algorithm,
            seed=self._options.seed or 0,
            agreement=self._rules.agreement(self._method.agreeing),
            elapsed=self._clock.elapsed,
            time_to_best=incumbent.found_at,
            cycles=cycles,
            iterations=iterations,
            average=self._average,
            lower_bound=None if self._problem.maximize else self._rules.bound,
            upper_bound=self._rules.bound if self._problem.maximize else None,
            proof_progress=self._method.proof_progress,
            initial_objective=self._initial_objective,
            current_objective=self._current_objective,
            relocations=relocations(self._problem, self._plan, incumbent.solution),
            warnings=self._problem.warnings,
        )

    def _fields(self, cost: Number, solution: Array) -> dict[str, Any]:
        assignment, *second = (part.tolist() for part in self._problem.split(solution))
        return {
            "objective": self._problem.sign * cost + 0,  # adding 0 turns -0.0 into 0.0
            "assignment": assignment,
            "second_assignment": second[0] if second else None,
            "labelled": self._problem.labelled(solution),
        }
