"""The client reads the replies of a newer service, and is still strict about what it sends."""

import json
from pathlib import Path

import httpx
import pytest

from quassign import Client, InputError, Job, ServiceError

RECORDED = Path(__file__).parents[1] / "promises/released/jobs.json"
JOB = json.loads(RECORDED.read_text())["finished"]["job"]


def client_that_hears(body):
    transport = httpx.MockTransport(lambda _: httpx.Response(200, json=body))
    return Client("http://127.0.0.1:1", transport=transport)


@pytest.mark.parametrize("place", ["", "options", "options initial", "result", "result agreement"])
def test_an_unknown_name_in_a_job_is_ignored(place):
    job = json.loads(json.dumps(JOB))
    part = job
    for name in place.split():
        part = part[name]
    part["novelty"] = [1]
    expected = Job.model_validate(JOB)
    assert client_that_hears(job).job("id") == expected
    page = {"jobs": [job], "next_cursor": None, "novelty": 1}
    assert list(client_that_hears(page).jobs()) == [expected]


def test_an_unknown_option_is_still_refused_before_it_is_sent():
    with pytest.raises(InputError, match="unknown name 'novelty'"):
        client_that_hears(JOB).submit({}, novelty=1)


def test_json_that_is_no_reply_of_quassigns_is_a_service_error():
    with pytest.raises(ServiceError, match="not as Quassign does"):
        client_that_hears({"hello": "world"}).job("id")
