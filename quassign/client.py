"""A typed client for the REST API; see docs/python.md."""

import json
import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from tempfile import TemporaryFile
from typing import Any, Self
from urllib.parse import quote

import httpx

from quassign.connection import Connection, ServiceError
from quassign.replies import Fleet, History, HistoryPoint, Job, JobPage, JobStatus, StoredProblem
from solver_core.formats import read_problem, write_npz
from solver_core.model.errors import InputError
from solver_core.model.options import Options
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem
from solver_core.model.result import Result

__all__ = ["Client", "Job", "JobError", "ServiceError"]

ProblemSource = Problem | Mapping[str, Any] | str | os.PathLike[str]

_DEFAULT_URL = "http://127.0.0.1:8000"
_MOST_JSON_BYTES = 1 << 20
_LONGEST_POLL = 10.0


class JobError(ServiceError):
    """A job that failed, or ended with no solution. `job.result` holds any best that it reached."""

    def __init__(self, job: Job) -> None:
        super().__init__(f"job {job.id} {job.status}: {job.error or 'it had no solution yet'}")
        self.job = job


class Client:
    """One service. `url` and `api_key` default to QUASSIGN_URL and QUASSIGN_API_KEY.

    A request that meets a broken connection or a busy service is repeated for up to `patience`
    seconds, and never makes a second job. Bad input raises `InputError`; the rest, `ServiceError`.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout: float = 120,
        patience: float = 60,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        url = url or os.environ.get("QUASSIGN_URL") or _DEFAULT_URL
        api_key = api_key or os.environ.get("QUASSIGN_API_KEY")
        self._connection = Connection(url, api_key, timeout, patience, transport)
        self._longest_poll = min(_LONGEST_POLL, timeout / 2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def solve(
        self,
        problem: ProblemSource | StoredProblem,
        *,
        progress: Callable[[Result], None] | None = None,
        **options: Any,
    ) -> Result:
        """As `solver_core.solve`, on the service. Ctrl-C cancels the job and returns its best."""
        job = self.submit(problem, **options)
        try:
            for state in self.follow(job.id) if progress else ():
                if progress and state.result:
                    progress(state.result)
            job = self.wait(job.id)
        except KeyboardInterrupt:
            job = self.cancel(job.id)
        if job.status == "failed" or job.result is None:
            raise JobError(job)
        return job.result

    def upload(self, problem: ProblemSource) -> StoredProblem:
        """Stores a problem, to be submitted any number of times. Arrays travel in binary."""
        if text := _small_json(problem):
            headers = {"Content-Type": "application/json"}
            stored = self._connection.json("POST", "/v1/problems", content=text, headers=headers)
            return StoredProblem.model_validate(stored)
        if isinstance(problem, str | os.PathLike):
            problem = read_problem(problem)
        with TemporaryFile() as file:
            write_npz(parse_problem(problem), file)
            file.flush()
            files = {"file": ("problem.npz", file, "application/octet-stream")}
            stored = self._connection.json("POST", "/v1/problems", files=files)
        return StoredProblem.model_validate(stored)

    def submit(
        self,
        problem: ProblemSource | StoredProblem,
        *,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Job:
        """Queues a job with these `Options`. The same `idempotency_key` gives the same job."""
        checked = Options.parse(options).model_dump(mode="json", exclude_unset=True)
        stored = problem if isinstance(problem, StoredProblem) else self.upload(problem)
        body = {"problem_id": stored.id, "options": checked}
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        job = self._connection.json("POST", "/v1/jobs", json=body, headers=headers)
        return Job.model_validate(job)

    def job(self, job_id: str) -> Job:
        """The job as it stands, with its best so far."""
        return self._poll(job_id, 0)

    def follow(self, job_id: str, interval: float = 0.2) -> Iterator[Job]:
        """The job now, then every `interval` seconds, and last in its final state."""
        yield (job := self.job(job_id))
        while not job.finished:
            yield (job := self._poll(job_id, interval))

    def wait(self, job_id: str, timeout: float | None = None) -> Job:
        """The job once it has ended. Past `timeout` seconds it raises `TimeoutError`."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while not (job := self._poll(job_id, deadline - time.monotonic())).finished:
            if time.monotonic() >= deadline:
                raise TimeoutError(f"job {job_id} is still {job.status} after {timeout} s")
        return job

    def cancel(self, job_id: str) -> Job:
        """Stops the job, and returns it once it has ended, with its best kept."""
        self._connection.request("POST", f"{_path(job_id)}/cancel")
        return self.wait(job_id)

    def delete(self, job_id: str) -> None:
        self._connection.request("DELETE", _path(job_id))

    def jobs(self, status: JobStatus | None = None) -> Iterator[Job]:
        """Every job, newest first. Pages are fetched as they are needed."""
        query: dict[str, str] = {"status": status} if status else {}
        while True:
            page = JobPage.model_validate(self._connection.json("GET", "/v1/jobs", params=query))
            yield from page.jobs
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def history(self, job_id: str) -> list[HistoryPoint]:
        """The job's improvements and agreement over time, as `plot_convergence` takes them."""
        history = self._connection.json("GET", f"{_path(job_id)}/history")
        return History.model_validate(history).points

    def workers(self) -> Fleet:
        return Fleet.model_validate(self._connection.json("GET", "/v1/workers"))

    def _poll(self, job_id: str, seconds: float) -> Job:
        query = {"wait": f"{min(max(seconds, 0), self._longest_poll):.3f}"}
        return Job.model_validate(self._connection.json("GET", _path(job_id), params=query))


def _path(job_id: str) -> str:
    if not job_id.strip("."):
        raise InputError("a job's id is needed", "job_id")
    return f"/v1/jobs/{quote(job_id, safe='')}"


def _small_json(problem: ProblemSource) -> str | None:
    """Plain fields go as they are: an edge list or a grid is far smaller than its matrix."""
    if isinstance(problem, Mapping):
        with suppress(TypeError, ValueError):
            text = json.dumps(dict(problem), allow_nan=False, separators=(",", ":"))
            return text if len(text) <= _MOST_JSON_BYTES else None
    return None
