"""The stopping rules that depend on what has been found."""

from solver_core.driver.standings import Incumbent
from solver_core.model.options import Options, starts_to_agree
from solver_core.model.problem import Number, Problem
from solver_core.model.result import Agreement, StopReason, same_objective


class Rules:
    """Judges an incumbent. Only a run that has the `whole_job` can see agreement or a stall."""

    def __init__(
        self, problem: Problem, options: Options, incumbent: Incumbent, whole_job: bool
    ) -> None:
        self._problem, self._options, self._incumbent = problem, options, incumbent
        self._whole_job = whole_job
        self.lower_bound: Number | None = None
        self.settle = 0.0  # seconds that the best must stand before its holders count

    def verdict(self, now: float, holders: int, finished: bool) -> StopReason | None:
        """Why to stop, if at all. `finished`: every start has made its cycles."""
        options = self._options
        if self._meets(self.lower_bound) and (finished or not self._must_repeat()):
            return "optimal"
        if self._meets(options.target):
            return "target"
        if finished:
            return "max_cycles"
        if not self._whole_job or self._incumbent.solution is None:
            return None
        if self.agreement(now, holders).converged:
            return "converged"
        if options.stall_time and now - self._incumbent.found_at > options.stall_time:
            return "stalled"
        return None

    def agreement(self, now: float, holders: int) -> Agreement:
        share, starts = self._options.agreement, self._options.starts or 0
        agreeing = holders if now - self._incumbent.found_at >= self.settle else 0
        converged = share is not None and agreeing >= starts_to_agree(share, starts)
        return Agreement(agreeing=agreeing, starts=starts, threshold=share, converged=converged)

    def _meets(self, objective: Number | None) -> bool:
        if objective is None or self._incumbent.solution is None:
            return False
        best, cost = self._incumbent.cost, self._problem.sign * objective
        return best <= cost or (not self._problem.whole and same_objective(best, cost))

    def _must_repeat(self) -> bool:
        """Whether the seed alone is to decide the result, which an early stop would spoil."""
        options = self._options
        is_counted = bool(options.max_cycles) and options.agreement is None
        return is_counted and options.algorithm != "auto"
