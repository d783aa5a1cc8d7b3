"""Routes for jobs."""

import logging
from functools import partial
from typing import Annotated, Literal

from anyio import to_thread
from fastapi import APIRouter, Header, Query, Request, Response
from fastapi.responses import StreamingResponse

from quassign.replies import History, Job, JobPage, JobStatus
from service.api import bodies, following, openapi, problems, submission
from service.api.access import Owner
from service.api.backend import Service
from service.api.errors import ApiError, documented, not_found
from service.api.middleware import HEADERS_ONLY
from solver_core.formats import render_result

_CANCEL_WAIT = 1.5
_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "sln": "text/plain",
}

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=documented(401, 403, 422, 503))
logger = logging.getLogger(__name__)


@router.post(
    "", status_code=202, responses=documented(400, 404, 413, 429), openapi_extra=openapi.JOB_BODY
)
async def submit_job(
    request: Request,
    response: Response,
    service: Service,
    owner: Owner,
    idempotency_key: Annotated[
        str | None, Header(max_length=255, description="A repeat returns the first job")
    ] = None,
) -> Job:
    """Queues a job. `Location` says where to follow it."""
    key = idempotency_key or None
    await to_thread.run_sync(submission.admit, service, owner, key)
    read = partial(submission.read_request, service)
    submit = partial(submission.submit, service, owner, key)
    async with bodies.json_body(request, service.settings) as body:
        job = await problems.with_request(service, owner, body, read, submit)
    response.headers["Location"] = f"/v1/jobs/{job.id}"
    return job


@router.get("")
def list_jobs(
    service: Service,
    owner: Owner,
    status: JobStatus | None = None,
    cursor: Annotated[str | None, Query(pattern="^[0-9]{1,13}$")] = None,
    limit: Annotated[int, Query(ge=1, le=500)] = 50,
) -> JobPage:
    """Your jobs, newest first. Those with a long solution are `abridged`."""
    jobs, before = service.store.jobs.page(owner, status, int(cursor) if cursor else None, limit)
    return JobPage(jobs=jobs, next_cursor=None if before is None else str(before))


@router.get("/{id}", responses=documented(404))
async def get_job(
    id: str,
    request: Request,
    service: Service,
    owner: Owner,
    wait: Annotated[
        float, Query(ge=0, le=86_400, description="Hold until the job ends or these seconds pass")
    ] = 0,
    abridge: Annotated[bool, Query(description="Leave out a long solution, as lists do")] = False,
) -> Job:
    """The job, with its best solution so far."""
    job = (await following.read_job(service, owner, id)).job
    job = await following.when_ended(service, request, owner, job, wait)
    return job if abridge else await following.in_full(service, owner, job)


@router.get(
    "/{id}/events",
    response_class=StreamingResponse,
    responses={
        200: {"content": {"text/event-stream": {}}},
        204: {"description": "`Last-Event-ID` is that of `end`, so nothing more will come"},
        **documented(404),
    },
)
async def follow_job(
    id: str,
    request: Request,
    service: Service,
    owner: Owner,
    last_event_id: Annotated[int, Header(ge=0, lt=10**13)] = 0,
) -> Response:
    """Server-sent events: `progress` for each point of history, `job` as it changes, then `end`."""
    first = await following.read_job(service, owner, id, last_event_id)
    if first.job.finished and last_event_id == following.END_ID:
        return Response(status_code=204, headers={"Cache-Control": "no-store"})
    headers_only = HEADERS_ONLY in request.scope
    return StreamingResponse(
        [] if headers_only else following.events(service, owner, first, last_event_id),
        media_type="text/event-stream",
        headers={"Cache-Control": "no-store", "X-Accel-Buffering": "no"},
    )


@router.get("/{id}/history", responses=documented(404))
async def get_history(id: str, service: Service, owner: Owner) -> History:
    """The best objective and the agreement over time."""
    return History(points=(await following.read_job(service, owner, id, 0)).points)


@router.get(
    "/{id}/result",
    response_class=Response,
    responses={
        200: {"content": {media_type: {} for media_type in _MEDIA_TYPES.values()}},
        **documented(404, 409),
    },
)
async def download_result(
    id: str, service: Service, owner: Owner, format: Literal["json", "csv", "xlsx", "sln"] = "json"
) -> Response:
    """The best solution so far, as a file."""
    job = await following.in_full(
        service, owner, (await following.read_job(service, owner, id)).job
    )
    if job.result is None:
        raise ApiError(409, f"the job has no solution; it is {job.status}")
    render = partial(render_result, result=job.result, extension=format)
    content = await problems.with_stored(service, owner, job.problem_id, render)
    headers = {
        "Content-Disposition": f'attachment; filename="quassign-{job.id[:8]}.{format}"',
        "X-Content-Type-Options": "nosniff",
    }
    return Response(content, headers=headers, media_type=_MEDIA_TYPES[format])


@router.post("/{id}/cancel", responses=documented(404))
async def cancel_job(id: str, request: Request, service: Service, owner: Owner) -> Job:
    """Stops the job and keeps its best. A job that has ended stays as it is."""
    job = await to_thread.run_sync(service.store.jobs.cancel, owner, id)
    if job is None:
        raise not_found("job", id)
    logger.info("cancel asked for", extra={"job_id": job.id})
    job = await following.when_ended(service, request, owner, job, _CANCEL_WAIT)
    return await following.in_full(service, owner, job)


@router.delete("/{id}", status_code=204, responses=documented(404))
def delete_job(id: str, service: Service, owner: Owner) -> None:
    """Removes the job and its result, stopping it if it runs."""
    if not service.store.jobs.delete(owner, id):
        raise not_found("job", id)
    logger.info("job deleted", extra={"job_id": id})
