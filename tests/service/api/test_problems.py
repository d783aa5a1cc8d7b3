import io
import json

import numpy as np
import pytest

from solver_core.registry import ALGORITHMS
from tests.support.rig import qap_objective, random_qap

SMALL = {"type": "qap", "flow": [[0, 1], [2, 0]], "distance": [[0, 3], [4, 0]]}
FLOW = ",Saw,Drill,<b>Paint\nSaw,0,5,1\nDrill,,0,2\n<b>Paint,,,0\n"


def npz(**arrays):
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()


def test_one_problem_gets_one_id_in_any_format(api):
    uploads = [
        {"json": SMALL},
        {"files": {"file": ("p.json", json.dumps(SMALL))}},
        {"files": {"file": ("p.dat", "2\n0 1\n2 0\n0 3\n4 0\n")}},
        {"files": {"file": ("p.npz", npz(**SMALL))}},
    ]
    replies = [api.post("/v1/problems", **upload) for upload in uploads]
    assert {reply.status_code for reply in replies} == {201}
    assert len({reply.json()["id"] for reply in replies}) == 1
    summary = api.get(replies[0].headers["location"]).json()
    assert (summary["type"], summary["size"], summary["shapes"]["flow"]) == ("qap", 2, [2, 2])
    as_qbap = api.post("/v1/problems", **uploads[2], data={"type": "qbap"})
    assert as_qbap.json()["type"] == "qbap"


def test_tables_become_a_labelled_problem_that_can_be_solved_drawn_and_evaluated(api):
    fields = {"grid": "2x2", "fixed": [["Saw", 3]]}
    reply = api.post(
        "/v1/problems",
        files={"flow": ("flow.csv", FLOW)},
        data={"fields": json.dumps(fields), "tables": "{}"},
    )
    stored = reply.raise_for_status().json()
    assert any("mirror" in note for note in stored["notes"])
    layout = api.get(f"/v1/problems/{stored['id']}/layout").json()
    assert layout["facilities"] == ["Saw", "Drill", "<b>Paint"]
    assert len(layout["coordinates"]) == 4
    assert layout["flows"][0] == {"source": 0, "target": 1, "amount": 5}
    result = api.ended(api.submit(stored["id"]))["result"]
    assert (result["assignment"][0], result["objective"]) == (3, 18)
    body = {"problem_id": stored["id"], "assignment": result["labelled"]}
    verdict = api.post("/v1/evaluate", json=body).json()
    assert (verdict["objective"], verdict["feasible"]) == (18, True)


def test_the_layout_of_a_large_problem_is_bounded(api):
    problem = random_qap(201)
    problem_id = api.post("/v1/problems", json=problem).json()["id"]
    layout = api.get(f"/v1/problems/{problem_id}/layout").json()
    assert (layout["flow"], len(layout["flows"])) == (None, 200)
    assert {flow["amount"] for flow in layout["flows"]} == {99}


def test_evaluate_gives_the_objective_and_names_what_is_broken(api):
    verdict = api.post("/v1/evaluate", json={"problem": SMALL, "assignment": [1, 0]}).json()
    assert (verdict["objective"], verdict["feasible"]) == (qap_objective(SMALL, [1, 0]), True)
    verdict = api.post("/v1/evaluate", json={"problem": SMALL, "assignment": [1, 1]}).json()
    assert not verdict["feasible"]
    assert "twice" in verdict["violations"][0]


def test_a_problem_can_be_deleted_once_no_job_uses_it(api):
    job = api.ended(api.submit(random_qap(4, seed=99)))
    path = f"/v1/problems/{job['problem_id']}"
    assert api.delete(path).status_code == 409
    api.delete(f"/v1/jobs/{job['id']}")
    assert api.delete(path).status_code == 204
    assert api.post("/v1/jobs", json={"problem_id": job["problem_id"]}).status_code == 404


def test_the_catalogue_lists_every_pairing_with_its_parameters(api):
    listed = api.get("/v1/algorithms").json()["algorithms"]
    assert {(each["name"], each["type"]) for each in listed} == set(ALGORITHMS)
    assert all(each["summary"] and each["params"]["type"] == "object" for each in listed)


def job(problem=SMALL, **options):
    return json.dumps({"problem": problem, "options": options})


