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


def test_columns_choose_the_amounts_and_each_command_says_so(run, matrices):
    tables = ["--flow", "trips.csv", "--columns", "amount=Weight", "--grid", "1x3"]
    assert matrices(*tables)["flow"]["cells"][0] == [0, 70, 0]
    line = run("inspect", *tables).out.splitlines()[0]
    assert line.startswith("flow") and "'Weight'" in line and "100" in line
    solved = run("solve", *tables, "--json", "--output", "plan.csv")
    assert json.loads(solved.out)["objective"] == 100
    assert line in solved.err.splitlines()
    assert line in run("evaluate", *tables, "plan.csv").err.splitlines()


def test_a_refused_table_still_shows_its_columns(run):
    Path("two.csv").write_text("From,To,Spring,Autumn\nSaw,Drill,9,70\nDrill,Paint,2,30\n")
    refused = run("inspect", "--flow", "two.csv", "--grid", "1x3", status=2)
    assert refused.out == ""
    assert "70, 30" in refused.err and "--column" in refused.err


def test_links_run_one_way_or_both_and_pass_through_junctions(matrices):
    Path("ring.csv").write_text("from,to,length\nP,Q,1\nQ,R,2\nR,Hub,3\nHub,P,4\n")
    Path("bays.csv").write_text("location\nP\nQ\nR\n")
    tables = [*TABLES, "--links", "ring.csv", "--locations", "bays.csv"]
    assert matrices(*tables)["distance"]["cells"] == [[0, 1, 3], [1, 0, 2], [3, 2, 0]]
    one_way = matrices(*tables, "--directed")["distance"]
    assert one_way["cells"] == [[0, 1, 3], [9, 0, 2], [7, 8, 0]]


def test_haversine_gives_kilometres(matrices):
    Path("sites.csv").write_text("site,latitude,longitude\nP,0,0\nQ,0,90\nR,10,0\n")
    distance = matrices(*TABLES, "--coordinates", "sites.csv", "--metric", "haversine")["distance"]
    assert distance["cells"][0] == pytest.approx([0, 10_007, 1112], rel=1e-3)


def test_ratings_set_the_scale_and_case_keeps_twins(matrices):
    Path("chart.csv").write_text(",Saw,Drill,Paint\nSaw,,A,X\nDrill,A,,U\nPaint,X,U,\n")
    rated = matrices("--flow", "chart.csv", "--grid", "1x3", "--ratings", "A=16,U=0,X=-8")
    assert rated["flow"]["cells"][0] == [0, 16, -8]
    Path("keys.csv").write_text("from,to,count\na,b,5\nA,b,2\n")
    keys = ["--flow", "keys.csv", "--grid", "1x3"]
    assert matrices(*keys)["flow"]["rows"] == ["a", "b"]
    assert matrices(*keys, "--case", "keep")["flow"]["rows"] == ["a", "b", "A"]


@pytest.mark.parametrize("command", ["solve", "inspect"])
def test_a_gap_between_locations_is_a_warning_even_with_pins(run, command):
    printed = run(command, *TABLES, "--distance", "gaps.csv", "--fix", "Saw=North").out
    [warning] = [line for line in printed.splitlines() if line.startswith("Warning")]
    assert "North" in warning and "West" in warning and "--links" in warning


def test_rules_go_on_top_of_a_whole_problem_and_are_counted(run):
    problem = {"type": "qsap", "flow": np.eye(3, k=1).tolist(), "distance": {"grid": "1x3"}}
    Path("p.json").write_text(json.dumps(problem | {"facilities": list("ABC")}))
    Path("rules.txt").write_text("apart:A:B\nmax distance:A:B:1\n")
    Path("today.csv").write_text("A,0\nB,2\n")
    Path("costs.csv").write_text("C,1\nB,20\nA,300\n")
    Path("plan.json").write_text("[0, 0, 1]")
    flags = ["--rules", "rules.txt", "--delimiter", "rules=:", "--together", "B,C"]
    flags += ["--current", "today.csv", "--max-relocations", 1, "--relocation-cost", "costs.csv"]
    printed = run("inspect", "p.json", *flags).out
    assert "rules: 1 apart and 1 max_distance" in printed
    assert "Together 1 Apart 1 Max distance 1 Max relocations 1" in " ".join(printed.split())
    checked = json.loads(run("evaluate", "p.json", "plan.json", *flags, "--json", status=2).out)
    assert (checked["objective"], len(checked["violations"])) == (21, 2)
    assert "overwrite" in run("solve", "p.json", *flags, "-o", "costs.csv", status=2).err
    assert "--apart 'A,Z': there is no" in run("inspect", "p.json", "--apart", "A,Z", status=2).err
