"""What the release stored opens whole: its data folder, its problems' ids, and its files."""

import json
import shutil
from pathlib import Path

import pytest

from service.cli import main
from service.client import Client
from solver_core import Result, evaluate, generate, read_problem
from tests.promises.seeded_runs import PROBLEMS

RELEASED = Path(__file__).parent / "released"
FILES = RELEASED / "files"
JOBS = json.loads((RELEASED / "jobs.json").read_text())
PROBLEM_IDS = json.loads((RELEASED / "problem_ids.json").read_text())
SEEDED_RUNS = json.loads((RELEASED / "seeded_runs.json").read_text())
RESULT_FILES = sorted(path.name for path in FILES.iterdir() if path.suffix != ".npz")


@pytest.fixture(scope="module")
def api(rig):
    """Today's service on a copy of the released data folder, whose jobs must not expire."""
    folder = shutil.copytree(RELEASED / "data", rig.folder / "released")
    return rig.serve(data_dir=folder, retention_days=36_500, threads=1).api


def known_part(today, released):
    """Today's JSON without the names that have been added since the release."""
    if isinstance(today, dict) and isinstance(released, dict):
        return {name: known_part(today[name], released[name]) for name in today.keys() & released}
    if isinstance(today, list) and isinstance(released, list) and len(today) == len(released):
        return list(map(known_part, today, released))
    return today


def test_the_data_folder_lists_its_jobs_newest_first(api):
    statuses = [stored["job"]["status"] for stored in JOBS.values()]
    assert statuses == ["succeeded", "cancelled", "running", "queued"]
    listed = [job["id"] for job in api.get("/v1/jobs").json()["jobs"]]
    assert listed == [stored["job"]["id"] for stored in reversed(JOBS.values())]


@pytest.mark.parametrize("name", ["finished", "cancelled"])
def test_a_job_that_had_ended_is_unchanged(api, name):
    job = JOBS[name]["job"]
    assert known_part(api.job(job["id"]), job) == job
    history = api.get(f"/v1/jobs/{job['id']}/history").json()["points"]
    assert known_part(history, JOBS[name]["history"]) == JOBS[name]["history"]
    solution = {"problem_id": job["problem_id"], "assignment": job["result"]["assignment"]}
    assert api.post("/v1/evaluate", json=solution).json()["objective"] == job["result"]["objective"]


def test_the_running_job_finishes_and_loses_nothing(api):
    before = JOBS["running"]["job"]
    job = api.ended(before["id"])
    assert (job["status"], job["retries"]) == ("succeeded", 1)
    result = job["result"]
    assert result["stop_reason"] == "time_limit"
    assert result["cycles"] > before["result"]["cycles"]
    assert result["objective"] <= before["result"]["objective"]
    assert evaluate(PROBLEMS["qap"], result["assignment"]).objective == result["objective"]


def test_the_queued_job_finishes_with_the_answer_of_its_seed(api):
    job = api.ended(JOBS["queued"]["job"]["id"])
    assert job["status"] == "succeeded"
    objective, assignment, _ = SEEDED_RUNS["qap-ms-its"][0]
    assert (job["result"]["objective"], job["result"]["assignment"]) == (objective, assignment)


@pytest.mark.parametrize("name", JOBS)
def test_an_idempotency_key_still_finds_its_job(api, name):
    """It does only if today's hash of the problem's id and the options is the stored one."""
    reply = api.post("/v1/jobs", json=JOBS[name]["request"], headers={"Idempotency-Key": name})
    assert reply.raise_for_status().json()["id"] == JOBS[name]["job"]["id"]


@pytest.mark.parametrize("name", PROBLEM_IDS)
def test_a_problem_keeps_its_id(service_url, name):
    if name.endswith(".npz"):
        problem = read_problem(FILES / name)
    elif name.startswith("generated-"):
        problem = generate(name.removeprefix("generated-"), 5, seed=1)
    else:
        problem = PROBLEMS[name]
    with Client(service_url) as client:
        assert client.upload(problem).id == PROBLEM_IDS[name]


@pytest.mark.parametrize("name", RESULT_FILES)
def test_a_result_file_has_its_objective_on_the_stored_problem(name, capsys):
    path = FILES / name
    result = Result.model_validate_json(path.with_suffix(".json").read_text(encoding="utf-8"))
    assert main(["evaluate", str(path.with_suffix(".npz")), str(path), "--json"]) == 0
    evaluation = json.loads(capsys.readouterr().out)
    assert (evaluation["objective"], evaluation["feasible"]) == (result.objective, True)