@pytest.mark.parametrize(
    ("body", "field", "words"),
    [
        (job(SMALL | {"flow": [[0, 1], [2]]}), "flow[1]", "ragged"),
        (job(SMALL | {"flow": [[0, "x" * 10_000], [2, 0]]}), "flow[0][1]", "not a number"),
        (job(SMALL | {"flow": [[0, float("nan")], [2, 0]]}), "flow[0][1]", "finite"),
        (job(SMALL | {"distance": [[0, 1, 2], [1, 0, 2]]}), "distance", "not square"),
        (job(SMALL | {"flow": [[0, 2**62], [2**62, 0]]}), "flow", "64 bits"),
        (job(SMALL | {"type": "tsp"}), "type", "qap"),
        (job(SMALL | {"fixed": [[0, 0], [1, 0]]}), "fixed", "location 0"),
        (job(SMALL | {"facilities": ["\ud800", "b"]}), "facilities[0]", "facilities"),
        (job(timelimit=5), "timelimit", "time_limit"),
        (job(time_limit=-1), "time_limit", "time_limit"),
        (job(algorithm="ms-aa"), "algorithm", "ms-its"),
        (job(algorithm="\ud800"), "algorithm", "algorithm"),
        (job(algorithm="ms-its", params={"tenure": 1}), "params.tenure", "unknown"),
        (job(initial=[0, 0]), "initial", "twice"),
        (job(starts=2, shards=3), "shards", "starts"),
        (job()[:-9], None, "cut short"),
        ("", None, "empty"),
        ("[]", None, "object"),
        ("{}", "problem", "problem_id"),
        (json.dumps(SMALL), "problem", "inside"),
        (json.dumps({"problem": SMALL, "time_limit": 1}), "time_limit", "options"),
    ],
    ids=lambda value: ascii(value)[-30:],
)
def test_a_bad_job_is_refused_by_name_and_nothing_is_queued(api, body, field, words):
    before = api.get("/v1/jobs", params={"limit": 1}).json()["jobs"]
    reply = api.post("/v1/jobs", content=body)
    assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
    assert (reply.json().get("field"), reply.json()["status"]) == (field, 422)
    assert words in reply.json()["detail"]
    assert len(reply.content) < 600
    after = api.get("/v1/jobs", params={"limit": 1}).json()["jobs"]
    assert [each["id"] for each in after] == [each["id"] for each in before]


@pytest.mark.parametrize(
    ("files", "data", "words"),
    [
        ({"file": ("p.dat", "3\n0 1 2\n1 0")}, {}, "cut short"),
        ({"file": ("p.npz", npz(**SMALL)[:100])}, {}, "npz"),
        ({"file": ("p.npz", npz(type="qap", flow=np.array([{}])))}, {}, "flow"),
        ({"file": (None, "p.dat")}, {}, "-F file=@"),
        ({"upload": ("p.dat", "1 0 0")}, {}, "unknown part"),
        ({"file": ("p.dat", "1 0 0"), "flow": ("f.csv", FLOW)}, {}, "either"),
        ({"flow": ("f.csv", FLOW)}, {"fields": "[1]"}, "object"),
        ({"flow": ("f.csv", FLOW)}, {"fields": '{"type": []}'}, "type"),
        ({"flow": ("f.csv", FLOW)}, {"tables": '{"shete": "A"}'}, "sheet"),
        ({"flow": ("f.csv", FLOW)}, {}, "distance"),
    ],
)
def test_a_bad_upload_is_refused_with_its_cause(api, files, data, words):
    reply = api.post("/v1/problems", files=files, data=data)
    assert reply.status_code == 422
    assert words in reply.json()["detail"]


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("GET", "/v1/jobs/nothing", 404),
        ("GET", "/v1/jobs/%00%ff/events", 404),
        ("GET", "/v1/problems/nothing/layout", 404),
        ("GET", "/v2", 404),
        ("PUT", "/v1/jobs", 405),
        ("GET", "/v1/jobs?status=done", 422),
        ("GET", "/v1/jobs?cursor=x", 422),
        ("GET", "/v1/jobs/nothing?wait=nan", 422),
    ],
)
def test_every_error_is_a_problem_document(api, method, path, status):
    reply = api.request(method, path)
    assert (reply.status_code, reply.headers["content-type"]) == (
        status,
        "application/problem+json",
    )
    assert reply.json()["status"] == status


def test_a_chunk_of_a_problem_is_not_a_problem(api):
    problem_id = api.post("/v1/problems", json=SMALL).json()["id"]
    assert api.get(f"/v1/problems/{problem_id}:0").status_code == 404
    assert api.delete(f"/v1/problems/{problem_id}:0").status_code == 404
