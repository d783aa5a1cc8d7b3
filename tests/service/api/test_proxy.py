"""The service at a path prefix, alone and behind nginx with the example from deploy/."""

import json
import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest
from pydantic import ValidationError

from quassign import Client
from service.settings import Settings
from tests.support.rig import QUASSIGN, Api, Rig, free_port, qap_objective, random_qap, until

EXAMPLE = Path(__file__).parents[3] / "deploy/nginx.conf"
SMALL = random_qap(5)


@pytest.fixture(scope="module")
def prefixed():
    with Rig() as rig:
        yield rig.serve(root_path="/quassign/", threads=1)


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture(scope="module", params=["", "/"], ids=["prefix kept", "prefix stripped"])
def proxied(request, prefixed):
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if nginx is None:
        pytest.skip("put nginx on PATH to test its example")
    port = free_port()
    site = EXAMPLE.read_text().replace("127.0.0.1:8080", f"127.0.0.1:{port}")
    site = site.replace("http://127.0.0.1:8000", prefixed.url + request.param)
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    folders = "".join(f"{kind}_temp_path {kind};" for kind in kinds)
    with Rig() as rig:
        (rig.folder / "conf").write_text(
            "daemon off; master_process off; pid pid; error_log stderr; events {}"
            f"http {{ access_log off; {folders}\n{site} }}"
        )
        rig.run([nginx, "-p", str(rig.folder), "-c", "conf"])
        until(lambda: listens(port), 30)
        with Api(f"http://127.0.0.1:{port}/quassign") as api:
            yield api


def test_locations_and_redirects_keep_the_prefix_and_the_port(proxied):
    base = str(proxied.base_url)
    for path, body in (("v1/problems", SMALL), ("v1/jobs", {"problem": SMALL})):
        reply = proxied.post(path, json=body, headers={"Origin": base.removesuffix("/quassign/")})
        assert reply.headers["Location"] == f"/quassign/{path}/{reply.json()['id']}"
    for asked, reached in (
        (base[:-1], base),
        (f"{base}v1/jobs/?limit=1", f"{base}v1/jobs?limit=1"),
    ):
        reply = proxied.get(asked, follow_redirects=True)
        assert (reply.status_code, reply.url) == (200, reached)
    assert "/quassign/docs" in proxied.get("nothing").json()["detail"]


def test_the_pages_load_their_files_from_under_the_prefix(proxied):
    assert proxied.get("static/main.js").status_code == 200
    page = proxied.get("docs").text
    assert "://" not in page
    for path in ("docs/files/swagger-ui-bundle.js", "docs/files/swagger-ui.css", "openapi.json"):
        assert f"/quassign/{path}" in page
        assert proxied.get(path).status_code == 200
    assert proxied.get("openapi.json").json()["servers"] == [{"url": "/quassign"}]


def test_a_large_upload_passes_whole(proxied, prefixed):
    text = " " * (20 << 20) + json.dumps(SMALL)
    reply = proxied.post("v1/problems", files={"file": ("large.json", text)})
    assert reply.json()["id"] == prefixed.api.post("v1/problems", json=SMALL).json()["id"]


def test_events_arrive_while_the_job_runs_and_stop_for_good_after_the_end(proxied):
    job = f"v1/jobs/{proxied.submit(random_qap(30), time_limit=600, agreement=None)}"
    with Api(str(proxied.base_url)) as other:
        assert other.head(f"{job}/events").headers["Content-Type"].startswith("text/event-stream")
        assert other.get(job).json()["finished_at"] is None
    with proxied.stream("GET", f"{job}/events") as stream:
        lines = stream.iter_lines()
        assert "event: progress" in lines
        assert proxied.get(job).json()["status"] == "running"
        proxied.post(f"{job}/cancel")
        last_id = [line for line in lines if line.startswith("id: ")][-1].removeprefix("id: ")
    assert proxied.get(f"{job}/events", headers={"Last-Event-ID": last_id}).status_code == 204
    last_point = str(proxied.get(f"{job}/history").json()["points"][-1]["id"])
    assert "event: end" in proxied.get(f"{job}/events", headers={"Last-Event-ID": last_point}).text


def test_the_client_and_the_command_take_a_url_with_a_prefix(proxied):
    url = str(proxied.base_url)
    with Client(url.rstrip("/")) as client:
        result = client.solve(SMALL)
    assert result.objective == qap_objective(SMALL, result.assignment)
    job_id = proxied.submit(SMALL)
    command = [*QUASSIGN, "jobs", "list", "--url", url, "--json"]
    assert job_id in subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(("site", "status"), [("same-origin", 200), ("same-site", 403)])
def test_the_browser_says_whose_page_it_is_when_a_proxy_changes_the_host(prefixed, site, status):
    headers = {"Origin": "https://tools.example", "Sec-Fetch-Site": site}
    assert prefixed.api.get("v1/jobs", headers=headers).status_code == status


@pytest.mark.parametrize("path", ["healthz", "v1/algorithms", "v1/jobs/none", "docs", ""])
def test_head_gives_the_headers_of_get(prefixed, path):
    head, get = prefixed.api.head(path), prefixed.api.get(path)
    assert (head.status_code, head.content) == (get.status_code, b"")
    assert head.headers["Content-Length"] == get.headers["Content-Length"]


@pytest.mark.parametrize(
    ("path", "allowed"),
    [
        ("v1/jobs", "GET, HEAD, POST"),
        ("quassign/v1/jobs/any", "DELETE, GET, HEAD"),
        ("v1/jobs/any/cancel", "POST"),
        ("static/main.js", "GET, HEAD"),
    ],
)
def test_a_405_lists_every_method_of_the_path(prefixed, path, allowed):
    reply = prefixed.api.put(path)
    assert (reply.status_code, reply.headers["Allow"]) == (405, allowed)


@pytest.mark.parametrize("prefix", ["quassign", "https://host/q", "//host", "/a b", "/..", "/v1"])
def test_a_prefix_that_cannot_work_is_refused(prefix):
    with pytest.raises(ValidationError, match="root_path"):
        Settings(root_path=prefix)
