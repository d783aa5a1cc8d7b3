"""What the benchmarks on the problems of Silva et al. share."""

import argparse
from collections.abc import Iterable
from statistics import median
from typing import Any

from benchmarks.trials import instance, instances, log, rows_of, trial
from quassign import Problem, Result, read_problem


def add_selection(parser: argparse.ArgumentParser, parts: Iterable[str], seeds: int) -> None:
    parser.add_argument("--parts", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--names", nargs="+", help="only these instances")
    parser.add_argument("--seeds", type=int, default=seeds, help="runs of each instance")
    parser.add_argument("--threads", type=int, default=2)


def selected(values: dict[str, int], args: argparse.Namespace) -> dict[str, int]:
    return {name: value for name, value in values.items() if name in (args.names or values)}


def left_out(everything: Iterable[str], measured: Iterable[str]) -> str:
    """A sentence that names the instances that were not measured, if there are any."""
    names = sorted(set(everything) - set(measured))
    return f"Left out: {', '.join(names)}." if names else ""


def published_qbap() -> dict[str, int]:
    """Table 3: the better of its two methods."""
    rows = rows_of("silva-table3-qbap.csv")
    return {name: int(row["best_published"]) for name, row in rows.items()}


def load(problem_type: str, name: str) -> Problem:
    if problem_type in ("qap", "qbap"):
        return instance(name, problem_type)
    # These two sets have names in common.
    return read_problem(next((instances() / problem_type).glob(f"{name}.*")))


def runs(problem: Problem, name: str, args: argparse.Namespace, **options: Any) -> list[Result]:
    results = []
    for seed in range(1, args.seeds + 1):
        result = trial(problem, seed, threads=args.threads, **options)
        log(problem.type, name, result.objective, result.stop_reason, f"{result.elapsed:.2f} s")
        results.append(result)
    return results


def middle(results: list[Result]) -> Result:
    """The run with the median objective; the worse of two."""
    return sorted(results, key=lambda result: result.objective)[len(results) // 2]


def seconds_to(target: int, results: list[Result]) -> float | None:
    """The median time to reach the target, if most runs did."""
    never = float("inf")
    seconds = median(r.time_to_best if r.objective <= target else never for r in results)
    return None if seconds == never else round(seconds, 3)
