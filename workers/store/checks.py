"""What is checked of an operator's own server, and of its URL, when the service starts."""

import logging
import re
from typing import Any
from urllib.parse import parse_qs, urlencode, urlsplit

from redis import AuthenticationError, ConnectionPool, Redis, RedisError, ResponseError
from redis.exceptions import NoPermissionError

from solver_core.model.errors import excerpt
from workers.store.connection import connect

_OLDEST_VERSION = (6, 2)  # the first with BLMOVE, by which a worker takes a ticket safely

logger = logging.getLogger(__name__)


class UnusableServerError(Exception):
    """The server cannot hold the store, for the reason given."""


def check_url(url: str) -> None:
    """Raises `ValueError` if `url` cannot work. The message never shows a password."""
    parts = urlsplit(url)
    # redis-py would take /jobs for database 0, and /1/2 for database 12.
    if parts.scheme in ("redis", "rediss") and not re.fullmatch(r"/*[0-9]*/*", parts.path):
        raise ValueError(
            "the URL's database must be a number, as in redis://HOST/0; "
            "a slash in a password is written %2F"
        )
    ConnectionPool.from_url(url.partition("?")[0])
    for name, values in parse_qs(parts.query).items():
        if name == "decode_responses":
            raise ValueError("remove decode_responses from the URL: the store holds binary data")
        if not _takes_option(url, name, values[0]):
            hint = "; rediss:// turns TLS on, and redis:// off" if name.startswith("ssl") else ""
            raise ValueError(f"the URL's option {excerpt(name)} cannot be used{hint}")


def _takes_option(url: str, name: str, value: str) -> bool:
    """Builds a connection with this option alone, without opening it."""
    try:
        ConnectionPool.from_url(
            f"{url.partition('?')[0]}?{urlencode({name: value})}"
        ).make_connection()
    except (TypeError, ValueError, AttributeError, RedisError):
        return False
    return True


def check_server(url: str) -> None:
    """Refuses the server at `url` if it cannot work, and warns if it can lose jobs.

    A server that is away is let pass, since the service waits for it.
    """
    try:
        with connect(url) as redis:
            facts = _facts(redis)
            check_facts(facts)
            redis.eval("return 1", 0)
    except (AuthenticationError, NoPermissionError) as error:
        raise UnusableServerError(f"the Redis server refuses the URL's user: {error}") from None
    except RedisError as error:
        if "unknown command" in str(error):
            # The rest of the reply repeats the command's arguments, which can hold the password.
            command = str(error).partition(",")[0]
            raise UnusableServerError(
                f"the server is not Redis 6.2 or later, or Valkey, with scripts: {command}"
            ) from None
        if "DB index" in str(error) or "cluster mode" in str(error):
            raise UnusableServerError(f"the URL's database cannot be used: {error}") from None
        logger.warning("the Redis server could not be checked: %s", error)


def _facts(redis: Redis) -> dict[str, Any]:
    """The fields of INFO, or for a user without it, those that HELLO gives to everyone."""
    try:
        return dict(redis.info())
    except ResponseError:
        reply = redis.execute_command("HELLO")
    hello = reply if isinstance(reply, dict) else dict(zip(reply[::2], reply[1::2], strict=True))
    return {f"redis_{name}": hello[name.encode()].decode() for name in ("version", "mode")}


def check_facts(facts: dict[str, Any]) -> None:
    """Judges a server by `facts`, which are named as INFO names them."""
    mode = facts.get("redis_mode") or facts.get("server_mode", "standalone")
    if mode != "standalone":
        raise UnusableServerError(
            f"the Redis server runs in {mode} mode; give the address of one primary server"
        )
    version = str(facts["redis_version"])
    if tuple(int(part) for part in version.split(".")[:2]) < _OLDEST_VERSION:
        raise UnusableServerError(
            f"the Redis server is version {version}; 6.2 is the oldest that works"
        )
    policy = facts.get("maxmemory_policy")
    if policy is None:
        logger.warning(
            "the Redis server does not show its settings to this user; see to it that it has "
            "appendonly yes and maxmemory-policy noeviction"
        )
    elif policy != "noeviction":
        logger.warning(
            "the Redis server has maxmemory-policy %s, and can drop jobs when it is full; "
            "set it to noeviction",
            policy,
        )
    if facts.get("aof_enabled") == 0:
        logger.warning(
            "the Redis server has no append-only file, and loses jobs when it restarts; "
            "set appendonly yes"
        )
