"""The `quassign` command. What is slow to import is imported by the command that needs it."""

import atexit
import gc
import io
import signal
import sys
from collections.abc import Sequence

from service.cli.terminal import say


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command. The exit status is 0 when done, 2 for bad input and 1 for the rest."""
    if arguments is None:
        _tune_process()
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        return _fail("interrupted", 1)


def _tune_process() -> None:
    # Imports make many objects and little garbage. Sweeping them, as they load and again at the
    # exit, is a good part of a short run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # A shell script starts background commands with SIGINT ignored; ours must still hear it.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label that the locale lacks is no failure
        sys.stdout.reconfigure(errors="backslashreplace")


def _run(arguments: Sequence[str] | None) -> int:
    from service.cli.app import app
    from service.cli.outputs import CommandError
    from solver_core.model.errors import InputError

    try:
        app(arguments, prog_name="quassign")
    except SystemExit as stop:
        if stop.code == 130:  # Typer's answer to Ctrl-C
            raise KeyboardInterrupt from None
        return _fail(stop.code, 1) if isinstance(stop.code, str) else stop.code or 0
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
