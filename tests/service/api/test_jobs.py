import json
from concurrent.futures import ThreadPoolExecutor
from itertools import permutations

import pytest

from solver_core import solve
from tests.support.rig import qap_objective, random_qap, until

EASY, HARD = random_qap(8), random_qap(60)
ENDLESS = {"time_limit": 600, "agreement": None}


def events(api, job_id, **headers):
    """Each server-sent event as a dictionary, with its data parsed."""
    with api.stream("GET", f"/v1/jobs/{job_id}/events", headers=headers) as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        event = {}
        for line in reply.iter_lines():
            if line:
                name, _, value = line.partition(": ")
                event[name] = json.loads(value) if name in ("data", "id") else value
            else:
                yield from [event] if "data" in event else []
                event = {}


@pytest.mark.parametrize("shards", [1, 2, 5])
@pytest.mark.parametrize("maximize", [False, True])
def test_an_easy_job_converges_on_the_optimum(api, shards, maximize):
    problem = random_qap(7) | {"maximize": maximize}
    options = {"algorithm": "ms-its", "shards": shards, "alternatives": 3}
    reply = api.post("/v1/jobs", json={"problem": problem, "options": options})
    assert reply.status_code == 202
    job = api.get(reply.headers["location"], params={"wait": 120}).json()
    result = job["result"]
    values = [qap_objective(problem, places) for places in permutations(range(7))]
    assert (job["status"], result["stop_reason"]) == ("succeeded", "converged")
    assert result["objective"] == qap_objective(problem, result["assignment"])
    assert result["objective"] == (max if maximize else min)(values)
    assert result["agreement"]["agreeing"] >= 20
    assert result["seed"] == job["options"]["seed"]
    listed = [each["objective"] for each in result["alternatives"]]
    assert listed == sorted(listed, reverse=maximize)
    assert (len(listed), listed[0]) == (3, result["objective"])
    assert job["created_at"][:19] <= job["started_at"][:19] <= job["finished_at"][:19]


@pytest.mark.parametrize("shards", [1, 2, 5])
def test_a_seed_and_a_count_of_cycles_give_the_librarys_result(api, shards):
    problem = random_qap(25)
    options = {"algorithm": "ms-its", "seed": 7, "max_cycles": 3, "agreement": None, "starts": 6}
    expected = solve(problem, **options).model_dump(exclude={"elapsed", "time_to_best"})
    result = api.ended(api.submit(problem, shards=shards, **options))["result"]
    assert expected.items() <= result.items()


@pytest.mark.parametrize("shards", [1, 5])
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"time_limit": 0.6}, "time_limit"),
        ({"time_limit": 0}, "time_limit"),
        ({"max_cycles": 0}, "max_cycles"),
        ({"target": 10**9}, "target"),
        ({"stall_time": 0.1, "agreement": None}, "stalled"),
    ],
)
def test_each_stopping_rule_ends_every_shard(api, shards, options, reason):
    job = api.ended(api.submit(HARD, shards=shards, **options))
    assert (job["status"], job["result"]["stop_reason"]) == ("succeeded", reason)
    assert job["result"]["objective"] == qap_objective(HARD, job["result"]["assignment"])
    api.await_idle(2)
    assert api.get("/v1/workers").json()["queue_depth"] == 0


def test_a_running_job_shows_its_best_and_cancelling_keeps_it(api):
    job_id = api.submit(HARD, shards=2, **ENDLESS)
    live = api.searching(job_id)
    assert (live["status"], live["result"]["stop_reason"]) == ("running", None)
    until(lambda: {worker["shard"] for worker in api.workers(job_id=job_id)} == {0, 1})
    assert api.job(job_id, wait=0.1)["status"] == "running"
    api.post(f"/v1/jobs/{job_id}/cancel").raise_for_status()
    job = api.ended(job_id)
    assert (job["status"], job["result"]["stop_reason"]) == ("cancelled", "cancelled")
    assert job["result"]["objective"] <= live["result"]["objective"]
    assert api.post(f"/v1/jobs/{job_id}/cancel").json() == job


def test_deleting_a_running_job_frees_its_worker_and_closes_its_streams(api):
    job_id = api.submit(HARD, **ENDLESS)
    api.searching(job_id)
    stream = events(api, job_id)
    next(stream)
    assert api.delete(f"/v1/jobs/{job_id}").status_code == 204
    assert "end" not in [event["event"] for event in stream]
    assert api.get(f"/v1/jobs/{job_id}").status_code == 404
    api.await_idle(2)


def test_events_follow_the_history_and_resume_where_they_broke_off(api):
    job_id = api.submit(HARD, time_limit=1.5, agreement=None)
    first = next(event for event in events(api, job_id) if event["event"] == "progress")
    rest = list(events(api, job_id, **{"Last-Event-ID": str(first["id"])}))
    points = [first, *(event for event in rest if event["event"] == "progress")]
    history = api.get(f"/v1/jobs/{job_id}/history").json()["points"]
    assert [(event["id"], event["data"]) for event in points] == [(p["id"], p) for p in history]
    assert (rest[-1]["event"], rest[-1]["data"]) == ("end", api.job(job_id))
    assert history[-1]["objective"] == rest[-1]["data"]["result"]["objective"]


