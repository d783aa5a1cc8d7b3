"""The connection to Redis, and the one script through which the store is read and changed."""

import json
import re
import time
from functools import cache
from importlib.resources import files
from typing import Any

from redis import ReadOnlyError, Redis, ResponseError
from redis.backoff import NoBackoff
from redis.connection import AbstractConnection
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.exceptions import TimeoutError as RedisTimeoutError
from redis.retry import Retry

QUEUE_NAME = "quassign"
TASK_NAME = "quassign.run_shard"

# Each part uses the functions of those before it.
_PARTS = ("keys", "turns", "lifecycle", "merge", "shards", "jobs", "problems", "fleet")
_DISPATCH = """
local answer = operations[ARGV[1]](cjson.decode(ARGV[2]))
if answer == nil then return nil end
table.insert(attachments, 1, cjson.encode(answer))
return attachments
"""

# How a server says that it is no longer the primary. Redis 6.2 wraps the code in a script's error.
_DEMOTED = re.compile(r"^UNBLOCKED force unblock|-READONLY ")


def connect(url: str) -> Redis:
    """Tries a command again once, on a new connection; every operation can safely be repeated."""
    redis = Redis.from_url(
        url,
        socket_timeout=5,
        socket_connect_timeout=2,
        retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
    )
    pool = redis.connection_pool
    # The URL chooses the base: TCP, TLS or a unix socket. Each pool has a class of its own.
    pool.connection_class = type("Connection", (_FollowsPrimary, pool.connection_class), {})
    return redis


class _FollowsPrimary(AbstractConnection):
    """A connection that leaves a server which has become a replica or has fallen silent.

    A failover moves the address but may leave connections open. Those that only read would never
    notice, so one connection's discovery makes all of its pool connect again before their next use.
    """

    _primary_lost_at = float("-inf")  # shared by the pool, through the class
    _opened_at = float("inf")

    def _connect(self) -> Any:
        self._opened_at = time.monotonic()
        return super()._connect()  # type: ignore[safe-super]

    def connect(self) -> None:
        """The pool calls this whenever it hands the connection out."""
        if self._opened_at <= self._primary_lost_at:
            self.disconnect()
        super().connect()

    def read_response(self, *arguments: Any, **named: Any) -> Any:
        try:
            return super().read_response(*arguments, **named)
        except RedisTimeoutError:
            type(self)._primary_lost_at = time.monotonic()
            raise
        except ResponseError as error:
            if not (isinstance(error, ReadOnlyError) or _DEMOTED.search(str(error))):
                raise
            type(self)._primary_lost_at = time.monotonic()
            self.disconnect()
            raise RedisConnectionError("the server is a read-only replica") from error


@cache
def _source() -> str:
    folder = files("workers.store") / "lua"
    return "".join((folder / f"{part}.lua").read_text("utf-8") for part in _PARTS) + _DISPATCH


class Attachment(str):
    """Text that may be long. It travels beside a request's JSON, so that Lua never decodes it."""


class Operations:
    """Calls the functions of the Lua table `operations`, with JSON and attachments both ways."""

    def __init__(self, redis: Redis) -> None:
        self._script = redis.register_script(_source())

    def __call__(self, operation: str, /, **request: Any) -> Any:
        attachments: list[str] = []
        text = json.dumps(_for_lua(request, attachments))
        answer = self._script(args=[operation, text, *attachments])
        if not answer:
            return None

        def attached(fields: dict[str, Any]) -> Any:
            return answer[fields["@"]].decode() if "@" in fields else fields

        return json.loads(answer[0], object_hook=attached)


def _for_lua(value: Any, attachments: list[str]) -> Any:
    """Leaves out nulls, which Lua would take for true, and moves attachments to their list."""
    if isinstance(value, Attachment):
        attachments.append(value)
        return len(attachments)
    if isinstance(value, dict):
        return {name: _for_lua(v, attachments) for name, v in value.items() if v is not None}
    return value
