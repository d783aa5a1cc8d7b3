"""Runs the API on uvicorn."""

import socket
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn

from service.api.app import create_app
from service.settings import Settings


class _Server(uvicorn.Server):
    """Says when it is ready, and leaves signals to the launcher."""

    def __init__(self, config: uvicorn.Config, stopping: threading.Event) -> None:
        super().__init__(config)
        self._stopping = stopping

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        if self.started and sockets:
            host, port = sockets[0].getsockname()[:2]
            host = f"[{host}]" if ":" in host else host
            # One write, so that a worker's log line cannot land inside it.
            sys.stderr.write(f"Quassign is ready at http://{host}:{port}\n")
            sys.stderr.flush()

    async def on_tick(self, counter: int) -> bool:
        return await super().on_tick(counter) or self._stopping.is_set()


def run_api(settings: Settings, listener: socket.socket, stopping: threading.Event) -> None:
    config = uvicorn.Config(
        create_app(settings, stopping),
        log_config=None,
        lifespan="on",
        server_header=False,
        timeout_keep_alive=75,
        timeout_graceful_shutdown=2,
    )
    _Server(config, stopping).run([listener])
