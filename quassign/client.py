"""A typed client for the REST API; see docs/python.md."""

import json
import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from tempfile import TemporaryFile
from typing import Any, Self, get_args
from urllib.parse import quote

import httpx

from quassign.connection import Connection, ServiceError
from quassign.replies import (
    LONG_FIELDS,
    Fleet,
    History,
    HistoryPoint,
    Job,
    JobPage,
    JobStatus,
    Priority,
    StoredProblem,
)
from solver_core.formats import read_problem, write_npz
from solver_core.model.errors import InputError
from solver_core.model.options import Options
from solver_core.model.parsing import parse_problem
from solver_core.model.problem import Problem
from solver_core.model.result import Result

ProblemSource = Problem | Mapping[str, Any] | str | os.PathLike[str]

_DEFAULT_URL = "http://127.0.0.1:8000"
_MOST_JSON_BYTES = 1 << 20  # past this, .npz is smaller and quicker for the service to read
_LONGEST_POLL = 10.0  # seconds; well below the silence after which proxies hang up


class JobError(ServiceError):
    """A job that failed, or ended with no solution. `job.result` holds any best that it reached."""

    def __init__(self, job: Job) -> None:
        super().__init__(f"job {job.id} {job.status}: {job.error or 'it had no solution yet'}")
        self.job = job


