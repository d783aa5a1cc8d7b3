"""A shard's turn on a real store, with the driver made to stall or fail at chosen points."""

import threading

import pytest

from solver_core.driver import Run
from solver_core.model.errors import InfeasibleError
from solver_core.model.options import Options
from tests.support.rig import random_qap, until
from workers.store.shards import Reply
from workers.task import ShardTask
from workers.turns import should_park


def task_for(desk, lease=60):
    return ShardTask(desk.claim(lease), desk.store.problems.load, threads=1)


@pytest.fixture
def compiling(desk, monkeypatch):
    """A job, and its task held inside `prepare` until the test is over."""
    compiled = threading.Event()

    def prepare(run, notice):
        notice("compiling")
        compiled.wait()

    monkeypatch.setattr(Run, "prepare", prepare)
    job_id = desk.submit()
    task = task_for(desk)
    thread = threading.Thread(target=task.run)
    thread.start()
    until(lambda: desk.job(job_id).notice == "compiling", 30)
    yield job_id, task
    task.release()
    compiled.set()
    thread.join()


def test_a_shard_keeps_its_lease_while_it_compiles(compiling, store):
    def expiry():
        return store.redis.zrange("quassign:leases", 0, 0, withscores=True)[0][1]

    first = expiry()
    assert until(lambda: expiry() > first, 30)


def test_a_shard_is_requeued_without_waiting_for_the_compiler(compiling, desk):
    job_id, task = compiling
    task.release()
    job = desk.job(job_id)
    assert (job.status, job.retries, job.notice, len(desk.queue())) == ("queued", 0, None, 1)


def raising(error):
    def method(*arguments, **named):
        raise error

    return method


@pytest.mark.parametrize("stage", ["prepare", "execute"])
def test_an_infeasible_problem_fails_with_its_message_and_no_retry(desk, monkeypatch, stage):
    monkeypatch.setattr(Run, stage, raising(InfeasibleError("nothing fits")))
    job_id = desk.submit()
    task_for(desk).run()
    job = desk.job(job_id)
    assert (job.status, job.error, job.retries) == ("failed", "nothing fits", 0)


def test_an_error_in_the_solver_is_tried_again_and_then_named(desk, monkeypatch):
    monkeypatch.setattr(Run, "execute", raising(MemoryError("8 GiB")))
    job_id = desk.submit()
    while desk.queue():
        task_for(desk).run()
    job = desk.job(job_id)
    assert (job.status, job.retries) == ("failed", 3)
    assert "MemoryError: 8 GiB" in job.error


def test_one_worker_converges_a_job_of_many_shards_by_taking_turns(desk):
    job_id = desk.submit(random_qap(9), algorithm="ms-its", shards=4, agreement=1, time_limit=600)
    while desk.queue():
        task_for(desk).run()
    result = desk.job(job_id).result
    assert (result.stop_reason, result.agreement.agreeing) == ("converged", 8)


@pytest.mark.parametrize(
    ("options", "turn", "searched", "job", "parks"),
    [
        ({}, 1, 0.3, {"agreeing": 5}, True),
        ({}, 1, 0.3, {"agreeing": 4}, False),
        ({}, 1, 15, {}, True),
        ({}, 3, 0.9, {"agreeing": 10}, False),
        ({}, 1, 59, {"waiting": 0}, False),
        ({"agreement": None}, 1, 59, {}, False),
    ],
)
def test_a_shard_parks_only_when_that_helps_agreement(options, turn, searched, job, parks):
    options = Options(starts=40, shards=4, time_limit=60, **options)
    reply = Reply("running", **{"waiting": 3} | job)
    assert should_park(options, 0, turn, searched, reply) == parks
