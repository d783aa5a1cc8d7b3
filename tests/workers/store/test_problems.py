from unittest.mock import Mock

import numpy as np
import pytest

from solver_core.model.parsing import parse_problem
from tests.support.rig import random_qap
from workers.store.problems import CHUNK_BYTES


@pytest.fixture(scope="module")
def large():
    q = np.random.default_rng(0).integers(0, 10_000, (30,) * 4)
    return parse_problem({"type": "bap", "q": q})


def chunk_keys(store):
    return store.redis.keys("quassign:chunk:*")


def test_a_large_problem_is_stored_once_in_chunks_and_comes_back_whole(store, large):
    stored = store.problems.put("a", large)
    assert store.problems.put("a", large, check_room=pytest.fail) == stored
    assert len(chunk_keys(store)) == -(-stored.bytes // CHUNK_BYTES) > 1
    assert all(store.redis.ttl(key) == -1 for key in chunk_keys(store))
    assert np.array_equal(store.problems.load(stored.id).q, large.q)


def test_an_upload_that_breaks_off_expires_and_can_be_repeated(store, large, monkeypatch):
    write = store.redis.set

    def fail_on_the_third(key, *rest, **named):
        if key.endswith(":2"):
            raise ConnectionError
        write(key, *rest, **named)

    with monkeypatch.context() as patch, pytest.raises(ConnectionError):
        patch.setattr(store.redis, "set", fail_on_the_third)
        store.problems.put("a", large)
    assert [store.redis.ttl(key) > 0 for key in store.redis.keys("*")] == [True, True]
    assert np.array_equal(store.problems.load(store.problems.put("a", large).id).q, large.q)


def test_owners_share_no_problem(store):
    problem = parse_problem(random_qap(3))
    mine, theirs = store.problems.put("a", problem), store.problems.put("b", problem)
    assert mine.id != theirs.id
    assert store.problems.summary("b", mine.id) is None
    assert store.problems.delete("b", mine.id) is None


def test_a_problem_stays_while_a_job_uses_it(desk, store):
    job = desk.job(desk.submit())
    assert store.problems.delete(desk.owner, job.problem_id) == 1
    store.jobs.delete(desk.owner, job.id)
    assert store.problems.delete(desk.owner, job.problem_id) == 0
    assert store.redis.keys("quassign:problem:*") == chunk_keys(store) == []


def test_one_problem_that_comes_as_two_files_is_stored_once_and_whole(store, monkeypatch):
    flow = {"edges": [[k, k + 1, 1] for k in range(1199)]}
    compact = parse_problem({"type": "qap", "flow": flow, "distance": {"grid": [30, 40]}})
    full = parse_problem(compact.fields())
    with monkeypatch.context() as patch, pytest.raises(ConnectionError):
        answers = iter([store.problems._run, Mock(side_effect=ConnectionError)])
        patch.setattr(store.problems, "_run", lambda *a, **named: next(answers)(*a, **named))
        store.problems.put("a", full)
    stored = store.problems.put("a", compact)
    assert store.problems.put("a", full) == stored
    assert stored.bytes < 100_000
    assert np.array_equal(store.problems.load(stored.id).distance, full.distance)
