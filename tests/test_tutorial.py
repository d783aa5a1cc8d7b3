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


@pytest.fixture(autouse=True)
def workshop(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples/workshop", tmp_path / "workshop"))


def pattern(shown):
    """Matches the output shown, but for what depends on timing. `...` stands for any lines."""
    summary, heading, plan = shown.partition(PLAN_HEADING)
    lines = []
    for line in summary.splitlines():
        if line == "...":
            lines.append(r"(?:.*\n)*")
        elif line.startswith(("Stopped", "Time", "Search")):
            lines.append(r"[\d.,]+".join(map(re.escape, re.split(r"\d[\d.,]*", line))) + r"\n")
        else:
            lines.append(re.escape(line) + r"\n")
    # Plans of equal cost may differ in their bays, so the one shown is priced in a test of its own.
    return "".join(lines) + heading + re.sub(r"[ABC]\d$", r"[ABC]\\d", plan, flags=re.MULTILINE)


def test_each_command_prints_what_the_tutorial_shows(capsys):
    assert len(STEPS) == PAGE.count("$ quassign") > 0
    for command, shown in STEPS:
        assert main(shlex.split(command)) == 0
        captured = capsys.readouterr()
        printed = captured.err + captured.out
        assert re.fullmatch(pattern(shown), printed), f"{command}\n{printed}"
    for picture in re.findall(r"--plot (\S+)", PAGE):
        assert Path(picture).read_bytes().startswith(b"\x89PNG")
        assert (ROOT / "docs" / f"tutorial-{picture}").exists()


def test_the_plan_shown_has_the_cost_shown(capsys):
    [shown] = [shown for _, shown in STEPS if PLAN_HEADING in shown]
    rows = re.sub(r"  +", ",", shown.partition(PLAN_HEADING)[2])
    Path("shown.csv").write_text(f"facility,location\n{rows}")
    evaluation = next(command for command, _ in STEPS if command.startswith("evaluate"))
    assert main(shlex.split(evaluation.replace("today.csv", "shown.csv"))) == 0
    assert capsys.readouterr().out.split()[:2] == shown.removeprefix("...").split()[:2]


def test_the_tables_shown_begin_the_examples_files():
    tables = re.findall(r"(?:^\|.*\n)+", PAGE, re.MULTILINE)
    for table, name in zip(tables, ["trips.csv", "bays.csv"], strict=True):
        heading, _, *rows = (line.strip("| ").replace(" | ", ",") for line in table.splitlines())
        assert Path(name).read_text().startswith("\n".join([heading, *rows]))
