"""Where a result goes: standard output, a file and a plot."""

import os
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from service.cli.summary import summary
from solver_core.formats import RESULT_EXTENSIONS, write_result
from solver_core.model.errors import InputError, listing
from solver_core.model.problem import Problem
from solver_core.model.result import Result

if TYPE_CHECKING:
    from solver_core.plots import Moment

_EXTENSIONS = {"output": RESULT_EXTENSIONS, "plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg")}


class CommandError(Exception):
    """A failure that is not the input's fault, and needs no traceback."""


def check_destination(
    path: Path, flag: str, extensions: Collection[str], inputs: Sequence[Path] = ()
) -> None:
    """Refuses a file that could not be written after the work, and changes nothing."""
    if path.suffix.lower() not in extensions:
        raise InputError(f"{flag} {path}: the extensions are {listing(extensions)}")
    try:
        existed = path.exists()
        if existed and any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{flag} {path} would overwrite the problem")
        without_waiting = getattr(os, "O_NONBLOCK", 0)  # for a named pipe; Windows has no such flag
        os.close(os.open(path, os.O_WRONLY | os.O_CREAT | without_waiting, 0o666))
        if not existed:
            path.resolve().unlink()
    except OSError as error:
        raise InputError(f"{flag}: cannot write {path}: {error.strerror}") from None


def check_destinations(flags: dict[str, Any], inputs: Sequence[Path]) -> None:
    for name, extensions in _EXTENSIONS.items():
        if name in flags:
            check_destination(flags[name], f"--{name}", extensions, inputs)


def deliver(
    flags: dict[str, Any],
    problem: Problem,
    result: Result,
    history: Callable[[], Sequence["Moment"]],
) -> None:
    """Tries every destination, so that one that fails does not cost the others the result."""
    faults = []
    try:
        print(result.model_dump_json() if flags.get("json") else summary(result), flush=True)
    finally:
        if "output" in flags:
            try:
                write_result(problem, result, flags["output"])
            except InputError as error:
                faults.append(str(error))
        if "plot" in flags:
            from solver_core.plots import save_plot

            try:
                save_plot(problem, result, history(), flags["plot"])
            except OSError as error:
                faults.append(f"cannot write {flags['plot']}: {error.strerror}")
    if faults:
        raise CommandError("; ".join(faults))
