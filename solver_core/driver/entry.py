"""Solving in this process."""

import os
import threading
from collections.abc import Iterable, Mapping
from typing import Any

from solver_core.driver.presolving import Notice
from solver_core.driver.reporting import Progress
from solver_core.driver.run import Run
from solver_core.generators import generate
from solver_core.model.options import Options
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem
from solver_core.model.result import Result
from solver_core.registry import TYPES

_SAMPLE_SIZE = 20  # too large to enumerate, so that a sample needs the kernels


def solve(
    problem: Problem | Mapping[str, Any] | str | os.PathLike[str],
    *,
    progress: Progress | None = None,
    cancel: threading.Event | None = None,
    notice: Notice | None = None,
    **options: Any,
) -> Result:
    """Solves a problem in this process, and returns the best solution found.

    Args:
        problem: A `Problem`, its fields, or the path of a problem file.
        progress: Gets the best so far about ten times a second, on the calling thread.
        cancel: Setting it, like Ctrl-C, ends the search and returns its best.
        notice: Gets remarks in words, such as that kernels are being compiled.
        **options: The fields of `Options`, such as `time_limit` and `seed`.

    Raises:
        InputError: The problem or an option is bad. An `InfeasibleError` if no solution fits.
    """
    checked = Options.parse(options)
    run = Run(given_problem(problem, notice), checked, cancel=cancel)
    run.prepare(notice)
    return run.execute(progress=progress)


def given_problem(
    problem: Problem | Mapping[str, Any] | str | os.PathLike[str], notice: Notice | None
) -> Problem:
    """The checked problem that a caller gave as it is, as its fields, or as a path."""
    if isinstance(problem, str | os.PathLike):
        from solver_core.formats import read_problem

        return read_problem(problem, notice=notice)
    return parse_problem(problem)


def warm_up(problem_types: Iterable[str], notice: Notice | None = None) -> None:
    """Compiles or loads the kernels that `auto` usually needs for these types."""
    for problem_type in problem_types:
        fields = generate(TYPES[problem_type].sample, _SAMPLE_SIZE, 1).fields()
        sample = parse_problem({**fields, "type": problem_type})
        Run(sample, Options(threads=1)).prepare(notice)
