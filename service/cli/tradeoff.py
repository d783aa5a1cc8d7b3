"""The command that shows what each further relocation gains."""

import re
import threading
from typing import Annotated

import typer

import solver_core
from service.cli.flags import OutputFlags, ProblemFile, ProblemFlags, SearchFlags
from service.cli.inputs import input_files, load_options, load_problem
from service.cli.local import interruption
from service.cli.outputs import check_destination, check_destinations, deliver_tradeoff
from service.cli.progress import ProgressLine
from service.cli.terminal import number, say
from solver_core.formats.results import TRADEOFF_EXTENSIONS
from solver_core.model.errors import InputError, excerpt
from solver_core.model.result import TradeoffRow

_COUNT_OR_RANGE = re.compile(r"\s*([0-9]{1,5})\s*(?:-\s*([0-9]{1,5})\s*)?")


def tradeoff(
    file: ProblemFile = None,
    relocations: Annotated[
        str | None,
        typer.Option(
            metavar="COUNTS",
            help="The rows, such as 0-5,10,20; by default 0 to 12, and then in growing steps",
        ),
    ] = None,
    *,
    given: ProblemFlags,
    search: SearchFlags,
    output: OutputFlags,
) -> None:
    """Show the best objective for 0, 1, 2… relocations from --current, or else --initial.

    The time limit is for all rows together. --output writes .json, .csv or .xlsx, and --plot draws
    the objective against the relocations. Ctrl-C prints the rows so far.
    """
    if "output" in output:
        check_destination(output["output"], "--output", TRADEOFF_EXTENSIONS)
    check_destinations(output, input_files(file, given))
    counts = None if relocations is None else _counts(relocations)
    problem = load_problem(file, given, say)
    options = load_options(search, problem, say)
    has_row = threading.Event()

    def show(row: TradeoffRow) -> None:
        has_row.set()
        found = "no plan" if row.objective is None else number(row.objective)
        line.show(f"Relocations up to {row.max_relocations}: {found}")

    with (
        ProgressLine(options, quiet="quiet" in output) as line,
        interruption(line, has_row.is_set) as cancel,
    ):
        table = solver_core.tradeoff(
            problem, counts, progress=show, notice=line.notice, cancel=cancel, **options
        )
    deliver_tradeoff(output, table)


def _counts(text: str) -> list[int]:
    counts: list[int] = []
    for part in text.split(","):
        match = _COUNT_OR_RANGE.fullmatch(part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            expected = "counts and rising ranges, such as 0-5,10,20"
            raise InputError(f"--relocations is {excerpt(text)} but must be {expected}")
        counts += span
    return counts
