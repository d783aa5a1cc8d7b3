"""A sparse problem past the size of dense ones, through the whole service."""

import json

import numpy as np
import pytest
from scipy import sparse

from quassign import Client
from service.api import problems
from service.settings import Settings
from solver_core.model.errors import InputError, TooLargeError
from solver_core.model.parsing import parse_problem

N = 6000


@pytest.fixture(scope="module")
def fields():
    ends = np.random.default_rng(0).integers(0, N, (2, 3 * N))
    flow = sparse.csr_array((np.ones(3 * N, int), tuple(ends)), shape=(N, N))
    return {"type": "qap", "flow": flow, "distance": {"grid": [60, 100]}}


def test_a_large_job_is_uploaded_sharded_followed_and_cancelled(api, service_url, fields):
    with Client(service_url) as client:
        stored = client.upload(fields)
        assert stored.bytes < 200_000
        job_id = client.submit(stored, shards=2, time_limit=600, agreement=None).id
        found = (job.result for job in client.follow(job_id, 0.05) if job.result)
        first = next(found)
        assert len(next(found).assignment) == N
        listed = next(client.jobs("running"))
        assert (listed.id, listed.abridged, listed.result.assignment) == (job_id, True, [])
        with api.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
            lines = stream.iter_lines()
            next(line for line in lines if line == "event: job")
            assert len(next(lines)) < 2000
            result = client.cancel(job_id).result
            next(line for line in lines if line == "event: end")
            end = json.loads(next(lines).removeprefix("data: "))
    assert end["result"]["assignment"] == result.assignment
    objective = parse_problem(fields).objective(np.array(result.assignment))
    assert objective == result.objective <= first.objective

    path = f"/v1/problems/{stored.id}"
    assert len(api.get(f"{path}/layout").json()["sampled_flows"]) > 2 * N
    assert api.post(f"{path}/pins", json={"fixed": [[0, 1]]}).json()["bytes"] < 200_000
    request = {"problem_id": stored.id, "assignment": result.assignment}
    assert api.post("/v1/evaluate", json=request).json()["objective"] == objective
    assert api.get(f"/v1/jobs/{job_id}/result?format=csv").text.count("\n") > N


def test_a_problem_within_raised_limits_keeps_its_solution_in_lists(rig, fields):
    serve = rig.serve(max_problem_size=N, workers=0)
    with Client(serve.url) as client:
        client.submit(fields, initial=list(range(N)))
        listed = next(client.jobs())
    assert (listed.abridged, listed.options.initial.assignment) == (False, list(range(N)))


def test_an_algorithm_that_needs_full_matrices_is_refused_by_name(service_url, fields):
    with Client(service_url) as client, pytest.raises(InputError, match="vlsn needs full matrices"):
        client.submit(fields, algorithm="vlsn")


def test_the_size_bounds_a_sparse_problem_only_if_the_operator_has_set_it(fields, monkeypatch):
    assert problems.checked(fields, Settings()).sides[0].length == N
    with pytest.raises(TooLargeError, match=r"flow .*10,000"):
        problems.checked(fields, Settings(max_cells=10_000))
    monkeypatch.setenv("QUASSIGN_MAX_PROBLEM_SIZE", "5000")
    with pytest.raises(TooLargeError, match="QUASSIGN_MAX_PROBLEM_SIZE"):
        problems.checked(fields, Settings())
