"""Previews of uploads."""

import json

SEASONS = "From,To,Spring,Autumn\nSaw,Drill,9,70\nDrill,Paint,2,30\n"


def form(grid="1x3", **settings):
    data = {"fields": json.dumps({"grid": grid}), "tables": json.dumps(settings)}
    return {"files": {"flow": ("flow.csv", SEASONS)}, "data": data}


def test_a_preview_shows_what_an_upload_would_take_and_stores_nothing(api):
    upload = form(columns="amount=D")
    stored = api.post("/v1/problems", **upload).raise_for_status().json()
    api.delete(f"/v1/problems/{stored['id']}").raise_for_status()
    preview = api.post("/v1/previews", **upload).json()
    [table] = preview["tables"]
    assert [column["role"] for column in table["columns"]] == ["from", "to", None, "amount"]
    assert table["summary"] in stored["notes"]
    flow = preview["matrices"][0]
    assert (flow["rows"], flow["cells"][0]) == (["Saw", "Drill", "Paint"], [0, 70, 0])
    assert api.get(f"/v1/problems/{stored['id']}").status_code == 404


def test_a_refused_table_comes_with_its_columns_and_the_uploads_error(api):
    preview = api.post("/v1/previews", **form()).raise_for_status().json()
    assert preview["refusal"]["detail"] == api.post("/v1/problems", **form()).json()["detail"]
    assert preview["matrices"] == []
    assert preview["tables"][0]["columns"][3]["heading"] == "Autumn"


def test_a_preview_needs_a_key_and_a_form_and_keeps_to_the_limits(rig):
    api = rig.serve(api_keys="sesame", workers=0, max_problem_size=10).api
    key = {"Authorization": "Bearer sesame"}
    wrong = {"Authorization": "Bearer wrong"}
    assert api.post("/v1/previews", **form(), headers=wrong).status_code == 401
    assert api.post("/v1/previews", json={}, headers=key).status_code == 400
    large = form("4x4", column="Spring")
    assert api.post("/v1/previews", **large, headers=key).status_code == 413
