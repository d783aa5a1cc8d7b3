import random

from tests.workers.conftest import QUEUE, Desk
from workers.store.shards import Ending

DONE = Ending("done", "max_cycles")
PRIORITIES = ["high", "normal", "low"]


def desk_of(store, owner):
    desk = Desk(store)
    desk.owner = owner
    return desk


def test_workers_are_given_out_as_a_plain_model_of_the_rule_says(desk, store):
    rng = random.Random(1)
    desks = {owner: desk_of(store, owner) for owner in "abc"}
    lines = {}  # of the owners that wait, the longest first
    running = []
    for _ in range(300):
        step = rng.random()
        if step < 0.4:
            owner = rng.choice("aaabc")
            priority = rng.choice(PRIORITIES)
            line = lines.setdefault(owner, [])
            line.append((priority, desks[owner].submit(priority=priority)))
            line.sort(key=lambda entry: PRIORITIES.index(entry[0]))
            places = [desks[owner].job(job_id).queue_position for _, job_id in line]
            assert places == list(range(1, len(line) + 1))
        elif step < 0.72 and lines:
            owner = min(lines, key=[holder for holder, _ in running].count)
            line = lines.pop(owner)
            claim = desk.begin()
            assert claim.job_id == line.pop(0)[1]
            assert desks[owner].job(claim.job_id).queue_position is None
            running.append((owner, claim))
            if line:
                lines[owner] = line
        elif running:
            desk.report(running.pop(rng.randrange(len(running)))[1], 5, ending=DONE)
        waiting = [f"{job_id}-0-1" for line in lines.values() for _, job_id in line]
        assert sorted(desk.queue()) == sorted(waiting)


def test_repeating_a_claim_that_was_traded_gives_the_same_shard(desk, store):
    normal = desk.submit()
    high = desk.submit(priority="high")
    ticket = desk.dequeue()
    assert [store.shards.claim(ticket, "mine", 60).job_id for _ in range(2)] == [high, high]
    assert desk.queue() == [f"{normal}-0-1"]


def test_a_worker_whose_ticket_went_to_another_finds_the_other_ticket(desk, store):
    normal = desk.submit()
    high = desk.submit(priority="high")
    first = desk.dequeue()
    second = desk.dequeue()
    assert store.shards.claim(first, "first", 60).job_id == high
    assert store.shards.claim(second, "second", 60) is None
    assert desk.claim().job_id == normal
    assert store.redis.exists(QUEUE, f"{QUEUE}:intermediate") == 0


def test_tickets_that_are_in_no_line_still_run(desk, store):
    earlier = [desk.submit() for _ in range(3)]
    store.redis.delete("quassign:owners", f"quassign:line:{desk.owner}")
    later = desk.submit()
    assert [desk.begin().job_id for _ in range(4)] == [*earlier, later]


def test_a_shard_that_prepares_may_be_silent_for_longer(desk, store):
    def lease_end():
        return store.redis.zrange("quassign:leases", 0, 0, withscores=True)[0][1]

    desk.submit()
    claim = desk.claim(lease=600)
    preparing = lease_end()
    claim.report(searched=0)
    assert lease_end() < preparing - 600_000
