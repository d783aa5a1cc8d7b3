"""The commands that look after the embedded store: check, repair and backup."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from service.cli.flags import Flag, Group
from service.cli.serving import read_settings
from service.cli.terminal import plain, say

if TYPE_CHECKING:
    from service.settings import Settings

_FLAGS = Group(
    "Settings (also from QUASSIGN_DATA_DIR)",
    {"data_dir": Flag(Path, "DIR", "Where the embedded server keeps the jobs")},
)


def check(flags: Annotated[dict[str, Any], _FLAGS]) -> None:
    """Say whether the store is sound. This changes nothing, and works while it runs."""
    settings = _settings(flags)
    from service.launcher import maintenance

    with _refusals():
        _show(maintenance.check(settings))


def repair(flags: Annotated[dict[str, Any], _FLAGS]) -> None:
    """Keep a copy of a damaged store, then drop all from the damage on, and say what that was."""
    settings = _settings(flags)
    from service.launcher import maintenance

    with _refusals():
        _show(maintenance.repair(settings))


def backup(
    destination: Annotated[Path, typer.Argument(help="A folder that does not exist yet")],
    flags: Annotated[dict[str, Any], _FLAGS],
) -> None:
    """Copy the store to a new data folder. This works while it runs."""
    settings = _settings(flags)
    from service.launcher import maintenance

    with _refusals():
        _show(maintenance.backup(settings, destination))


def _settings(flags: dict[str, Any]) -> "Settings":
    from service.settings import Settings

    return read_settings(Settings, flags)


def _show(lines: list[str]) -> None:
    print("\n".join(map(plain, lines)))


@contextmanager
def _refusals() -> Iterator[None]:
    from service.launcher.embedded import LaunchError

    try:
        yield
    except LaunchError as error:
        say(f"quassign: {error}")
        raise typer.Exit(error.status) from None
