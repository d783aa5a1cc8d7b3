"""The connection to Redis, and the one script through which the store is read and changed."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from redis import Redis
from redis.backoff import NoBackoff
from redis.exceptions import ConnectionError as RedisConnectionError
from redis.retry import Retry

QUEUE_NAME = "quassign"
TASK_NAME = "quassign.run_shard"

# Each part uses the functions of those before it.
_PARTS = ("keys", "lifecycle", "merge", "shards", "jobs", "problems", "fleet")
_DISPATCH = """
local answer = operations[ARGV[1]](cjson.decode(ARGV[2]))
return answer ~= nil and cjson.encode(answer)
"""


def connect(url: str) -> Redis:
    """Tries a command again once, on a new connection; every operation can safely be repeated."""
    return Redis.from_url(
        url,
        socket_timeout=5,
        socket_connect_timeout=2,
        retry=Retry(NoBackoff(), 1, supported_errors=(RedisConnectionError,)),
    )


@cache
def _source() -> str:
    folder = files("workers.store") / "lua"
    return "".join((folder / f"{part}.lua").read_text("utf-8") for part in _PARTS) + _DISPATCH


class Operations:
    """Calls the functions of the Lua table `operations`, with JSON both ways."""

    def __init__(self, redis: Redis) -> None:
        self._script = redis.register_script(_source())

    def __call__(self, operation: str, /, **request: Any) -> Any:
        answer = self._script(args=[operation, json.dumps(_without_nulls(request))])
        return json.loads(answer) if answer else None


def _without_nulls(fields: dict[str, Any]) -> dict[str, Any]:
    """Lua would take a null for true."""
    return {
        name: _without_nulls(value) if isinstance(value, dict) else value
        for name, value in fields.items()
        if value is not None
    }
