import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from redis import ResponseError

from quassign.replies import Worker
from tests.support.leases import leases_end, store_time
from tests.support.rig import until
from workers.store.jobs import RefusedError
from workers.store.shards import Ending

DONE = Ending("done", "time_limit")


def test_a_job_is_queued_until_its_search_begins(desk):
    job_id = desk.submit()
    claim = desk.claim()
    claim.report(notice="compiling")
    job = desk.job(job_id)
    assert (job.status, job.notice, job.started_at) == ("queued", "compiling", None)
    claim.report(searched=0)
    job = desk.job(job_id)
    assert (job.status, job.notice, job.result) == ("running", None, None)
    assert job.started_at >= job.created_at


def test_a_job_that_waits_for_starting_workers_says_so_to_its_followers(desk, store):
    def announce(name, state):
        fields = {"host": "h", "pid": 1, "threads": 1, "started_at": 0, "seen_at": 0}
        store.fleet.announce(Worker(name=name, state=state, **fields))

    job_id = desk.submit()
    before = store.jobs.read(desk.owner, job_id)
    announce("first", "starting")
    after = store.jobs.read(desk.owner, job_id)
    assert (before.job.notice, "compiles" in after.job.notice) == (None, True)
    assert after.revision > before.revision
    announce("second", "busy")
    assert desk.job(job_id).notice is None


def test_a_job_at_its_target_waits_for_a_slow_shard_until_it_is_cancelled(desk, store):
    def grace_left():
        seconds, microseconds = store.redis.time()
        return store.redis.zscore("quassign:stopping", job_id) / 1000 - seconds - microseconds / 1e6

    job_id = desk.submit(shards=2)
    first, _ = desk.begin(), desk.begin()
    desk.report(first, 5, ending=Ending("done", "target"))
    assert grace_left() > 1
    store.jobs.cancel(desk.owner, job_id)
    assert grace_left() < 1


def test_a_final_state_never_changes(desk, store):
    job_id = desk.submit(shards=2)
    first, late = desk.begin(), desk.claim()
    desk.report(first, 5, ending=DONE)
    final = desk.job(job_id)
    assert final.status == "succeeded"
    assert desk.report(late, 1) is None
    assert desk.report(first, 1, ending=Ending("crashed", message="late")) is None
    assert store.jobs.cancel(desk.owner, job_id) == final == desk.job(job_id)
    assert store.fleet.load().ended == {"succeeded": 1, "cancelled": 0, "failed": 0}


def test_a_ticket_is_claimed_once_but_the_claim_can_be_repeated(desk, store):
    desk.submit()
    ticket = desk.dequeue()
    assert store.shards.claim(ticket, "mine", 60).turn == 1
    assert store.shards.claim(ticket, "theirs", 60) is None
    assert store.shards.claim(ticket, "mine", 60).turn == 1


def test_a_lost_shard_resumes_first_with_its_best_and_the_time_left(desk, store):
    job_id = desk.submit()
    old = desk.begin(lease=0.01)
    desk.report(old, 7, searched=12)
    desk.submit()
    assert until(store.fleet.recover, 30) == [(job_id, 0)]
    assert desk.job(job_id).status == "queued"
    new = desk.claim()
    assert (new.job_id, new.best.objective) == (job_id, 7)
    assert new.report(searched=0).began == 12
    assert desk.report(old, 1, ending=DONE) is None
    job = desk.job(job_id)
    assert (job.status, job.result.objective, job.retries) == ("running", 7, 1)


def test_leases_that_ran_out_while_the_store_was_away_get_time_to_renew(desk, store):
    desk.submit()
    claim = desk.begin(lease=0.001)
    until(lambda: leases_end(store.redis) < store_time(store.redis))
    assert store.fleet.recover() == []
    assert claim.report(searched=1) is not None


def test_a_job_that_keeps_losing_workers_fails_with_its_best(desk, store):
    job_id = desk.submit()
    for objective in (9, 7, 8):
        desk.report(desk.begin(), objective)
        store.fleet.recover(all_gone=True)
    job = desk.job(job_id)
    assert (job.status, job.result.objective, job.result.stop_reason) == ("failed", 7, None)
    assert "gave up after 3 attempts" in job.error
    assert desk.queue() == []


