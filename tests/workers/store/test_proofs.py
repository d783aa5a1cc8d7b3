"""The bound and the share of a proof, as the store keeps them."""

import pytest

from tests.support.rig import random_qap
from workers.store.shards import Ending

HUGE = 2**62  # doubles cannot tell its neighbours apart


@pytest.mark.parametrize("outcome", ["crashed", "released"])
@pytest.mark.parametrize(("sign", "name"), [(1, "lower_bound"), (-1, "upper_bound")])
def test_a_new_turn_keeps_the_bound_and_starts_the_share_again(desk, outcome, sign, name):
    job_id = desk.submit(random_qap(3) | {"maximize": sign < 0}, algorithm="exact")

    def after(claim, gap, share, ending=None):
        found = {name: sign * (HUGE - gap), "proof_progress": share}
        desk.report(claim, sign * HUGE, sign=sign, ending=ending, **found)
        result = desk.job(job_id).result
        return HUGE - sign * getattr(result, name), result.proof_progress

    first = desk.begin()
    assert after(first, 9, 0.25) == (9, 0.25)
    assert after(first, 5, 0.5, Ending(outcome, message="lost")) == (5, None)
    second = desk.begin()
    assert after(first, 1, 0.9) == (5, None)
    assert after(second, 6, 0.125) == (5, 0.125)
    assert after(second, 4, 0.75, Ending("done", "time_limit")) == (4, 0.75)
    last = desk.history(job_id)[-1]
    assert (getattr(last, name), last.proof_progress) == (sign * (HUGE - 4), 0.75)


def test_a_long_proof_adds_few_points_and_does_not_send_its_solution_again(desk, store):
    job_id = desk.submit(algorithm="exact", time_limit=3600)
    claim = desk.begin()
    solutions = set()
    for k in range(400):
        desk.report(claim, 1000, searched=9 * k, lower_bound=k + 0.5, proof_progress=k / 400)
        solutions.add(store.redis.hget(f"quassign:job:{job_id}", "best"))
    bounds = [point.lower_bound for point in desk.history(job_id)]
    assert 30 < len(bounds) < 100 and bounds == sorted(set(bounds))
    assert (len(solutions), desk.job(job_id).result.lower_bound) == (1, 399.5)
