"""The workers and the load on them, and the upkeep of the store."""

from contextlib import suppress
from typing import NamedTuple

from redis import Redis, ResponseError

from quassign.replies import Worker, WorkerDeath
from workers.store.connection import Operations
from workers.store.jobs import moment


class Load(NamedTuple):
    queue_depth: int
    oldest_wait: float
    running_shards: int
    workers: int
    lost_shards: int
    jobs: dict[str, int]  # in the store now, by status
    ended: dict[str, int]  # ever, by final status


class Memory(NamedTuple):
    used: int
    most: int | None  # the server's `maxmemory`, if it has one and tells


class FleetStore:
    def __init__(self, redis: Redis, operations: Operations) -> None:
        self._redis = redis
        self._run = operations

    def announce(self, worker: Worker) -> None:
        self._run("announce", name=worker.name, worker=worker.model_dump_json(exclude_none=True))

    def retire(self, name: str) -> None:
        self._run("retire", name=name)

    def workers(self, owner: str) -> list[Worker]:
        """The live workers, by name. Only the owner's own jobs are named."""
        found = [
            Worker.model_validate(fields | {"seen_at": moment(fields["seen_at"])})
            for fields in self._run("workers", owner=owner)
        ]
        return sorted(found, key=lambda worker: worker.name)

    def record_death(self, host: str, pid: int, cause: str, in_a_row: int) -> None:
        """Takes the worker with this host and process id off the list, and keeps why it died."""
        death = {"host": host, "pid": pid, "cause": cause, "in_a_row": in_a_row}
        self._run("record_death", death=death)

    def deaths(self) -> list[WorkerDeath]:
        """The workers that died lately, newest first."""
        return [
            WorkerDeath.model_validate(fields | {"died_at": moment(fields["died_at"])})
            for fields in self._run("deaths")
        ]

    def load(self) -> Load:
        return Load(**self._run("load"))

    def memory(self) -> Memory | None:
        """None if the server allows this user neither INFO nor MEMORY STATS."""
        with suppress(ResponseError):
            figures = self._redis.info("memory")
            return Memory(figures["used_memory"], figures.get("maxmemory") or None)
        with suppress(ResponseError):
            return Memory(self._redis.memory_stats()["total.allocated"], None)
        return None

    def check_writable(self) -> None:
        """Raises `RedisError` unless the server takes writes. A full one does: it can delete.

        Deleting a key that never exists counts as a write, yet puts nothing on the disk.
        """
        self._redis.delete("quassign:absent")

    def recover(self, all_gone: bool = False) -> list[tuple[str, int]]:
        """Requeues the shards of lost workers, and returns each one's job and index.

        `all_gone` says that no worker can be alive, so that their leases need not run out first.
        """
        tickets = (ticket.split("-") for ticket in self._run("recover", all_gone=all_gone))
        return [(job_id, int(index)) for job_id, index, _ in tickets]

    def expire(self, retention_seconds: float) -> None:
        """Removes a batch of the finished jobs and unused problems that are older than this."""
        self._run("expire", retention=round(retention_seconds * 1000))