def test_releasing_a_shard_uses_up_no_attempt(desk):
    job_id = desk.submit()
    for _ in range(5):
        desk.report(desk.begin(), 7, ending=Ending("released"))
    job = desk.job(job_id)
    assert (job.status, job.retries, len(desk.queue())) == ("queued", 0, 1)


def test_a_refused_problem_fails_at_once(desk):
    job_id = desk.submit(shards=2)
    desk.claim().report(ending=Ending("refused", message="Saw fits nowhere"))
    job = desk.job(job_id)
    assert (job.status, job.error, job.retries, desk.queue()) == (
        "failed",
        "Saw fits nowhere",
        0,
        [],
    )


@pytest.mark.parametrize("rescued", [False, True])
def test_a_job_fails_only_if_no_shard_finds_a_feasible_solution(desk, rescued):
    job_id = desk.submit(shards=2)
    nothing = Ending("done", message="none was found")
    desk.begin().report(searched=1, ending=nothing)
    assert desk.job(job_id).error is None
    if rescued:
        desk.report(desk.begin(), 5, ending=DONE)
    else:
        desk.begin().report(searched=1, ending=nothing)
    job = desk.job(job_id)
    expected = ("succeeded", None) if rescued else ("failed", "none was found")
    assert (job.status, job.error) == expected


def test_a_ticket_dequeued_by_a_worker_that_died_is_queued_again(desk, store):
    job_id = desk.submit()
    abandoned = desk.dequeue()
    until(lambda: store.fleet.recover() or desk.queue(), 30)
    assert store.shards.claim(abandoned, "late", 60) is None
    assert (desk.claim().job_id, desk.job(job_id).retries) == (job_id, 0)


def test_cancelling_ends_a_job_at_once_unless_a_shard_is_searching(desk, store):
    compiling, waiting = desk.submit(), desk.submit()
    claim = desk.claim()
    for job_id in (waiting, compiling):
        assert store.jobs.cancel(desk.owner, job_id).status == "cancelled"
    assert (claim.report(), desk.queue()) == (None, [])


def test_cancelling_waits_for_a_shards_last_solution(desk, store):
    job_id = desk.submit()
    claim = desk.begin()
    store.jobs.cancel(desk.owner, job_id)
    assert desk.report(claim, 7).stop == "cancelled"
    desk.report(claim, 6, ending=Ending("stopped"))
    job = desk.job(job_id)
    assert (job.status, job.result.objective, job.result.stop_reason) == (
        "cancelled",
        6,
        "cancelled",
    )


def test_cancelling_does_not_wait_for_a_frozen_workers_lease(desk, store):
    job_id = desk.submit()
    desk.report(desk.begin(lease=3600), 7)
    store.jobs.cancel(desk.owner, job_id)
    until(lambda: store.fleet.recover() or desk.job(job_id).finished, 30)
    assert desk.job(job_id).result.objective == 7


def test_concurrent_submissions_never_pass_the_queue_limit(desk):
    def accepted(_):
        try:
            return bool(desk.submit(max_queued=5))
        except RefusedError:
            return False

    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(accepted, range(20))) == 5 == len(desk.queue())


def test_expiry_leaves_nothing_but_counters_and_spares_unfinished_jobs(desk, store):
    finished, unfinished = desk.submit(key="once"), desk.submit(shards=2)
    desk.report(desk.begin(), 5, ending=DONE)
    store.fleet.expire(3600)
    assert desk.job(finished).finished
    store.fleet.expire(0)
    assert store.jobs.read(desk.owner, finished) is None
    assert store.problems.load(desk.job(unfinished).problem_id) is not None
    desk.begin()
    assert store.jobs.delete(desk.owner, unfinished)
    store.fleet.expire(0)
    assert set(store.redis.keys()) == {b"quassign:counts", b"rq:queues"}
    assert not any(store.fleet.load().jobs.values())


def test_a_record_of_another_format_is_refused_and_not_misread(desk, store):
    key = f"quassign:job:{(job_id := desk.submit())}"
    state = json.loads(store.redis.hget(key, "state"))
    assert state["format"] == 1
    store.redis.hset(key, "state", json.dumps(state | {"format": 2}))
    with pytest.raises(ResponseError, match="format 2"):
        desk.job(job_id)
