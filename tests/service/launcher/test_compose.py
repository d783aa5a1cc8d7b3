"""Runs the compose file's own commands and environment as processes, on loopback."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from service.launcher.embedded import server_binary
from service.settings import Settings
from tests.support.rig import Api, free_port, random_qap, until

ROOT = Path(__file__).parents[3]
TEXT = (ROOT / "docker-compose.yml").read_text()
SECRETS = {"REDIS_PASSWORD": "p4ssword", "QUASSIGN_API_KEYS": "k3y"}


def services(replacements):
    """The services, with their variables filled in as Compose would."""
    text = re.sub(r"\$\{(\w+):[-?]([^}]*)\}", lambda m: SECRETS.get(m[1], m[2]), TEXT)
    for old, new in replacements.items():
        assert old in text
        text = text.replace(old, str(new))
    return yaml.safe_load(text)["services"]


def variables(service):
    """All but the kernel cache, which stays the tests' own."""
    given = service["environment"].items()
    return {name: str(value) for name, value in given if name != "QUASSIGN_CACHE_DIR"}


def local(command):
    programs = {"redis-server": server_binary(Settings()), "python": sys.executable}
    return [programs.get(command[0], Path(sys.executable).with_name(command[0])), *command[1:]]


def is_healthy(service):
    kind, *check = service["healthcheck"]["test"]
    command = ["/bin/sh", "-c", *check] if kind == "CMD-SHELL" else local(check)
    environment = os.environ | variables(service)
    return subprocess.run(command, env=environment, capture_output=True).returncode == 0


def test_the_compose_files_commands_run_a_sharded_job_and_pass_their_health_checks(rig):
    port = free_port()
    places = {"@redis:": "@127.0.0.1:", "0.0.0.0": "127.0.0.1", "/data": rig.folder}
    found = services(places | {"6379": free_port(), "8000": port})

    def start(name, *more):
        settings = {key.removeprefix("QUASSIGN_"): v for key, v in variables(found[name]).items()}
        rig.run([*local(found[name]["command"]), *more], **settings)

    start("redis", "--bind", "127.0.0.1")
    assert not is_healthy(found["worker"])
    for name in ("worker", "worker", "api"):
        start(name)
    until(lambda: is_healthy(found["api"]), pause=0.5)
    with Api(f"http://127.0.0.1:{port}", "k3y") as api:
        api.await_idle(2)
        job = api.ended(api.submit(random_qap(10), algorithm="ms-its", shards=2))
    assert job["result"]["stop_reason"] == "converged"
    assert is_healthy(found["worker"])
    assert not shutil.which("redis-cli") or is_healthy(found["redis"])


def test_redis_is_private_and_durable_and_the_kernel_cache_outlives_a_container():
    found = services({})
    command = " ".join(found["redis"]["command"])
    assert "--appendonly yes" in command
    assert "--requirepass p4ssword" in command
    assert "ports" not in found["redis"]
    assert found["redis"]["volumes"] == ["store:/data"]
    cache = found["worker"]["environment"]["QUASSIGN_CACHE_DIR"]
    assert found["worker"]["volumes"] == [f"kernels:{cache}"]
    assert not {"ports", "container_name"} & found["worker"].keys()


@pytest.mark.parametrize(
    "path", re.findall(r"^COPY (?!--)(.+) \S+$", (ROOT / "Dockerfile").read_text(), re.M)
)
def test_what_the_image_copies_exists_and_is_not_ignored(path):
    kept = (ROOT / ".dockerignore").read_text().split()
    assert all((ROOT / name).exists() and f"!{name}" in kept for name in path.split())
