"""The commands that need no service."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import openpyxl
import pytest

from service.cli import outputs
from solver_core import InputError
from solver_core.formats import TABLES, TableSettings
from solver_core.registry import GENERATORS, catalogue
from tests.support.rig import QUASSIGN, qap_objective, random_qap, until

SMALL = random_qap(5) | {
    "facilities": ["Saw", "Drill", "Paint", "a=b", "Store"],
    "locations": ["North", "East", "South", "West", "1,5"],
}
NUG20 = "nug20_excel_csv/A5-"
ENDLESS = ["large.json", "--agreement", "off", "--time-limit", "200", "--threads", "1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("small.json").write_text(json.dumps(SMALL))
    Path("large.json").write_text(json.dumps(random_qap(40)))


@pytest.fixture
def solved(run):
    return lambda *arguments: json.loads(run("solve", *arguments, "--json").out)


def objectives(allowed=lambda p: True):
    return sorted(qap_objective(SMALL, p) for p in permutations(range(5)) if allowed(p))


def test_json_on_standard_output_is_the_result_and_nothing_else(solved):
    result = solved("small.json")
    assert result["objective"] == qap_objective(SMALL, result["assignment"]) == objectives()[0]
    assert result["labelled"]["Saw"] == SMALL["locations"][result["assignment"][0]]


def test_search_flags_reach_the_solver(solved):
    flags = "--algorithm ms-its --param iterations=5 --max-cycles 2 --starts 3 --agreement off"
    first, second = (
        solved("large.json", *flags.split(), "--seed", 7, "--threads", t) for t in "12"
    )
    assert (first["stop_reason"], first["cycles"], first["seed"]) == ("max_cycles", 6, 7)
    assert first["agreement"]["threshold"] is None
    assert first["assignment"] == second["assignment"]
    assert solved("large.json", "--target", 10**17)["stop_reason"] == "target"


def test_the_summary_compares_with_the_initial_the_average_and_the_bound(run, solved):
    Path("start.json").write_text(json.dumps(list(range(40))))
    flags = "large.json --algorithm ms-its --max-cycles 1 --starts 2 --seed 1 --initial start.json"
    result, text = solved(*flags.split()), run("solve", *flags.split()).out
    assert result["initial_objective"] == qap_objective(random_qap(40), range(40))
    for name in ("initial_objective", "average"):
        assert f"{1 - result['objective'] / result[name]:.1%} below" in text
    assert f"Lower bound  {result['lower_bound']}; no solution is below this, but even" in text


def test_an_unfinished_proof_shows_its_bound_and_share_live_and_at_the_end(run, monkeypatch):
    monkeypatch.setattr("service.cli.progress._LOG_INTERVAL", 0)
    Path("hard.json").write_text(json.dumps(random_qap(22) | {"maximize": True}))
    shown = run("solve", "hard.json", "--algorithm", "exact", "--time-limit", 1, "--threads", 1)
    assert re.search(r"best \d+ · bound \d+ · proof .*% done", shown.err)
    assert re.search(r"Upper bound +\d+; no solution is above this", shown.out)
    assert re.search(r"Proof +.*% done, by a rough estimate", shown.out)


@pytest.mark.parametrize(
    ("problem", "flags", "is_advised"),
    [
        (random_qap(20), [], True),
        (random_qap(20), ["--algorithm", "exact"], False),
        (random_qap(20), ["--min-distance", "0,1=1"], False),
        (random_qap(20), ["--type", "qbap"], False),
        (random_qap(40), [], False),
        (random_qap(5), ["--time-limit", 60], False),
    ],
)
def test_a_proof_is_advised_only_where_one_is_lacking_and_in_reach(run, problem, flags, is_advised):
    Path("plant.json").write_text(json.dumps(problem))
    Path("start.json").write_text(json.dumps(list(range(len(problem["flow"])))))
    shown = run("solve", "plant.json", "--initial", "start.json", "--time-limit", 0, *flags).out
    assert "Objective" in shown and ("--algorithm exact" in shown) == is_advised


def test_a_percentage_is_not_given_across_zero(run):
    problem = {"type": "qap", "flow": [[0, 1], [0, 0]], "distance": [[0, -1], [5, 0]]}
    Path("signed.json").write_text(json.dumps(problem))
    assert re.search("Average +2; the objective is 3 below it", run("solve", "signed.json").out)


def test_conditions_take_labels_indices_and_lists(solved):
    flags = ["--fix", "a=b=1,5", "--forbid", "Saw = North, East", "--forbid", "1=2"]
    expected = objectives(lambda p: p[3] == 4 and p[0] > 1 and p[1] != 2)
    assert solved("small.json", *flags)["objective"] == expected[0]
    assert solved("small.json", *flags, "--maximize")["objective"] == expected[-1]


def test_conditions_add_to_those_in_the_file(solved):
    Path("pinned.json").write_text(json.dumps(SMALL | {"fixed": [["Saw", "West"]]}))
    assert solved("pinned.json", "--fix", "Drill=North")["assignment"][:2] == [3, 0]


def test_a_number_is_a_label_where_the_labels_are_numbers(solved, run):
    Path("numbered.json").write_text(json.dumps(SMALL | {"facilities": list("12345")}))
    assert solved("numbered.json", "--fix", "1=West")["assignment"][0] == 3
    assert "no facility '0'" in run("solve", "numbered.json", "--fix", "0=West", status=2).err


def test_alternatives_are_listed_best_first(run):
    text = run("solve", "small.json", "--alternatives", 3).out
    assert f"Alternative 2: {objectives()[1]}\n" in text
    assert f"Alternative 3: {objectives()[2]}\n" in text


def test_tables_are_read_with_their_flags_and_assumptions_are_stated(run):
    Path("flow.csv").write_text("from;to;trips\nSaw;Drill;2,5\nDrill;Paint;1\n")
    captured = run("solve", "--flow", "flow.csv", "--grid", "1x3", "--mirror", "yes", "--json")
    assert json.loads(captured.out)["objective"] == 7
    assert "manhattan" in captured.err


@pytest.mark.parametrize("name", ["out.json", "out.csv", "out.xlsx", "OUT.SLN"])
def test_each_output_can_be_evaluated_and_started_from(run, solved, name):
    best = solved("small.json", "--output", name)["objective"]
    assert json.loads(run("evaluate", "small.json", name, "--json").out)["objective"] == best
    assert solved("small.json", "--initial", name, "--output", name)["initial_objective"] == best


def test_labels_stay_text_on_the_terminal_and_in_files(run):
    labels = ["[red]x[/]", "\x1b[2J", "=1+1", "a\nb\u202e", "$\\oops{$"]
    Path("odd.json").write_text(json.dumps(SMALL | {"facilities": labels}))
    texts = [
        run("solve", "odd.json", "--output", "out.xlsx", "--plot", "out.png").out,
        run("evaluate", "odd.json", "out.xlsx").out,
        run("solve", "odd.json", "--fix", "nobody=North", status=2).err,
    ]
    for text in texts:
        assert "[red]x[/]" in text and "\\x1b[2J" in text
        assert text.replace("\n", "").isprintable()
    assert openpyxl.load_workbook("out.xlsx").active["A4"].data_type == "s"
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve", "give a problem FILE"),
        ("solve missing.json", "cannot read missing.json"),
        ("solve ragged.json", "flow[1]"),
        ("solve small.json --grid 2x3", "--grid cannot go with small.json"),
        ("solve small.json --algorithm ms-aa", "its algorithms are"),
        ("solve small.json --algorithm ms-its --param bogus=1", "params.bogus"),
        ("solve small.json --param bogus", "NAME=VALUE"),
        ("solve small.json --time-limit nan", "time_limit"),
        ("solve small.json --time-limit soon", "--time-limit"),
        ("solve small.json --agreement half", "a share such as 0.5"),
        ("solve small.json --target inf", "target"),
        ("solve small.json --fix Saw", "FACILITY=LOCATION"),
        ("solve small.json --fix Saw=Roof", "the locations are North, East"),
        ("solve small.json --fix Saw=North --fix Drill=North", "Saw and Drill"),
        ("solve small.json --bogus", "No such option"),
        ("evaluate small.json", "one SOLUTION"),
        ("generate bogus --size 3 --output out.json", "the kinds are"),
        ("algorithms --type bogus", "the types are"),
        ("serve --port 70000", "--port"),
        ("submit small.json --url ftp://127.0.0.1", "the URL"),
    ],
)
def test_bad_input_exits_with_2_and_names_the_cause(run, arguments, cause):
    Path("ragged.json").write_text('{"type":"qap","flow":[[0,1],[1]],"distance":[[0,1],[1,0]]}')
    captured = run(*arguments.split(), status=2)
    assert cause in captured.err
    assert captured.out == ""


def test_a_bad_variable_is_named_but_its_value_is_not_shown(run, monkeypatch):
    monkeypatch.setenv("QUASSIGN_REDIS_URL", "nonsense://:secret@127.0.0.1")
    error = run("worker", status=2).err
    assert "QUASSIGN_REDIS_URL" in error and "secret" not in error


@pytest.mark.parametrize(
    "flags",
    ["-o no/such.json", "-o out.txt", "-o folder.csv", "-o large.json", "--plot no/such.png"],
)
def test_a_destination_that_would_fail_is_refused_before_the_search(run, flags):
    Path("folder.csv").mkdir()
    assert run("solve", *ENDLESS, *flags.split(), status=2).out == ""
    assert json.loads(Path("large.json").read_text()) == random_qap(40)


def test_a_refused_run_leaves_files_as_they_were(run):
    Path("out.csv").write_text("earlier")
    run("solve", "missing.json", "-o", "out.csv", "--plot", "out.png", status=2)
    assert Path("out.csv").read_text() == "earlier"
    assert not Path("out.png").exists()


def test_a_write_that_fails_after_the_search_loses_nothing(run, monkeypatch):
    def full(*_):
        raise InputError("cannot write out.csv: No space left on device")

    monkeypatch.setattr(outputs, "write_result", full)
    captured = run("solve", "small.json", "--json", "-o", "out.csv", "--plot", "out.svg", status=1)
    assert json.loads(captured.out)["objective"] == objectives()[0]
    assert "No space left" in captured.err
    assert Path("out.svg").exists()


def test_evaluate_shows_shares_dearest_pairs_and_a_wrong_value(run):
    Path("given.sln").write_text("5 1\n1 2 3 4 5\n")
    text = run("evaluate", "small.json", "given.sln").out
    objective = qap_objective(SMALL, range(5))
    saw = sum(f * d for f, d in zip(SMALL["flow"][0], SMALL["distance"][0], strict=True))
    rows = [line.split() for line in text.splitlines()]
    assert ["Objective", str(objective)] in rows
    assert ["Saw", "North", str(saw), f"{saw / objective:.1%}"] in rows
    assert "Costliest pairs" in text and "the stated value 1 is wrong" in text


def test_evaluate_exits_with_2_for_an_infeasible_solution(run):
    Path("given.json").write_text("[0, 1, 2, 3, 4]")
    text = run("evaluate", "small.json", "given.json", "--forbid", "Saw=North", status=2).out
    assert "Saw may not be at North" in text


def test_generate_writes_what_solve_reads(run, solved):
    run("generate", "tai-a", "--size", 12, "--output", "tai12a.dat")
    assert solved("tai12a.dat", "--target", 224416, "--agreement", "off")["objective"] == 224416


def test_help_lists_every_algorithm_parameter_table_and_generator(run):
    solve_help, listed = run("solve", "--help").out, run("algorithms").out
    for entry in catalogue():
        for word in (entry.type, entry.name, *entry.params.get("properties", {})):
            assert word in solve_help and word in listed
    for name in (*TABLES, *TableSettings.model_fields):
        assert f"--{name.replace('_', '-')} " in solve_help
    generate_help = run("generate", "--help").out
    for kind, generator in GENERATORS.items():
        assert kind in generate_help
        assert all(f"  --{name.replace('_', '-')} " in generate_help for name in generator.settings)


def test_a_terminal_gets_a_live_line_and_ctrl_c_prints_the_best_so_far():
    screen, terminal = pty.openpty()
    command = [*QUASSIGN, "solve", *ENDLESS, "--json", "-o", "best.json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100", "TTY_INTERACTIVE": "1"}
    shown = bytearray()

    def drawn_twice():
        if select.select([screen], [], [], 0.1)[0]:
            shown.extend(os.read(screen, 4096))
        return shown.count(b"starts agree") > 1

    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=environment) as job:
        try:
            until(drawn_twice)
            job.send_signal(signal.SIGINT)
            result = json.loads(job.communicate(timeout=60)[0])
        finally:
            job.kill()
            os.close(screen)
            os.close(terminal)
    assert b"\n" not in shown[shown.index(b"starts agree") :]
    assert (job.returncode, result["stop_reason"]) == (0, "cancelled")
    assert result["objective"] == qap_objective(random_qap(40), result["assignment"])
    assert json.loads(Path("best.json").read_text()) == result


def test_ctrl_c_while_it_says_that_it_compiles_ends_it_without_a_traceback(rig):
    job = rig.run([*QUASSIGN, "solve", *ENDLESS], cache_dir=Path("empty").absolute())
    until(lambda: "compiling" in job.output)
    job.signal_group(signal.SIGINT)
    assert job.popen.wait(60) == 1
    assert job.output.splitlines()[1:] == ["quassign: interrupted before there was a solution"]


INTERRUPTED_AS_IT_WRITES = """
import io, signal, sys
from service.cli import main

