"""The operator's limits on problems, options and the store."""

import math

import numpy as np

from service.api.backend import Backend
from service.api.errors import ApiError
from service.settings import Settings
from solver_core.driver import checked_options, estimated_memory
from solver_core.driver.cores import usable_cores
from solver_core.formats import ReadLimits
from solver_core.model.errors import InputError, TooLargeError
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.formulas import Formula
from solver_core.model.options import Options
from solver_core.model.problem import Problem

# At `maxmemory` Redis refuses even the writes that finish a job, so new work stops well before.
_USABLE_SHARE = 0.8
_BYTES_A_CELL = 32  # while a matrix is built and checked


def stated(settings: Settings, name: str) -> str:
    value = getattr(settings, name)
    figure = f"{value:,}" if isinstance(value, int) else f"{value:g}"
    return f"the limit is {figure} (QUASSIGN_{name.upper()})"


def file_limits(settings: Settings) -> ReadLimits:
    return ReadLimits(settings.max_unpacked_bytes, settings.max_nesting, settings.max_cells)


def archive_limits(settings: Settings) -> ReadLimits:
    """For .npz, whose reader bounds matrices by their cells and four-way arrays by their bytes."""
    return ReadLimits(settings.max_unpacked_bytes, settings.max_nesting, matrix_cells(settings))


def table_limits(settings: Settings) -> ReadLimits:
    unpacked = min(settings.max_unpacked_bytes, 4 * settings.max_text_bytes)
    return ReadLimits(unpacked, settings.max_nesting, matrix_cells(settings))


def matrix_cells(settings: Settings) -> int:
    """The largest matrix that is worth building, as no other limit is sure to refuse it."""
    affordable = settings.max_memory_bytes // _BYTES_A_CELL
    return min(settings.max_cells, settings.max_problem_size**2, affordable)


def check_problem(problem: Problem, settings: Settings) -> None:
    _check_size(problem, settings)
    for name, array in problem.held.items():
        # The size of a sparse matrix is the number of its edges.
        if not isinstance(array, Formula) and array.size > settings.max_cells:
            limit = stated(settings, "max_cells")
            raise TooLargeError(f"{name} has {array.size:,} cells; {limit}", name)


def fits_in_full(problem: Problem, settings: Settings) -> bool:
    """Whether the problem would be within the limits even if every matrix were held in full."""
    cells = max(math.prod(array.shape) for array in problem.held.values())
    return _size(problem) <= settings.max_problem_size and cells <= settings.max_cells


def _size(problem: Problem) -> int:
    return max(max(side.length, side.choices) for side in problem.sides)


def _check_size(problem: Problem, settings: Settings) -> None:
    """The limit holds for every problem if the operator has set it, and else for dense ones."""
    limit = stated(settings, "max_problem_size")
    if "max_problem_size" in settings.model_fields_set or not isinstance(problem, FlowProblem):
        if (size := _size(problem)) > settings.max_problem_size:
            raise TooLargeError(f"the problem has size {size:,}; {limit}", "problem")
        return
    for name, matrix in (("flow", problem.held_flow), ("distance", problem.held_distance)):
        if isinstance(matrix, np.ndarray) and len(matrix) > settings.max_problem_size:
            fault = f"the problem has size {len(matrix):,} and its {name} is a full matrix"
            raise TooLargeError(f"{fault}; {limit}", "problem")


def bounded_options(options: Options, settings: Settings) -> Options:
    """Refuses what was asked for past a limit. The default time is cut down to fit."""
    if "time_limit" not in options.model_fields_set:
        time_limit = min(options.time_limit, settings.max_time_limit)
        options = options.model_copy(update={"time_limit": time_limit})
    for name in ("time_limit", "starts", "shards"):
        value = getattr(options, name)
        if value is not None and value > getattr(settings, f"max_{name}"):
            raise InputError(f"{name} is {value:,.10g}; {stated(settings, f'max_{name}')}", name)
    return options


def runnable_options(problem: Problem, options: Options, settings: Settings) -> Options:
    """The options that the job will run with, if a worker can hold it."""
    checked = checked_options(problem, options)
    if (checked.starts or 0) > settings.max_starts:
        fewer = options.model_copy(update={"starts": settings.max_starts})
        checked = checked_options(problem, fewer)
    most = settings.threads or usable_cores()
    needed = estimated_memory(problem, checked, min(options.threads or most, most))
    if needed > settings.max_memory_bytes:
        raise TooLargeError(
            f"the job would need about {needed:,} bytes of memory on a worker; "
            f"{stated(settings, 'max_memory_bytes')}. Fewer threads or starts may fit",
            "problem",
        )
    return checked


def check_room(service: Backend, size: int = 0) -> None:
    """Refuses to add `size` bytes to a store that would then be too full."""
    memory = service.store.fleet.memory()
    if memory is None:
        return
    most = service.settings.max_store_bytes
    if memory.most is not None:
        most = min(most, int(_USABLE_SHARE * memory.most))
    if memory.used + size > most:
        raise ApiError(
            503,
            f"the job store is full: its memory holds {memory.used:,} of {most:,} bytes"
            f"{f' and this problem takes {size:,}' if size else ''}; "
            "delete jobs and problems, or wait for them to expire",
            retry_after=60,
        )


def queue_full(settings: Settings) -> ApiError:
    limit = stated(settings, "max_queued_jobs")
    return ApiError(429, f"too many of your jobs are queued; {limit}", retry_after=5)
