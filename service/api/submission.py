"""Accepting a job: everything is checked before anything is queued."""

import hashlib
import json
import logging
from typing import Any

from quassign.replies import Job, Priority
from service.api import limits, problems
from service.api.backend import Backend
from service.api.errors import ApiError, not_found
from service.api.schemas import JobRequest
from solver_core.model.options import Options
from solver_core.model.problem import Problem
from workers.store.jobs import RefusedError, Submission

logger = logging.getLogger(__name__)


def admit(service: Backend, owner: str, idempotency_key: str | None) -> None:
    """Refuses what it can before the body is read. A retry of an accepted job always gets in."""
    most = service.settings.max_queued_jobs
    admission = service.store.jobs.admission(owner, idempotency_key, most)
    if not admission.repeated:
        if admission.full:
            raise limits.queue_full(service.settings)
        limits.check_room(service)


def read_request(service: Backend, fields: Any) -> JobRequest:
    if isinstance(fields, dict):
        given = fields.get("options")
        options = Options.parse({} if given is None else given)
        fields = fields | {"options": limits.bounded_options(options, service.settings)}
    return problems.read_request(JobRequest, fields)


def submit(
    service: Backend, owner: str, idempotency_key: str | None, request: JobRequest, problem: Problem
) -> Job:
    settings = service.settings
    asked = request.options or Options()
    options = limits.runnable_options(problem, asked, settings)
    problem_id = (
        request.problem_id or problems.store(service, owner, problem, keep_warnings=True).id
    )
    warnings = problem.warnings if request.warnings is None else request.warnings
    submission = Submission(
        owner,
        problem_id,
        problem,
        options,
        settings.max_attempts,
        idempotency_key,
        _fingerprint(problem_id, asked, request.priority),
        warnings,
        request.priority,
        # The first release took such problems, and its client expects their solutions in lists.
        may_abridge=not limits.fits_in_full(problem, settings),
    )
    try:
        job = service.store.jobs.submit(submission, settings.max_queued_jobs)
    except RefusedError as refusal:
        if refusal.reason == "full":
            raise limits.queue_full(settings) from None
        if refusal.reason == "no_problem":
            raise not_found("problem", problem_id, "problem_id") from None
        detail = "this Idempotency-Key was used for a job with another problem, priority or options"
        raise ApiError(422, detail, "Idempotency-Key") from None
    logger.info("job accepted", extra={"job_id": job.id, "problem_id": problem_id})
    return job


def _fingerprint(problem_id: str, options: Options, priority: Priority) -> str:
    """Stored jobs hold this hash, so a field that is added must leave it alone at its default."""
    content = [problem_id, options.model_dump()]
    if priority != "normal":
        content.append(priority)
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:32]
