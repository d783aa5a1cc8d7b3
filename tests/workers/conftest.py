import uuid

import pytest

from solver_core.model.options import Options
from solver_core.model.parsing import parse_problem
from solver_core.model.result import Agreement, Result
from tests.support.rig import Rig, random_qap
from workers.store import Store
from workers.store.jobs import Submission

QUEUE = "rq:queue:quassign"


@pytest.fixture(scope="session")
def redis_server():
    with Rig() as rig:
        yield rig.redis()


@pytest.fixture
def store(redis_server):
    store = Store(redis_server.url)
    store.redis.flushall()
    yield store
    store.close()


class Desk:
    """Plays the API and the workers by hand, for one owner."""

    owner = "owner"

    def __init__(self, store):
        self.store = store

    def submit(self, problem=None, key=None, max_queued=100, priority="normal", **options):
        problem = parse_problem(problem or random_qap(3))
        stored = self.store.problems.put(self.owner, problem)
        options = Options(**{"seed": 1, "starts": 8} | options)
        submission = Submission(self.owner, stored.id, problem, options, 3, key, priority=priority)
        return self.store.jobs.submit(submission, max_queued).id

    def job(self, job_id):
        return self.store.jobs.read(self.owner, job_id).job

    def history(self, job_id):
        return self.store.jobs.read(self.owner, job_id, 0).points

    def queue(self):
        return [ticket.decode() for ticket in self.store.redis.lrange(QUEUE, 0, -1)]

    def dequeue(self):
        return self.store.redis.lmove(QUEUE, f"{QUEUE}:intermediate").decode()

    def claim(self, lease=60):
        return self.store.shards.claim(self.dequeue(), uuid.uuid4().hex, lease)

    def begin(self, lease=60):
        claim = self.claim(lease)
        claim.report(searched=0)
        return claim

    def report(self, claim, objective, *, searched=0.1, ending=None, sign=1, **found):
        result = self.result(objective, **found)
        return claim.report(searched=searched, result=result, sign=sign, ending=ending)

    @staticmethod
    def result(objective, assignment=(0, 1, 2), agreeing=1, **fields):
        agreement = Agreement(agreeing=agreeing, starts=8, threshold=0.5, converged=False)
        usual = {"algorithm": "auto", "seed": 1, "elapsed": 0.1, "time_to_best": 0.05}
        fields = usual | {"cycles": 10, "iterations": 100} | fields
        return Result(objective=objective, assignment=assignment, agreement=agreement, **fields)


@pytest.fixture
def desk(store):
    return Desk(store)
