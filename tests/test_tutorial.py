"""The tutorial's commands run as they stand, and print what it shows."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

from service.cli import main

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")
STEPS = re.findall(r"```console\n\$ quassign (.*?)\n(.*?)```", PAGE.replace("\\\n", ""), re.DOTALL)
PLAN_HEADING = "Facility      Location\n"
MOVES_HEADING = "\nRelocate      From  To\n"


@pytest.fixture(autouse=True)
def workshop(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples/workshop", tmp_path / "workshop"))


def pattern(shown):
    """Matches the output shown, but for what may vary. `...` stands for any lines.

    Plans of equal cost differ in their bays and in who moves, so the one shown has its own test.
    """
    summary, heading, tables = shown.partition(PLAN_HEADING)
    plan, moves_heading, _ = tables.partition(MOVES_HEADING)
    lines = []
    for line in summary.splitlines():
        if line == "...":
            lines.append(r"(?:.*\n)*")
        elif line.startswith(("Relocations", "Stopped", "Time", "Search")):
            lines.append(r"[\d.,]+".join(map(re.escape, re.split(r"\d[\d.,]*", line))) + r"\n")
        else:
            lines.append(re.escape(line) + r"\n")
    lines += [heading, re.sub(r"[ABC]\d$", r"[ABC]\\d", plan, flags=re.MULTILINE)]
    if moves_heading:
        lines.append(r"\nRelocate +From  To\n(?:[\w ]+  [ABC]\d    [ABC]\d\n)+")
    return "".join(lines)


def test_each_command_prints_what_the_tutorial_shows(capsys):
    assert len(STEPS) == PAGE.count("$ quassign") > 0
    for command, shown in STEPS:
        seed = ["--seed", "1"] if command.startswith("solve") else []
        assert main([*shlex.split(command), *seed]) == 0
        captured = capsys.readouterr()
        printed = captured.err + captured.out
        assert re.fullmatch(pattern(shown), printed), f"{command}\n{printed}"
    for picture in re.findall(r"--plot (\S+)", PAGE):
        assert Path(picture).read_bytes().startswith(b"\x89PNG")
        assert (ROOT / "docs" / f"tutorial-{picture}").exists()


def test_the_plan_shown_has_the_cost_and_the_relocations_shown(capsys):
    [shown] = [shown for _, shown in STEPS if PLAN_HEADING in shown]
    rows, moves = re.sub(r"  +", ",", shown).split("Facility,Location\n")[1].split("\nRelocate,")
    today = dict(line.split(",") for line in Path("today.csv").read_text().splitlines())
    plan = dict(row.split(",") for row in rows.splitlines())
    moved = [f"{area},{today[area]},{bay}" for area, bay in plan.items() if bay != today[area]]
    assert f"Relocations  {len(moved)} of {len(plan)} " in shown
    assert set(moves.splitlines()[1:-1]) <= set(moved)
    Path("shown.csv").write_text(f"facility,location\n{rows}")
    evaluation = next(command for command, _ in STEPS if command.startswith("evaluate"))
    assert main(shlex.split(evaluation.replace("today.csv", "shown.csv"))) == 0
    assert capsys.readouterr().out.split()[:2] == shown.removeprefix("...").split()[:2]


def test_the_tables_shown_begin_the_examples_files():
    tables = re.findall(r"(?:^\|.*\n)+", PAGE, re.MULTILINE)
    for table, name in zip(tables, ["trips.csv", "bays.csv"], strict=True):
        heading, _, *rows = (line.strip("| ").replace(" | ", ",") for line in table.splitlines())
        assert Path(name).read_text().startswith("\n".join([heading, *rows]))
