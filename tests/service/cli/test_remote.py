"""The commands that work through a service."""

import json
import signal

import pytest

from tests.support.rig import QUASSIGN, free_port, qap_objective, random_qap, until

PROBLEM = random_qap(14)
ENDLESS = ["--agreement", "off", "--time-limit", "200"]


@pytest.fixture
def file(tmp_path):
    (path := tmp_path / "problem.json").write_text(json.dumps(PROBLEM))
    return str(path)


@pytest.fixture
def run(run, monkeypatch, api, service_url):
    monkeypatch.setenv("QUASSIGN_URL", service_url)
    monkeypatch.delenv("QUASSIGN_API_KEY", raising=False)
    return run


def test_submit_gives_what_solve_gives(run, file, tmp_path):
    flags = "--algorithm ms-its --max-cycles 3 --agreement off --seed 2 --fix 0=5 --json"
    files = ["--output", tmp_path / "out.json", "--plot", tmp_path / "out.png"]
    here = json.loads(run("solve", file, *flags.split()).out)
    there = json.loads(run("submit", file, *flags.split(), "--shards", 2, *files).out)
    assert there["assignment"] == here["assignment"] and there["assignment"][0] == 5
    assert json.loads((tmp_path / "out.json").read_text()) == there
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_job_is_listed_shown_cancelled_and_deleted(run, api, file):
    job_id = run("submit", file, *ENDLESS).out.strip()
    api.searching(job_id)
    assert job_id in run("jobs", "list", "--status", "running").out
    assert "best so far" in run("jobs", "show", job_id).out
    job = json.loads(run("jobs", "cancel", job_id, "--json").out)
    assert job["status"] == "cancelled"
    assert job["result"]["objective"] == qap_objective(PROBLEM, job["result"]["assignment"])
    assert json.loads(run("jobs", "list", "--limit", 1, "--json").out) == [job]
    run("jobs", "delete", job_id)
    assert "no job" in run("jobs", "show", job_id, status=2).err


def test_priority_orders_queued_jobs_and_their_places_are_shown(run, rig, monkeypatch, file):
    monkeypatch.setenv("QUASSIGN_URL", rig.serve(workers=0).url)
    low = run("submit", file, "--priority", "low").out.strip()
    normal = run("submit", file).out.strip()
    high = run("submit", file, "--priority", "high").out.strip()
    jobs = json.loads(run("jobs", "list", "--json").out)
    places = {job["id"]: (job["priority"], job["queue_position"]) for job in jobs}
    assert places == {high: ("high", 1), normal: ("normal", 2), low: ("low", 3)}
    assert "queued (3)" in run("jobs", "list").out
    assert "number 1 of your queued jobs" in run("jobs", "show", high).out
    assert "priority" in run("submit", file, "--priority", "urgent", status=2).err


def test_show_can_wait_for_the_end(run, file):
    job_id = run("submit", file, "--time-limit", 0.3, "--agreement", "off").out.strip()
    assert json.loads(run("jobs", "show", job_id, "--wait", "--json").out)["status"] == "succeeded"


def test_input_that_the_service_refuses_exits_with_2(run, file):
    assert "its algorithms are" in run("submit", file, "--algorithm", "ms-aa", status=2).err
    assert "shards" in run("submit", file, "--shards", 5000, status=2).err


def test_a_problem_that_only_the_search_finds_infeasible_exits_with_2(run, tmp_path):
    problem = random_qap(4) | {"type": "gqap", "distance": {"groups": 2}}
    problem |= {"sizes": [7, 5, 4, 4], "capacities": [10, 10]}
    (file := tmp_path / "tight.json").write_text(json.dumps(problem))
    assert "feasible" in run("solve", file, status=2).err
    assert "the job failed: infeasible" in run("submit", file, "--wait", status=2).err


def test_without_a_service_it_exits_with_1_and_says_how_to_start_one(run):
    error = run("jobs", "list", "--url", f"127.0.0.1:{free_port()}", status=1).err
    assert "quassign serve" in error


def test_the_key_comes_from_a_flag_or_a_variable(run, rig, monkeypatch):
    monkeypatch.setenv("QUASSIGN_URL", rig.serve(api_keys="sesame", workers=0).url)
    assert "QUASSIGN_API_KEY" in run("jobs", "list", status=1).err
    assert run("jobs", "list", "--json", "--api-key", "sesame").out == "[]\n"
    monkeypatch.setenv("QUASSIGN_API_KEY", "sesame")
    assert run("jobs", "list", "--json").out == "[]\n"


def test_ctrl_c_while_waiting_cancels_the_job_and_prints_its_best(api, rig, service_url, file):
    waiting = rig.run([*QUASSIGN, "submit", file, "--wait", *ENDLESS], url=service_url)
    until(lambda: "starts agree" in waiting.output)
    waiting.signal_group(signal.SIGINT)
    assert waiting.popen.wait(60) == 0
    job = api.job(waiting.output.split()[2])
    assert job["status"] == "cancelled"
    assert f"Objective    {job['result']['objective']}\n" in waiting.output
