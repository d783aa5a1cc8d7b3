"""Jobs as their owners see them: submitting, reading, listing, cancelling and removing."""

import hashlib
import json
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple

from quassign.replies import LONGEST_LISTED, HistoryPoint, Job, JobStatus, Priority
from solver_core.model.options import Options, starts_to_agree
from solver_core.model.problem import Problem
from solver_core.model.result import TIGHT_TOLERANCE, Alternative, Result
from workers.store.connection import Attachment, Operations
from workers.store.ranking import ALTERNATIVES, best_distinct

_STARTING = "waiting for a worker that is starting; the first time, it compiles its kernels"


class RefusedError(Exception):
    """The owner's queue is `full`, the idempotency key was `reused`, or there is `no_problem`."""

    def __init__(self, reason: Literal["full", "reused", "no_problem"]) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(frozen=True)
class Submission:
    owner: str
    problem_id: str
    problem: Problem
    options: Options  # checked, with the seed and the starts filled in
    max_attempts: int
    idempotency_key: str | None = None
    fingerprint: str = ""  # tells a repeated request from another with the same key
    warnings: Sequence[str] = ()  # kept with the job, so that a later upload does not change them
    priority: Priority = "normal"
    may_abridge: bool = True  # if not, even lists and events hold a long solution


class Snapshot(NamedTuple):
    """A job at one moment. `revision` rises with every change."""

    job: Job
    revision: int
    points: list[HistoryPoint]


class Admission(NamedTuple):
    repeated: bool  # the idempotency key has made a job already
    full: bool


class JobStore:
    def __init__(self, operations: Operations) -> None:
        self._run = operations

    def admission(self, owner: str, idempotency_key: str | None, max_queued: int) -> Admission:
        digest = _digest(idempotency_key)
        return Admission(
            **self._run("admit", owner=owner, repeat_digest=digest, max_queued=max_queued)
        )

    def submit(self, submission: Submission, max_queued: int) -> Job:
        """Records the job and queues its shards, in one step; or finds the job that it repeats."""
        record = self._run(
            "submit",
            owner=submission.owner,
            job=_new_state(submission),
            options=Attachment(submission.options.model_dump_json()),
            abridged_options=submission.options.model_dump_json(exclude={"initial"}),
            warnings=json.dumps(submission.warnings),
            max_queued=max_queued,
        )
        if "refusal" in record:
            raise RefusedError(record["refusal"])
        return _job(record)

    def read(
        self, owner: str, job_id: str, points_after: int | None = None, abridge: bool = False
    ) -> Snapshot | None:
        record = self._run("read", owner=owner, id=job_id, after=points_after, abridge=abridge)
        if record is None:
            return None
        points = [HistoryPoint.model_validate_json(text) for text in record.get("points", ())]
        return Snapshot(_job(record), record["revision"], points)

    def revisions(self, job_ids: list[str]) -> dict[str, int]:
        """Zero for a job that has ended or is gone."""
        return self._run("revisions", ids=job_ids) or {}

    def page(
        self, owner: str, status: JobStatus | None, before: int | None, limit: int
    ) -> tuple[list[Job], int | None]:
        """Abridged jobs, newest first, and the `before` of the next page if there is one."""
        answer = self._run("list", owner=owner, status=status, before=before, limit=limit)
        records = answer["records"]
        following = records[-1]["state"]["number"] if answer["more"] else None
        return [_job(record) for record in records], following

    def cancel(self, owner: str, job_id: str) -> Job | None:
        """Asks the job to stop, and gives it abridged. It ends when its shards have saved."""
        record = self._run("cancel", owner=owner, id=job_id)
        return record and _job(record)

    def delete(self, owner: str, job_id: str) -> bool:
        return self._run("delete", owner=owner, id=job_id)


def moment(milliseconds: int) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)


def _digest(key: str | None) -> str | None:
    return None if key is None else hashlib.sha256(key.encode()).hexdigest()


def _new_state(submission: Submission) -> dict[str, Any]:
    problem = submission.problem
    options = submission.options
    assert options.starts is not None
    return {
        "id": uuid.uuid4().hex,
        "owner": submission.owner,
        "problem_id": submission.problem_id,
        "problem_type": problem.type,
        "problem_size": problem.sides[0].length,
        "long": (submission.may_abridge and problem.sides[0].length > LONGEST_LISTED) or None,
        "sign": problem.sign,
        "tolerance": 0 if problem.whole else TIGHT_TOLERANCE,
        "shards": options.shards,
        "alternatives": options.alternatives,
        "time_limit": options.time_limit,
        "needed": options.agreement and starts_to_agree(options.agreement, options.starts),
        "max_attempts": submission.max_attempts,
        "priority": None if submission.priority == "normal" else submission.priority,
        "repeat_digest": _digest(submission.idempotency_key),
        "fingerprint": submission.fingerprint,
    }


def _job(record: dict[str, Any]) -> Job:
    state = record["state"]
    options = Options.model_validate_json(record["options"])
    started = state.get("started_at")
    finished = state.get("finished_at")
    return Job(
        id=state["id"],
        status=state["status"],
        problem_id=state["problem_id"],
        problem_type=state["problem_type"],
        problem_size=state["problem_size"],
        options=options,
        priority=state.get("priority", "normal"),
        queue_position=record.get("queue_position"),
        result=_result(record, options) if "best" in record else None,
        abridged=record.get("abridged", False),
        error=state.get("error") if finished else None,
        notice=_notice(record),
        retries=state["retries"],
        created_at=moment(state["created_at"]),
        started_at=started and moment(started),
        finished_at=finished and moment(finished),
    )


def _result(record: dict[str, Any], options: Options) -> Result:
    """The best shard's result, with the counts of the whole job."""
    state = record["state"]
    fields = json.loads(record["best"])
    fields |= {name: state[name] for name in ("elapsed", "time_to_best", "cycles", "iterations")}
    fields["proof_progress"] = state.get("proof_progress")
    if "bound" in state:
        fields["lower_bound" if state["sign"] > 0 else "upper_bound"] = json.loads(state["bound"])
    fields["seed"] = options.seed
    fields["warnings"] = json.loads(record["warnings"]) + fields.get("warnings", [])
    fields["stop_reason"] = state.get("stop") if "finished_at" in state else None
    fields["agreement"] |= {
        "agreeing": state["agreeing"],
        "converged": "needed" in state and state["agreeing"] >= state["needed"],
    }
    if "alternatives" in record:
        found = [a for text in record["alternatives"] for a in ALTERNATIVES.validate_json(text)]
        answer = Alternative.model_validate(fields)
        found.append(answer)
        # A job that the first release stored has no relocations, and keeps the order it had.
        first = None if fields.get("relocations") is None else answer
        fields["alternatives"] = best_distinct(found, state["sign"], options.alternatives, first)
    return Result.model_validate(fields)


def _notice(record: dict[str, Any]) -> str | None:
    if cause := record.get("workers_dying"):
        return f"the workers keep dying; the last ended with {cause}"
    return _STARTING if record["workers_starting"] else record["state"].get("notice")
