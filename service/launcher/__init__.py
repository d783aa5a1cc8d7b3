"""Starts the parts of the service, keeps them running, and stops them in order."""

import ipaddress
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from functools import partial
from typing import TypeVar

from redis import RedisError

from service import logs
from service.launcher.children import Child, ProcessSupervisor
from service.launcher.embedded import EmbeddedStore, LaunchError, running_store
from service.settings import Settings, WorkerSettings
from solver_core.driver.cores import usable_cores
from workers.store import Store
from workers.store.checks import UnusableServerError, check_server

S = TypeVar("S", bound=WorkerSettings)


def serve(settings: Settings) -> int:
    """Runs the API, its workers and, without a `redis_url`, the store. Returns the exit status."""
    return _launch(_serve, settings)


def work(settings: WorkerSettings) -> int:
    """Runs one worker until SIGTERM or Ctrl-C. Returns the exit status."""
    return _launch(_work, settings)


def _launch(part: Callable[[S, threading.Event], None], settings: S) -> int:
    logs.configure(settings)
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, lambda *_: stopping.set())
    try:
        if settings.redis_url:
            check_server(settings.redis_url)
        part(settings, stopping)
    except UnusableServerError as error:
        print(f"quassign: {error}", file=sys.stderr)
        return 2
    except LaunchError as error:
        print(f"quassign: {error}", file=sys.stderr)
        return error.status
    return 0


def _serve(settings: Settings, stopping: threading.Event) -> None:
    with ExitStack() as parts:
        listener = parts.enter_context(_listen(settings))
        url = settings.redis_url or parts.enter_context(EmbeddedStore(settings)).url
        settings = settings.model_copy(update={"redis_url": url})
        parts.enter_context(_workers(settings, settings.workers))
        # Imported while the workers start, and never by `quassign worker`.
        from service.launcher.web import run_api

        run_api(settings, listener, stopping)


def _work(settings: WorkerSettings, stopping: threading.Event) -> None:
    url = settings.redis_url or running_store(settings.data_dir)
    with _workers(settings.model_copy(update={"redis_url": url}), 1):
        while not stopping.is_set():
            stopping.wait(1)


def _workers(settings: WorkerSettings, count: int) -> ProcessSupervisor:
    """Workers that are started together share the cores, unless told their threads."""
    threads = settings.threads or max(usable_cores() // max(count, 1), 1)
    given = settings.model_dump(include={"redis_url", "lease_seconds", "log_level", "log_format"})
    given |= {"threads": threads, "preload": ",".join(settings.preload) or "none"}
    environment = {name: text for name, text in os.environ.items() if name != "QUASSIGN_API_KEYS"}
    environment |= {f"QUASSIGN_{name.upper()}": str(value) for name, value in given.items()}
    # -P keeps a folder named `service` in the current directory from shadowing ours.
    command = [sys.executable, "-P", "-m", "service.launcher.worker"]
    return ProcessSupervisor(
        "worker",
        [lambda: Child(command, orphan_signal="KILL", env=environment, stdout=subprocess.PIPE)]
        * count,
        patience=2.8,
        on_death=partial(_record_death, str(settings.redis_url)),
    )


def _record_death(url: str, worker: Child, in_a_row: int) -> None:
    if worker.process.returncode != 0:
        with suppress(RedisError), closing(Store(url)) as store:
            cause = worker.cause_of_death()
            store.fleet.record_death(socket.gethostname(), worker.process.pid, cause, in_a_row)


def _listen(settings: Settings) -> socket.socket:
    where = f"{settings.host} port {settings.port}"
    try:
        found = socket.getaddrinfo(settings.host, settings.port, type=socket.SOCK_STREAM)
        family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
        local = ipaddress.ip_address(address[0]).is_loopback
        if not (local or settings.api_keys or settings.allow_open):
            raise LaunchError(
                f"listening on {settings.host} without keys would let anyone who can reach it run "
                "jobs; set QUASSIGN_API_KEYS, or pass --allow-open",
                status=2,
            )
        listener = socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or str(error)
        raise LaunchError(
            f"cannot listen on {where}: {reason.partition(' (while')[0]}; see --host and --port"
        ) from None
    # Connections inherit this; without it a reply's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
