"""The commands that run the service: serve and worker."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from pydantic import ValidationError

from service.cli.flags import Flag, Group, flag_name
from service.cli.outputs import CommandError
from solver_core.model.errors import InputError

if TYPE_CHECKING:
    from service.settings import WorkerSettings

S = TypeVar("S", bound="WorkerSettings")

_TITLE = "Settings (each also from QUASSIGN_<NAME>; docs/operations.md has the rest)"
_WORKER = {
    "redis_url": Flag(str, "URL", "A Redis-protocol server, in place of the embedded one"),
    "data_dir": Flag(Path, "DIR", "Where the embedded server keeps the jobs"),
    "threads": Flag(int, "T", "Threads of a worker; by default the usable cores"),
}
_SERVE = {
    "host": Flag(str, "HOST", "127.0.0.1 by default"),
    "port": Flag(int, "PORT", "8000 by default; 0 picks a free one"),
    "workers": Flag(int, "N", "1 by default; 0 for the API alone"),
    **_WORKER,
    "allow_open": Flag(bool, None, "Listen beyond loopback without QUASSIGN_API_KEYS"),
}


def serve(flags: Annotated[dict[str, Any], Group(_TITLE, _SERVE)]) -> None:
    """Run the job store, the API, the dashboard and workers."""
    from service.settings import Settings

    settings = read_settings(Settings, flags)
    from service import launcher

    raise typer.Exit(launcher.serve(settings))


def worker(flags: Annotated[dict[str, Any], Group(_TITLE, _WORKER)]) -> None:
    """Run one more worker for a running system."""
    from service.settings import WorkerSettings

    settings = read_settings(WorkerSettings, flags)
    from service import launcher

    raise typer.Exit(launcher.work(settings))


def read_settings(kind: type[S], flags: dict[str, Any]) -> S:
    if find_spec("fcntl") is None:
        raise CommandError("the service needs Linux or macOS; on Windows, use WSL or a container")
    try:
        return kind(**flags)
    except ValidationError as error:
        # The value is not shown: it may hold a key or a password.
        fault = error.errors()[0]
        name = str(fault["loc"][0]) if fault["loc"] else "settings"
        source = flag_name(name) if name in flags else f"QUASSIGN_{name.upper()}"
        reason = fault["msg"].removeprefix("Value error, ")
        raise InputError(f"{source}: {reason}", name) from None
