"""`auto` beside other solvers, each on one thread.

The part `qaplib` gives the gap to the best known value against time, as a table and a plot. The
instances of `families` have no known values, so its gaps are to the best that any run reached.

Give each peer as --peer NAME=COMMAND, or as NAME@SECONDS=COMMAND for a time limit of its own.
_commands.py says how it is called and what it must print, and peer_quassign.py makes a peer of
another build of Quassign. SciPy's FAQ and 2-opt are peers unless --no-scipy is given. All get the
same renumbered instances.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from benchmarks._commands import SCIPY, Trace, best_by, trace_of
from benchmarks._variants import left_out, selected
from benchmarks.report import Table
from benchmarks.trials import best_known, gap, instance, instances, log, renumbered, trial

_OURS = "Quassign"
_SCIPY_PEERS = [
    f"SciPy FAQ={SCIPY} faq {{file}} {{seconds}} {{seed}}",
    f"SciPy 2-opt={SCIPY} 2opt {{file}} {{seconds}} {{seed}}",
]
_QAPLIB_NAMES = ["tai50a", "tai100a", "sko100a", "tai100b"]
Gaps = dict[str, list[float]]  # by solver, at each of the moments


class Solver(NamedTuple):
    """A solver with its time limit. Without a command, it is this build's `auto`."""

    name: str
    seconds: float
    command: str | None = None


Traces = dict[tuple[str, Solver], list[Trace]]  # by instance and solver, one for each seed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--parts", nargs="+", choices=list(_PARTS), default=list(_PARTS))
    parser.add_argument("--peer", action="append", default=[], metavar="NAME[@SECONDS]=COMMAND")
    parser.add_argument("--names", nargs="+", help="only these instances")
    parser.add_argument("--seconds", type=float, default=10, help="the peers' time limit")
    parser.add_argument(
        "--our-seconds", nargs="+", type=float, default=[1, 10], help="our limits in `families`"
    )
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--at-once", type=int, default=1, help="runs at a time, one for each core")
    parser.add_argument("--no-scipy", action="store_true")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="for the plot of `qaplib`")


def run(args: argparse.Namespace) -> Iterable[Table]:
    flags = args.peer + ([] if args.no_scipy else _SCIPY_PEERS)
    peers = [_peer(flag, args.seconds) for flag in flags]
    for part in args.parts:
        yield _PARTS[part](peers, args)


def _peer(flag: str, default_seconds: float) -> Solver:
    label, _, command = flag.partition("=")
    name, _, seconds = label.partition("@")
    if not command:
        raise SystemExit(f"--peer takes NAME=COMMAND or NAME@SECONDS=COMMAND, not {flag!r}")
    return Solver(name, float(seconds or default_seconds), command)


def _qaplib(peers: list[Solver], args: argparse.Namespace) -> Table:
    known = best_known("qaplib")
    targets = {name: known[name] for name in args.names or _QAPLIB_NAMES if name in known}
    moments = np.geomspace(args.seconds / 1000, args.seconds, 13).tolist()
    # `auto` plans for its time limit, so each of its points is a run of its own.
    ours = [Solver(_OURS, seconds) for seconds in moments[::2]]
    traces = _measure(targets, ours + peers, args)

    def median_gap(name: str, solver: Solver, seconds: float) -> float:
        return gap(_median_by(traces[name, solver], seconds), known[name])

    if args.plot and targets:
        curves: dict[str, Gaps] = {}
        for name in targets:
            curves[name] = {_OURS: [median_gap(name, solver, solver.seconds) for solver in ours]}
            for peer in peers:
                curves[name][peer.name] = [median_gap(name, peer, at) for at in moments]
        _plot(curves, moments, args.plot)
    rows = []
    for solver in ours[2::2] + peers:
        gaps = [median_gap(name, solver, solver.seconds) for name in targets]
        rows.append([solver.name, f"{solver.seconds:.3g}", *map(_shown, gaps)])
    return Table(
        "Gap to the best known value on one thread, %",
        ["solver", "seconds", *targets],
        rows,
        f"These are {len(targets)} of QAPLIB's {len(known)} instances.",
    )


def _families(peers: list[Solver], args: argparse.Namespace) -> Table:
    everything = dict.fromkeys(path.stem for path in sorted(instances().glob("families/*.dat")))
    names = selected(everything, args)
    solvers = [Solver(_OURS, seconds) for seconds in args.our_seconds] + peers
    traces = _measure(names, solvers, args)
    best = {
        name: min(best_by(trace, np.inf) for solver in solvers for trace in traces[name, solver])
        for name in names
    }
    rows = []
    for solver in solvers if names else []:
        gaps = [gap(_median_by(traces[name, solver], np.inf), best[name]) for name in names]
        rows.append([solver.name, f"{solver.seconds:.3g}", *map(_shown, [*gaps, mean(gaps)])])
    rows.append(["best objective", None, *best.values(), None])
    return Table(
        "Other families on one thread: gap to the best that any run reached, %",
        ["solver", "seconds", *names, "mean"],
        rows,
        left_out(everything, names),
    )


def _measure(
    targets: dict[str, int | None], solvers: list[Solver], args: argparse.Namespace
) -> Traces:
    """Runs each solver with each seed on each instance. Ours stops at the instance's target."""
    traces = defaultdict(list)
    with ProcessPoolExecutor(args.at_once, get_context("spawn")) as pool:
        pending = [
            (name, solver, pool.submit(_trace, name, solver, seed, targets[name]))
            for name, seed, solver in product(targets, range(1, args.seeds + 1), solvers)
        ]
        try:
            for name, solver, future in pending:
                trace = future.result()
                traces[name, solver].append(trace)
                log(name, solver.name, f"{solver.seconds:.3g} s", best_by(trace, np.inf))
        finally:
            pool.shutdown(cancel_futures=True)
    return traces


def _trace(name: str, solver: Solver, seed: int, target: int | None) -> Trace:
    problem = instance(name)
    if solver.command:
        copy = renumbered(problem, seed)[0]
        return trace_of(solver.command, copy, solver.seconds, seed, threads=1)
    options = {"threads": 1, "agreement": None, "target": target, "time_limit": solver.seconds}
    return [(solver.seconds, trial(problem, seed, **options).objective)]


def _median_by(traces: list[Trace], seconds: float) -> float:
    return median(best_by(trace, seconds) for trace in traces)


def _shown(percent: float) -> str:
    return f"{percent:.3f}" if np.isfinite(percent) else "no solution"


def _plot(gaps: dict[str, Gaps], moments: list[float], path: Path) -> None:
    from matplotlib.figure import Figure

    height = -(-len(gaps) // 2)
    figure = Figure((9, 0.6 + 3 * height), layout="constrained")
    for index, (name, curves) in enumerate(gaps.items()):
        axes = figure.add_subplot(height, 2, index + 1)
        for solver, curve in curves.items():
            if solver == _OURS:
                axes.plot(moments[::2], curve, "ko-", linewidth=2.2, label=solver, zorder=3)
            else:
                axes.plot(moments, curve, ".-", linewidth=1.2, label=solver)
        axes.set(title=name, xscale="log", xlabel="seconds", ylabel="gap, %")
        if min(map(min, curves.values())) < 0.1:
            axes.set_yscale("symlog", linthresh=0.01, linscale=0.4)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=7)
    figure.savefig(path, dpi=110)


_PARTS = {"qaplib": _qaplib, "families": _families}
