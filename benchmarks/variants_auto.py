"""`auto` on qbap, gqap and qsap against the published values, and the honesty of its convergence.

Runs are on renumbered instances, and figures are medians over the seeds unless a table says not.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks._variants import (
    add_selection,
    load,
    middle,
    published_qbap,
    runs,
    seconds_to,
    selected,
)
from benchmarks.report import Table
from benchmarks.trials import best_known, gap, trial
from quassign import Problem, Result, solve
from solver_core.formats import read_solution, write_result

PARTS = ("qbap", "gqap", "qsap", "convergence")
SOLUTIONS = Path(__file__).parent / "solutions" / "qbap"
_SECONDS = {"qbap": 3, "gqap": 2, "qsap": 5}
_CONVERGING = ("tai12a", "tai17a", "tai20a", "tai25b", "sko42", "sko100a")
# How many percent below table 3 to aim; elsewhere the aim is its value.
_MARGINS = {**{f"tai{n}a": 19 for n in (40, 50, 60, 80, 100)}, "sko100a": 40}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser, PARTS, seeds=3)
    parser.add_argument(
        "--save", action="store_true", help="keep qbap solutions that beat the published value"
    )


def run(args: argparse.Namespace) -> Iterable[Table]:
    for part in args.parts:
        if part in ("gqap", "qsap"):
            table = _to_best_known(part, args)
        else:
            table = _bottleneck(args) if part == "qbap" else _convergence(args)
        if table.rows:
            yield table


def _bottleneck(args: argparse.Namespace) -> Table:
    rows = []
    seconds = _SECONDS["qbap"]
    for name, published in selected(published_qbap(), args).items():
        problem = load("qbap", name)
        aim = published * (100 - _MARGINS.get(name, 0)) // 100
        taken = seconds_to(aim, runs(problem, name, args, target=aim, time_limit=seconds))
        ours = trial(problem, 1, time_limit=seconds, threads=args.threads)
        rows.append((name, published, ours.objective, gap(ours.objective, published), aim, taken))
        if args.save and ours.objective < published:
            _keep(problem, ours, SOLUTIONS / f"{name}.sln")
    reached = sum(row[-1] is not None for row in rows)
    return Table(
        f"`auto` on qbap in {seconds} s",
        ("instance", "Silva's table 3", "ours", "difference, %", "aim", "seconds to the aim"),
        rows,
        f"The aim was reached on {reached} of {len(rows)}. Its seconds are the median of "
        f"{args.seeds} seeds; ours is the value of one full run.",
    )


def _keep(problem: Problem, result: Result, path: Path) -> None:
    """Saves a solution unless one as good is there already."""
    if path.exists():
        kept = problem.solution(read_solution(path, problem).assignment)
        if problem.objective(kept) <= result.objective:
            return
    path.parent.mkdir(parents=True, exist_ok=True)
    write_result(problem, result, path)


def _to_best_known(part: str, args: argparse.Namespace) -> Table:
    rows = []
    for name, value in selected(best_known(part), args).items():
        results = runs(load(part, name), name, args, target=value, time_limit=_SECONDS[part])
        hits = f"{sum(result.objective <= value for result in results)} of {len(results)}"
        rows.append((name, value, middle(results).objective, seconds_to(value, results), hits))
    reached = sum(row[3] is not None for row in rows)
    return Table(
        f"`auto` on {part}",
        ("instance", "best known", "ours", "seconds to reach it", "runs that did"),
        rows,
        f"Reached on {reached} of {len(rows)} within {_SECONDS[part]} s.",
    )


def _convergence(args: argparse.Namespace) -> Table:
    """Searches on for a second from each converged result, with another seed."""
    rows = []
    for name in published_qbap():
        if name not in (args.names or _CONVERGING):
            continue
        problem = load("qbap", name)
        results = runs(problem, name, args, time_limit=15)
        converged = [result for result in results if result.stop_reason == "converged"]
        improved = sum(_improves(problem, result, args.threads) for result in converged)
        ours = middle(results)
        rows.append((name, ours.objective, round(ours.elapsed, 1), len(converged), improved))
    return Table(
        "Convergence of `auto` on qbap, with a limit of 15 s",
        ("instance", "objective", "seconds", f"converged, of {args.seeds}", "improved in 1 s more"),
        rows,
    )


def _improves(problem: Problem, result: Result, threads: int) -> bool:
    options: dict[str, Any] = {"time_limit": 1, "agreement": None, "threads": threads}
    longer = solve(problem, initial=result.assignment, seed=1000 + result.seed, **options)
    return longer.objective < result.objective
