"""Workers and Redis are killed, frozen and stopped under a running job."""

import os
import signal
import time

import pytest
from redis import Redis

from tests.support.leases import leases_end
from tests.support.rig import Api, Rig, qap_objective, random_qap, until

HARD = random_qap(60)
ENDLESS = {"time_limit": 600, "agreement": None}


class FaultyFleet:
    """Redis, the API and two workers, each started on its own."""

    def __init__(self, rig):
        self.redis = rig.redis()
        shared = {"redis_url": self.redis.url, "lease_seconds": 3}
        self.launchers = [rig.worker(**shared) for _ in range(2)]
        self.serve = rig.serve(workers=0, max_attempts=2, **shared)
        self.api = self.serve.api

    def holder(self, job_id, other_than=None):
        """The pid of the worker that runs the job."""

        def pids():
            return [w["pid"] for w in self.api.workers(job_id=job_id) if w["pid"] != other_than]

        return until(pids)[0]

    def cancelled(self, job_id):
        self.api.post(f"/v1/jobs/{job_id}/cancel")
        return self.api.ended(job_id)


@pytest.fixture(scope="module")
def running_fleet():
    with Rig() as rig:
        yield FaultyFleet(rig)


@pytest.fixture
def fleet(running_fleet):
    running_fleet.api.await_idle(2)
    yield running_fleet
    for job in running_fleet.api.get("/v1/jobs").json()["jobs"]:
        running_fleet.api.delete(f"/v1/jobs/{job['id']}")


def assert_carried_on(before, after):
    assert after["objective"] == qap_objective(HARD, after["assignment"])
    assert after["objective"] <= before["objective"]
    assert after["iterations"] > before["iterations"]


def test_a_frozen_worker_is_replaced_and_changes_nothing_when_it_wakes(fleet):
    api = fleet.api
    job_id = api.submit(HARD, time_limit=3, agreement=None)
    before = api.searching(job_id, 0.2)["result"]
    os.kill(frozen := fleet.holder(job_id), signal.SIGSTOP)
    try:
        job = api.ended(job_id)
    finally:
        os.kill(frozen, signal.SIGCONT)
    assert (job["status"], job["result"]["stop_reason"]) == ("succeeded", "time_limit")
    assert job["retries"] == 1
    assert_carried_on(before, job["result"])
    until(lambda: api.workers(pid=frozen, state="idle"))
    assert api.job(job_id) == job


def test_a_job_outlives_one_killed_worker_and_fails_with_its_best_after_too_many(fleet):
    api = fleet.api
    job_id = api.submit(HARD, **ENDLESS)
    before = api.searching(job_id)["result"]
    os.kill(first := fleet.holder(job_id), signal.SIGKILL)
    second = fleet.holder(job_id, other_than=first)
    api.searching(job_id, api.job(job_id)["result"]["elapsed"] + 0.2)
    os.kill(second, signal.SIGKILL)
    job = api.ended(job_id)
    assert (job["status"], job["retries"]) == ("failed", 2)
    assert "gave up after 2 attempts" in job["error"]
    assert_carried_on(before, job["result"])
    assert not {first, second} & {worker["pid"] for worker in api.await_idle(2)}


def test_a_proof_whose_worker_is_killed_starts_again_and_keeps_its_bound(fleet):
    api = fleet.api
    job_id = api.submit(random_qap(19), algorithm="exact", time_limit=600)

    def share():
        return api.searching(job_id)["result"]["proof_progress"]

    until(share)
    os.kill(fleet.holder(job_id), signal.SIGKILL)
    before = api.job(job_id)["result"]
    until(lambda: share() is None)
    until(share)
    job = fleet.cancelled(job_id)
    assert (job["retries"], job["result"]["stop_reason"]) == (1, "cancelled")
    points = api.get(f"/v1/jobs/{job_id}/history").json()["points"]
    bounds = [point["lower_bound"] for point in points]
    assert bounds == sorted(bounds)
    assert before["lower_bound"] <= job["result"]["lower_bound"] == bounds[-1]


def test_a_restart_of_redis_is_a_pause_and_costs_no_attempt(fleet):
    api = fleet.api
    pids = {worker["pid"] for worker in api.await_idle(2)}
    endless = api.submit(HARD, **ENDLESS)
    before = api.searching(endless)["result"]
    ending_meanwhile = api.submit(HARD, time_limit=2, agreement=None)
    api.searching(ending_meanwhile)
    with Api(fleet.serve.url) as other, other.stream("GET", f"/v1/jobs/{endless}/events") as stream:
        with Redis.from_url(fleet.redis.url) as redis:
            leases_run_out = leases_end(redis)
        fleet.redis.kill()
        try:
            for path in (f"/v1/jobs/{endless}", "/v1/jobs", "/readyz"):
                reply = api.get(path)
                assert (reply.status_code, reply.headers["retry-after"]) == (503, "1")
            assert api.post("/v1/jobs", json={"problem": HARD}).status_code == 503
            assert api.get("/healthz").status_code == 200
            assert "quassign_store_up 0" in api.get("/metrics").text
            until(lambda: time.time() > leases_run_out)
        finally:
            fleet.redis.start()
        job = api.ended(ending_meanwhile)
        assert (job["status"], job["retries"]) == ("succeeded", 0)
        assert api.ended(api.submit(random_qap(5)))["status"] == "succeeded"
        job = fleet.cancelled(endless)
        assert "event: end" in stream.read().decode()
    assert job["retries"] == 0
    assert_carried_on(before, job["result"])
    assert {worker["pid"] for worker in api.await_idle(2)} == pids


def test_a_worker_told_to_stop_hands_its_shard_on_and_uses_no_attempt(fleet):
    api = fleet.api
    job_id = api.submit(HARD, **ENDLESS)
    before = api.searching(job_id)["result"]
    pid = fleet.holder(job_id)
    launcher = next(each for each in fleet.launchers if pid in [p.pid for p in each.descendants()])
    try:
        assert launcher.stop() == 0
        assert not api.workers(pid=pid)
        api.searching(job_id, api.job(job_id)["result"]["elapsed"] + 0.2)
        job = fleet.cancelled(job_id)
    finally:
        launcher.start()
    assert job["retries"] == 0
    assert_carried_on(before, job["result"])


def test_replicas_of_the_api_share_everything(fleet, rig):
    replica = rig.serve(redis_url=fleet.redis.url, workers=0).api
    problem_id = fleet.api.post("/v1/problems", json=HARD).json()["id"]
    job_id = replica.submit(problem_id, **ENDLESS)
    fleet.api.searching(job_id)
    assert fleet.cancelled(job_id) == replica.job(job_id)
