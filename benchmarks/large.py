"""`auto` against SciPy's FAQ on large dense QAPs, in equal time, with two threads for each."""

import argparse
from collections.abc import Iterable
from math import inf
from statistics import median

from benchmarks._commands import SCIPY, best_by, trace_of
from benchmarks._memory import with_megabytes
from benchmarks.report import Table
from benchmarks.trials import gap, instance, log, renumbered, trial

_NAMES = ["tai256c", "tai343e01"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--names", nargs="+", default=_NAMES)
    parser.add_argument("--seconds", nargs="+", type=float, default=[10, 60])
    parser.add_argument("--seeds", type=int, default=3)


def run(args: argparse.Namespace) -> Iterable[Table]:
    rows = []
    for name in args.names:
        for seconds in args.seconds:
            results = [_both(name, seconds, seed) for seed in range(1, args.seeds + 1)]
            faq, ours, megabytes = map(median, zip(*results, strict=True))
            figures = [faq, ours, gap(ours, faq)] if faq < inf else ["no solution", ours, None]
            rows.append([name, f"{seconds:g}", *figures, megabytes])
    columns = ["instance", "seconds", "FAQ", "ours", "difference, %", "our peak memory, MB"]
    yield Table("Large QAPs", columns, rows, f"Medians; seeds: {args.seeds}.")


def _both(name: str, seconds: float, seed: int) -> tuple[float, float, int]:
    copy = renumbered(instance(name), seed)[0]
    trace = trace_of(f"{SCIPY} faq {{file}} {{seconds}} {{seed}}", copy, seconds, seed, threads=2)
    figures = best_by(trace, seconds), *with_megabytes(_ours, name, seconds, seed)
    log(name, seconds, *figures)
    return figures


def _ours(name: str, seconds: float, seed: int) -> float:
    return trial(instance(name), seed, time_limit=seconds, threads=2).objective