class Client:
    """Solves problems on one service. Use it in a `with` block, or call `close`.

    A request that meets a broken connection or a busy service is repeated, and never makes a
    second job. Bad input raises `InputError`, and every other refusal raises `ServiceError`.

    Args:
        url: The service's address; by default QUASSIGN_URL, or else http://127.0.0.1:8000.
        api_key: The key, if the service asks for one; by default QUASSIGN_API_KEY.
        timeout: The seconds of silence after which a request has failed.
        patience: For how many seconds a failed request is repeated.
        transport: An httpx transport, such as one with your own certificates.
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
        """Closes the connections. Jobs run on."""
        self._connection.close()

    def solve(
        self,
        problem: ProblemSource | StoredProblem,
        *,
        progress: Callable[[Result], None] | None = None,
        priority: Priority = "normal",
        **options: Any,
    ) -> Result:
        """Submits a job, waits and returns its result. Ctrl-C cancels it and returns its best.

        Args:
            problem: A problem's fields, a `Problem`, a file's path, or what `upload` returned.
            progress: Is called with the best result so far, about five times a second.
            priority: `low`, `normal` or `high`, among the jobs of your key.
            **options: The fields of `Options`, such as `time_limit` and `seed`.

        Raises:
            JobError: If the job failed, or ended with no solution.
        """
        job = self.submit(problem, priority=priority, **options)
        try:
            if progress:
                for state in self.follow(job.id):
                    if state.result:
                        progress(state.result)
            job = self.wait(job.id)
        except KeyboardInterrupt:
            job = self.cancel(job.id)
        if job.status == "failed" or job.result is None:
            raise JobError(job)
        return job.result

    def upload(self, problem: ProblemSource) -> StoredProblem:
        """Stores a problem, to be submitted any number of times. Arrays travel in binary.

        Args:
            problem: A problem's fields, a `Problem`, or a file's path.
        """
        if text := _small_json(problem):
            headers = {"Content-Type": "application/json"}
            return self._connection.ask(
                StoredProblem, "POST", "/v1/problems", content=text, headers=headers
            )
        if isinstance(problem, str | os.PathLike):
            problem = read_problem(problem)
        checked = parse_problem(problem)
        beside = {"fields": json.dumps({"warnings": checked.warnings})} if checked.warnings else {}
        with TemporaryFile() as file:
            write_npz(checked, file)
            file.flush()
            files = {"file": ("problem.npz", file, "application/octet-stream")}
            return self._connection.ask(
                StoredProblem, "POST", "/v1/problems", files=files, data=beside
            )

    def submit(
        self,
        problem: ProblemSource | StoredProblem,
        *,
        idempotency_key: str | None = None,
        priority: Priority = "normal",
        **options: Any,
    ) -> Job:
        """Queues a job, and returns it without waiting.

        Args:
            problem: A problem's fields, a `Problem`, a file's path, or what `upload` returned.
            idempotency_key: Submitting again with the same key returns the same job.
            priority: `low`, `normal` or `high`, among the jobs of your key.
            **options: The fields of `Options`, such as `time_limit` and `seed`.
        """
        if priority not in get_args(Priority):
            raise InputError(f"priority must be low, normal or high, not {priority!r}", "priority")
        checked = Options.parse(options).model_dump(mode="json", exclude_unset=True)
        stored = problem if isinstance(problem, StoredProblem) else self.upload(problem)
        # Another upload of the same problem may have replaced its warnings since. A service that
        # knows no warnings sets none, and is sent none.
        beside = stored.model_dump(include={"warnings"}, exclude_unset=True)
        if priority != "normal":  # a service that knows no priorities refuses the field
            beside["priority"] = priority
        body = {"problem_id": stored.id, "options": checked, **beside}
        headers = {"Idempotency-Key": idempotency_key or uuid.uuid4().hex}
        return self._connection.ask(Job, "POST", "/v1/jobs", json=body, headers=headers)

    def job(self, job_id: str) -> Job:
        """The job as it stands, with its best so far.

        Args:
            job_id: The `id` of a job that `submit` or `jobs` gave.
        """
        return self._poll(job_id, 0)

    def follow(self, job_id: str, interval: float = 0.2) -> Iterator[Job]:
        """Yields the job now, then at intervals, and last in its final state.

        Args:
            job_id: The `id` of a job that `submit` or `jobs` gave.
            interval: The seconds between two states.
        """
        job = self.job(job_id)
        yield job
        while not job.finished:
            job = self._filled_in(self._poll(job_id, interval, abridge=True), job)
            yield job

    def wait(self, job_id: str, timeout: float | None = None) -> Job:
        """The job once it has ended.

        Args:
            job_id: The `id` of a job that `submit` or `jobs` gave.
            timeout: The most seconds to wait; by default there is no limit.

        Raises:
            TimeoutError: If the job has not ended by then. It runs on.
        """
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while not (job := self._poll(job_id, deadline - time.monotonic(), abridge=True)).finished:
            if time.monotonic() >= deadline:
                raise TimeoutError(f"job {job_id} is still {job.status} after {timeout} s")
        return self.job(job_id) if job.abridged else job

    def cancel(self, job_id: str) -> Job:
        """Stops the job, and returns it once it has ended, with its best kept.

        Args:
            job_id: The `id` of a job that `submit` or `jobs` gave.
        """
        self._connection.request("POST", f"{_path(job_id)}/cancel")
        return self.wait(job_id)

    def delete(self, job_id: str) -> None:
        """Removes the job with its result, and stops it if it runs.

        Args:
            job_id: The `id` of a job that `submit` or `jobs` gave.
        """
        self._connection.request("DELETE", _path(job_id))

    def jobs(self, status: JobStatus | None = None) -> Iterator[Job]:
        """Every job, newest first. Pages are fetched as they are needed.

        A job that is `abridged` lacks its long solution, which `job` gives.

        Args:
            status: If given, only the jobs that have this status.
        """
        query: dict[str, str] = {"status": status} if status else {}
        while True:
            page = self._connection.ask(JobPage, "GET", "/v1/jobs", params=query)
            yield from page.jobs
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def history(self, job_id: str) -> list[HistoryPoint]:
        """The job's objective, agreement and bound over time, as `plot_convergence` takes them.

        Args:
            job_id: The `id` of a job that `submit` or `jobs` gave.
        """
        return self._connection.ask(History, "GET", f"{_path(job_id)}/history").points

    def workers(self) -> Fleet:
        """The service's live workers, and how much waits in its queue."""
        return self._connection.ask(Fleet, "GET", "/v1/workers")

    def _poll(self, job_id: str, seconds: float, abridge: bool = False) -> Job:
        query = {"wait": f"{min(max(seconds, 0), self._longest_poll):.3f}", "abridge": abridge}
        return self._connection.ask(Job, "GET", _path(job_id), params=query)

    def _filled_in(self, job: Job, earlier: Job) -> Job:
        """A long solution is fetched again only when its objective has changed, and at the end."""
        if not job.abridged:
            return job
        now, before = job.result, earlier.result
        if job.finished or (now and now.objective) != (before and before.objective):
            return self.job(job.id)
        if now and before:
            now = now.model_copy(update={name: getattr(before, name) for name in LONG_FIELDS})
        return job.model_copy(update={"result": now, "options": earlier.options, "abridged": False})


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
