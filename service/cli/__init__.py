"""The `quassign` command. What is slow to import is imported by the command that needs it."""

import io
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from service.cli import catalogue, local, remote, serving
from service.cli.flags import Command, with_groups
from service.cli.outputs import CommandError
from service.cli.terminal import say
from solver_core.errors import InputError

_app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)
_app.command(cls=catalogue.WithAlgorithms)(with_groups(local.solve))
_app.command(cls=Command)(with_groups(local.evaluate))
_app.command(cls=catalogue.WithGenerators)(local.generate)
_app.command()(catalogue.algorithms)
_app.command(cls=Command)(with_groups(serving.serve))
_app.command(cls=Command)(with_groups(serving.worker))
_app.command(cls=catalogue.WithAlgorithms)(with_groups(remote.submit))

_jobs = typer.Typer(no_args_is_help=True, help="List, show, cancel and delete a service's jobs.")
_jobs.command("list", cls=Command)(with_groups(remote.list_jobs))
_jobs.command(cls=Command)(with_groups(remote.show))
_jobs.command(cls=Command)(with_groups(remote.cancel))
_jobs.command(cls=Command)(with_groups(remote.delete))
_app.add_typer(_jobs, name="jobs")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        print(f"quassign {version('quassign')}")
        raise typer.Exit


@_app.callback()
def _quassign(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Solve quadratic assignment problems, in this process or through a service."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command. The exit status is 0 when done, 2 for bad input and 1 for the rest."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label that the locale lacks is no failure
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _app(arguments, prog_name="quassign")
    except SystemExit as stop:
        if stop.code == 130:  # Typer's answer to Ctrl-C
            return _fail("interrupted", 1)
        if isinstance(stop.code, str):
            return _fail(stop.code, 1)
        return stop.code or 0
    except InputError as error:
        return _fail(str(error), 2)
    except (CommandError, OSError) as error:
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("the problem does not fit in this machine's memory", 1)
    return 0


def _fail(message: str, status: int) -> int:
    say(f"quassign: {message}")
    return status
