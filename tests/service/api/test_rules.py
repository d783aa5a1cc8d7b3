"""Rules as parts of a form, and on their way through the queue to two shards."""

import json

import numpy as np

from quassign import Client, evaluate
from tests.support.rig import random_qap

TRIPS = "from,to,trips\nSaw,Drill,9\nDrill,Paint,2\n"


def test_typed_rules_and_files_of_rules_store_the_same_problem(api):
    parts = {"rules": "min distance, Saw, Drill, 2", "current": "Saw,0\nPaint,1"}
    data = {"fields": json.dumps({"grid": "1x4", "max_relocations": 1})}
    flow = {"flow": ("trips.csv", TRIPS)}
    files = flow | {name: (f"{name}.csv", text) for name, text in parts.items()}
    typed = api.post("/v1/problems", files=flow, data=data | parts).raise_for_status().json()
    assert api.post("/v1/problems", files=files, data=data).json()["id"] == typed["id"]
    assert "rules: 1 min_distance" in typed["notes"]
    flags = {"min_distance": "Saw,Drill=2", "current": "Saw = 0\nPaint = 1", "rules": " "}
    assert api.post("/v1/problems", files=flow, data=data | flags).json()["id"] == typed["id"]


def test_a_preview_names_the_row_of_a_bad_rule(api):
    data = {"fields": '{"grid": "1x4"}', "rules": "apart,Saw,Drill\napart,Saw,Lathe"}
    preview = api.post("/v1/previews", files={"flow": ("trips.csv", TRIPS)}, data=data).json()
    assert "rules: row 2: there is no facility 'Lathe'" in preview["refusal"]["detail"]
    assert [table["table"] for table in preview["tables"]] == ["flow", "rules"]


def test_two_shards_return_only_plans_that_keep_the_rules(api, service_url):
    base = json.loads(json.dumps(random_qap(24), default=np.ndarray.tolist))
    base |= {"type": "gqap", "distance": {"grid": "2x3"}, "sizes": 1, "capacities": 6}
    today = [k % 6 for k in range(23)] + [None]
    rules = {
        "together": [[0, 1]],
        "apart": [[2, 8, 14]],
        "min_distance": [[3, 9, 2]],
        "minimums": 3,
        "current": today,
        "max_relocations": 6,
    }
    files = {"file": ("p.json", json.dumps(base)), "current": ("today.json", json.dumps(today))}
    typed = "together,0,1\napart,2,8,14\nmin distance,3,9,2"
    data = {"rules": typed, "minimums": "3", "max_relocations": "6"}
    stored = api.post("/v1/problems", files=files, data=data).raise_for_status().json()
    with Client(service_url) as client:
        uploaded = client.upload(base | rules)
        assert uploaded.id == stored["id"]
        job = client.submit(uploaded, shards=2, seed=1, max_cycles=3, alternatives=3)
        result = client.wait(job.id).result
    for plan in (result, *result.alternatives):
        checked = evaluate(base | rules, plan.assignment)
        assert (checked.violations, checked.objective) == ([], plan.objective)
    moved = [k for k in range(23) if result.assignment[k] != today[k]]
    assert [move["facility"] for move in result.model_dump()["relocations"]] == moved
    assert 4 <= len(moved) <= 6
