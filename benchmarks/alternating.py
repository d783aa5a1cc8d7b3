"""The alternating algorithm against plain NumPy and SciPy, and the memory of large bap solves.

A start is one RandomXYGreedy construction and alternation to a local optimum, on one thread.
"""

import argparse
import time
from collections.abc import Iterable
from statistics import fmean

import numpy as np
from scipy.optimize import linear_sum_assignment

from benchmarks._memory import with_megabytes
from benchmarks.report import Table
from benchmarks.trials import trial
from quassign import generate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--size", type=int, default=100, help="of the uniform instance")
    parser.add_argument("--doors", type=int, default=500, help="on each side of the dock")
    parser.add_argument("--starts", type=int, default=100, help="that each version is timed over")
    parser.add_argument("--seconds", type=float, default=1, help="of each solve for its memory")


def run(args: argparse.Namespace) -> Iterable[Table]:
    yield _speed(args.size, args.starts)
    rows = []
    for kind, size, limit in (("uniform", args.size, 1000), ("doors", args.doors, 500)):
        for algorithm in ("ms-aa", "auto"):
            _, peak = with_megabytes(_solve, kind, size, algorithm, args.seconds)
            rows.append((f"{kind} {size}×{size}", algorithm, peak, limit))
    yield Table(
        "Peak memory of a process that generates and solves a bap on two threads",
        ("instance", "algorithm", "MB", "target"),
        rows,
    )


def _speed(size: int, starts: int) -> Table:
    problem = generate("uniform", size, 1)
    rng = np.random.default_rng(1)
    q = problem.arrays["q"]
    rows = []
    transposed = np.ascontiguousarray(q.transpose(2, 3, 0, 1))
    for layout, by_second in (("as given", q.transpose(2, 3, 0, 1)), ("held twice", transposed)):
        began = time.perf_counter()
        mean = fmean(_plain_start(q, by_second, rng) for _ in range(starts))
        seconds = (time.perf_counter() - began) / starts
        rows.append((f"NumPy and SciPy, `q` {layout}", 1000 * seconds, mean))
    options = {"algorithm": "ms-aa", "starts": 1, "threads": 1}
    result = trial(problem, 1, max_cycles=starts, **options)
    ours = 1000 * result.elapsed / result.cycles
    mean = fmean(trial(problem, seed, max_cycles=1, **options).objective for seed in range(5))
    return Table(
        f"A start of the alternating algorithm on uniform {size}×{size}",
        ("version", "ms", "mean objective", "times as long as ours"),
        [(*row, row[1] / ours) for row in (*rows, ("`ms-aa`", ours, mean))],
        "The target is 3 times. Our mean objective is over five starts.",
    )


def _plain_start(q: np.ndarray, by_second: np.ndarray, rng: np.random.Generator) -> int:
    """Sokol's algorithms 1 and 3. `by_second[k, l, i, j]` is `q[i, j, k, l]`."""
    layouts = (q, by_second)
    sizes = (len(q), len(by_second))
    chosen = [np.full(size, -1) for size in sizes]
    for side, row in rng.permutation([(k, row) for k in range(2) for row in range(sizes[k])]):
        own = chosen[side]
        other = chosen[1 - side]
        placed = np.flatnonzero(other >= 0)
        free = np.ones(len(own), bool)
        free[own[own >= 0]] = False
        costs = layouts[1 - side][placed, other[placed], row].sum(axis=0)
        own[row] = np.flatnonzero(free)[costs[free].argmin()]
    value = before = None
    while value is None or value != before:
        before = value
        for side in range(2):
            other = chosen[1 - side]
            costs = layouts[1 - side][np.arange(len(other)), other].sum(axis=0)
            rows, chosen[side] = linear_sum_assignment(costs)
            value = int(costs[rows, chosen[side]].sum())
    return value


def _solve(kind: str, size: int, algorithm: str, seconds: float) -> None:
    trial(generate(kind, size, 1), 1, algorithm=algorithm, time_limit=seconds, threads=2)
