"""A container's health check: exits with 0 if a worker on this host is in touch with the store."""

import socket
import sys

from redis import RedisError

from service.settings import WorkerSettings
from workers.store import Store


def main() -> str | None:
    url = WorkerSettings().redis_url
    if url is None:
        return "QUASSIGN_REDIS_URL is not set"
    try:
        hosts = {worker.host for worker in Store(url).fleet.workers(owner="")}
    except RedisError as error:
        return f"the store does not answer: {error}"
    return None if socket.gethostname() in hosts else "no worker on this host has been heard from"


if __name__ == "__main__":
    sys.exit(main())
