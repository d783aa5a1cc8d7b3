"""The examples run as they stand, from any folder, and their answers hold."""

import csv
import json
import re
import subprocess
import sys
from collections import Counter
from itertools import combinations
from pathlib import Path

import numpy as np
import psutil
import pytest

from service.cli import main
from tests.support.rig import Rig

DOCS = Path(__file__).parents[1] / "docs"
EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path):
    def call(script, *arguments):
        command = [sys.executable, EXAMPLES / script, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, text=True)

    return call


def rows(name):
    with (EXAMPLES / name).open(newline="") as file:
        return list(csv.reader(file))[1:]


def test_the_workshop_is_rearranged_within_its_conditions(run, tmp_path):
    text = run("workshop/layout.py", "layout.png")
    bays = dict(re.findall(r"^(\S.*?) +([ABC]\d)  ", text, re.MULTILINE))
    at = {bay: np.array([int(x), int(y)]) for bay, x, y in rows("workshop/bays.csv")}
    trips = rows("workshop/trips.csv")
    metres = sum(int(n) * np.abs(at[bays[a]] - at[bays[b]]).sum() for a, b, n in trips)
    assert f"19090 today, {metres} after" in text and metres < 11000
    assert (bays["Goods in"], bays["Goods out"]) == ("A1", "C1")
    assert bays["Paint"] not in ("B2", "B3", "B4")
    assert (tmp_path / "layout.png").exists()


def test_every_guest_is_seated_and_the_score_is_right(run):
    text = run("seating/plan.py")
    lines = [line.split(": ") for line in text.splitlines()[-4:]]
    table = {guest: name for name, guests in lines for guest in guests.split(", ")}
    score = sum(int(s) for a, b, s in rows("seating/wishes.csv") if table[a] == table[b])
    assert f"Score: {score}," in text and score >= 800
    assert list(Counter(table.values()).values()) == [6] * 4
    assert table["Bride"] == "Window" and table["Uncle"] != table["Boss"]


def test_households_sit_together_and_feuds_apart(run):
    text = run("wedding/seat.py")
    lines = [line.split(": ") for line in text.splitlines()[-4:]]
    table = {guest: name for name, guests in lines for guest in guests.split(", ")}
    pairs = list(combinations(rows("wedding/guests.csv"), 2))
    assert all(table[a[0]] == table[b[0]] for a, b in pairs if a[1] == b[1])
    assert all(table[a] != table[b] for a, b in rows("wedding/feuds.csv"))
    assert all(5 <= count <= 7 for count in Counter(table.values()).values())
    score = sum(a[2] == b[2] and table[a[0]] == table[b[0]] for a, b in pairs)
    assert f"table: {score} of" in text


def test_flights_at_one_gate_never_overlap(run):
    text = run("gates/assign.py")
    gate = {flight: int(k) for k, flight in re.findall(r"^G(\d)  (\w+)", text, re.MULTILINE)}
    flights = rows("gates/flights.csv")
    for first, later in combinations(flights, 2):
        gap = np.datetime64(f"2000-01-01T{later[1]}") - np.datetime64(f"2000-01-01T{first[2]}")
        assert gate[first[0]] != gate[later[0]] or gap >= np.timedelta64(15, "m")
    assert all(gate[name] in (3, 5, 6) for name, _, _, body, _ in flights if body == "wide")
    walks = sum(int(flight[4]) * gate[flight[0]] for flight in flights)
    changes = sum(int(n) * abs(gate[a] - gate[b]) for a, b, n in rows("gates/transfers.csv"))
    assert f"walked: {60 * (walks + changes)}," in text


def test_the_workshop_is_replanned_in_four_moves_by_script_and_by_command(run, monkeypatch, capsys):
    text = run("workshop/replan.py")
    moves = dict(re.findall(r"^(.+): [ABC]\d to ([ABC]\d)$", text, re.MULTILINE))
    at = {bay: np.array([int(x), int(y)]) for bay, x, y in rows("workshop/bays.csv")}
    place = {area: at[bay] for area, bay in (dict(rows("workshop/today.csv")) | moves).items()}

    def between(a, b):
        return np.abs(place[a] - place[b]).sum()

    metres = sum(int(n) * between(a, b) for a, b, n in rows("workshop/trips.csv"))
    assert len(moves) <= 4 and f"four moves, {metres} metres" in text
    assert between("Paint", "Sander") >= 16 and between("Paint", "Drying") <= 9
    curve = [int(value) for value in re.findall(r"^ +\d  (\d+)$", text, re.MULTILINE)]
    assert curve == sorted(curve, reverse=True) and curve[3] == metres

    monkeypatch.chdir(EXAMPLES / "workshop")
    tables = "--flow trips.csv --coordinates bays.csv --metric manhattan --rules rules.csv"
    replanning = "--current today.csv --max-relocations 4 --seed 1 --json"
    assert main(f"solve {tables} {replanning}".split()) == 0
    assert json.loads(capsys.readouterr().out)["objective"] == metres


def test_the_doors_cost_what_the_example_says(run):
    text = run("docks/doors.py")
    inbound, outbound = (
        np.array(line.split(":")[1].split(), int) for line in text.splitlines()[-2:]
    )
    pallets = np.loadtxt(EXAMPLES / "docks/pallets.csv", int, delimiter=",")
    metres = (pallets * (30 + 4 * np.abs(inbound[:, None] - outbound))).sum()
    assert f"pallet: {metres};" in text and metres < 42000
    assert sorted(inbound) == list(range(10)) and sorted(outbound) == list(range(12))


def test_the_accounts_are_traced_to_their_owners(run):
    text = run("matching/accounts.py")
    assert "Person 7 is user" in text and "28 of 28 accounts" in text


def test_the_ranks_cost_what_the_example_says(run, tmp_path):
    text = run("cluster/ranks.py")
    lines = re.findall(r"rank (\d+)=node(\d+) slot=(\d+)", (tmp_path / "ranks.txt").read_text())
    ranks, nodes, slots = np.array(lines, int).T
    assert ranks.tolist() == sorted(16 * nodes + slots) == list(range(512))
    cost = 0
    for axis in range(3):
        node, rack = (np.diff(unit.reshape(8, 8, 8), axis=axis) for unit in (nodes, nodes // 8))
        cost += 2 * np.select([rack != 0, node != 0], [100, 10], 1).sum()
    in_order, mapped = map(int, re.findall(r"(\d+) (?:with|mapped)", text))
    assert cost == mapped < in_order


def test_the_matching_page_prints_what_it_shows(capsys):
    page = (DOCS / "matching.md").read_text()
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"^# (.*\d.*)$", page, re.MULTILINE)


def test_the_manuals_python_runs_as_it_stands(tmp_path, monkeypatch, capsys):
    blocks = re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text(), re.DOTALL)
    monkeypatch.chdir(tmp_path)
    with Rig() as rig:
        monkeypatch.setenv("QUASSIGN_URL", rig.serve(threads=1).url)
        for block in blocks:
            exec(block, {})
    assert capsys.readouterr().out.startswith("30 {'Saw': 'NW'")
    assert (tmp_path / "layout.png").exists()


def test_the_demo_reaches_the_optimum_and_leaves_nothing_behind(run, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setenv("QUASSIGN_API_KEYS", "a setting of the user's own")
    assert re.search(r"^Objective +1818146$", run("demo.py"), re.MULTILINE)
    assert not list(tmp_path.iterdir())
    folders = [process.info["cwd"] or "" for process in psutil.process_iter(["cwd"])]
    assert not [folder for folder in folders if folder.startswith(str(tmp_path))]