@pytest.mark.parametrize(("sign", "name"), [(1, "lower_bound"), (-1, "upper_bound")])
def test_a_proof_tightens_its_bound_in_events_and_keeps_it_when_cancelled(api, sign, name):
    job_id = api.submit(random_qap(20) | {"maximize": sign < 0}, algorithm="exact", time_limit=600)
    points = []
    for event in events(api, job_id):
        if event["event"] == "progress":
            points.append(event["data"])
        if len({point[name] for point in points}) > 2:
            api.post(f"/v1/jobs/{job_id}/cancel")
    job = event["data"]
    result = job["result"]
    assert (job["status"], job["starts_to_agree"]) == ("cancelled", None)
    assert api.get(f"/v1/jobs/{job_id}/history").json()["points"] == points
    bounds = [sign * point[name] for point in points]
    assert bounds == sorted(bounds) and bounds[-1] == sign * result[name]
    assert bounds[-1] < sign * result["objective"]
    assert 0 < points[-1]["proof_progress"] == result["proof_progress"] < 1
    assert job["explanations"].keys() == {name, "agreement", "proof"}


def test_only_a_job_of_one_shard_is_proved(api):
    problem = random_qap(11)
    request = {"problem": problem, "options": {"algorithm": "exact", "shards": 2}}
    reply = api.post("/v1/jobs", json=request)
    assert reply.status_code == 422 and "exact runs on the threads of one worker" in reply.text
    proved = api.ended(api.submit(problem, algorithm="exact"))["result"]
    assert (proved["stop_reason"], proved["proof_progress"]) == ("optimal", 1)
    assert proved["lower_bound"] == proved["objective"]
    shared = api.ended(api.submit(problem, shards=2, seed=1))["result"]
    assert (shared["stop_reason"], shared["proof_progress"]) == ("converged", None)
    assert shared["lower_bound"] < proved["objective"] <= shared["objective"]


def test_more_streams_than_redis_has_connections_all_see_the_end(api, service_url):
    job_id = api.submit(HARD, **ENDLESS)
    with type(api)(service_url) as other:
        streams = [events(client, job_id) for client in (api, other) for _ in range(60)]
        for stream in streams:
            next(stream)
        api.post(f"/v1/jobs/{job_id}/cancel")
        assert {list(stream)[-1]["data"]["status"] for stream in streams} == {"cancelled"}


def test_pages_run_from_the_newest_and_survive_new_and_deleted_jobs(api):
    ids = [api.ended(api.submit(EASY, time_limit=0))["id"] for _ in range(4)][::-1]
    page = api.get("/v1/jobs", params={"limit": 2, "status": "succeeded"}).json()
    assert [job["id"] for job in page["jobs"]] == ids[:2]
    running = api.searching(api.submit(HARD, **ENDLESS))["id"]
    api.delete(f"/v1/jobs/{ids[1]}")
    page = api.get("/v1/jobs", params={"limit": 2, "cursor": page["next_cursor"]}).json()
    assert [job["id"] for job in page["jobs"]] == ids[2:]
    page = api.get("/v1/jobs", params={"status": "running"}).json()
    assert ([job["id"] for job in page["jobs"]], page["next_cursor"]) == ([running], None)


def test_concurrent_retries_with_one_idempotency_key_make_one_job(api):
    def post(options):
        body = {"problem": EASY, "options": options}
        return api.post("/v1/jobs", json=body, headers={"Idempotency-Key": "order 17"})

    with ThreadPoolExecutor(12) as pool:
        replies = list(pool.map(post, [{"time_limit": 1}] * 12))
    assert {reply.status_code for reply in replies} == {202}
    assert len({reply.json()["id"] for reply in replies}) == 1
    changed = post({"time_limit": 2})
    assert (changed.status_code, changed.json()["field"]) == (422, "Idempotency-Key")


def test_a_result_downloads_in_each_format(api):
    job = api.ended(api.submit(EASY | {"facilities": ["=1+1", *"BCDEFGH"]}))

    def download(extension):
        reply = api.get(f"/v1/jobs/{job['id']}/result", params={"format": extension})
        assert reply.headers["content-disposition"].endswith(f'.{extension}"')
        return reply

    assert download("json").json() == job["result"]
    assert "'=1+1" in download("csv").text
    assert download("xlsx").content.startswith(b"PK")
    assert download("sln").text.split()[:2] == ["8", str(job["result"]["objective"])]


def test_an_objective_near_64_bits_is_exact_through_the_service(api):
    problem = {"type": "qap", "flow": [[0, 2**31 - 1], [0, 0]], "distance": [[0, 2**31 + 3]] * 2}
    job = api.ended(api.submit(problem | {"maximize": True}, shards=2))
    assert job["result"]["objective"] == (2**31 - 1) * (2**31 + 3)


def test_a_problem_with_no_feasible_assignment_fails_and_says_so(api):
    zeros = {"flow": [[0] * 4] * 4, "distance": [[0] * 2] * 2}
    problem = {"type": "gqap", **zeros, "sizes": [2, 2, 2, 4], "capacities": [5, 5]}
    reply = api.post("/v1/jobs", json={"problem": problem, "options": {"time_limit": 0.2}})
    job = api.ended(reply.json()["id"])
    assert (job["status"], job["result"], job["retries"]) == ("failed", None, 0)
    assert "feasible" in job["error"]
    assert api.get(f"/v1/jobs/{job['id']}/result").status_code == 409


def test_sko42_uploaded_as_qaplib_text_converges_on_its_best_known_value(api, instances):
    with (instances / "qaplib" / "sko42.dat").open("rb") as file:
        problem_id = api.post("/v1/problems", files={"file": file}).json()["id"]
    result = api.ended(api.submit(problem_id, seed=1, time_limit=150))["result"]
    assert (result["objective"], result["stop_reason"]) == (15812, "converged")


def test_logs_are_json_lines_that_name_the_job(api, system):
    job_id = api.ended(api.submit(EASY))["id"]

    def loggers():
        lines = [line for line in system.output.split("\n")[:-1] if "is ready at" not in line]
        entries = map(json.loads, lines)
        return {entry["logger"] for entry in entries if entry.get("job_id") == job_id}

    assert until(lambda: loggers() == {"service.api.submission", "workers.task"}, 30)
