"""Keys and limits, on an API with no worker, so that its jobs stay queued."""

import io
import json
import socket
from urllib.parse import urlsplit

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis

from tests.support.rig import Api, Rig, random_qap

SMALL = random_qap(4)
LIMITS = {
    "max_body_bytes": 400_000,
    "max_text_bytes": 100_000,
    "max_unpacked_bytes": 1_000_000,
    "max_nesting": 8,
    "max_problem_size": 50,
    "max_cells": 10_000,
    "max_memory_bytes": 15_000_000,
    "max_starts": 9000,
    "max_shards": 4,
    "max_time_limit": 30,
    "max_queued_jobs": 3,
}


@pytest.fixture(scope="module")
def guarded():
    with Rig() as rig:
        redis = rig.redis()
        serve = rig.serve(redis_url=redis.url, workers=0, api_keys="first, second", **LIMITS)
        with Redis.from_url(redis.url) as connection:
            yield serve, connection


@pytest.fixture
def redis(guarded):
    guarded[1].flushall()
    return guarded[1]


@pytest.fixture
def mine(guarded, redis):
    with Api(guarded[0].url, "first") as api:
        yield api


@pytest.fixture
def theirs(guarded):
    with Api(guarded[0].url, "second") as api:
        yield api


@pytest.mark.parametrize("credential", [None, b"Bearer firs", b"Bearer \xe9", b"Basic first"])
def test_every_route_but_the_probes_needs_a_key(guarded, credential):
    api, headers = guarded[0].api, {"Authorization": credential} if credential else {}
    for path, methods in api.get("/openapi.json").json()["paths"].items():
        for method in methods:
            reply = api.request(method, path.replace("{id}", "x"), headers=headers)
            if path in ("/healthz", "/readyz"):
                assert reply.status_code == 200
            else:
                assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer")


def test_a_key_sees_only_its_own_jobs_and_problems(mine, theirs, redis):
    job = mine.job(mine.submit(SMALL))
    bodies = {"pairs": {"text": ""}, "pins": {"fixed": []}}  # a bad body is refused before the id
    for path, methods in mine.get("/openapi.json").json()["paths"].items():
        for method in methods if "{id}" in path else ():
            own = path.format(id=job["id" if "jobs" in path else "problem_id"])
            body = bodies.get(path.rpartition("/")[2])
            assert theirs.request(method, own, json=body).status_code == 404
    by_id = {"problem_id": job["problem_id"]}
    assert theirs.post("/v1/jobs", json=by_id).status_code == 404
    assert theirs.post("/v1/evaluate", json=by_id | {"assignment": [0]}).status_code == 404
    assert theirs.get("/v1/jobs").json()["jobs"] == []
    assert mine.get("/v1/jobs").json()["jobs"] == [job]
    assert not redis.keys("*first*")


def test_a_full_queue_refuses_new_jobs_of_that_key_alone(mine, theirs):
    retry = {"json": {"problem": SMALL}, "headers": {"Idempotency-Key": "a"}}
    first = mine.post("/v1/jobs", **retry).json()["id"]
    mine.submit(SMALL), mine.submit(SMALL)
    refused = mine.post("/v1/jobs", json={"problem": SMALL})
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "5")
    assert mine.post("/v1/jobs", **retry).json()["id"] == first
    assert theirs.post("/v1/jobs", **retry).json()["id"] != first
    mine.post(f"/v1/jobs/{first}/cancel")
    assert mine.submit(SMALL)


def archive(**arrays):
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return {"files": {"file": ("p.npz", file.getvalue())}}


def job(problem=SMALL, **options):
    return {"json": {"problem": problem, "options": options}}


@pytest.mark.parametrize(
    ("path", "request_", "status", "words"),
    [
        ("jobs", {"content": b" " * 100_001}, 413, "MAX_TEXT_BYTES"),
        ("jobs", {"content": iter([b" " * 60_000] * 2)}, 413, "MAX_TEXT_BYTES"),
        ("problems", {"files": {"file": b"1 " * 60_000}}, 413, "MAX_TEXT_BYTES"),
        ("problems", {"files": {"file": b"PK" * 201_000}}, 413, "MAX_BODY_BYTES"),
        ("problems", archive(type="bap", q=np.zeros((20,) * 4)), 413, "unpacks"),
        ("problems", archive(type="bap", q=np.zeros((11,) * 4)), 413, "10,000"),
        ("jobs", {"content": b"[" * 9 + b"]" * 9}, 413, "nested"),
        ("jobs", job(random_qap(51)), 413, "MAX_PROBLEM_SIZE"),
        (
            "jobs",
            job({"type": "qap", "flow": [[0]], "distance": {"grid": "900x900"}}),
            413,
            "limit",
        ),
        ("jobs", job(random_qap(50), starts=9000), 413, "MAX_MEMORY_BYTES"),
        ("jobs", job(starts=9001), 422, "MAX_STARTS"),
        ("jobs", job(shards=5), 422, "MAX_SHARDS"),
        ("jobs", job(time_limit=31), 422, "MAX_TIME_LIMIT"),
    ],
)
def test_past_a_limit_nothing_is_stored(mine, redis, path, request_, status, words):
    reply = mine.post(f"/v1/{path}", **request_)
    assert (reply.status_code, words in reply.json()["detail"]) == (status, True), reply.text
    assert redis.keys() == []


def test_a_body_declared_too_large_is_refused_before_it_is_sent(guarded):
    address = urlsplit(guarded[0].url)
    with socket.create_connection((address.hostname, address.port), timeout=60) as connection:
        connection.sendall(
            b"POST /v1/jobs HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer first\r\n"
            b"Content-Length: 99999999999\r\n\r\n"
        )
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_the_default_time_limit_is_cut_to_the_operators(mine):
    assert mine.job(mine.submit(SMALL))["options"]["time_limit"] == 30


def test_a_nearly_full_store_refuses_new_work_but_serves_the_old(mine, redis):
    job_id = mine.submit(SMALL)
    redis.config_set("maxmemory", int(redis.info("memory")["used_memory"] * 1.2))
    try:
        for path, body in (("/v1/jobs", {"problem": SMALL}), ("/v1/problems", random_qap(5))):
            reply = mine.post(path, content=json.dumps(body))
            assert (reply.status_code, reply.headers["retry-after"]) == (503, "60")
        assert mine.post(f"/v1/jobs/{job_id}/cancel").json()["status"] == "cancelled"
    finally:
        redis.config_set("maxmemory", 0)


def test_metrics_give_an_autoscaler_the_depth_and_the_oldest_wait(mine):
    mine.submit(SMALL, shards=3)
    families = text_string_to_metric_families(mine.get("/metrics").text)
    samples = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert samples["quassign_queue_depth",] == 3
    assert samples["quassign_queue_oldest_wait_seconds",] > 0
    assert (samples["quassign_jobs", "queued"], samples["quassign_workers", "idle"]) == (1, 0)
    assert samples["quassign_http_requests_total", "POST", "/v1/jobs", "202"] >= 1


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Host": "localhost:81", "Origin": "http://localhost:81"}, 201),
        ({"Host": "[::1]:81", "Sec-Fetch-Site": "same-origin"}, 201),
    ],
)
def test_without_keys_only_the_services_own_pages_can_use_it(api, headers, status):
    reply = api.post("/v1/problems", json=SMALL, headers=headers)
    assert reply.status_code == status
    assert "access-control-allow-origin" not in reply.headers
