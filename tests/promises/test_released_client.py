"""A program written against the release works with today's service, whichever client it has."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

RELEASE = "6ed649d"
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def released_code(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    command = ["git", "archive", RELEASE, "service", "solver_core", "workers"]
    try:
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"the released client comes from commit {RELEASE}, and git cannot find it here")
    subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
    return folder


def run_program(code, url):
    """Runs the program with the packages in `code`, and returns the file of its client."""
    environment = os.environ | {"PYTHONPATH": str(code), "QUASSIGN_URL": url}
    command = [sys.executable, "-P", Path(__file__).with_name("released_program.py")]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return Path(done.stdout.strip())


def test_todays_replies_suit_the_released_client(released_code, service_url):
    assert run_program(released_code, service_url).is_relative_to(released_code)


def test_todays_client_runs_a_released_program(service_url):
    assert run_program(ROOT, service_url).is_relative_to(ROOT)
