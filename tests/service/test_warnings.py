"""Warnings travel beside a problem, from its upload to its jobs' results."""

import numpy as np
from scipy.sparse import csr_array

from quassign.client import Client
from tests.support.rig import random_qap

PROBLEM = random_qap(12)
CHAIN = np.eye(12, k=1, dtype=int)


def test_each_job_shows_the_warnings_of_its_own_upload(api, service_url):
    with Client(service_url) as client:
        warned = client.upload(PROBLEM | {"distance": csr_array(CHAIN)})
        plain = client.upload(PROBLEM | {"distance": CHAIN})
        assert warned.id == plain.id
        assert "from location 0 to location 2" in warned.warnings[0]
        job = client.submit(warned, shards=2, max_cycles=1)
        assert client.wait(job.id).result.warnings == warned.warnings
        client.upload(PROBLEM | {"distance": csr_array(CHAIN)})
        assert client.solve(plain, max_cycles=1).warnings == []


def test_a_bare_id_takes_the_warnings_of_the_latest_upload(api, service_url):
    with Client(service_url) as client:
        stored = client.upload(PROBLEM | {"warnings": ["Look again."]})
        options = {"max_cycles": 1}
        inline = api.post("/v1/jobs", json={"problem": PROBLEM, "options": options}).json()
        by_id = api.post("/v1/jobs", json={"problem_id": stored.id, "options": options}).json()
        assert client.wait(inline["id"]).result.warnings == []
        assert client.wait(by_id["id"]).result.warnings == ["Look again."]


def test_warnings_do_not_make_a_repeated_submission_another(api, service_url):
    with Client(service_url) as client:
        options = {"idempotency_key": "warned once", "max_cycles": 1}
        first = client.submit(PROBLEM | {"warnings": ["Look again."]}, **options)
        assert client.submit(PROBLEM, **options).id == first.id
