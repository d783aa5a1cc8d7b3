"""RQ, cut down to what is safe: one queue, JSON, and no code named by a job is ever run.

RQ delivers tickets and nothing more. Leases, retries and results are the store's, so RQ's
registries, callbacks, webhooks and remote commands are all left out.
"""

import logging
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from redis import Redis, RedisError
from rq import Queue, SimpleWorker
from rq.exceptions import DeserializationError
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.worker_registration import clean_worker_registry

from workers.store.connection import QUEUE_NAME, TASK_NAME

logger = logging.getLogger(__name__)


class Ticket(Job):
    """An RQ job of which only the id and the name of the task are read."""

    def restore(self, raw_data: Any) -> None:
        super().restore({b"data": raw_data.get(b"data", b""), b"origin": QUEUE_NAME.encode()})

    @property
    def is_ours(self) -> bool:
        try:
            return self.func_name == TASK_NAME
        except DeserializationError:
            return False


class TicketWorker(SimpleWorker):
    """Hands each ticket to `run_shard` in this process, so that loaded kernels are kept."""

    max_connection_wait_time = 1.0
    last_cleaned_at: Any

    def __init__(self, redis: Redis, name: str, run_shard: Callable[[str], None]) -> None:
        super().__init__(
            [QUEUE_NAME], name, connection=redis, job_class=Ticket, serializer=JSONSerializer
        )
        self._run_shard = run_shard

    @property
    def dequeue_timeout(self) -> int:
        """Under the socket's timeout, which is what notices a server that has vanished."""
        return 3

    def execute_job(self, job: Job, queue: Queue) -> None:
        if isinstance(job, Ticket) and job.is_ours:
            self.set_state("busy")
            self._run_shard(job.id)
            return
        logger.warning("dropped an RQ job that is not a shard: %r", job.id[:80])
        with suppress(RedisError):
            queue.intermediate_queue.remove(job.id)
            self.connection.delete(job.key)

    def bootstrap(self, *logging_settings: Any, **named: Any) -> None:
        self.register_birth()

    def run_maintenance_tasks(self) -> None:
        with suppress(RedisError):
            clean_worker_registry(self.queues[0])
        self.last_cleaned_at = datetime.now(UTC)

    # RQ's worker quits if Redis is away during any of these three.

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        with suppress(RedisError):
            super().heartbeat(timeout, pipeline)

    def set_state(self, state: str, pipeline: Any = None) -> None:
        with suppress(RedisError):
            super().set_state(state, pipeline)

    def check_for_suspension(self, burst: bool) -> None:
        pass

    def _install_signal_handlers(self) -> None:
        """The process's owner handles signals, and calls `ShardRunner.shut_down`."""
