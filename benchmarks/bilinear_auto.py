"""`auto` against our own `ms-aa` on bap, bqap1 and bqap2.

For bap both get the same time, and figures are medians over the seeds. For the bipartite types
`ms-aa` runs once for a long time, and `auto` stops on reaching its objective.
"""

import argparse
from collections.abc import Iterable
from statistics import median
from typing import Any

from benchmarks.report import Table
from benchmarks.trials import gap, log, trial
from quassign import Problem, Result, generate

_BAP_KINDS = ("uniform", "normal", "euclidean", "doors")
_BIPARTITE_KINDS = ("bqap1", "bqap2")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kinds = _BAP_KINDS + _BIPARTITE_KINDS
    parser.add_argument("--kinds", nargs="+", choices=kinds, default=kinds)
    parser.add_argument("--size", type=int, default=100, help="bipartite: m is four fifths of it")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seconds", type=float, default=5, help="of each run on bap")
    parser.add_argument("--baseline", type=float, default=60, help="seconds of bipartite `ms-aa`")


def run(args: argparse.Namespace) -> Iterable[Table]:
    if rows := [_in_equal_time(kind, args) for kind in args.kinds if kind in _BAP_KINDS]:
        yield Table(
            f"`auto` and `ms-aa` on bap, {args.seconds:g} s each",
            ("instance", "`ms-aa`", "`auto`", "difference, %", "seeds on which `auto` is worse"),
            rows,
            "The targets are −1% on uniform, and 0% or less on the others.",
        )
    if rows := [_to_baseline(kind, args) for kind in args.kinds if kind in _BIPARTITE_KINDS]:
        yield Table(
            "`auto` on the bipartite types",
            (
                "instance",
                f"`ms-aa` in {args.baseline:g} s",
                "seconds for `auto` to reach it",
                "runs that did",
            ),
            rows,
            "The target is 10 s, which is also the limit of a run.",
        )


def _in_equal_time(kind: str, args: argparse.Namespace) -> tuple[Any, ...]:
    log(kind)
    problem = generate(kind, args.size, 2)
    plain, ours = (
        [r.objective for r in _runs(problem, args, algorithm=name, time_limit=args.seconds)]
        for name in ("ms-aa", "auto")
    )
    worse = sum(own > other for own, other in zip(ours, plain, strict=True))
    name = f"{kind} {args.size}×{args.size}"
    difference = gap(median(ours), median(plain))
    return name, median(plain), median(ours), difference, f"{worse} of {args.seeds}"


def _to_baseline(kind: str, args: argparse.Namespace) -> tuple[Any, ...]:
    log(kind)
    m = args.size * 4 // 5  # with m = n the two types are one
    problem = generate(kind, m, 2, second_size=args.size)
    options = {"algorithm": "ms-aa", "threads": args.threads, "agreement": None}
    target = trial(problem, 0, time_limit=args.baseline, **options).objective
    results = _runs(problem, args, target=target, time_limit=10)
    seconds = [r.elapsed if r.objective <= target else float("inf") for r in results]
    hits = sum(r.objective <= target for r in results)
    return f"{kind} {m}×{args.size}", target, median(seconds), f"{hits} of {args.seeds}"


def _runs(problem: Problem, args: argparse.Namespace, **options: Any) -> list[Result]:
    seeds = range(1, args.seeds + 1)
    return [trial(problem, seed, threads=args.threads, **options) for seed in seeds]
