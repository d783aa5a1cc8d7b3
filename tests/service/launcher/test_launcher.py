import os
import re
import signal
import socket
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from pydantic import ValidationError

from service.settings import Settings
from tests.support.rig import QUASSIGN, random_qap, until

HARD = random_qap(60)


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found += [process] if process.status() != psutil.STATUS_ZOMBIE else []
    return found


def refusal(rig, command, **settings):
    process = rig.run([*QUASSIGN, command], **{"data_dir": rig.folder / "unused"} | settings)
    status = process.popen.wait(120)
    assert "Traceback" not in process.output
    return status, process.output


def test_jobs_outlive_ctrl_c_and_a_kill_and_nothing_else_does(rig):
    folder = rig.folder / ("a folder whose name is too long for a socket " * 3)
    serve = rig.serve(data_dir=folder)
    finished = serve.api.ended(serve.api.submit(random_qap(5)))
    job_id = serve.api.submit(HARD, time_limit=4, agreement=None)
    serve.api.searching(job_id)

    children = serve.descendants()
    with serve.api.stream("GET", f"/v1/jobs/{job_id}/events") as stream:
        serve.signal_group(signal.SIGINT)
        assert "event: end" not in stream.read().decode()
    assert (serve.popen.wait(60), alive(children)) == (0, [])
    assert "Traceback" not in serve.output

    serve.start()
    saved = serve.api.job(job_id)
    assert (saved["retries"], serve.api.job(finished["id"])) == (0, finished)
    before = serve.api.searching(job_id, saved["result"]["elapsed"])["result"]
    children = serve.descendants()
    serve.kill()
    until(lambda: not alive(children), 30)

    serve.start()
    result = serve.api.ended(job_id)["result"]
    assert result["stop_reason"] == "time_limit"
    assert result["objective"] <= before["objective"]


def test_serve_restarts_its_parts_guards_its_folder_and_takes_more_workers(rig):
    folder = rig.folder / "my data"
    serve = rig.serve(data_dir=folder, preload="none")
    (worker,) = serve.api.await_idle()
    job_id = serve.api.ended(serve.api.submit(random_qap(5)))["id"]
    assert (folder / "store.sock").stat().st_mode & 0o077 == 0

    (store,) = [child for child in serve.descendants() if child.cwd() == str(folder)]
    store.kill()
    os.kill(worker["pid"], signal.SIGKILL)
    until(lambda: not alive([store]) and serve.api.get("/readyz").is_success)
    assert serve.api.job(job_id)["status"] == "succeeded"
    assert serve.api.ended(serve.api.submit(random_qap(5)))["status"] == "succeeded"

    rig.worker(data_dir=folder, threads=3, preload="none")
    status, output = refusal(rig, "serve", data_dir=folder, port=0)
    assert (status, "in use" in output) == (1, True)
    until(lambda: serve.api.workers(threads=3))


def test_finished_jobs_and_their_problems_expire(rig):
    api = rig.serve(workers=0, retention_days=0.5 / 86_400).api
    job, waiting = api.job(api.submit(random_qap(4))), api.submit(random_qap(5))
    api.post(f"/v1/jobs/{job['id']}/cancel")
    until(lambda: api.get(f"/v1/problems/{job['problem_id']}").status_code == 404)
    assert [each["id"] for each in api.get("/v1/jobs").json()["jobs"]] == [waiting]


def test_listening_beyond_loopback_needs_keys_or_the_flag(rig):
    status, output = refusal(rig, "serve", host="0.0.0.0", port=0)
    assert (status, "--allow-open" in output) == (2, True)
    assert not (rig.folder / "unused").exists()


def test_what_keeps_the_service_from_starting_is_named(rig):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, output = refusal(rig, "serve", port=taken.getsockname()[1])
    assert (status, "already in use" in output) == (1, True)
    status, output = refusal(rig, "serve", port=0, store_binary="false")
    assert (status, "the store did not start" in output) == (1, True)
    status, output = refusal(rig, "worker")
    assert (status, "--redis-url" in output) == (2, True)


@pytest.mark.parametrize(
    ("name", "value"), [("api_keys", " , "), ("preload", "tsp"), ("redis_url", "http://:secret@x")]
)
def test_a_bad_setting_is_refused_without_showing_secrets(monkeypatch, name, value):
    monkeypatch.setenv(f"QUASSIGN_{name.upper()}", value)
    with pytest.raises(ValidationError, match=name) as caught:
        Settings()
    assert "secret" not in str(caught.value)


def test_the_operations_page_lists_every_setting():
    page = (Path(__file__).parents[3] / "docs" / "operations.md").read_text()
    listed = {name.lower() for name in re.findall(r"^\| `QUASSIGN_(\w+)`", page, re.MULTILINE)}
    assert listed == {*Settings.model_fields, "cache_dir"}
