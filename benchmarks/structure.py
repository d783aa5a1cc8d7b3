"""`auto` where the answer is a hidden pattern, and its speed on fractions.

Every run is on a renumbered copy, its objective is recomputed, and figures are medians over the
seeds. Except on fractions, a run stops at its reference, and its seconds are those of the whole
call, with the kernels already loaded. The peers of a matching get the first seed's copy only.
"""

import argparse
import shlex
import time
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial.distance import cdist

from benchmarks import _patterns as patterns
from benchmarks._commands import trace_of
from benchmarks._variants import add_selection
from benchmarks.report import Table
from benchmarks.trials import best_known, gap, instance, log, renumbered, trial
from quassign import Problem, evaluate, match_graphs, parse_problem, solve

Case = tuple[str, Problem, float]  # a name, a problem and its reference

# An untimed run of this length comes first, so that loading kernels does not count.
_WARM_UP_SECONDS = 0.3
# Sums of the same fractions in another order differ by less than this share.
_ROUNDING = 1e-9
# Petit's graphs of up to 1,000 nodes.
_MINLA = ("gd96d", "c1y", "randomA1", "randomA4", "randomG4")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser, _PARTS, seeds=3)
    parser.add_argument("--pygmtools", metavar="PYTHON", help="an interpreter that has pygmtools")
    parser.add_argument("--peer-seconds", type=float, default=10, help="the limit of pygmtools")


def run(args: argparse.Namespace) -> Iterable[Table]:
    for part in args.parts:
        table = _PARTS[part](args)
        if table.rows:
            yield table


def _drezner(args: argparse.Namespace) -> Table:
    optima = best_known("drezner")
    cases = [(name, instance(name), optima[name]) for name in ("dre90", "dre110", "dre132")]
    return _layouts("Drezner's instances", "optimum", cases, 2, args)


def _shapes(args: argparse.Namespace) -> Table:
    cases = []
    for name, graph, distance in [
        ("ring400", patterns.ring(400), patterns.ring_distances(400)),
        ("mesh32x32", patterns.mesh(32, 32), patterns.grid_distances(32, 32)),
    ]:
        optimum = int(graph.sum())  # every edge has length 1
        cases.append((name, _problem(graph.toarray(), distance), optimum))
        cases.append((f"{name}-exchanged", _problem(distance, graph.toarray()), optimum))
    return _layouts("Graphs on their own shapes", "optimum", cases, 2, args)


def _torn(args: argparse.Namespace) -> Table:
    cases = []
    for name, heaviest in [("torn22x30", 1), ("torn22x30-weighted", 3)]:
        flow = patterns.mesh(22, 30, lost=0.1, added=0.1, heaviest=heaviest).toarray()
        problem = _problem(flow, patterns.grid_distances(22, 30))
        cases.append((name, problem, problem.objective(np.arange(len(flow)))))
    return _layouts("Torn meshes", "planted layout", cases, 5, args)


def _layouts(
    title: str, reference_name: str, cases: list[Case], limit: float, args: argparse.Namespace
) -> Table:
    rows = []
    for name, problem, reference in _chosen(cases, args):
        runs = [
            _timed(name, _solved, copy, seed, reference, limit, args)
            for seed, copy in _copies(problem, args)
        ]
        ours, seconds = map(median, zip(*runs, strict=True))
        rows.append((name, reference, ours, gap(ours, reference), round(seconds, 2)))
    columns = ("instance", reference_name, "ours", "difference, %", "seconds")
    return Table(f"{title}, with a limit of {limit} s", columns, rows)


def _bandwidth(args: argparse.Namespace) -> Table:
    limit = 3
    graphs = [(f"mesh{r}x{c}", patterns.mesh(r, c)) for r, c in [(6, 50), (20, 30), (25, 40)]]
    graphs += [(name, patterns.minla_graph(name)) for name in _MINLA]
    rows = []
    for name, graph in _chosen(graphs, args):
        size = graph.shape[0]
        problem = _problem(graph.toarray(), patterns.grid_distances(1, size), "qbap")
        runs = []
        for seed, copy in _copies(problem, args):
            theirs = _cuthill_mckee_bandwidth(copy.arrays["flow"])
            runs.append((theirs, *_timed(name, _solved, copy, seed, theirs, limit, args)))
        above = sum(ours > theirs for theirs, ours, _ in runs)
        theirs, ours, seconds = map(median, zip(*runs, strict=True))
        rows.append((name, size, theirs, ours, round(seconds, 2), above))
    columns = ("graph", "nodes", "reverse Cuthill–McKee", "ours", "seconds", "runs above it")
    return Table(f"Bandwidth as a qbap, with a limit of {limit} s", columns, rows)


def _cuthill_mckee_bandwidth(flow: np.ndarray) -> int:
    order = reverse_cuthill_mckee(sparse.csr_array(flow), symmetric_mode=True)
    rows, columns = np.nonzero(flow[np.ix_(order, order)])
    return int(abs(rows - columns).max())


def _isomorphic(args: argparse.Namespace) -> Table:
    cases = []
    for density in (0.01, 0.1, 0.5):
        for suffix in ("", "-weighted"):
            graph = patterns.random_graph(1000, density, weighted=bool(suffix))
            cases.append((f"density{density}{suffix}", graph, graph, 5))
    return _matchings("Isomorphic random graphs of 1,000 nodes", cases, args)


