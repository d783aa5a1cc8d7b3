"""`auto` beside other solvers on one thread: gap against time, as a table and a plot.

Give each peer as --peer NAME=COMMAND; _commands.py says how it is called and what it must print.
SciPy's FAQ and 2-opt are always there. All get the same renumbered instances.
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks._commands import SCIPY, Trace, best_by, trace_of
from benchmarks.report import Table
from benchmarks.trials import best_known, gap, instance, log, renumbered, trial
from solver_core import Problem

_OURS = "Quassign"
_BUILT_IN = {
    "SciPy FAQ": f"{SCIPY} faq {{file}} {{seconds}} {{seed}}",
    "SciPy 2-opt": f"{SCIPY} 2opt {{file}} {{seconds}} {{seed}}",
}
Gaps = dict[str, list[float]]  # by solver, at each of the moments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--peer", action="append", default=[], metavar="NAME=COMMAND")
    parser.add_argument("--names", nargs="+", default=["tai50a", "tai100a", "sko100a", "tai100b"])
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--no-scipy", action="store_true")
    parser.add_argument("--plot", type=Path, metavar="FILE")


def run(args: argparse.Namespace) -> Iterable[Table]:
    peers = dict(peer.split("=", 1) for peer in args.peer) | ({} if args.no_scipy else _BUILT_IN)
    moments = np.geomspace(args.seconds / 1000, args.seconds, 13).tolist()
    known = best_known("qaplib")
    gaps = {name: _measure(name, known[name], peers, moments, args.seeds) for name in args.names}
    if args.plot:
        _plot(gaps, moments, args.plot)
    rows = [
        [solver, f"{moments[at]:.3g}", *(_shown(gaps[name][solver][at]) for name in gaps)]
        for solver, at in [(_OURS, 4), (_OURS, 8), (_OURS, 12), *((peer, 12) for peer in peers)]
    ]
    yield Table("Gap to the best known value on one thread, %", ["solver", "seconds", *gaps], rows)


def _measure(name: str, best: int, peers: dict[str, str], moments: list[float], seeds: int) -> Gaps:
    problem = instance(name)
    traces = {solver: [] for solver in (_OURS, *peers)}
    for seed in range(1, seeds + 1):
        traces[_OURS].append(_our_trace(problem, best, moments, seed))
        copy = renumbered(problem, seed)[0]
        for solver, command in peers.items():
            traces[solver].append(trace_of(command, copy, moments[-1], seed, threads=1))
        log(name, {solver: best_by(runs[-1], moments[-1]) for solver, runs in traces.items()})
    return {
        solver: [gap(median(best_by(trace, at) for trace in runs), best) for at in moments]
        for solver, runs in traces.items()
    }


def _our_trace(problem: Problem, best: int, moments: list[float], seed: int) -> Trace:
    """`auto` plans for its time limit, so each point is a run of its own."""
    options = {"threads": 1, "agreement": None, "target": best}
    return [(at, trial(problem, seed, time_limit=at, **options).objective) for at in moments[::2]]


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
                axes.plot(moments[::2], curve[::2], "ko-", linewidth=2.2, label=solver, zorder=3)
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
