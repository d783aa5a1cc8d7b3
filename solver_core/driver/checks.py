"""The first step of a run: checking that the options fit the problem."""

import math
import secrets
from typing import NamedTuple

import numpy as np

from solver_core import registry
from solver_core.model.arrays import Array
from solver_core.model.errors import InputError, listing
from solver_core.model.matrices import bytes_held
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from solver_core.model.result import Result

_BYTES_A_START = 2000  # Python's objects and the monitor, beside three copies of a solution


class Shard(NamedTuple):
    """The starts whose number leaves `index` when divided by `count`."""

    index: int = 0  # type: ignore[assignment]
    count: int = 1  # type: ignore[assignment]


WHOLE_JOB = Shard()


class Task(NamedTuple):
    """What one run is asked to do, checked."""

    problem: Problem
    options: Options  # with `seed` and `starts` settled
    shard: Shard
    initial: Array | None
    resume: Result | None


def checked_task(problem: Problem, options: Options, shard: Shard, resume: Result | None) -> Task:
    options = checked_options(problem, options)
    return Task(problem, options, shard, initial_solution(problem, options), resume)


def checked_options(problem: Problem, options: Options) -> Options:
    """The options with `seed` and `starts` settled, or an error if they do not fit the problem."""
    search = registry.search_for(options.algorithm, problem)
    registry.checked_params(search, options.params)
    initial_solution(problem, options)
    if search.is_exact and options.shards > 1:
        fault = f"{options.algorithm} runs on the threads of one worker"
        raise InputError(f"{fault}, so shards must be 1, not {options.shards}", "shards")
    starts = options.starts or max(search.default_starts, options.shards)
    if starts < options.shards:
        message = f"shards is {options.shards} but starts is {starts}; each shard needs a start"
        raise InputError(message, "shards")
    seed = secrets.randbits(31) if options.seed is None else options.seed
    return options.model_copy(update={"seed": seed, "starts": starts})


def estimated_memory(problem: Problem, options: Options, threads: int) -> int:
    """The bytes that one shard needs, the problem included."""
    search = registry.search_for(options.algorithm, problem)
    starts = -(-(options.starts or search.default_starts) // options.shards)
    solution = 8 * sum(max(side.length, side.choices) for side in problem.sides)
    data = sum(map(bytes_held, problem.held.values()))
    if search.needs_full_matrices:
        built = (each for each in problem.held.values() if not isinstance(each, np.ndarray))
        data += sum(8 * math.prod(matrix.shape) for matrix in built)
    if problem.rule_fields:
        data *= 2  # presolve makes a copy with the rules folded in
    return data + search.memory(problem, threads) + starts * (_BYTES_A_START + 3 * solution)


def initial_solution(problem: Problem, options: Options) -> Array | None:
    """The user's `initial` as a feasible solution vector."""
    if options.initial is None:
        return None
    try:
        solution = problem.solution(options.initial.assignment, options.initial.second_assignment)
    except InputError as error:
        raise InputError(f"initial: {error}", "initial") from None
    if broken := problem.violations(solution):
        raise InputError(f"initial is infeasible: {listing(broken, most=3)}", "initial")
    return solution
