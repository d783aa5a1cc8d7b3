"""Proofs and bounds on QAPLIB, beside general solvers.

Every run is on a renumbered copy, and every objective is recomputed. Our seconds are those of the
whole call, with the kernels already loaded. A peer is a command line, as `_commands.py` describes,
that prints `optimal` once it has a proof; `peer_milp.py` is one.
"""

import argparse
import tempfile
import time
from collections.abc import Iterable
from math import inf
from pathlib import Path
from statistics import geometric_mean, median

from benchmarks._commands import output_of
from benchmarks._variants import add_selection, selected
from benchmarks.report import Table
from benchmarks.trials import best_known, instance, log, renumbered
from quassign import Problem, evaluate, parse_problem, solve
from solver_core.formats import write_problem

_LIMITS = {15: 10, 20: 60}  # seconds, by the most facilities
_WARM_UP_SECONDS = 0.05
_BOUNDED = ("nug30", "sko100a", "tai100a", "tai100b", "tho150", "tai256c")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser, _PARTS, seeds=1)
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=COMMAND")
    parser.add_argument("--peer-seconds", type=float, default=60)


def run(args: argparse.Namespace) -> Iterable[Table]:
    for part in args.parts:
        yield _PARTS[part](args)


def _small(args: argparse.Namespace) -> Iterable[tuple[str, int, list[Problem]]]:
    """The name, the optimum and the renumbered copies of each instance."""
    for name, optimum in selected(best_known("qaplib"), args).items():
        problem = instance(name)
        if len(problem.flow) <= max(_LIMITS):
            yield name, optimum, [renumbered(problem, k + 1)[0] for k in range(args.seeds)]


def _ours(problem: Problem, optimum: int, seed: int, threads: int) -> tuple[float, float, float]:
    """The seconds to a proof, the bound as a share of the optimum, and the share of the proof."""
    limit = next(seconds for most, seconds in _LIMITS.items() if len(problem.flow) <= most)
    solve(problem, algorithm="exact", time_limit=_WARM_UP_SECONDS, threads=threads)
    problem = parse_problem(problem.fields())  # nothing that the warm-up derived is kept
    began = time.perf_counter()
    result = solve(problem, algorithm="exact", time_limit=limit, seed=seed, threads=threads)
    seconds = time.perf_counter() - began
    is_proved = result.stop_reason == "optimal"
    objective = evaluate(problem, result.assignment).objective
    if result.lower_bound > optimum or (is_proved and objective != optimum):
        raise AssertionError(f"{objective} with the bound {result.lower_bound}, not {optimum}")
    if is_proved:
        return seconds, 1, 1
    return inf, result.lower_bound / optimum, result.proof_progress


def _theirs(command: str, problem: Problem, seed: int, args: argparse.Namespace) -> float:
    with tempfile.TemporaryDirectory() as folder:
        write_problem(problem, file := Path(folder, "problem.dat"))
        lines = output_of(command, file, args.peer_seconds, seed, args.threads)
    return next((seconds for seconds, line in lines if line.strip() == b"optimal"), inf)


def _qaplib(args: argparse.Namespace) -> Table:
    peers = dict(peer.split("=", 1) for peer in args.peer)
    rows = []
    for name, optimum, copies in _small(args):
        ours = [_ours(copy, optimum, k + 1, args.threads) for k, copy in enumerate(copies)]
        seconds, bound, share = map(median, zip(*ours, strict=True))
        theirs = [
            median(_theirs(command, copy, k + 1, args) for k, copy in enumerate(copies))
            for command in peers.values()
        ]
        rows.append([name, len(copies[0].flow), seconds, 100 * bound, 100 * share, *theirs])
        log(*rows[-1])
    notes = []
    for most, limit in _LIMITS.items():
        times = [row[2] for row in rows if row[1] <= most]
        proved = sum(seconds <= limit for seconds in times)
        notes.append(f"Up to n = {most}: {proved} of {len(times)} within {limit} s.")
    for column, peer in enumerate(peers, 5):
        if ratios := [row[column] / row[2] for row in rows if row[column] < inf]:
            middle = geometric_mean(ratios) if all(ratios) else 0
            notes.append(
                f"{peer} proves {len(ratios)} within {args.peer_seconds:g} s, and takes "
                f"{min(ratios):.3g} to {max(ratios):.4g} times as long; {middle:.4g} times by the "
                "geometric mean."
            )
    columns = ["instance", "n", "seconds", "bound, %", "share done, %", *peers]
    return Table("Seconds to a proof", columns, rows, " ".join(notes))


def _bounds(args: argparse.Namespace) -> Table:
    known = best_known("qaplib")
    rows = []
    for name in args.names or _BOUNDED:
        problem = renumbered(instance(name), 1)[0]
        began = time.perf_counter()
        bound = problem.bound()
        rows.append([name, known[name], bound, 100 * bound / known[name]])
        rows[-1].append(time.perf_counter() - began)
    columns = ["instance", "best known", "bound", "share, %", "seconds"]
    return Table("The bound that every run reports", columns, rows)


_PARTS = {"qaplib": _qaplib, "bounds": _bounds}