class Interrupting(io.FileIO):
    def write(self, data):
        count = super().write(data)
        signal.raise_signal(signal.SIGINT)
        return count

stream = Interrupting(2, "w")
if sys.argv.pop() == "buffered":
    stream = io.BufferedWriter(stream)
sys.stderr = io.TextIOWrapper(stream, write_through=True)
main()
"""


@pytest.mark.parametrize("stream", ["buffered", "unbuffered"])
def test_ctrl_c_in_the_middle_of_a_notice_gets_a_line_of_its_own(rig, stream):
    command = [sys.executable, "-c", INTERRUPTED_AS_IT_WRITES, "solve", *ENDLESS, stream]
    job = rig.run(command, cache_dir=Path("empty").absolute())
    assert job.popen.wait(60) == 1
    assert job.output.splitlines()[1:] == ["quassign: interrupted before there was a solution"]


def test_solving_imports_neither_the_service_nor_the_plots():
    script = "import sys, service.cli; service.cli.main(); print(*sys.modules)"
    command = [sys.executable, "-c", script, "solve", "small.json"]
    loaded = subprocess.check_output(command, text=True).split()
    assert "Objective" in loaded
    assert not {"httpx", "fastapi", "redis", "matplotlib", "openpyxl", "rich"} & set(loaded)


@pytest.mark.parametrize(
    ("arguments", "optimum"),
    [
        (f"--flow {NUG20}Flow_final.csv --distance {NUG20}Distance_final.csv", 2570),
        ("hospital_commented/instance.txt", 5426670),
    ],
)
def test_users_files_solve_as_they_are(solved, instances, monkeypatch, arguments, optimum):
    monkeypatch.chdir(instances / "user-files")
    result = solved(*arguments.split(), "--target", optimum, "--agreement", "off")
    assert result["objective"] == optimum
