"""Relocations and the tradeoff, as the command shows them."""

import json
from pathlib import Path

import openpyxl
import pytest

LINE = {
    "type": "qap",
    "flow": [[0, 0, 5], [0, 0, 0], [0, 0, 0]],
    "distance": {"grid": [1, 3]},
    "facilities": ["Saw", "=Drill", "Paint"],
    "locations": ["West", "Middle", "East"],
    "fixed": [["Saw", "West"]],
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("new.json").write_text(json.dumps(LINE))
    Path("line.json").write_text(json.dumps(LINE | {"current": [0, 1, 2]}))


def words(text):
    return [line.split() for line in text.splitlines()]


def test_the_summary_and_the_workbook_list_the_relocations_and_the_saving(run):
    lines = words(run("solve", "line.json", "-o", "plan.xlsx").out)
    assert ["Saving", "5"] in lines
    assert ["=Drill", "Middle", "East"] in lines
    book = openpyxl.load_workbook("plan.xlsx")
    assert ("saving", 5) in book["Summary"].values
    assert ("=Drill", "Middle", "East") in book["Relocations"].values
    assert book["Relocations"]["A2"].data_type == "s"


def test_a_tradeoff_is_a_table_a_file_and_a_plot(run):
    flags = ["--relocations", "0-1,2", "-o", "rows.csv", "--plot", "rows.svg"]
    lines = words(run("tradeoff", "line.json", *flags).out)
    assert lines[3] == ["2", "5", "5", "50.0%", "=Drill,", "Paint"]
    assert Path("rows.csv").read_text().splitlines()[3] == "2,5,5,optimal,"
    assert "Relocations allowed" in Path("rows.svg").read_text()


def test_a_tradeoff_says_what_it_lacks(run):
    assert "give current" in run("tradeoff", "new.json", status=2).err
    assert "rising ranges" in run("tradeoff", "line.json", "--relocations", "5-2", status=2).err
