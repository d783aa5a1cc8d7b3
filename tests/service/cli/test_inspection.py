"""What the command says of the input that it read."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from solver_core.registry import GENERATORS

TRIPS = "From,To,Trips,Weight\nSaw,Drill,9,70\nDrill,Paint,2,30\n"
GAPS = ",North,East,West\nNorth,0,1,-\nEast,1,0,3\nWest,-,3,0\n"
TABLES = ["--flow", "trips.csv", "--column", "Trips"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("trips.csv").write_text(TRIPS)
    Path("gaps.csv").write_text(GAPS)


@pytest.fixture
def matrices(run):
    def inspected(*arguments):
        shown = json.loads(run("inspect", *arguments, "--json").out)
        return {corner["name"]: corner for corner in shown["matrices"]}

    return inspected


def test_a_whole_problem_shows_its_corners_with_labels_as_text(run, matrices):
    flow = np.arange(64).reshape(8, 8)
    labels = ["\x1b[31mSaw", *"BCDEFGH"]
    problem = {"type": "qap", "flow": flow.tolist(), "distance": {"grid": "2x4"}}
    Path("p.json").write_text(json.dumps(problem | {"facilities": labels}))
    corner = matrices("p.json")["flow"]
    assert (corner["shape"], corner["cells"]) == ([8, 8], flow[:6, :6].tolist())
    assert corner["rows"] == corner["columns"] == labels[:6]
    printed = run("inspect", "p.json").out
    assert "flow (8 × 8)" in printed and "\\x1b[31mSaw" in printed and "\x1b" not in printed


@pytest.mark.parametrize("kind", sorted(GENERATORS))
def test_every_kind_of_problem_can_be_inspected(run, kind):
    run("generate", kind, "--size", 12, "--output", "p.npz")
    assert " × " in run("inspect", "p.npz").out


def test_inspecting_does_not_import_numba():
    program = (
        "import sys; from service.cli import main; "
        "sys.exit(main(sys.argv[1:]) or 'numba' in sys.modules)"
    )
    arguments = ["inspect", *TABLES, "--grid", "1x3"]
    subprocess.run([sys.executable, "-c", program, *arguments], check=True)
