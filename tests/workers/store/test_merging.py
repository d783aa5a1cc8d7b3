from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver_core.model.result import Alternative
from tests.support.rig import random_qap
from workers.store.ranking import best_distinct, rank
from workers.store.shards import Ending

STOPPED = Ending("stopped")
FRACTIONAL = {"type": "qap", "flow": [[0.5] * 3] * 3, "distance": [[1] * 3] * 3}

whole = st.integers(-(2**63) + 1, 2**63 - 1)
fractional = st.floats(allow_nan=False, allow_infinity=False)


@given(st.tuples(whole, whole) | st.tuples(fractional, fractional), st.sampled_from([1, -1]))
def test_ranks_sort_as_objectives_do(pair, sign):
    first, second = pair
    assert (rank(first, sign) < rank(second, sign)) == (sign * first < sign * second)
    assert (rank(first, sign) == rank(second, sign)) == (first == second)
    assert len(rank(first, sign)) == 20


def test_the_stored_best_only_improves(desk):
    job_id = desk.submit(shards=2)
    first, second = desk.begin(), desk.begin()
    for claim, objective in ((first, 50), (second, 70), (second, -3), (first, 10)):
        desk.report(claim, objective)
    assert desk.job(job_id).result.objective == -3
    assert [point.objective for point in desk.history(job_id)] == [50, -3]


def test_a_maximised_job_keeps_the_highest(desk):
    job_id = desk.submit(random_qap(3) | {"maximize": True}, shards=3)
    for objective in (5, 9, 7):
        desk.report(desk.begin(), objective, sign=-1)
    assert desk.job(job_id).result.objective == 9


def test_objectives_past_53_bits_stay_exact(desk):
    job_id = desk.submit(shards=2)
    desk.report(desk.begin(), 2**62 + 2, agreeing=3)
    desk.report(desk.begin(), 2**62 + 1, agreeing=2)
    result = desk.job(job_id).result
    assert (result.objective, result.agreement.agreeing) == (2**62 + 1, 2)
    assert desk.history(job_id)[-1].objective == 2**62 + 1


def test_fractions_that_differ_by_rounding_agree(desk):
    job_id = desk.submit(FRACTIONAL, shards=3)
    for objective in (0.1 + 0.2, 0.3, 0.3000001):
        desk.report(desk.begin(), objective)
    result = desk.job(job_id).result
    assert (result.objective, result.agreement.agreeing) == (0.3, 2)


@pytest.mark.parametrize("arrival", list(permutations([(2, 0, 1), (0, 2, 1), (1, 0, 2)])))
def test_a_tie_is_broken_the_same_way_in_any_order(desk, arrival):
    job_id = desk.submit(shards=3, agreement=None)
    for assignment in arrival:
        desk.report(desk.begin(), 5, assignment=assignment, ending=Ending("done", "max_cycles"))
    job = desk.job(job_id)
    assert (job.status, job.result.stop_reason) == ("succeeded", "max_cycles")
    assert (job.result.assignment, job.result.cycles, job.result.iterations) == ([0, 2, 1], 30, 300)


def test_agreement_across_shards_stops_them_all(desk):
    job_id = desk.submit(shards=3)
    first, second = desk.begin(), desk.begin()
    assert desk.report(first, 5, agreeing=2).stop is None
    assert desk.report(second, 5, agreeing=2).stop == "converged"
    assert desk.job(job_id).result.stop_reason is None
    for claim in (first, second):
        desk.report(claim, 5, agreeing=2, ending=STOPPED)
    job = desk.job(job_id)
    assert (job.status, job.result.stop_reason) == ("succeeded", "converged")
    assert job.result.agreement.converged
    assert desk.queue() == []


def test_a_better_solution_at_the_last_moment_takes_convergence_back(desk):
    job_id = desk.submit(shards=2)
    first, second = desk.begin(), desk.begin()
    desk.report(first, 5, agreeing=4, ending=None)
    desk.report(first, 5, agreeing=4, ending=STOPPED)
    desk.report(second, 4, ending=STOPPED)
    job = desk.job(job_id)
    assert (job.status, job.result.objective) == ("running", 4)
    assert len(desk.queue()) == 2


