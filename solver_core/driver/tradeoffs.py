"""What each further relocation gains: the best objective for 0, 1, 2… of them."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from solver_core.driver.checks import checked_options, initial_solution
from solver_core.driver.entry import given_problem, solve
from solver_core.driver.presolving import Notice
from solver_core.model.arrays import Array
from solver_core.model.errors import InfeasibleError, InputError, excerpt
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.options import Options
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem
from solver_core.model.relocations import current_objective, is_relocated, saving, starting_plan
from solver_core.model.result import Result, Tradeoff, TradeoffRow

# By default every count up to this one has a row. Beyond it the gains flatten, so counts grow.
_EVERY_COUNT_UP_TO = 12
_GROWTH = 1.4


def tradeoff(
    problem: Problem | Mapping[str, Any] | str | os.PathLike[str],
    relocations: Iterable[int] | None = None,
    *,
    progress: Callable[[TradeoffRow], None] | None = None,
    cancel: threading.Event | None = None,
    notice: Notice | None = None,
    **options: Any,
) -> Tradeoff:
    """Finds the best objective for each number of relocations from `current`, or else `initial`.

    Args:
        problem: A qap, qsap or gqap, in the forms that `solve` takes.
        relocations: The limits to solve for. By default each from 0 to 12, and then in growing
            steps up to the problem's `max_relocations`, or else to all of its facilities.
        progress: Gets each row when it has been solved.
        cancel: Setting it, like Ctrl-C, ends the search and returns the rows so far.
        notice: Gets remarks in words, such as that kernels are being compiled.
        **options: The fields of `Options`. The `time_limit` is for all rows together.

    Raises:
        InputError: The problem, a limit or an option is bad, or there is no plan to count from.
    """
    problem = given_problem(problem, notice)
    checked = checked_options(problem, Options.parse(options))
    initial = initial_solution(problem, checked)
    problem, plan = _with_current(problem, initial)
    limits = _limits(relocations, problem, plan)
    known = [] if initial is None else [initial]
    time_left = checked.time_limit
    rows: list[TradeoffRow] = []
    for limit in limits:
        # Setting out from the best plan so far, a row cannot be worse than the one before it.
        within = [each for each in known if is_relocated(plan, each).sum() <= limit]
        start = min(within, key=lambda each: problem.sign * problem.objective(each), default=None)
        share = max(time_left, 0) / (len(limits) - len(rows))
        options.update(seed=checked.seed, time_limit=share, initial=start)
        began = time.perf_counter()
        try:
            result = solve(_limited(problem, plan, limit), cancel=cancel, notice=notice, **options)
        except InfeasibleError as error:
            rows.append(TradeoffRow(max_relocations=limit, note=str(error)))
            time_left -= min(share, time.perf_counter() - began)
        else:
            rows.append(_row(problem, limit, result))
            known.append(np.array(result.assignment))
            time_left -= result.elapsed
        if progress:
            progress(rows[-1])
        if rows[-1].stop_reason == "cancelled" or (cancel and cancel.is_set()):
            break
    return Tradeoff(
        current_objective=current_objective(problem),
        seed=checked.seed or 0,
        rows=[_best_within(row, rows, problem.sign) for row in rows],
        warnings=problem.warnings,
    )


def _with_current(problem: Problem, initial: Array | None) -> tuple[FlowProblem, Array]:
    if not isinstance(problem, FlowProblem) or problem.is_bottleneck:
        raise InputError(f"a tradeoff is for a qap, qsap or gqap, not a {problem.type}", "type")
    plan = starting_plan(problem, initial)
    if plan is None:
        message = "a tradeoff counts relocations from today's plan: give current, or initial"
        raise InputError(message, "current")
    if plan is initial:
        problem = _changed(problem, current=plan.tolist())
    return problem, plan


def _limited(problem: FlowProblem, plan: Array, limit: int) -> FlowProblem:
    """A limit that every solution meets is left out, as the search is faster without one."""
    is_binding = limit < np.count_nonzero(plan >= 0)
    return _changed(problem, max_relocations=limit if is_binding else None)


def _changed(problem: FlowProblem, **fields: Any) -> FlowProblem:
    changed = parse_problem(problem.held_fields() | fields, problem.max_cells).with_warnings(
        problem.warnings
    )
    assert isinstance(changed, FlowProblem)
    return changed


def _limits(given: Iterable[int] | None, problem: FlowProblem, plan: Array) -> list[int]:
    """The numbers of relocations to solve for, in rising order and within the problem's own."""
    most = int(np.count_nonzero(plan >= 0))
    if problem.rules.max_relocations is not None:
        most = min(most, problem.rules.max_relocations)
    if given is None:
        limits = list(range(_EVERY_COUNT_UP_TO + 1))
        while limits[-1] < most:
            limits.append(math.ceil(_GROWTH * limits[-1]))
    else:
        limits = list(given) if isinstance(given, Iterable) else []
    if not limits or not all(_is_count(limit) for limit in limits):
        message = f"relocations is {excerpt(given)} but must list whole numbers from 0 up"
        raise InputError(message, "relocations")
    return sorted({min(int(limit), most) for limit in limits})


def _is_count(value: Any) -> bool:
    return isinstance(value, int | np.integer) and not isinstance(value, bool) and int(value) >= 0


def _row(problem: Problem, limit: int, result: Result) -> TradeoffRow:
    fields = result.model_dump(include=set(TradeoffRow.model_fields))
    return TradeoffRow(max_relocations=limit, saving=saving(problem, result), **fields)


def _best_within(row: TradeoffRow, rows: list[TradeoffRow], sign: int) -> TradeoffRow:
    """The row, or a better plan within its limit that the search for another row came upon."""
    best = row
    for other in rows:
        if other.objective is None or len(other.relocations or []) > row.max_relocations:
            continue
        if best.objective is None or sign * other.objective < sign * best.objective:
            best = other
    return best.model_copy(update={"max_relocations": row.max_relocations})
