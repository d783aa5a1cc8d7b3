"""Writes the folder `released` with the code of the release, commit 6ed649d.

Install that commit in an environment of its own, and run this file with its Python. Today's code
must never write these files: they are what it is held to.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

import httpx
import surface
from seeded_runs import PROBLEMS, RUNS

from service.client import Client
from solver_core import generate, parse_problem, read_problem
from solver_core.formats import write_problem

FOLDER = Path(__file__).parent / "released"
QUASSIGN = [sys.executable, "-P", "-m", "service"]
GENERATORS = "tai-a grid uniform normal euclidean doors bqap1 bqap2 biqap qsap gqap"
WORKSHOP = {
    "type": "qap",
    "flow": {"edges": [["Saw", "Drill", 9], ["Drill", "Façade", 4], ["=Paint", "Saw", 2.5]]},
    "distance": {"grid": [2, 3]},
    "locations": ["A1", "A2", "A3", "B1", "B2", "B3"],
    "fixed": [["Saw", "B1"]],
    "forbidden": [["Drill", "A1"]],
}
SEEDED = {"algorithm": "ms-its", "starts": 2, "max_cycles": 3, "agreement": None, "seed": 1}


def write_json(name, entries):
    """One entry a line."""
    lines = [
        f"{json.dumps(key)}: {json.dumps(value, separators=(',', ':'))}"
        for key, value in entries.items()
    ]
    (FOLDER / name).write_text("{\n" + ",\n".join(lines) + "\n}\n")


@contextmanager
def service(scratch):
    """The URL of a service that is killed on leaving, so that a running job stays `running`."""
    # Workers store their host's name, which does not belong in a repository.
    (scratch / "sitecustomize.py").write_text("import socket\nsocket.gethostname = lambda: 'host'")
    command = [*QUASSIGN, "serve", "--port", "0", "--threads", "1", "--data-dir", scratch / "data"]
    environment = os.environ | {"PYTHONPATH": str(scratch)}
    process = subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    try:
        announcements = (re.search(r"is ready at (\S+)\n", line) for line in process.stdout)
        yield next(filter(None, announcements))[1]
    finally:
        process.kill()
        process.communicate()


def record_surface(url):
    facts = [*surface.python_facts(), *surface.command_facts(), *surface.setting_facts()]
    facts += surface.http_facts(url)
    (FOLDER / "surface.txt").write_text("\n".join(dict.fromkeys(facts)) + "\n")


def record_problem_ids(url):
    problems = dict(PROBLEMS)
    problems |= {f"generated-{kind}": generate(kind, 5, seed=1) for kind in GENERATORS.split()}
    problems |= {path.name: read_problem(path) for path in sorted(FOLDER.glob("files/*.npz"))}
    with Client(url) as client:
        ids = {name: client.upload(problem).id for name, problem in problems.items()}
    write_json("problem_ids.json", ids)


def record_files():
    folder = FOLDER / "files"
    folder.mkdir(exist_ok=True)
    problems = {kind: generate(kind, 4, seed=1) for kind in ("gqap", "qsap", "biqap", "bqap1")}
    problems["doors"] = generate("doors", 4, seed=1, second_size=5)
    problems["workshop"] = parse_problem(WORKSHOP)
    for name, problem in problems.items():
        path = folder / f"{name}.npz"
        write_problem(problem, path)
        in_every_format = name in ("workshop", "doors")
        for extension in ("json", "csv", "xlsx", "sln") if in_every_format else ["json"]:
            output = path.with_suffix(f".{extension}")
            command = [*QUASSIGN, "solve", path, "--seed", "1", "--output", output]
            subprocess.run(command, check=True, capture_output=True)


def record_jobs(url):
    """Leaves a job in each state, and notes what was asked and what the service said of each."""
    endless = {"algorithm": "ms-its", "agreement": None, "seed": 1}
    asked = {
        "finished": (WORKSHOP, {"seed": 1, "alternatives": 3, "initial": [3, 4, 5, 0]}),
        "cancelled": (PROBLEMS["qap"], endless),
        "running": (PROBLEMS["qap"], endless | {"time_limit": 3}),
        "queued": (PROBLEMS["qap"], SEEDED | {"shards": 2}),
    }
    jobs = {}
    with Client(url) as client, httpx.Client(base_url=url, trust_env=False) as http:
        for name, (problem, options) in asked.items():
            job = client.submit(problem, idempotency_key=name, **options)
            if name != "queued":
                next(state for state in client.follow(job.id, 0.05) if state.result)
            if name == "cancelled":
                client.cancel(job.id)
            if name == "finished":
                client.wait(job.id)
            jobs[name] = {
                "request": {"problem_id": job.problem_id, "options": options},
                "job": http.get(f"/v1/jobs/{job.id}").json(),
                "history": http.get(f"/v1/jobs/{job.id}/history").json()["points"],
            }
    write_json("jobs.json", jobs)


def copy_data(scratch):
    """RQ notes the path of the store's socket. A mask of its length keeps the log readable."""
    folder = FOLDER / "data/appendonlydir"
    folder.mkdir(parents=True, exist_ok=True)
    path = bytes(scratch)
    for file in (scratch / "data/appendonlydir").iterdir():
        (folder / file.name).write_bytes(file.read_bytes().replace(path, b"x" * len(path)))


def main():
    record_files()
    with tempfile.TemporaryDirectory() as scratch, service(Path(scratch)) as url:
        record_surface(url)
        record_problem_ids(url)
    with tempfile.TemporaryDirectory() as scratch:
        with service(Path(scratch)) as url:
            record_jobs(url)
        copy_data(Path(scratch))
    write_json("seeded_runs.json", {run.name: run.answers() for run in RUNS})


if __name__ == "__main__":
    main()
