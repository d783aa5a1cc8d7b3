"""How long the command takes on a tiny problem: with kernels cached, and on a first run.

The targets are 1.5 s and 30 s. Times are of the whole process, from its start to its exit.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

from benchmarks.report import Table
from quassign import generate
from solver_core.formats import write_problem

# The first is small enough to enumerate; the second needs the kernels.
_SIZES = (6, 12)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--runs", type=int, default=9, help="cached runs of each problem")


def run(args: argparse.Namespace) -> Iterable[Table]:
    rows = []
    for size in _SIZES:
        with tempfile.TemporaryDirectory() as folder:
            write_problem(generate("tai-a", size), file := Path(folder, "problem.json"))
            first, remarks, _ = _solve(file)
            times, _, reasons = zip(*(_solve(file) for _ in range(args.runs)), strict=True)
        cached = statistics.median(times), max(times)
        rows.append([f"tai-a, n = {size}", reasons[0], *cached, first, "compiling" in remarks])
    columns = ["problem", "stops as", "cached, median s", "cached, slowest s", "first run s"]
    note = "`quassign solve FILE --json`; the first run has an empty QUASSIGN_CACHE_DIR."
    yield Table("Start-up of the command", [*columns, "says it compiles"], rows, note)


def _solve(file: Path) -> tuple[float, str, str]:
    """The seconds taken, standard error, and the reason for stopping."""
    command = [sys.executable, "-m", "service", "solve", str(file), "--json"]
    environment = os.environ | {"QUASSIGN_CACHE_DIR": str(file.with_name("kernels"))}
    began = time.perf_counter()
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    return time.perf_counter() - began, done.stderr, json.loads(done.stdout)["stop_reason"]
