"""`import quassign` gives every public name, quickly, whatever else a project holds."""

import inspect
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import quassign
import service.client
import solver_core
import solver_core.plots
from tests.support.rig import Process, Serve, qap_objective, random_qap

COMMAND = os.fspath(Path(sys.executable).with_name("quassign"))
PROGRAM = """
import service, workers
import quassign
from quassign import *

problem = generate("tai-a", 5)
with Client() as client:
    result = client.solve(problem)
assert result.objective == solve(problem).objective
assert result.objective == evaluate(problem, result.assignment).objective
quassign.plots.save_plot(problem, result, [], "plan.png")
print(service.OWNER, workers.OWNER)
"""


def python(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """The current folder: a user's project with a `service` and a `workers` of its own."""
    (tmp_path / "service.py").write_text("OWNER = 'mine'")
    (tmp_path / "workers").mkdir()
    (tmp_path / "workers/__init__.py").write_text("OWNER = 'mine'")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    return tmp_path


@pytest.fixture
def system(project):
    """`quassign serve` and `quassign worker`, both started in the project."""
    settings = {"port": 0, "data_dir": project / "data", "threads": 1}
    serve = Serve([COMMAND, "serve"], project / "serve.log", settings)
    worker = Process([COMMAND, "worker"], project / "worker.log", settings)
    yield serve
    assert [worker.stop(), serve.stop()] == [0, 0]


def test_the_library_client_and_plots_work_beside_a_projects_own_modules(project, system):
    assert python(PROGRAM, QUASSIGN_URL=system.url) == "mine mine\n"
    assert (project / "plan.png").exists()


def test_serve_and_worker_run_jobs_beside_a_projects_own_modules(system):
    system.api.await_idle(2)
    problem = random_qap(14)
    result = system.api.ended(system.api.submit(problem, shards=2, time_limit=5))["result"]
    assert result["objective"] == qap_objective(problem, result["assignment"])


@pytest.mark.parametrize(
    ("statement", "not_loaded"),
    [
        ("import quassign", {"numpy", "pydantic", "httpx"}),
        ("from quassign import Client", {"numba", "matplotlib", "redis", "fastapi"}),
        ("from quassign import solve", {"httpx", "matplotlib"}),
        ("from quassign import *", {"service", "workers"}),
    ],
)
def test_an_import_loads_only_what_it_needs(statement, not_loaded):
    loaded = python(f"{statement}; import sys; print(*sys.modules)").split()
    assert not_loaded.intersection(loaded) == set()


@pytest.mark.parametrize(
    ("old", "new"),
    [(solver_core, quassign), (service.client, quassign), (solver_core.plots, quassign.plots)],
    ids=lambda module: module.__name__,
)
def test_the_old_imports_give_the_same_objects(old, new):
    for name in old.__all__:
        assert getattr(new, name) is getattr(old, name)


def test_only_the_public_names_are_offered():
    assert dir(quassign) == sorted(quassign.__all__)
    assert not hasattr(quassign, "slove")


def test_the_client_and_the_plots_document_every_parameter():
    methods = [value for name, value in vars(quassign.Client).items() if name[0] != "_"]
    plots = [getattr(quassign.plots, name) for name in quassign.plots.__all__]
    for function in [quassign.Client, *methods, *plots]:
        documented = re.findall(r"^ +\**([a-z_]+): ", function.__doc__, re.MULTILINE)
        assert documented == [
            name for name in inspect.signature(function).parameters if name != "self"
        ]
