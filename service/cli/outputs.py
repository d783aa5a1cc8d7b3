"""Where a result goes: standard output, a file and a plot."""

import os
from collections.abc import Callable, Collection, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from service.cli.summary import summary, tradeoff_summary
from solver_core.formats import RESULT_EXTENSIONS, write_result
from solver_core.formats.results import write_tradeoff
from solver_core.model.errors import InputError, listing
from solver_core.model.problem import Problem
from solver_core.model.result import Result, Tradeoff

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
    """Prints a result, and writes the file and the plot that the flags ask for."""

    def draw(path: Path) -> None:
        from solver_core.plots import save_plot

        save_plot(problem, result, history(), path)

    text = result.model_dump_json() if flags.get("json") else summary(result, problem)
    _deliver(flags, text, partial(write_result, problem, result), draw)


def deliver_tradeoff(flags: dict[str, Any], tradeoff: Tradeoff) -> None:
    """Prints a tradeoff, and writes the file and the plot that the flags ask for."""

    def draw(path: Path) -> None:
        from solver_core.plots import save_tradeoff_plot

        save_tradeoff_plot(tradeoff, path)

    text = tradeoff.model_dump_json() if flags.get("json") else tradeoff_summary(tradeoff)
    _deliver(flags, text, partial(write_tradeoff, tradeoff), draw)


def _deliver(
    flags: dict[str, Any], text: str, write: Callable[[Path], None], draw: Callable[[Path], None]
) -> None:
    """Tries every destination, so that one that fails does not cost the others the result."""
    faults = []
    try:
        print(text, flush=True)
    finally:
        if "output" in flags:
            try:
                write(flags["output"])
            except InputError as error:
                faults.append(str(error))
        if "plot" in flags:
            try:
                draw(flags["plot"])
            except OSError as error:
                faults.append(f"cannot write {flags['plot']}: {error.strerror}")
    if faults:
        raise CommandError("; ".join(faults))
