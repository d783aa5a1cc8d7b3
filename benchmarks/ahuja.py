"""VLSN's mean gap over 100 runs, beside table 2 of Ahuja et al.

A run is one descent from a random assignment. The gaps do not depend on the machine.
"""

import argparse
from collections.abc import Iterable
from functools import partial
from statistics import mean, stdev
from typing import Any

from benchmarks.report import Table
from benchmarks.trials import best_known, gap, instance, log
from quassign import Problem, solve

# The paper's mean gaps in percent, with and without valid paths.
PAPER = {
    "chr22a": (10.00, 9.13),
    "kra30a": (6.44, 6.27),
    "kra30b": (4.26, 4.05),
    "nug30": (3.19, 2.92),
    "ste36a": (9.34, 8.37),
    "tho40": (3.87, 3.76),
    "wil50": (1.54, 1.41),
    "sko42": (2.68, 2.57),
    "sko100a": (1.87, 1.78),
    "tai100a": (2.88, 2.48),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("names", nargs="*", default=list(PAPER), help="instances of the table")
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1, help="of the first run")


def run(args: argparse.Namespace) -> Iterable[Table]:
    known = best_known("qaplib")
    rows = []
    seeds = range(args.seed, args.seed + args.runs)
    for name in args.names:
        problem = instance(name)
        row: list[Any] = [name]
        for valid, published in zip((True, False), PAPER[name], strict=True):
            gaps = _runs(problem, known[name], seeds, "vlsn", {"valid_paths": valid})
            error = stdev(gaps) / len(gaps) ** 0.5
            row += [f"{published:.2f}", f"{mean(gaps):.2f} ± {error:.2f}"]
            row += [f"{mean(gaps) / published:.2f}"]
        row.append(f"{mean(_runs(problem, known[name], seeds, 'local-search', {})):.2f}")
        log(*row)
        rows.append(row)
    ours = ["ours", "ratio"]
    yield Table(
        f"VLSN: mean gap to the best known over {args.runs} runs, %",
        ["instance", "paper, speed-up", *ours, "paper, no speed-up", *ours, "our 2-exchange"],
        rows,
        "K = 4, the best n² paths, none costing over 0.5% of the objective; ± the standard error.",
    )


def _runs(
    problem: Problem, known: int, seeds: range, algorithm: str, params: dict[str, Any]
) -> list[float]:
    descent = partial(solve, problem, algorithm=algorithm, params=params, starts=1, max_cycles=1)
    return [gap(descent(seed=seed).objective, known) for seed in seeds]
