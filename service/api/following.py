"""Reading a job: now, when it ends, or as a stream of server-sent events."""

import time
from collections.abc import AsyncIterator, Iterable

from anyio import to_thread
from fastapi import Request

from quassign.replies import HistoryPoint, Job
from service.api.backend import Backend
from service.api.errors import not_found
from workers.store.jobs import Snapshot

END_ID = 10**12  # the id of the `end` event, which no point of history reaches
_KEEP_ALIVE = 10.0  # seconds; proxies close a connection that stays silent


async def read_job(
    service: Backend, owner: str, job_id: str, points_after: int | None = None
) -> Snapshot:
    """The job, abridged."""
    snapshot = await to_thread.run_sync(service.store.jobs.read, owner, job_id, points_after, True)
    if snapshot is None:
        raise not_found("job", job_id)
    return snapshot


async def in_full(service: Backend, owner: str, job: Job) -> Job:
    """The job with its solution. Long ones are read one at a time, so that other polls go on."""
    if not job.abridged:
        return job
    read = service.store.jobs.read
    snapshot = await to_thread.run_sync(read, owner, job.id, limiter=service.long_solutions)
    if snapshot is None:
        raise not_found("job", job.id)
    return snapshot.job


async def when_ended(
    service: Backend, request: Request, owner: str, job: Job, seconds: float
) -> Job:
    """The job once it has ended, or as it is after `seconds`."""
    if job.finished or seconds <= 0:
        return job
    deadline = time.monotonic() + seconds
    with service.watcher.follow(owner, job.id) as feed:
        while not feed.over and (left := deadline - time.monotonic()) > 0:
            await feed.wait(feed.revision, min(left, _KEEP_ALIVE))
            if await request.is_disconnected():
                return job
    if feed.latest is not None and feed.latest.job.finished:
        return feed.latest.job
    return (await read_job(service, owner, job.id)).job


async def events(service: Backend, owner: str, first: Snapshot, after: int) -> AsyncIterator[str]:
    """`first` holds the points that follow `after`. Only `end` carries a long solution."""

    async def text(points: Iterable[HistoryPoint], job: Job, job_json: str) -> str:
        if job.finished and job.abridged:
            job_json = (await in_full(service, owner, job)).model_dump_json()
        return _events(points, job, job_json)

    yield "retry: 1000\n" + await text(first.points, first.job, first.job.model_dump_json())
    if first.job.finished:
        return
    revision = first.revision
    after = first.points[-1].id if first.points else after
    with service.watcher.follow(owner, first.job.id) as feed:
        while True:
            await feed.wait(revision, _KEEP_ALIVE)
            if feed.latest is not None and feed.revision > revision:
                points = [point for point in feed.points if point.id > after]
                revision = feed.revision
                after = points[-1].id if points else after
                yield await text(points, feed.latest.job, feed.job_json)
            elif feed.over:
                return
            else:
                yield ": waiting\n\n"


def _events(points: Iterable[HistoryPoint], job: Job, job_json: str) -> str:
    text = "".join(f"id: {p.id}\nevent: progress\ndata: {p.model_dump_json()}\n\n" for p in points)
    heading = f"id: {END_ID}\nevent: end" if job.finished else "event: job"
    return f"{text}{heading}\ndata: {job_json}\n\n"
