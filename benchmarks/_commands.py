"""Runs another solver as a command line, and recomputes what it finds.

In the command, {file} stands for a QAPLIB file, {seconds} for the time limit and {seed} for the
seed. The solver prints each better solution on a line of its own, as n locations counted from 1;
a word before them and all other lines are ignored. Its clock starts with the process, or anew
when it prints `start`, so that loading need not count. It is ended when its time is up.

A solver that plans for its limit and keeps it by its own clock first prints `self-timed`. It is
left to finish, and its solutions count as found at the limit.
"""

import os
import select
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from quassign import Problem
from solver_core.formats import write_problem

Trace = list[tuple[float, float]]  # seconds, and an objective that was in hand by then
SCIPY = (
    f"{shlex.quote(sys.executable)} {shlex.quote(str(Path(__file__).with_name('peer_scipy.py')))}"
)


def trace_of(command: str, problem: Problem, seconds: float, seed: int, threads: int) -> Trace:
    size = len(problem.arrays["flow"])
    trace = []
    with tempfile.TemporaryDirectory() as folder:
        write_problem(problem, file := Path(folder, "problem.dat"))
        lines = output_of(command, file, seconds, seed, threads)
    for elapsed, line in lines:
        numbers = [int(word) for word in line.split() if word.isdigit()]
        if sorted(numbers) == list(range(1, size + 1)):
            trace.append((elapsed, problem.objective(np.array(numbers) - 1)))
    return trace


def output_of(
    command: str, file: Path, seconds: float, seed: int, threads: int
) -> list[tuple[float, bytes]]:
    """The lines that the solver prints within its time, each with the seconds until it came."""
    words = [w.format(file=file, seconds=seconds, seed=seed) for w in shlex.split(command)]
    environment = os.environ | {"OMP_NUM_THREADS": str(threads)}
    with subprocess.Popen(words, stdout=subprocess.PIPE, cwd=file.parent, env=environment) as peer:
        try:
            return list(_timed_lines(peer, seconds))
        finally:
            peer.kill()


def best_by(trace: Trace, seconds: float) -> float:
    return min((objective for elapsed, objective in trace if elapsed <= seconds), default=np.inf)


def _timed_lines(peer: subprocess.Popen, seconds: float) -> Iterator[tuple[float, bytes]]:
    began = time.perf_counter()
    pending = b""
    while select.select([peer.stdout], [], [], max(0, began + seconds - time.perf_counter()))[0]:
        chunk = os.read(peer.stdout.fileno(), 1 << 16)
        now = time.perf_counter()
        if not chunk or now - began > seconds:
            return
        *lines, pending = (pending + chunk).split(b"\n")
        for line in lines:
            if line.strip() == b"self-timed":
                rest = b"\n".join([*lines, pending]) + peer.stdout.read()
                yield from ((seconds, later) for later in rest.splitlines())
                return
            began = now if line.strip() == b"start" else began
            yield now - began, line
