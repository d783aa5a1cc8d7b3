"""One turn of one shard: the driver's search, with its progress sent to the store."""

import logging
import os
import threading
import time
from collections.abc import Callable

from redis import RedisError

from solver_core.driver import Run, Shard
from solver_core.model.errors import InfeasibleError, InputError
from solver_core.model.problem import Problem
from solver_core.model.result import Result
from workers.store.shards import Claim, Ending, Reply
from workers.turns import should_park

_HEARTBEAT = 0.2  # seconds between reports, unless there is news
_SAVE_TIME = 1.5  # how long a worker that shuts down waits for the search to halt
_STUCK_TIME = 60  # a search that has not halted this long after it should never will

logger = logging.getLogger(__name__)


class ShardTask:
    """`run` searches on the calling thread while a second thread does the reporting.

    So a slow or absent Redis never delays the search, and the lease is renewed, and a cancel is
    seen, even while kernels compile.
    """

    def __init__(self, claim: Claim, load: Callable[[str], Problem], threads: int) -> None:
        self._claim = claim
        self._load = load
        self._threads = min(claim.options.threads or threads, threads)
        self._log = logging.LoggerAdapter(logger, {"job_id": claim.job_id, "shard": claim.index})
        self._run: Run | None = None
        self._sign = 1
        self._latest: Result | None = None
        self._notice: str | None = None
        self._prepared = False
        self._began: float | None = None
        self._stuck_at = float("inf")
        self._interruption: Ending | None = None
        self._reporting = threading.Lock()
        self._news = threading.Event()
        self._over = threading.Event()

    def run(self) -> None:
        self._log.info("shard started, turn %d, %d threads", self._claim.turn, self._threads)
        threading.Thread(target=self._beat, name="heartbeat", daemon=True).start()
        try:
            ending = self._search()
        except InputError as error:
            ending = Ending("refused", message=str(error))
        except Exception as error:
            self._log.exception("shard raised an error")
            cause = f"the solver raised {type(error).__name__}: {ascii(str(error))[1:-1][:200]}"
            ending = Ending("crashed", message=cause)
        self._stuck_at = float("inf")
        self._insist(ending)

    def release(self) -> None:
        """Saves the best so far and requeues the shard, from another thread and within 2 s."""
        self._interrupt(Ending("released"))
        if self._began is None or not self._over.wait(_SAVE_TIME):
            self._report(Ending("released"))

    def _search(self) -> Ending:
        claim = self._claim
        problem = self._load(claim.problem_id)
        self._sign = problem.sign
        options = claim.options.model_copy(update={"threads": self._threads})
        resume = claim.best if claim.turn > 1 else None
        run = self._run = Run(problem, options, Shard(claim.index, options.shards), resume)
        if self._interruption is None:
            run.prepare(notice=self._tell)
        if self._interruption is None:
            self._notice = None
            self._prepared = True
            reply = self._insist()
        if self._interruption is not None:
            return self._interruption
        assert reply is not None
        time_left = max(options.time_limit - reply.began, 0)
        self._began = time.monotonic()
        self._stuck_at = self._began + time_left + _STUCK_TIME
        try:
            result = self._latest = run.execute(time_left, self._progress)
        except InfeasibleError as error:
            return self._interruption or Ending("done", message=str(error))
        if result.stop_reason == "cancelled":
            return self._interruption or Ending("released")
        return Ending("done", result.stop_reason)

    def _tell(self, notice: str) -> None:
        self._log.info("%s", notice)
        self._notice = notice
        self._news.set()

    def _progress(self, result: Result) -> None:
        before = self._latest
        self._latest = result
        if not before or (before.objective, before.agreement) != (
            result.objective,
            result.agreement,
        ):
            self._news.set()

    def _interrupt(self, ending: Ending) -> None:
        if self._interruption is None:
            self._interruption = ending
            if self._began is not None:
                self._stuck_at = min(self._stuck_at, time.monotonic() + _STUCK_TIME)
        if self._run is not None:
            self._run.stop("cancelled")

    def _beat(self) -> None:
        while not self._over.is_set():
            self._news.wait(_HEARTBEAT)
            self._news.clear()
            if time.monotonic() > self._stuck_at:
                self._log.error("the search does not halt; ending this worker")
                os._exit(1)
            try:
                self._report()
            except RedisError as error:
                self._log.debug("progress not saved: %s", error)

    def _insist(self, ending: Ending | None = None) -> Reply | None:
        """Reports, waiting for Redis to come back if it is away."""
        while True:
            try:
                return self._report(ending)
            except RedisError as error:
                self._log.debug("progress not saved: %s", error)
                time.sleep(_HEARTBEAT)

    def _report(self, ending: Ending | None = None) -> Reply | None:
        with self._reporting:
            if self._over.is_set():
                return None
            result = self._latest
            searched = self._searched()
            reply = self._claim.report(
                searched=searched,
                result=result,
                sign=self._sign,
                notice=self._notice,
                ending=ending,
            )
            if reply is None:
                self._log.info("shard dropped: its job has ended, or another worker has it")
                self._interrupt(Ending("stopped"))
            elif ending is not None:
                detail = ending.reason or ending.message or ending.outcome
                self._log.info("shard ended (%s); the job is %s", detail, reply.status)
            else:
                self._obey(reply, searched or 0)
                return reply
            self._over.set()
            return reply

    def _searched(self) -> float | None:
        if self._latest is not None and self._latest.stop_reason is not None:
            return self._latest.elapsed
        if self._began is not None:
            return time.monotonic() - self._began
        return 0.0 if self._prepared else None

    def _obey(self, reply: Reply, searched: float) -> None:
        claim = self._claim
        if reply.stop:
            self._interrupt(Ending("stopped"))
        elif should_park(claim.options, claim.index, claim.turn, searched, reply):
            self._interrupt(Ending("parked"))
        elif reply.better is not None and self._run is not None:
            self._run.offer(reply.better)
