"""Checking, storing and fetching the problems that requests give or name."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from anyio import to_thread
from pydantic import ValidationError

from quassign.replies import ProblemSummary
from service.api import limits
from service.api.backend import Backend
from service.api.bodies import JsonBody
from service.api.errors import not_found
from service.api.schemas import AboutProblem
from service.api.wording import as_form_field
from service.settings import Settings
from solver_core.model.errors import InputError, excerpt, from_validation
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem

T = TypeVar("T")
R = TypeVar("R", bound=AboutProblem)


def checked(fields: Any, settings: Settings) -> Problem:
    problem = parse_problem(fields, limits.matrix_cells(settings))
    limits.check_problem(problem, settings)
    return problem


def store(
    service: Backend, owner: str, problem: Problem, keep_warnings: bool = False
) -> ProblemSummary:
    check_room = partial(limits.check_room, service)
    return service.store.problems.put(
        owner, problem.reworded(as_form_field), check_room, keep_warnings
    )


async def summary(service: Backend, owner: str, problem_id: str) -> ProblemSummary:
    found = None
    if problem_id.isascii() and len(problem_id) <= 64:
        found = await to_thread.run_sync(service.store.problems.summary, owner, problem_id)
    if found is None:
        raise not_found("problem", problem_id, "problem_id")
    return found


async def with_stored(
    service: Backend, owner: str, problem_id: str, work: Callable[[Problem], T]
) -> T:
    def load_and_work() -> T:
        problem = service.store.problems.load(problem_id, limits.matrix_cells(service.settings))
        if problem is None:
            raise not_found("problem", problem_id, "problem_id")
        return work(problem.with_warnings(service.store.problems.warnings(owner, problem_id)))

    stored = await summary(service, owner, problem_id)
    # A sparse matrix or a formula takes few bytes, but the work may build or hash it in full.
    size = max(stored.bytes, *map(math.prod, stored.shapes.values()))
    return await service.compute(size, load_and_work)


async def with_request(
    service: Backend,
    owner: str,
    body: JsonBody,
    read: Callable[[Any], R],
    work: Callable[[R, Problem], T],
) -> T:
    """Reads a request from its JSON, and works on it with the problem that it gives or names."""

    def begin(settings: Settings) -> tuple[T] | R:
        request = read(body.parse(settings))
        if request.problem is None:
            return request
        # In the same turn on the thread, so that parsed bodies do not pile up in memory.
        return (work(request, checked(request.problem, settings)),)

    begun = await service.unpack(body.size, begin)
    if isinstance(begun, tuple):
        return begun[0]
    assert begun.problem_id is not None
    return await with_stored(service, owner, begun.problem_id, lambda found: work(begun, found))


def read_request(model: type[R], fields: Any) -> R:
    if not isinstance(fields, dict):
        raise InputError(f"the body must be a JSON object, not {excerpt(fields)}")
    if "type" in fields and "problem" not in fields:
        raise InputError('the problem goes inside the body: {"problem": {"type": …}}', "problem")
    try:
        request = model.model_validate(fields)
    except ValidationError as error:
        raise from_validation(error, model.model_fields) from None
    if (request.problem is None) == (request.problem_id is None):
        raise InputError("give exactly one of problem and problem_id", "problem")
    return request
