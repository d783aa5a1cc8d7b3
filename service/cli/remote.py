"""The commands that work through a service: submit and jobs."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from service.cli.flags import (
    AsJson,
    OutputFlags,
    ProblemFile,
    ProblemFlags,
    SearchFlags,
    ServiceFlags,
)
from service.cli.inputs import input_files, load_options, load_problem
from service.cli.outputs import CommandError, check_destinations, deliver
from service.cli.progress import ProgressLine
from service.cli.summary import summary
from service.cli.terminal import number, say, table
from solver_core.model.errors import InputError

if TYPE_CHECKING:
    from quassign import Client, Job

JobId = Annotated[str, typer.Argument(metavar="ID", help="As `submit` and `jobs list` print it")]
Status = Literal["queued", "running", "succeeded", "cancelled", "failed"]


def submit(
    file: ProblemFile = None,
    shards: Annotated[int, typer.Option(metavar="N", help="Workers that share the job")] = 1,
    priority: Annotated[
        Literal["low", "normal", "high"], typer.Option(help="Among the jobs of your key")
    ] = "normal",
    wait: Annotated[
        bool, typer.Option("--wait", help="Print the result; --output and --plot imply it")
    ] = False,
    *,
    service: ServiceFlags,
    given: ProblemFlags,
    search: SearchFlags,
    output: OutputFlags,
) -> None:
    """Queue a problem on a service and print the job's id. With --wait, Ctrl-C cancels the job."""
    check_destinations(output, input_files(file, given))
    problem = load_problem(file, given, say)
    options = load_options({**search, "shards": shards}, problem, say)
    with _connected(service) as client:
        job = client.submit(problem, priority=priority, **options)
        if not (wait or output.keys() & {"output", "plot"}):
            print(job.model_dump_json() if "json" in output else job.id)
            return
        say(f"Submitted job {job.id}")
        try:
            job = _watch(client, job, quiet="quiet" in output)
        except KeyboardInterrupt:
            job = client.cancel(job.id)
        if job.result:
            deliver(output, problem, job.result, lambda: client.history(job.id))
        _require_success(job)


def list_jobs(
    status: Annotated[Status | None, typer.Option(help="Only these")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, metavar="N", help="At most")] = 20,
    as_json: AsJson = False,
    *,
    service: ServiceFlags,
) -> None:
    """List jobs, newest first."""
    with _connected(service) as client:
        jobs = list(islice(client.jobs(status), limit))
    if as_json:
        print(json.dumps([job.model_dump(mode="json") for job in jobs]))
    elif jobs:
        heading = ("Id", "Status", "Type", "Size", "Objective", "Stopped", "Created")
        print(table([heading, *map(_row, jobs)], right=(3, 4)))
    else:
        say("No jobs")


def show(
    job_id: JobId,
    wait: Annotated[
        bool, typer.Option("--wait", help="Follow it to its end; Ctrl-C leaves it running")
    ] = False,
    as_json: AsJson = False,
    *,
    service: ServiceFlags,
) -> None:
    """Show a job, with its result or its best so far."""
    with _connected(service) as client:
        job = client.job(job_id)
        try:
            job = _watch(client, job) if wait else job
        except KeyboardInterrupt:
            job = client.job(job_id)
    _print(job, as_json)


def cancel(job_id: JobId, as_json: AsJson = False, *, service: ServiceFlags) -> None:
    """Stop a job and keep its best so far."""
    with _connected(service) as client:
        _print(client.cancel(job_id), as_json)


def delete(job_id: JobId, service: ServiceFlags) -> None:
    """Remove a job and its result."""
    with _connected(service) as client:
        client.delete(job_id)
    say(f"Deleted job {job_id}")


@contextmanager
def _connected(flags: dict[str, Any]) -> Iterator["Client"]:
    from quassign import Client, ServiceError

    try:
        with Client(**flags) as client:
            yield client
    except ServiceError as error:
        if error.status == 404:
            raise InputError(str(error)) from None
        hints = {
            None: "; start one with `quassign serve`, or name another with --url",
            401: "; give the key as QUASSIGN_API_KEY or --api-key",
        }
        raise CommandError(f"{error}{hints.get(error.status, '')}") from None


def _watch(client: "Client", job: "Job", quiet: bool = False) -> "Job":
    with ProgressLine(job.options.model_dump(), quiet) as line:
        notice = None
        states = client.follow(job.id)
        for job in states:
            if job.notice and job.notice != notice:
                line.notice(notice := job.notice)
            if job.result:
                line.update(job.result)
            elif job.status == "queued":
                place = _place(job)
                line.show(f"Waiting for a worker, {place}" if place else "Waiting for a worker")
            else:
                line.show("Preparing")
    return job


def _require_success(job: "Job") -> None:
    if job.status == "failed":
        is_infeasible = job.result is None and "feasible" in (job.error or "")
        raise (InputError if is_infeasible else CommandError)(f"the job failed: {job.error}")
    if job.result is None:
        raise CommandError("the job was cancelled before it had a solution")


def _place(job: "Job") -> str | None:
    return f"number {job.queue_position} of your queued jobs" if job.queue_position else None


def _row(job: "Job") -> tuple[object, ...]:
    objective = number(job.result.objective) if job.result else "-"
    reason = (job.result and job.result.stop_reason) or "-"
    created = f"{job.created_at.astimezone():%Y-%m-%d %H:%M:%S}"
    status = f"queued ({job.queue_position})" if job.queue_position else job.status
    return job.id, status, job.problem_type, job.problem_size, objective, reason, created


def _print(job: "Job", as_json: bool) -> None:
    if as_json:
        print(job.model_dump_json())
        return
    rows = {
        "Job": job.id,
        "Status": job.status,
        "Place": _place(job),
        "Priority": None if job.priority == "normal" else job.priority,
        "Problem": f"{job.problem_type} of size {job.problem_size}",
        "Notice": job.notice,
        "Error": job.error,
    }
    print(table(row for row in rows.items() if row[1]))
    if job.result:
        print(f"\n{summary(job.result)}")
