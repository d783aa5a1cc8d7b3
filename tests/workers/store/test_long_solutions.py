"""A long solution is sent at a pace, and left out where it is not asked for."""

import pytest
from scipy import sparse

from workers.store import shards
from workers.store.ranking import order
from workers.store.shards import Ending

N = 6000
LINE = {"type": "qap", "flow": sparse.eye_array(N, k=1), "distance": {"grid": [1, N]}}
FORWARDS = list(range(N))
BACKWARDS = FORWARDS[::-1]


def test_lists_and_abridged_readings_lack_the_solution(desk, store):
    job_id = desk.submit(LINE, initial={"assignment": BACKWARDS})
    desk.report(desk.begin(), 9000, assignment=FORWARDS)
    whole = desk.job(job_id)
    assert (whole.result.assignment, whole.options.initial.assignment) == (FORWARDS, BACKWARDS)
    (listed,), _ = store.jobs.page(desk.owner, None, None, 10)
    assert listed == store.jobs.read(desk.owner, job_id, abridge=True).job
    assert (listed.abridged, whole.abridged, listed.result.objective) == (True, False, 9000)
    assert len(listed.model_dump_json()) < 2000


@pytest.mark.parametrize("ending", [Ending("released"), Ending("done", "time_limit")])
def test_a_better_solution_waits_its_turn_but_never_past_the_end(desk, monkeypatch, ending):
    monkeypatch.setattr(shards, "_ENTRIES_A_SECOND", 1)
    job_id = desk.submit(LINE)
    claim = desk.begin()
    desk.report(claim, 9000, assignment=FORWARDS)
    desk.report(claim, 8000, assignment=BACKWARDS, iterations=500, agreeing=3)
    held = desk.job(job_id).result
    assert (held.objective, held.assignment) == (9000, FORWARDS)
    assert (held.iterations, held.agreement.agreeing) == (500, 1)
    desk.report(claim, 8000, assignment=BACKWARDS, ending=ending)
    assert desk.job(job_id).result.assignment == BACKWARDS


def test_the_order_of_a_long_solution_is_bounded_but_tells_tails_apart(desk):
    entries = list(range(100_000))
    first, second = (order(desk.result(1, a)) for a in (entries, [*entries[:-1], 0]))
    assert first != second
    assert len(first) < 40_000
