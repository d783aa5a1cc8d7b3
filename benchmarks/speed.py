"""The QAP kernel: whole MS-ITS against a textbook tabu search in C, two threads, and memory.

Instances come from Taillard's generator, so n = 100 is tai100a. Needs a C compiler. The two sides
of a ratio take turns, and the ratio is the median over the rounds.
"""

import argparse
import ctypes
import time
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

import numpy as np

from benchmarks._memory import with_megabytes
from benchmarks._native import built
from benchmarks.report import Table
from benchmarks.trials import log, trial
from quassign import Problem, generate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sizes", nargs="+", type=int, default=[20, 50, 100])
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--seconds", type=float, default=1.0, help="of one run")


def run(args: argparse.Namespace) -> Iterable[Table]:
    baseline = built("textbook_tabu.c")
    rows = []
    for size in args.sizes:
        problem = generate("tai-a", size)
        rounds = []
        for seed in range(args.rounds):
            textbook = partial(_textbook_rate, baseline, problem, args.seconds)
            plain = textbook(seed)
            one, two = (_our_rate(problem, args.seconds, seed, threads) for threads in (1, 2))
            with ThreadPoolExecutor(2) as pool:
                both = sum(pool.map(textbook, (seed, seed)))
            rounds.append((1e6 / plain, 1e6 / one, one / plain, two / one, both / plain))
            log(size, *(f"{figure:.2f}" for figure in rounds[-1]))
        rows.append([size, *(round(median(column), 2) for column in zip(*rounds, strict=True))])
    yield Table(
        "One tabu iteration",
        ["n", "textbook C, µs", "`ms-its`, µs", "times as fast", "two threads over one", "in C"],
        rows,
        "The last column is two separate C searches over one: what the machine's cores allow.",
    )
    rows = [[name, with_megabytes(_solve_large, name)[1]] for name in ("ms-its", "auto")]
    yield Table("Peak memory of a process that solves n = 256", ["algorithm", "MB"], rows)


def _our_rate(problem: Problem, seconds: float, seed: int, threads: int) -> float:
    options = {"algorithm": "ms-its", "time_limit": seconds, "agreement": None}
    result = trial(problem, seed, threads=threads, **options)
    return result.iterations / result.elapsed


def _textbook_rate(baseline: ctypes.CDLL, problem: Problem, seconds: float, seed: int) -> float:
    baseline.tabu_search.restype = ctypes.c_int64
    size = len(problem.arrays["flow"])
    start = np.random.default_rng(seed).permutation(size)
    arrays = problem.arrays["flow"], problem.arrays["distance"], start
    flow, distance, p = (array.astype(np.int32, order="C") for array in arrays)
    batch = 50_000_000 // size**2
    iterations = 0
    added = 0
    began = time.perf_counter()
    while (elapsed := time.perf_counter() - began) < seconds:
        added += baseline.tabu_search(size, flow.ctypes, distance.ctypes, p.ctypes, batch)
        iterations += batch
    if problem.objective(start) + added != problem.objective(p.astype(np.int64)):
        raise AssertionError("the baseline lost monitor of its cost")
    return iterations / elapsed


def _solve_large(algorithm: str) -> None:
    trial(generate("tai-a", 256), 1, algorithm=algorithm, time_limit=2, threads=2)
