"""The third step of a run: many starts on several threads, watched until a stopping rule holds."""

import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait

from solver_core import registry
from solver_core.driver.blas import serial_blas
from solver_core.driver.checks import Task
from solver_core.driver.clock import Clock
from solver_core.driver.consensus import Consensus
from solver_core.driver.cores import usable_cores
from solver_core.driver.incumbent import Incumbent
from solver_core.driver.method import Method
from solver_core.driver.scheduler import Origin, Scheduler
from solver_core.driver.stopping import StoppingRules
from solver_core.model.arrays import Array
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Problem
from solver_core.search.contract import Search, SearchStatus
from solver_core.search.rules.folding import FoldedSearch

_REVIEW_INTERVAL = 0.025  # seconds; while a run is younger, as long as it has lasted
_FIRST_REVIEW = 0.001
_REST_AFTER_REVIEW = 30  # times as long as it took: reviews hold the GIL
_LONGEST_REST = 0.3  # seconds, so that progress still shows on a large problem


class MultiStart(Method):
    """Runs an algorithm's starts. Making one presolves, and compiles or loads the kernels."""

    def __init__(
        self,
        task: Task,
        incumbent: Incumbent,
        rules: StoppingRules,
        clock: Clock,
        notice: Callable[[str], None] | None,
    ) -> None:
        options = task.options
        algorithm = registry.search_for(options.algorithm, task.problem)
        search = _presolved(algorithm, incumbent.tamed, task)
        max_cycles = options.max_cycles or algorithm.default_cycles
        origins = _origins(task, search, max_cycles)
        threads = options.threads or usable_cores()
        self._scheduler = Scheduler(search, origins, threads, max_cycles, rules.halt)
        self._scheduler.compile(notice)
        independent = sum(origin.initial is None for origin in origins)
        self._consensus = Consensus(incumbent, search, self._scheduler.monitors, independent)
        rules.settle = search.settle

        self._algorithm = algorithm
        self._search = search
        self._incumbent = incumbent
        self._rules = rules
        self._clock = clock
        self._reviewing = threading.RLock()
        self._next_review = 0.0
        self._shown: tuple[Array | None, Array | None, int] = (None, None, 0)

    def search(self, tick: Callable[[], None]) -> None:
        if self._clock.limit <= 0:
            self._rules.stop("time_limit")
        self._rules.apply()
        while self._rules.reason is None and not self._hands_over():
            self._run_threads(lambda thread: self._scheduler.work(thread, self), tick)
            self._consensus.review(self._clock.elapsed)
            # If no rule holds now, a start beat the agreed value in the moment before it halted.
            self._rules.resume()
            self._rules.apply(self.agreeing, finished=self._scheduler.finished)
        self._consensus.break_ties(self._scheduler.finished)

    def steady(self) -> threading.RLock:
        return self._reviewing

    @property
    def agreeing(self) -> int:
        """No start counts until the relaxations, which may see what all starts miss, are tried."""
        scouting = self._search.scouting
        is_early = scouting is not None and not scouting.is_tried and not self._scheduler.finished
        return 0 if is_early else len(self._consensus.holders)

    def work_done(self) -> tuple[int, int]:
        monitors = self._scheduler.monitors
        return monitors.cycles, monitors.iterations

    def solutions(self) -> Iterable[Array]:
        return self._consensus.solutions()

    @property
    def holders(self) -> frozenset[int]:
        """The starts that hold the best solution known anywhere."""
        return self._consensus.holders if self._incumbent.is_best_anywhere else frozenset()

    def attempts(self) -> Iterable[Array]:
        attempts = map(self._search.attempt, self._scheduler.workspaces)
        return [self._search.decode(attempt) for attempt in attempts if attempt is not None]

    def status(self) -> SearchStatus:
        """How the search stands, for an intensifier."""
        best = self._incumbent.best_anywhere
        known, encoded, news = self._shown
        if best is not known and best is not None:
            encoded = self._search.encode(best)
            news += 1
            self._shown = (best, encoded, news)
        return SearchStatus(self._clock.elapsed, self._clock.limit, encoded, news)

    def review(self) -> None:
        """Brings the incumbent up to date and applies the stopping rules, unless just done."""
        if self._clock.elapsed < self._next_review:
            return
        with self._reviewing:
            before = time.thread_time()
            self._consensus.review(self._clock.elapsed)
            self._rules.apply(self.agreeing, running=True)
            rest = min(_REST_AFTER_REVIEW * (time.thread_time() - before), _LONGEST_REST)
            self._next_review = self._clock.elapsed + rest

    def _hands_over(self) -> bool:
        """Whether the starts have done their part, although the run goes on."""
        return False

    def _pause(self) -> float:
        return min(max(self._clock.elapsed, _FIRST_REVIEW), _REVIEW_INTERVAL)

    def _run_threads(self, work: Callable[[int], None], tick: Callable[[], None]) -> None:
        """Returns when all threads have halted. Ctrl-C cancels the run."""
        scheduler = self._scheduler
        # A timer of its own keeps the time limit even if `tick` blocks.
        time_left = self._clock.limit - self._clock.elapsed
        timer = threading.Timer(time_left, self._rules.stop, ["time_limit"])
        timer.daemon = True
        pool = ThreadPoolExecutor(scheduler.threads, thread_name_prefix="search")
        with serial_blas(), pool:
            threads = []
            try:
                timer.start()
                threads += [pool.submit(work, k) for k in range(scheduler.threads)]
                while (now := wait(threads, self._pause(), "FIRST_EXCEPTION")).not_done:
                    for thread in now.done:
                        thread.result()
                    self.review()
                    tick()
            except KeyboardInterrupt:
                self._rules.stop("cancelled")
            finally:
                self._rules.halt[0] = 1
                timer.cancel()
        for thread in threads:
            thread.result()


def _presolved(algorithm: type[Search], tamed: Problem, task: Task) -> Search:
    params = registry.checked_params(algorithm, task.options.params)
    if task.problem.rule_fields and not algorithm.knows_rules:
        assert isinstance(tamed, FlowProblem)
        return FoldedSearch(tamed, params, algorithm)
    return algorithm(tamed, params)


def _feasible_current(problem: Problem) -> Array | None:
    """Today's assignment, if there are rules, and it is whole and keeps them."""
    if not isinstance(problem, FlowProblem) or not problem.rule_fields:
        return None
    current = problem.rules.current
    return None if current is None or current.min() < 0 or problem.violations(current) else current


def _origins(task: Task, search: Search, max_cycles: int | None) -> list[Origin]:
    """This shard's independent starts, then any that sets out from a known solution."""
    problem, options, shard, initial, resume = task
    seed: tuple[object, ...] = (options.seed,)
    if initial is None and options.starts != 1:
        initial = _feasible_current(problem)
    known = initial if shard.index == 0 else None
    # Without a count of cycles to reproduce, a resumed shard should not repeat its work.
    if resume and not max_cycles:
        seed = (options.seed, resume.iterations)
        known = problem.solution(resume.assignment, resume.second_assignment)
    numbers = range(shard.index, options.starts or 0, shard.count)
    independent = [Origin((*seed, number), None) for number in numbers]
    if known is None:
        return independent
    guided = Origin((*seed, -1 - shard.index), search.encode(known))
    return [guided] if options.starts == 1 else [*independent, guided]
