"""A worker process: it takes tickets from RQ, claims their shards and runs them one at a time."""

import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime

from redis import RedisError

from quassign.replies import Worker, WorkerState
from solver_core.driver import warm_up
from solver_core.model.errors import InputError
from solver_core.model.matrices import bytes_held
from solver_core.model.problem import Problem
from workers.queue import TicketWorker
from workers.recovery import keep_doing, recover
from workers.store import Store
from workers.store.connection import connect
from workers.store.shards import Claim
from workers.task import ShardTask

_PAUSE = 0.3  # seconds between tries while Redis is away
_KEPT_BYTES = 64 << 20  # a problem up to this size stays loaded for the next shard

logger = logging.getLogger(__name__)


class ShardRunner:
    def __init__(self, url: str, threads: int, lease_seconds: float) -> None:
        self._url = url
        self._store = Store(url)
        self._threads = threads
        self._lease_seconds = lease_seconds
        self._name = f"{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:4]}"
        self._started_at = datetime.now(UTC)
        self._consumer: TicketWorker | None = None
        self._current: tuple[Claim, ShardTask] | None = None
        self._kept: tuple[str, Problem] | None = None
        self._claiming = threading.Lock()
        self._announcing = threading.Lock()
        self._closing = threading.Event()

    def work(self, preload: Sequence[str] = ()) -> None:
        """Never returns: the process ends after another thread has called `shut_down`."""
        keep_doing(self._keep_up, 1.0, self._closing)
        try:
            warm_up(preload, notice=lambda text: logger.info("%s", text))
        except Exception:
            logger.exception("kernels could not be loaded in advance")
        logger.info("worker %s takes jobs, with %d threads", self._name, self._threads)
        while True:
            # RQ refuses a name that a lost connection has left registered.
            name = f"{self._name}-{uuid.uuid4().hex[:4]}"
            with suppress(RedisError), connect(self._url) as redis:
                self._consumer = TicketWorker(redis, name, self.run_shard)
                self._announce()
                self._consumer.work()
            time.sleep(_PAUSE)

    def shut_down(self) -> None:
        """Saves and requeues the running shard, and leaves the fleet. Call from another thread."""
        self._closing.set()
        with self._claiming, suppress(RedisError):
            if self._current is not None:
                self._current[1].release()
            with self._announcing:
                self._store.fleet.retire(self._name)
            if self._consumer is not None:
                self._consumer.register_death()
        logger.info("worker %s has stopped", self._name)

    def run_shard(self, ticket: str) -> None:
        with self._claiming:
            claim = self._claim(ticket)
            if claim is None:
                return
            task = ShardTask(claim, self._load, self._threads)
            self._current = claim, task
        try:
            self._announce()
            task.run()
        finally:
            self._current = None
            self._announce()

    def _claim(self, ticket: str) -> Claim | None:
        """Recovery requeues a ticket that is left unclaimed."""
        token = uuid.uuid4().hex
        for _ in range(10):
            if self._closing.is_set():
                break
            try:
                return self._store.shards.claim(ticket, token, self._lease_seconds)
            except RedisError as error:
                logger.debug("ticket %s not claimed: %s", ticket, error)
                self._closing.wait(_PAUSE)
        return None

    def _load(self, problem_id: str) -> Problem:
        if self._kept is not None and self._kept[0] == problem_id:
            return self._kept[1]
        while True:
            try:
                problem = self._store.problems.load(problem_id)
                break
            except RedisError:
                time.sleep(_PAUSE)
        if problem is None:
            raise InputError("the job's problem is no longer in the store")
        small = sum(map(bytes_held, problem.held.values())) <= _KEPT_BYTES
        self._kept = (problem_id, problem) if small else None
        return problem

    def _keep_up(self) -> None:
        self._announce()
        recover(self._store)
        # A heartbeat before RQ's registration would make RQ refuse the name as taken.
        if self._consumer is not None and self._consumer.birth_date is not None:
            self._consumer.heartbeat()

    def _announce(self) -> None:
        with self._announcing, suppress(RedisError):
            if not self._closing.is_set():
                self._store.fleet.announce(self._description())

    def _description(self) -> Worker:
        claim = current[0] if (current := self._current) else None
        state: WorkerState = "busy" if claim else "idle" if self._consumer else "starting"
        return Worker(
            name=self._name,
            host=socket.gethostname(),
            pid=os.getpid(),
            threads=self._threads,
            state=state,
            job_id=claim.job_id if claim else None,
            shard=claim.index if claim else None,
            started_at=self._started_at,
            seen_at=datetime.now(UTC),
        )