def _noisy(args: argparse.Namespace) -> Table:
    graph = patterns.random_graph(500, 0.1)
    cases = [
        (f"redrawn{percent}", graph, patterns.redrawn(graph, percent / 100, 0.1), limit)
        for percent, limit in [(10, 2), (15, 5)]
    ]
    return _matchings("Random graphs of 500 nodes, with 10% and 15% of pairs redrawn", cases, args)


def _matchings(title: str, cases: list[tuple], args: argparse.Namespace) -> Table:
    rows = []
    for name, a, b, limit in _chosen(cases, args):
        planted = (a * b).sum().item()
        target = planted * (1 - _ROUNDING) if isinstance(planted, float) else planted
        copies = list(_copies(_problem(a, b), args))
        runs = [_timed(name, _matched, copy, seed, target, limit, args) for seed, copy in copies]
        seed, copy = copies[0]
        outcomes = [tuple(map(median, zip(*runs, strict=True))), _faq(copy, seed)]
        if args.pygmtools:
            outcomes.append(_pygmtools(copy, seed, args))
        row = [name, limit]
        for overlap, seconds in outcomes:
            row += [100 * overlap / planted, round(seconds, 2)] if overlap else ["no answer", None]
        rows.append(row)
    columns = ["graphs", "our limit, s"]
    for solver in ["ours", "one FAQ call"] + ["pygmtools"] * bool(args.pygmtools):
        columns += [f"{solver}, %", "seconds"]
    note = "Percentages are of the planted overlap."
    if args.pygmtools:
        note += f" pygmtools had {args.peer_seconds:g} s; its seconds are those to its best answer."
    return Table(title, columns, rows, note)


def _faq(problem: Problem, seed: int) -> tuple[float, float]:
    a, b = (problem.arrays[name].astype(float) for name in ("flow", "distance"))
    options = {"maximize": True, "rng": np.random.default_rng(seed)}
    began = time.perf_counter()
    result = optimize.quadratic_assignment(a, b, "faq", options)
    seconds = time.perf_counter() - began
    return problem.objective(result.col_ind), seconds


def _pygmtools(problem: Problem, seed: int, args: argparse.Namespace) -> tuple[float, float]:
    script = Path(__file__).with_name("peer_pygmtools.py")
    command = shlex.join([args.pygmtools, str(script), "{file}", "{seed}"])
    trace = trace_of(command, problem, args.peer_seconds, seed, args.threads)
    seconds, overlap = max(trace, key=lambda point: point[1], default=(0, 0))
    return overlap, seconds


def _fractions(args: argparse.Namespace) -> Table:
    limit = 2
    rng = np.random.default_rng(1)
    points = 100 * rng.random((100, 2))
    exact = cdist(points, points)
    upper = np.triu(rng.integers(0, 10, exact.shape), 1)
    problems = {
        "small whole numbers": _problem(upper + upper.T, exact.round()),
        "fractions": _problem(upper + upper.T, exact),
        "wide whole numbers": _problem(upper + upper.T, (10_000 * exact).round()),
    }
    options: dict[str, Any] = {"agreement": None, "threads": args.threads}
    figures = {}
    for name, problem in problems.items():
        trial(problem, 0, time_limit=_WARM_UP_SECONDS, **options)
        runs = [trial(problem, seed + 1, time_limit=limit, **options) for seed in range(args.seeds)]
        speed = median(result.iterations / result.elapsed for result in runs)
        cost = median(problems["fractions"].objective(np.array(r.assignment)) for r in runs)
        figures[name] = speed, cost
    usual_speed, usual_cost = figures["small whole numbers"]
    return Table(
        f"Euclidean distances between 100 points, in {limit} s",
        ("distances", "iterations a second", "times slower", "answer, % above the first row's"),
        [
            (name, speed, round(usual_speed / speed, 2), round(gap(cost, usual_cost), 3))
            for name, (speed, cost) in figures.items()
        ],
        "Every answer is priced on the exact distances.",
    )


def _problem(flow: np.ndarray, distance: np.ndarray, problem_type: str = "qap") -> Problem:
    return parse_problem({"type": problem_type, "flow": flow, "distance": distance})


def _chosen(cases: list[Any], args: argparse.Namespace) -> list[Any]:
    return [case for case in cases if not args.names or case[0] in args.names]


def _copies(problem: Problem, args: argparse.Namespace) -> Iterator[tuple[int, Problem]]:
    for seed in range(1, args.seeds + 1):
        yield seed, renumbered(problem, seed)[0]


def _solved(problem: Problem, **options: Any) -> list[int]:
    return solve(problem, **options).assignment


def _matched(problem: Problem, **options: Any) -> list[int]:
    matches = match_graphs(problem.arrays["flow"], problem.arrays["distance"], **options)
    return list(matches.values())


def _timed(
    name: str,
    search: Callable[..., list[int]],
    problem: Problem,
    seed: int,
    target: float,
    limit: float,
    args: argparse.Namespace,
) -> tuple[float, float]:
    """The recomputed objective of one run, and the seconds of the whole call."""
    options = {"target": target, "threads": args.threads, "seed": seed}
    if seed == 1:
        search(problem, time_limit=_WARM_UP_SECONDS, **options)
    began = time.perf_counter()
    assignment = search(problem, time_limit=limit, **options)
    seconds = time.perf_counter() - began
    objective = evaluate(problem, assignment).objective
    log(name, seed, objective, f"{seconds:.2f} s")
    return objective, seconds


_PARTS = {
    "drezner": _drezner,
    "isomorphic": _isomorphic,
    "noisy": _noisy,
    "shapes": _shapes,
    "torn": _torn,
    "bandwidth": _bandwidth,
    "fractions": _fractions,
}
