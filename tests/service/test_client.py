import uuid
from itertools import islice

import httpx
import numpy as np
import pandas as pd
import pytest

from quassign import connection
from quassign.client import Client, JobError, ServiceError
from solver_core import InputError, solve
from tests.support.rig import qap_objective, random_qap

PROBLEM = random_qap(14)
ENDLESS = {"agreement": None, "time_limit": 200}


class Unreliable(httpx.HTTPTransport):
    """Reaches the real service, but loses the first reply to each request that changes anything."""

    def __init__(self):
        super().__init__()
        self.requests = []

    def handle_request(self, request):
        is_repeat = any((r.method, r.url) == (request.method, request.url) for r in self.requests)
        self.requests.append(request)
        reply = super().handle_request(request)
        if request.method == "GET" or is_repeat:
            return reply
        reply.close()
        raise httpx.ReadError("the connection broke")


@pytest.fixture
def client(api, service_url):
    with Client(service_url) as client:
        yield client


@pytest.fixture
def pauses(monkeypatch):
    """The pauses between retries, on a clock that only they advance."""
    taken = []

    class Clock:
        sleep = taken.append
        monotonic = staticmethod(lambda: 1 + sum(taken))

    monkeypatch.setattr(connection, "time", Clock)
    return taken


def scripted(*replies, **settings):
    """A client whose requests get these replies in turn, and the last from then on."""
    pending = list(replies)
    transport = httpx.MockTransport(lambda _: pending.pop(0) if pending[1:] else pending[0])
    return Client("http://127.0.0.1:1", transport=transport, **settings)


def fault(status, **headers):
    headers["Content-Type"] = "application/problem+json"
    return httpx.Response(status, json={"detail": f"refused with {status}"}, headers=headers)


def test_solve_gives_what_the_library_gives(client):
    options = {"algorithm": "ms-its", "max_cycles": 3, "agreement": None, "seed": np.int64(5)}
    reports = []
    result = client.solve(PROBLEM, progress=reports.append, **options)
    assert result.assignment == solve(PROBLEM, **options).assignment
    assert reports[-1] == result


def test_data_frames_keep_their_labels(client):
    names, places = ["Saw", "Drill", "=1+1"], ["North", "East", "West"]
    flow = pd.DataFrame([[0, 9, 1], [9, 0, 0], [1, 0, 0]], names, names)
    distance = pd.DataFrame([[0, 1, 5], [1, 0, 3], [5, 3, 0]], places, places)
    problem = {"type": "qap", "flow": flow, "distance": distance, "fixed": [("Saw", "West")]}
    assert client.solve(problem).labelled == {"Saw": "West", "Drill": "East", "=1+1": "North"}


def test_arrays_travel_in_binary_and_short_forms_stay_short(api, service_url):
    dense = {
        name: np.array(value) if name != "type" else value
        for name, value in random_qap(300).items()
    }
    sparse = {"type": "qap", "flow": {"edges": [[0, 299, 1]]}, "distance": {"grid": [15, 20]}}
    with Client(service_url, transport=(transport := Unreliable())) as client:
        assert client.upload(dense).size == client.upload(sparse).size == 300
    lengths = [int(request.headers["Content-Length"]) for request in transport.requests]
    assert lengths[0] == lengths[1] < 2 * 300 * 300 + 2000  # a byte a cell, on the retry too
    assert lengths[2] < 200


def test_lost_replies_make_one_job_and_no_error(client, service_url):
    with Client(service_url, transport=Unreliable()) as unlucky:
        job = unlucky.submit(random_qap(5, seed=uuid.uuid4().int))
        assert [j.id for j in islice(client.jobs(), 5) if j.problem_id == job.problem_id] == [
            job.id
        ]
        unlucky.delete(job.id)
    with pytest.raises(ServiceError) as error:
        client.job(job.id)
    assert error.value.status == 404


def test_a_key_of_the_callers_own_gives_the_same_job(client):
    stored, key = client.upload(random_qap(5)), uuid.uuid4().hex
    first, second = (client.submit(stored, idempotency_key=key) for _ in range(2))
    assert first.id == second.id != client.submit(stored).id


def test_a_job_is_followed_and_cancelled_with_its_best(client):
    job = client.submit(PROBLEM, **ENDLESS)
    live = next(state.result for state in client.follow(job.id) if state.result)
    with pytest.raises(TimeoutError):
        client.wait(job.id, timeout=0.05)
    assert any(worker.job_id == job.id for worker in client.workers().workers)
    result = client.cancel(job.id).result
    assert (live.stop_reason, result.stop_reason) == (None, "cancelled")
    assert live.objective >= result.objective == qap_objective(PROBLEM, result.assignment)
    assert client.history(job.id)[-1].objective == result.objective


def test_ctrl_c_cancels_and_returns_the_best_so_far(client):
    def interrupt(_):
        raise KeyboardInterrupt

    assert client.solve(PROBLEM, progress=interrupt, **ENDLESS).stop_reason == "cancelled"


def test_bad_input_raises_the_librarys_error_with_its_field(client):
    with pytest.raises(InputError) as error:
        client.solve({"type": "qap", "flow": [[0, "x"], [1, 0]], "distance": [[0, 1], [1, 0]]})
    assert error.value.field == "flow[0][1]"
    with pytest.raises(InputError, match="time_limt"):
        client.submit(PROBLEM, time_limt=1)


def test_a_failed_job_raises_with_the_job(client):
    job = client.wait(client.submit(stored := client.upload(random_qap(5))).id)
    failed = job.model_dump(mode="json") | {"status": "failed", "error": "it kept killing workers"}
    with pytest.raises(JobError, match="kept killing") as error:
        scripted(httpx.Response(200, json=failed)).solve(stored)
    assert error.value.job.result == job.result


def test_jobs_are_listed_across_pages(client):
    job = client.submit(random_qap(5)).model_dump(mode="json")

    def page(request):
        cursor = request.url.params.get("cursor", "first")
        following = "second" if cursor == "first" else None
        return httpx.Response(200, json={"jobs": [job | {"id": cursor}], "next_cursor": following})

    paged = Client("http://127.0.0.1:1", transport=httpx.MockTransport(page))
    assert [job.id for job in paged.jobs()] == ["first", "second"]


@pytest.mark.parametrize("status", [429, 503])
def test_a_busy_service_is_asked_again_after_the_time_it_names(pauses, status):
    scripted(fault(status, **{"Retry-After": "7"}), httpx.Response(204)).delete("id")
    assert len(pauses) == 1 and 7 <= pauses[0] < 8


def test_retries_end_with_the_patience(pauses):
    with pytest.raises(ServiceError, match="refused with 503"):
        scripted(fault(503), patience=10).job("id")
    assert 8 <= sum(pauses) <= 10


@pytest.mark.parametrize("status", [401, 404, 500])
def test_other_refusals_are_not_repeated(pauses, status):
    with pytest.raises(ServiceError) as error:
        scripted(fault(status)).delete("id")
    assert (error.value.status, pauses) == (status, [])


@pytest.mark.parametrize("status", [200, 404])
def test_another_kind_of_server_is_named_as_such(status):
    with pytest.raises(ServiceError, match="not as Quassign does"):
        scripted(httpx.Response(status, text="<html>")).job("id")
