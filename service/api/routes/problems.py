"""Routes for problems."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, ValidationError

from quassign.replies import ProblemSummary, StoredProblem
from service.api import bodies, limits, openapi, problems, uploads
from service.api.access import Owner
from service.api.backend import Service
from service.api.errors import ApiError, documented, not_found
from service.api.layout import layout_of
from service.api.previews import Preview, preview_of
from service.api.schemas import EvaluateRequest, IndexPairs, Layout, NewPins, TypedPairs
from service.api.wording import as_form_field
from service.readings import summaries_to
from service.settings import Settings
from solver_core.formats.pairs import read_pairs
from solver_core.model.errors import InputError, Message, from_validation, worded
from solver_core.model.evaluation import Evaluation, evaluate
from solver_core.model.flow_problem import FlowProblem
from solver_core.model.problem import Problem

Body = TypeVar("Body", bound=BaseModel)

router = APIRouter(prefix="/v1", tags=["problems"], responses=documented(401, 403, 422, 503))


@router.post(
    "/problems", status_code=201, responses=documented(400, 413), openapi_extra=openapi.PROBLEM_BODY
)
async def upload_problem(
    request: Request, response: Response, service: Service, owner: Owner
) -> StoredProblem:
    """Stores a problem given as JSON, as a file or as tables. The same problem gets the same id."""
    notes: list[str] = []
    warnings: list[str] = []

    def take(read: Callable[[Settings], Problem], settings: Settings) -> ProblemSummary:
        notes.clear()
        problem = read(settings)
        warnings[:] = problem.warnings
        return problems.store(service, owner, problem)

    await to_thread.run_sync(limits.check_room, service)
    if bodies.is_multipart(request):
        async with bodies.form_body(request, service.settings) as form:
            read = partial(
                uploads.form_problem, form, notice=notes.append, report=summaries_to(notes.append)
            )
            stored = await service.unpack(uploads.form_size(form), partial(take, read))
    else:
        async with bodies.json_body(request, service.settings) as body:
            stored = await service.unpack(body.size, partial(take, partial(_json_problem, body)))
    response.headers["Location"] = f"/v1/problems/{stored.id}"
    return StoredProblem(
        **dict(stored),
        notes=[worded(note, as_form_field) for note in notes],
        note_parts=[list(Message(note).parts) for note in notes],
        warnings=[worded(warning, as_form_field) for warning in warnings],
        warning_parts=[list(Message(warning).parts) for warning in warnings],
    )


def _json_problem(body: bodies.JsonBody, settings: Settings) -> Problem:
    return problems.checked(body.parse(settings), settings)


@router.post("/previews", responses=documented(400, 413), openapi_extra=openapi.PREVIEW_BODY)
async def preview_upload(request: Request, service: Service, owner: Owner) -> Preview:
    """How a file or tables would be read, or why they would be refused. Nothing is stored."""
    if not bodies.is_multipart(request):
        raise ApiError(400, "this route takes a multipart form, as an upload to /v1/problems does")
    async with bodies.form_body(request, service.settings) as form:
        return await service.unpack(uploads.form_size(form), partial(preview_of, form))


@router.get("/problems/{id}", responses=documented(404))
async def get_problem(id: str, service: Service, owner: Owner) -> ProblemSummary:
    """The type and shape of a stored problem."""
    return await problems.summary(service, owner, id)


@router.get("/problems/{id}/layout", responses=documented(404))
async def get_layout(id: str, service: Service, owner: Owner) -> Layout:
    """Labels, coordinates and the heaviest flows, for drawing a solution."""
    stored = await problems.summary(service, owner, id)
    if any(len(shape) > 2 for shape in stored.shapes.values()):
        return Layout(type=stored.type)
    return await problems.with_stored(service, owner, id, layout_of)


@router.post(
    "/problems/{id}/pairs", responses=documented(400, 404, 413), openapi_extra=openapi.PAIRS_BODY
)
async def resolve_pairs(id: str, request: Request, service: Service, owner: Owner) -> IndexPairs:
    """Turns typed lines into the indices that `fixed`, `forbidden` and `initial` take."""
    typed = await _read_body(TypedPairs, request, service)

    def resolve(problem: Problem) -> IndexPairs:
        pairs = []
        for number, line in enumerate(typed.text.split("\n"), 1):
            if line.strip():
                pairs += read_pairs(line, problem, f"line {number}", typed.several)
        return IndexPairs(pairs=[list(pair) for pair in pairs])

    return await problems.with_stored(service, owner, id, resolve)


@router.post(
    "/problems/{id}/pins",
    status_code=201,
    responses=documented(400, 404, 413),
    openapi_extra=openapi.PINS_BODY,
)
async def pin_problem(
    id: str, request: Request, response: Response, service: Service, owner: Owner
) -> ProblemSummary:
    """Stores a copy of a problem with other `fixed` pairs. The problem itself stays as it is."""
    pins = await _read_body(NewPins, request, service)

    def store_copy(problem: Problem) -> ProblemSummary:
        if not isinstance(problem, FlowProblem):
            raise InputError(f"a {problem.type} takes no pins", "fixed")
        copy = problems.checked(problem.held_fields() | {"fixed": pins.fixed}, service.settings)
        return problems.store(service, owner, copy.with_warnings(problem.warnings))

    stored = await problems.with_stored(service, owner, id, store_copy)
    response.headers["Location"] = f"/v1/problems/{stored.id}"
    return stored


async def _read_body(model: type[Body], request: Request, service: Service) -> Body:
    async with bodies.json_body(request, service.settings) as body:
        given = await service.unpack(body.size, body.parse)
    try:
        return model.model_validate(given)
    except ValidationError as error:
        raise from_validation(error, model.model_fields) from None


@router.delete("/problems/{id}", status_code=204, responses=documented(404, 409))
def delete_problem(id: str, service: Service, owner: Owner) -> None:
    """Removes a problem that no job uses."""
    users = service.store.problems.delete(owner, id)
    if users is None:
        raise not_found("problem", id)
    if users:
        raise ApiError(409, f"the problem is used by {users:,} of your jobs; delete those first")


@router.post("/evaluate", responses=documented(400, 404, 413), openapi_extra=openapi.EVALUATE_BODY)
async def evaluate_solution(request: Request, service: Service, owner: Owner) -> Evaluation:
    """The objective and feasibility of a given solution, and where its cost lies."""

    def work(given: EvaluateRequest, problem: Problem) -> Evaluation:
        return evaluate(problem, given.assignment, given.second_assignment)

    read = partial(problems.read_request, EvaluateRequest)
    async with bodies.json_body(request, service.settings) as body:
        return await problems.with_request(service, owner, body, read, work)
