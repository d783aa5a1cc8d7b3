"""A program written against the release. It uses the whole client, on QUASSIGN_URL."""

import numpy as np
import pytest

import service.client
from service.client import Client, JobError, ServiceError
from solver_core import InputError, Result, evaluate, generate

problem = generate("tai-a", 30)
labelled = {
    "type": "qap",
    "flow": {"edges": [["Saw", "Drill", 9], ["Drill", "Paint", 4]]},
    "distance": {"grid": [2, 2]},
    "locations": ["NW", "NE", "SW", "SE"],
    "fixed": [("Saw", "NW")],
}
# The sizes add up to the capacities, but no choice of them fills a location.
unpackable = {
    "type": "gqap",
    "flow": np.ones((5, 5)),
    "distance": {"grid": [1, 2]},
    "sizes": [4, 4, 4, 3, 3],
    "capacities": [9, 9],
}

with Client() as client:
    seen = []
    result = client.solve(labelled, alternatives=2, initial=[0, 3, 1], progress=seen.append)
    assert isinstance(result, Result)
    assert (result.objective, result.initial_objective) == (13, 22)
    assert result.labelled["Saw"] == "NW"
    assert len(result.alternatives) == 2
    assert seen[-1] == result

    stored = client.upload(problem)
    options = {"algorithm": "ms-its", "agreement": None, "time_limit": 600}
    job = client.submit(stored, idempotency_key=(key := service.client.__file__), **options)
    assert client.submit(stored, idempotency_key=key, **options).id == job.id
    next(state for state in client.follow(job.id) if state.result)
    assert [each.id for each in client.jobs("running")] == [job.id]
    assert [worker.threads for worker in client.workers().workers] == [1]
    with pytest.raises(TimeoutError):
        client.wait(job.id, timeout=0)

    job = client.cancel(job.id)
    assert (job.status, job.finished) == ("cancelled", True)
    assert evaluate(problem, job.result.assignment).objective == job.result.objective
    assert client.history(job.id)[-1].objective == job.result.objective

    client.delete(job.id)
    with pytest.raises(ServiceError) as refusal:
        client.job(job.id)
    assert refusal.value.status == 404
    with pytest.raises(InputError) as refusal:
        client.submit(stored, algorithm="none such")
    assert refusal.value.field == "algorithm"
    with pytest.raises((JobError, InputError), match="feasible"):
        client.solve(unpackable, time_limit=1)

print(service.client.__file__)
