"""The commands that work in this process: solve, evaluate and generate."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

import solver_core
from service.cli.flags import AsJson, OutputFlags, ProblemFile, ProblemFlags, SearchFlags
from service.cli.inputs import input_files, load_options, load_problem
from service.cli.outputs import check_destination, check_destinations, deliver
from service.cli.progress import ProgressLine
from service.cli.summary import evaluation_summary
from service.cli.terminal import say
from solver_core.formats import read_solution, write_problem
from solver_core.model.errors import InputError


def solve(
    file: ProblemFile = None, *, given: ProblemFlags, search: SearchFlags, output: OutputFlags
) -> None:
    """Solve a problem in this process. Ctrl-C prints the best so far."""
    check_destinations(output, input_files(file, given))
    problem = load_problem(file, given, say)
    options = load_options(search, problem, say)
    with (
        ProgressLine(options, quiet="quiet" in output) as line,
        interruption(line, lambda: bool(line.gains)) as cancel,
    ):
        result = solver_core.solve(
            problem, progress=line.update, notice=line.notice, cancel=cancel, **options
        )
    deliver(output, problem, result, lambda: line.gains)


@contextmanager
def interruption(line: ProgressLine, has_solution: Callable[[], bool]) -> Iterator[threading.Event]:
    """An event that SIGINT and SIGTERM set. Before there is a solution, they end the process."""
    cancel = threading.Event()

    def interrupt(*_: object) -> None:
        cancel.set()
        if not has_solution():
            # Nothing is lost, and the compiler's callbacks would swallow an exception.
            line.close()
            # The signal may have come within a write to `sys.stderr`, which would refuse another.
            os.write(2, b"quassign: interrupted before there was a solution\n")
            os._exit(1)

    before = {
        number: signal.signal(number, interrupt) for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield cancel
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def evaluate(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="[FILE] SOLUTION",
            help="The problem, unless tables give it; then .sln, .json, .csv or .xlsx",
        ),
    ],
    given: ProblemFlags,
    as_json: AsJson = False,
) -> None:
    """Check a solution and show where its cost arises. An infeasible one exits with 2."""
    if len(files) > 2 or (len(files) == 1 and "flow" not in given):
        raise InputError("give the problem, as a FILE or as tables, and then one SOLUTION")
    problem = load_problem(files[0] if len(files) == 2 else None, given, say)
    for warning in problem.warnings:
        say(f"Warning: {warning}")
    assignment, second, stated = read_solution(files[-1], problem, say)
    evaluation = solver_core.evaluate(problem, assignment, second, stated_objective=stated)
    print(evaluation.model_dump_json() if as_json else evaluation_summary(evaluation))
    if not evaluation.feasible:
        raise typer.Exit(2)


def generate(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="One of those listed below")],
    size: Annotated[int, typer.Option(metavar="N", help="The number of facilities")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help=".json, .npz, .dat or .txt")
    ],
    seed: Annotated[int | None, typer.Option(metavar="K", help="Picks another instance")] = None,
    second_size: Annotated[
        int | None,
        typer.Option(metavar="N", help="The length of the second side, or the locations"),
    ] = None,
    degree: Annotated[int | None, typer.Option(metavar="N", help="Partners of a facility")] = None,
    lowest: Annotated[int | None, typer.Option(metavar="N", help="The lowest flow")] = None,
    tightness: Annotated[
        int | None, typer.Option(metavar="PERCENT", help="How much of the capacity is needed")
    ] = None,
) -> None:
    """Write a random instance. The same arguments always give the same one."""
    check_destination(output, "--output", (".json", ".npz", ".dat", ".txt"))
    problem = solver_core.generate(
        kind, size, seed, second_size=second_size, degree=degree, lowest=lowest, tightness=tightness
    )
    write_problem(problem, output)
    say(f"Wrote a {problem.type} to {output}")
