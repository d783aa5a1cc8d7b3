"""One search of one problem, or of one shard of it: its clock, stopping rules and result."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from solver_core import registry
from solver_core.driver import alternatives, enumeration
from solver_core.driver.checks import checked_options, initial_solution
from solver_core.driver.cores import usable_cores
from solver_core.driver.rules import Rules
from solver_core.driver.standings import Incumbent, Standings
from solver_core.model.arrays import Array
from solver_core.model.errors import InfeasibleError
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.model.result import Alternative, Result, StopReason
from solver_core.search.contract import Outlook, Search

if TYPE_CHECKING:
    from solver_core.driver.team import Origin, Team

_REVIEW_INTERVAL, _PROGRESS_INTERVAL = 0.025, 0.09
_REST_AFTER_REVIEW = 30  # times as long as it took: reviews hold the GIL

Notice = Callable[[str], None]
Progress = Callable[[Result], None]


class Shard(NamedTuple):
    """The starts whose number leaves `index` when divided by `count`."""

    index: int = 0  # type: ignore[assignment]
    count: int = 1  # type: ignore[assignment]


WHOLE_JOB = Shard()


class Run:
    """Call `prepare`, then `execute`, once each. `stop` and `offer` are safe from any thread.

    One shard of several cannot see agreement or a stall: whoever merges their results stops it.
    `resume` is a result to carry on from. Like `initial`, it gets a start of its own, which does
    not count as agreeing.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        shard: Shard = WHOLE_JOB,
        resume: Result | None = None,
        cancel: threading.Event | None = None,
    ) -> None:
        self._cancel = cancel or threading.Event()
        self._problem, self._shard, self._resume = problem, shard, resume
        self._options = checked_options(problem, options)
        self._initial = initial_solution(problem, options)
        self._incumbent = Incumbent(problem)
        self._offered = Incumbent(problem)
        self._rules = Rules(problem, self._options, self._incumbent, shard.count == 1)
        self._reason: StopReason | None = None
        self._reviewing = threading.Lock()
        self._began = self._next_review = self._time_limit = 0.0
        self._outlook: tuple[Array | None, Array | None, int] = (None, None, 0)
        self._facts: dict[str, Any] | None = None
        self._listed: Array | None = None
        self._search: Search | None = None
        self._team: Team | None = None
        self._standings: Standings | None = None

    def prepare(self, notice: Notice | None = None) -> None:
        """Does all that the time limit does not count: presolving, and compiling or loading."""
        problem, options = self._problem, self._options
        self._rules.lower_bound = problem.lower_bound()
        self._facts = {"average": problem.average(), "lower_bound": self._rules.lower_bound}
        if self._initial is not None:
            self._incumbent.consider(self._initial, 0.0)
            self._facts["initial_objective"] = problem.objective(self._initial)
        if self._resume is not None:
            self._incumbent.consider(self._solution_of(self._resume), 0.0)
        if options.time_limit == 0 or options.max_cycles == 0:
            self.stop("time_limit" if options.time_limit == 0 else "max_cycles")
        if self._reason is None:
            is_auto = options.algorithm == "auto"
            most = enumeration.affordable_count(problem) if is_auto else 64
            listed = enumeration.all_solutions(problem, most)
            if listed is not None and (is_auto or len(listed) <= 1):
                self._listed = listed
            else:
                self._assemble(notice)

    def execute(self, time_left: float | None = None, progress: Progress | None = None) -> Result:
        """Searches until a stopping rule holds. Ctrl-C stops it as `cancelled`."""
        if self._facts is None:
            self.prepare()
        self._time_limit = self._options.time_limit if time_left is None else time_left
        self._began = time.perf_counter()
        if self._listed is not None and self._reason is None:
            self._enumerate(self._listed)
        if self._time_limit <= 0:
            self.stop("time_limit")
        self._apply_rules()
        while self._team and self._standings and self._reason is None:
            self._supervise(self._team, progress)
            self._standings.review(self._elapsed())
            self._apply_rules(halted=True)
            # With no reason now, a start beat the agreed value in the moment before it halted.
            self._team.board.halt[0] = 0
        return self._conclude()

    def stop(self, reason: StopReason) -> None:
        self._reason = self._reason or reason
        if self._team is not None:
            self._team.board.halt[0] = 1

    def offer(self, result: Result) -> None:
        """Shows the leaders another shard's best."""
        if self._problem.sign * result.objective < min(self._offered.cost, self._incumbent.cost):
            self._offered.consider(self._solution_of(result), 0.0)

    @property
    def holders(self) -> frozenset[int]:
        ours_leads = self._incumbent.cost <= self._offered.cost
        return self._standings.holders if self._standings and ours_leads else frozenset()

    def outlook(self) -> Outlook:
        best = min(self._incumbent, self._offered, key=lambda known: known.cost).solution
        known, encoded, news = self._outlook
        if best is not known and best is not None and self._search is not None:
            _, encoded, news = self._outlook = best, self._search.encode(best), news + 1
        return Outlook(self._elapsed(), self._time_limit, encoded, news)

    def review(self) -> None:
        """Brings the standings up to date and applies the stopping rules, unless just done."""
        if self._standings and time.perf_counter() >= self._next_review:
            with self._reviewing:
                before = time.thread_time()
                self._standings.review(self._elapsed())
                self._apply_rules()
                rest = min(_REST_AFTER_REVIEW * (time.thread_time() - before), 0.3)
                self._next_review = time.perf_counter() + rest

    def _assemble(self, notice: Notice | None) -> None:
        # Imported here, as a problem that is enumerated has no need of Numba.
        from solver_core.driver.team import Team

        options = self._options
        algorithm = registry.find(options.algorithm, self._problem.type)
        search = algorithm(self._problem, registry.checked_params(algorithm, options.params))
        max_cycles = options.max_cycles or algorithm.default_cycles
        starts = self._starts(search, max_cycles)
        independent = sum(known is None for _, known in starts)
        team = Team(search, starts, options.threads or usable_cores(), max_cycles)
        team.compile(notice)
        self._standings = Standings(self._incumbent, search, team.board, independent)
        self._search, self._team, self._rules.settle = search, team, search.settle

    def _starts(self, search: Search, max_cycles: int | None) -> list[Origin]:
        """This shard's independent starts, then any that sets out from a known solution."""
        options, shard = self._options, self._shard
        seed: tuple[object, ...] = (options.seed,)
        known = self._initial if shard.index == 0 else None
        # Without a count of cycles to reproduce, a resumed shard should not repeat its work.
        if self._resume and not max_cycles:
            seed, known = (options.seed, self._resume.iterations), self._solution_of(self._resume)
        numbers = range(shard.index, options.starts or 0, shard.count)
        starts: list[Origin] = [((*seed, number), None) for number in numbers]
        if known is None:
            return starts
        guided = ((*seed, -1 - shard.index), search.encode(known))
        return [guided] if options.starts == 1 else [*starts, guided]

    def _supervise(self, team: Team, progress: Progress | None) -> None:
        # A timer of its own keeps the time limit even if `progress` blocks.
        timer = threading.Timer(self._time_limit - self._elapsed(), self.stop, ["time_limit"])
        timer.daemon = True
        with ThreadPoolExecutor(team.threads, thread_name_prefix="search") as pool:
            threads = []
            try:
                timer.start()
                threads += [pool.submit(team.work, k, self) for k in range(team.threads)]
                next_report = 0.0
                while (now := wait(threads, _REVIEW_INTERVAL, "FIRST_EXCEPTION")).not_done:
                    for thread in now.done:
                        thread.result()
                    self.review()
                    if progress and self._elapsed() >= next_report and self._report(progress):
                        next_report = self._elapsed() + _PROGRESS_INTERVAL
            except KeyboardInterrupt:
                self.stop("cancelled")
            finally:
                team.board.halt[0] = 1
                timer.cancel()
        for thread in threads:
            thread.result()

    def _report(self, progress: Progress) -> bool:
        with self._reviewing:
            if self._incumbent.solution is None:
                return False
            result = self._result(None)
        progress(result)
        return True

    def _apply_rules(self, halted: bool = False) -> None:
        """Agreement only halts the threads, and ends the run if it still holds once they have."""
        team = self._team
        finished = halted and team is not None and team.finished
        reason = self._rules.verdict(self._elapsed(), self._agreeing(), finished)
        if self._cancel.is_set():
            self.stop("cancelled")
        elif reason == "converged" and team and not halted:
            team.board.halt[0] = 1
        elif reason is not None:
            self.stop(reason)

    def _agreeing(self) -> int:
        return len(self._standings.holders) if self._standings else 0

    def _enumerate(self, solutions: Array) -> None:
        if len(solutions) == 0:
            raise InfeasibleError("infeasible: no assignment meets all the constraints")
        [(_, best)] = alternatives.ranked(self._problem, solutions, 1)
        self._incumbent.consider(np.array(best), self._elapsed())
        self.stop("optimal")

    def _conclude(self) -> Result:
        problem, incumbent, standings = self._problem, self._incumbent, self._standings
        if standings and self._team:
            standings.break_ties(self._team.finished)
        if incumbent.solution is None and (fallback := problem.any_solution()) is not None:
            incumbent.consider(fallback, self._elapsed())
        if incumbent.solution is None:
            raise InfeasibleError("no feasible assignment was found; the problem may be infeasible")
        result = self._result(self._reason)
        if (count := self._options.alternatives) > 1:
            found = standings.solutions() if standings else ()
            result.alternatives = [
                Alternative(**self._fields(cost, np.array(row)))
                for cost, row in alternatives.alternatives(
                    problem, incumbent.solution, found, count
                )
            ]
        return result

    def _result(self, reason: StopReason | None) -> Result:
        incumbent, board = self._incumbent, self._team.board if self._team else None
        assert incumbent.solution is not None
        return Result(
            **self._fields(incumbent.cost, incumbent.solution),
            **(self._facts or {}),
            stop_reason=reason,
            algorithm=self._options.algorithm,
            seed=self._options.seed or 0,
            agreement=self._rules.agreement(self._elapsed(), self._agreeing()),
            elapsed=self._elapsed(),
            time_to_best=incumbent.found_at,
            cycles=board.cycles if board else 0,
            iterations=board.iterations if board else 0,
        )

    def _fields(self, cost: float, solution: Array) -> dict[str, Any]:
        assignment, *second = (part.tolist() for part in self._problem.split(solution))
        return {
            "objective": self._problem.sign * cost + 0,
            "assignment": assignment,
            "second_assignment": second[0] if second else None,
            "labelled": self._problem.labelled(solution),
        }

    def _solution_of(self, result: Result) -> Array:
        return self._problem.solution(result.assignment, result.second_assignment)

    def _elapsed(self) -> float:
        return time.perf_counter() - self._began
