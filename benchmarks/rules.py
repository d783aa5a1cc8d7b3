"""`auto` on problems with rules: seating, distance rules, gates, tasks and relocations.

Each instance is drawn once and renumbered for each seed. The parts `distance` and `relocations`
need QAPLIB. A peer runs on `gates` and `tasks`; its {file} is the problem as JSON:
--peer '/path/to/python /path/to/benchmarks/peer_cpsat_rules.py {file} {seconds} {seed} 2'
"""

import argparse
import json
import tempfile
import time
from collections.abc import Iterator
from math import inf
from pathlib import Path
from statistics import median_high
from typing import Any, NamedTuple

from benchmarks import _rule_instances as drawn
from benchmarks._commands import output_of
from benchmarks._rule_checks import Fields, Renumbered
from benchmarks._variants import add_selection
from benchmarks.report import Table
from benchmarks.trials import gap, log
from quassign import InfeasibleError, parse_problem, solve

TOLERANCE_PERCENT = 0.1
ANY_OBJECTIVE = 10**15  # A target that the first feasible solution meets.


class Outcome(NamedTuple):
    objective: float  # The worst possible, if the run found nothing feasible.
    time_to_best: float
    whole_call: float  # Seconds that also count checking, presolving and reporting.


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser, PARTS, seeds=5)
    parser.add_argument("--seconds", type=float, help="instead of 5, or of 10 for `distance`")
    parser.add_argument("--relocations", type=int, nargs="+", default=[10, 20, 40])
    parser.add_argument("--peer", metavar="COMMAND", help="another solver, as a command line")
    parser.add_argument("--peer-seconds", type=float, default=60)
    parser.add_argument("--peer-seeds", type=int, default=1, help="runs of the peer")


def run(args: argparse.Namespace) -> Iterator[Table]:
    for part in args.parts:
        yield PARTS[part](args)


def seating(args: argparse.Namespace) -> Table:
    planted = drawn.seating()
    optimum = planted.objective
    seconds = args.seconds or 5
    outcomes = _runs("seating", planted.fields, args, seconds, target=optimum)
    times = [o.time_to_best if o.objective >= optimum else inf for o in outcomes]
    return Table(
        f"200 guests at 25 tables, with households and 150 pairs apart, in {seconds:g} s",
        ["optimum", "worst objective", "runs at the optimum", "median s", "slowest s"],
        [[optimum, min(o.objective for o in outcomes), *_arrivals(times)]],
    )


def distance(args: argparse.Namespace) -> Table:
    seconds = args.seconds or 10
    rows = []
    for name in args.names or ["sko64", "sko100a"]:
        planted = drawn.spaced(name)
        best_known = planted.objective
        target = int(best_known * (1 + TOLERANCE_PERCENT / 100))
        outcomes = _runs(name, planted.fields, args, seconds, target=target)
        times = [o.time_to_best if o.objective <= target else inf for o in outcomes]
        worst = max(o.objective for o in outcomes)
        rows.append([name, best_known, gap(worst, best_known), *_arrivals(times)])
    return Table(
        f"40 distance rules, in {seconds:g} s",
        ["instance", "best known", "worst gap, %", "runs within", "median s", "slowest s"],
        rows,
        f"A run stops within {TOLERANCE_PERCENT}% of the best known value.",
    )


def gates(args: argparse.Namespace) -> Table:
    return _beside_peer("150 flights on 25 gates", drawn.gates(), args)


def tasks(args: argparse.Namespace) -> Table:
    return _beside_peer("200 tasks on 20 nodes with three resources", drawn.tasks(), args)


def relocations(args: argparse.Namespace) -> Table:
    seconds = args.seconds or 5
    rows = []
    for most in args.relocations:
        planted = drawn.replanning("sko100a", most)
        outcomes = _runs(f"{most} relocations", planted.fields, args, seconds)
        best = min(o.objective for o in outcomes)
        worst = max(o.objective for o in outcomes)
        rows.append([most, planted.objective, best, worst, gap(worst, best)])
    return Table(
        f"sko100a from a random layout, {args.seeds} seeds of {seconds:g} s",
        ["relocations", "current", "best", "worst", "spread, %"],
        rows,
    )


def _beside_peer(title: str, planted: drawn.Planted, args: argparse.Namespace) -> Table:
    seconds = args.seconds or 5
    firsts = _runs(f"{title}, first solution", planted.fields, args, seconds, target=ANY_OBJECTIVE)
    waits = [o.whole_call if o.objective < inf else inf for o in firsts]
    objectives = [o.objective for o in _runs(title, planted.fields, args, seconds)]
    rows = [["Quassign", seconds, args.seeds, max(waits), *_range(objectives)]]
    if args.peer:
        runs = [_peer_run(planted.fields, seed + 1, args) for seed in range(args.peer_seeds)]
        wait = max(first for first, _ in runs)
        rows.append(["peer", args.peer_seconds, len(runs), wait, *_range([o for _, o in runs])])
    return Table(
        title,
        ["solver", "seconds", "runs", "slowest first solution, s", "best", "median", "worst"],
        rows,
        f"The planted solution costs {planted.objective:,}. Our first solution is timed over a "
        "whole call that stops there, and the peer's from when its model is built.",
    )


def _runs(
    name: str, fields: Fields, args: argparse.Namespace, seconds: float, **options: Any
) -> list[Outcome]:
    options |= {"threads": args.threads, "agreement": None}
    _run(fields, 0, time_limit=0.1, **options)  # Loads or compiles the kernels.
    outcomes = []
    for seed in range(1, args.seeds + 1):
        outcomes.append(_run(fields, seed, time_limit=seconds, **options))
        log(f"{name}, seed {seed}: {outcomes[-1].objective} at {outcomes[-1].time_to_best:.2f} s")
    return outcomes


def _run(fields: Fields, seed: int, **options: Any) -> Outcome:
    copy = Renumbered(fields, seed)
    given = json.loads(copy.text)
    began = time.perf_counter()
    problem = parse_problem(given)
    try:
        result = solve(problem, seed=seed, **options)
    except InfeasibleError as error:
        log(error)
        return Outcome(-inf if fields.get("maximize") else inf, inf, inf)
    whole_call = time.perf_counter() - began
    objective = copy.objective(result.assignment)
    if objective != result.objective:
        raise AssertionError(f"reported {result.objective}, but recomputed {objective}")
    return Outcome(objective, result.time_to_best, whole_call)


def _peer_run(fields: Fields, seed: int, args: argparse.Namespace) -> tuple[float, float]:
    """The seconds to the peer's first solution, and its best objective."""
    copy = Renumbered(fields, seed)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "problem.json")
        file.write_text(copy.text)
        lines = output_of(args.peer, file, args.peer_seconds, seed, args.threads)
    first = best = inf
    for elapsed, line in lines:
        solution = [int(word) - 1 for word in line.split() if word.isdigit()]
        if len(solution) == len(fields["flow"]):
            first = min(first, elapsed)
            best = min(best, copy.objective(solution))
    log(f"peer, seed {seed}: {best}")
    return first, best


def _arrivals(times: list[float]) -> list[Any]:
    """How many runs reached their target, and the median and the longest of their times."""
    return [f"{sum(t < inf for t in times)} of {len(times)}", median_high(times), max(times)]


def _range(objectives: list[float]) -> list[float]:
    return [min(objectives), median_high(objectives), max(objectives)]


PARTS = {part.__name__: part for part in (seating, distance, gates, tasks, relocations)}