def test_a_parked_shard_keeps_its_agreement_and_never_counts_it_twice(desk):
    job_id = desk.submit(shards=2)
    desk.submit()
    desk.report(desk.begin(), 5, agreeing=3, ending=Ending("parked"))
    desk.report(desk.begin(), 6, ending=Ending("parked"))
    again = desk.begin()
    assert (again.job_id, again.index, again.turn, again.best.objective) == (job_id, 0, 2, 5)
    for agreeing in (0, 2):
        desk.report(again, 5, agreeing=agreeing)
        assert desk.job(job_id).result.agreement.agreeing == 3
    assert desk.job(job_id).result.iterations == 300


def test_a_stall_is_judged_over_all_shards(desk):
    desk.submit(shards=2, stall_time=5)
    first, second = desk.begin(), desk.begin()
    desk.report(first, 9, searched=1, time_to_best=1)
    desk.report(second, 8, searched=4, time_to_best=4)
    assert desk.report(first, 9, searched=8, time_to_best=1).stop is None
    assert desk.report(first, 9, searched=9.5, time_to_best=1).stop == "stalled"
    assert desk.report(second, 8, searched=9.5, time_to_best=4).stop == "stalled"
    assert desk.report(second, 7, searched=9.6, time_to_best=9.6).stop is None


def test_a_shard_is_offered_a_better_solution_once(desk):
    desk.submit(shards=2)
    first, second = desk.begin(), desk.begin()
    assert desk.report(first, 5, assignment=(2, 1, 0)).better is None
    assert desk.report(second, 9).better.assignment == [2, 1, 0]
    assert desk.report(second, 8).better is None


def test_symmetric_alternatives_of_two_shards_count_once():
    found = [
        Alternative(objective=objective, assignment=[location], fingerprint=fingerprint)
        for objective, location, fingerprint in [(1, 3, "a"), (1, 2, "a"), (2, 0, "b")]
    ]
    assert best_distinct(found, 1, 3) == found[1:]


def test_alternatives_are_merged_over_shards_and_turns(desk):
    def listed(*solutions):
        return [Alternative(objective=value, assignment=places) for value, places in solutions]

    a, b, c, d = (1, [0, 1, 2]), (2, [1, 0, 2]), (3, [2, 1, 0]), (4, [0, 2, 1])
    job_id = desk.submit(shards=2, alternatives=3)
    desk.report(desk.begin(), 1, alternatives=listed(a, c), ending=Ending("parked"))
    desk.report(desk.begin(), 1, alternatives=listed(a, b, d))
    desk.report(desk.begin(), 1, alternatives=listed(a, d))
    assert desk.job(job_id).result.alternatives == listed(a, b, c)


def test_a_long_history_is_thinned_but_keeps_both_ends(desk):
    job_id = desk.submit()
    claim = desk.begin()
    for objective in range(700, 0, -1):
        desk.report(claim, objective)
    objectives = [point.objective for point in desk.history(job_id)]
    assert 250 < len(objectives) <= 500
    assert (objectives[0], objectives[-1]) == (700, 1)
    assert objectives == sorted(objectives, reverse=True)


@pytest.mark.parametrize("arrival", list(permutations(range(3))))
def test_of_equal_objectives_the_fewest_relocations_win(desk, arrival):
    move = {"facility": 0, "from": 0, "to": 1}
    found = [
        (0.3, {"assignment": (0, 1, 2)}),  # as the first release stored it, without relocations
        (0.3, {"assignment": (1, 0, 2), "relocations": [move] * 3}),
        (0.1 + 0.2, {"assignment": (2, 1, 0), "relocations": [move] * 2}),
    ]
    job_id = desk.submit(FRACTIONAL, shards=3)
    for objective, fields in (found[k] for k in arrival):
        desk.report(desk.begin(), objective, **fields)
    assert desk.job(job_id).result.assignment == [2, 1, 0]
