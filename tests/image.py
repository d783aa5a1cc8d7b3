"""Builds the image and runs it. This takes minutes, so only `make image-test` collects it."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.rig import Api, Rig, free_port, qap_objective, random_qap, until

CHECKOUT = Path(__file__).parents[1]
IMAGE = "localhost/quassign:test"
KEY = "k3y"
# With chroot isolation, Buildah needs no container runtime.
CHROOT = ["--isolation", "chroot"]


def docker_answers():
    if not shutil.which("docker"):
        return False
    return subprocess.run(["docker", "info"], capture_output=True).returncode == 0


@pytest.fixture
def in_image():
    """The words to put before a command so that it runs in the image, on this host's network."""
    arguments = ["--tag", IMAGE, CHECKOUT]
    if base := os.environ.get("BASE"):
        arguments = ["--build-arg", f"BASE={base}", *arguments]
    if docker_answers():
        subprocess.run(["docker", "build", *arguments], check=True)
        yield ["docker", "run", "--rm", "--init", "--cap-drop", "ALL", "--network", "host", IMAGE]
    elif shutil.which("buildah"):
        subprocess.run(["buildah", "build", *CHROOT, *arguments], check=True)
        container = subprocess.check_output(["buildah", "from", IMAGE], text=True).strip()
        yield ["buildah", "run", *CHROOT, container, "--"]
        subprocess.run(["buildah", "rm", container], check=True)
    else:
        pytest.fail("building the image needs a running Docker engine, or Buildah")


@pytest.mark.timeout(1800)  # a build with nothing cached, and then the kernels' compilation
def test_an_api_and_two_workers_from_the_image_run_a_job(in_image):
    assert subprocess.check_output([*in_image, "id", "-u"], text=True).strip() == "10001"
    port = free_port()
    problem = random_qap(20)
    with Rig() as rig, Api(f"http://127.0.0.1:{port}", KEY) as api:
        settings = [f"QUASSIGN_REDIS_URL={rig.redis().url}", f"QUASSIGN_API_KEYS={KEY}"]
        quassign = [*in_image, "env", *settings, "quassign"]
        serve = rig.run([*quassign, "serve", "--port", str(port), "--workers", "0"])
        until(lambda: "Quassign is ready" in serve.output or serve.popen.poll() is not None)
        assert serve.popen.poll() is None, serve.output
        for _ in range(2):
            rig.run([*quassign, "worker", "--threads", "1"])
        api.await_idle(2)

        job_id = api.submit(problem, algorithm="ms-its", shards=2, agreement=None, time_limit=5)
        until(lambda: len(api.workers(state="busy")) == 2)
        result = api.ended(job_id)["result"]

        assert result["objective"] == qap_objective(problem, result["assignment"])
        assert "<title>Quassign</title>" in api.get("/").text
