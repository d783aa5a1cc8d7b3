"""BiQAP: swap speed against C, MS-ITS against GRASP, and auto against a minute of MS-ITS.

Instances come from the `biqap` generator, as Silva et al. describe theirs. The parts:
`swaps` needs a C compiler and Linux; `grasp` stands beside their table 4; `auto` takes a minute
for each size and seed.
"""

import argparse
import ctypes
import time
from collections.abc import Iterable
from statistics import mean, median
from typing import Any

import numpy as np

from benchmarks._memory import with_megabytes
from benchmarks._native import built
from benchmarks.report import Table
from benchmarks.trials import gap, log, trial
from quassign import Problem, generate, parse_problem, solve

# n → the mean gaps in percent of GRASP and of MS-ITS in equal time, in table 4.
PAPER = {
    10: (0.15, 0.00),
    12: (0.63, 0.00),
    14: (0.46, 0.00),
    16: (0.58, 0.05),
    18: (0.53, 0.06),
    20: (0.61, 0.17),
    22: (0.51, 0.14),
    24: (0.42, 0.16),
    26: (0.34, 0.07),
    28: (0.32, 0.07),
    30: (0.28, 0.06),
    32: (0.25, 0.05),
    34: (0.18, 0.02),
    36: (0.18, 0.04),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--parts", nargs="+", choices=list(_PARTS), default=list(_PARTS))
    parser.add_argument("--sizes", nargs="+", type=int, help="the default depends on the part")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--seconds", type=float, help="of a run: 1 in swaps and grasp, 60 in auto")
    parser.add_argument("--threads", type=int, default=2, help="in grasp and auto")


def run(args: argparse.Namespace) -> Iterable[Table]:
    for part in args.parts:
        yield _PARTS[part](args)


def _swaps(args: argparse.Namespace) -> Table:
    rows = []
    seconds = args.seconds or 1.0
    for n in args.sizes or [36]:
        for kind in ("symmetric", "asymmetric", "asymmetric, fractional"):
            ours, megabytes = with_megabytes(_our_scan, n, kind, seconds)
            plain = _plain_scan(_instance(n, kind.removesuffix(", fractional")), seconds)
            micro = 1e6 / (n * (n - 1) // 2)
            rows.append([n, kind, plain * micro, ours * micro, plain / ours, megabytes])
    return Table(
        "BiQAP: one swap evaluated, on one thread",
        ["n", "arrays", "plain C, µs", "ms-its, µs", "times as fast", "peak memory, MB"],
        rows,
        "The time of a whole MS-ITS run, over its moves times the swaps that each one prices. "
        "The C loop works on 32-bit integers in every row.",
    )


def _instance(n: int, kind: str = "symmetric") -> Problem:
    if kind == "symmetric":
        return generate("biqap", n, n)
    flow, distance = np.random.default_rng(n).integers(1, 10, (2, n, n, n, n), np.int8)
    scaled = flow / 7 if "fractional" in kind else flow
    return parse_problem({"type": "biqap", "flow": scaled, "distance": distance})


def _our_scan(n: int, kind: str, seconds: float) -> float:
    """Seconds for one scan of all swaps."""
    result = solve(_instance(n, kind), algorithm="ms-its", threads=1, time_limit=seconds, seed=1)
    return result.elapsed / result.iterations


def _plain_scan(problem: Problem, seconds: float) -> float:
    library = built("biqap_swap.c")
    library.swap_change.restype = library.best_change.restype = ctypes.c_int64
    n = problem.sides[0].length
    p = np.random.default_rng(1).permutation(n)
    arrays = [array.astype(np.int32, order="C") for array in (*problem.arrays.values(), p)]
    data = [array.ctypes for array in arrays]
    change = problem.objective(p[[1, 0, *range(2, n)]]) - problem.objective(p)
    if library.swap_change(n, *data, 0, 1) != change:
        raise AssertionError("the baseline prices a swap wrongly")
    scans = 0
    began = time.perf_counter()
    while (elapsed := time.perf_counter() - began) < seconds:
        library.best_change(n, *data)
        scans += 1
    return elapsed / scans


def _grasp(args: argparse.Namespace) -> Table:
    seconds = args.seconds or 1.0
    names = ("grasp", "ms-its", "auto")
    options = {"time_limit": seconds, "threads": args.threads, "agreement": None}
    rows: list[list[Any]] = []
    for n in args.sizes or range(12, 37, 4):
        problem = _instance(n)
        seeds = range(1, args.seeds + 1)
        found = [
            [trial(problem, s, algorithm=a, **options).objective for s in seeds] for a in names
        ]
        best = min(map(min, found))
        rows.append([n, best, *(gap(mean(runs), best) for runs in found), *PAPER.get(n, ("", ""))])
        log(*rows[-1])
    rows.append(["mean", "", *(mean(row[k] for row in rows) for k in (2, 3, 4)), "", ""])
    if all(row[0] in PAPER for row in rows[:-1]):
        rows[-1][5:] = [mean(row[k] for row in rows[:-1]) for k in (5, 6)]
    return Table(
        f"BiQAP: mean gap after {seconds:g} s, %",
        ["n", "best found", *names, "paper's GRASP", "paper's MS-ITS"],
        [[f"{cell:.3f}" if isinstance(cell, float) else cell for cell in row] for row in rows],
        f"{args.seeds} seeds, {args.threads} threads. The paper's instances are other draws, and "
        "its runs took as long as 100 iterations of its GRASP.",
    )


def _auto(args: argparse.Namespace) -> Table:
    rows = []
    seconds = args.seconds or 60.0
    seeds = range(1, args.seeds + 1)
    for n in args.sizes or [36]:
        problem = _instance(n)
        slow = {"algorithm": "ms-its", "time_limit": seconds, "threads": args.threads}
        theirs = [trial(problem, seed, **slow).objective for seed in seeds]
        target = median(theirs)
        quick = {"time_limit": seconds / 6, "target": target, "threads": args.threads}
        ours = [trial(problem, seed, **quick) for seed in seeds]
        log(n, "ms-its", theirs, "auto", [(r.objective, round(r.elapsed, 2)) for r in ours])
        reached = f"{sum(result.objective <= target for result in ours)} of {len(ours)}"
        objective = median(r.objective for r in ours)
        elapsed = median(r.elapsed for r in ours)
        rows.append([n, target, objective, elapsed, reached, objective <= target])
    return Table(
        f"BiQAP: auto within {seconds / 6:g} s, against ms-its after {seconds:g} s",
        ["n", "ms-its", "auto", "auto's seconds", "runs that reach it", "met"],
        rows,
        f"Medians of {args.seeds} seeds on {args.threads} threads. auto stops at MS-ITS's median.",
    )


_PARTS = {"swaps": _swaps, "grasp": _grasp, "auto": _auto}
