"""`auto` on public QAP instances, and the honesty of its convergence.

Every run is on a renumbered copy, and its objective is recomputed. Except in `convergence`, a run
stops at the reference value and agreement is off. A table names the instances that it leaves out.
"""

import argparse
from collections.abc import Iterable
from statistics import mean, median

from benchmarks._variants import add_selection, left_out, middle, runs, seconds_to, selected
from benchmarks.report import Table
from benchmarks.trials import best_known, gap, instance, rows_of

_COLUMNS = ["instance", "reference", "median run", "mean gap, %", "median seconds to reach it"]
_MEASURED_BY_LARGE = ("tai343e01", "tai729e01")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser, _PARTS, seeds=3)
    parser.add_argument("--seconds", type=float, help="instead of each part's own time limit")


def run(args: argparse.Namespace) -> Iterable[Table]:
    for part in args.parts:
        yield _PARTS[part](args)


def _rows(values: dict[str, int], seconds: float, args: argparse.Namespace) -> list[list]:
    rows = []
    for name, value in selected(values, args).items():
        results = runs(instance(name), name, args, target=value, time_limit=seconds, agreement=None)
        mean_gap = mean(gap(result.objective, value) for result in results)
        rows.append([name, value, middle(results).objective, mean_gap, seconds_to(value, results)])
    return rows


def _table2(args: argparse.Namespace) -> Table:
    """The paper gives the mean gap of ten runs, so ours is a mean of runs too."""
    paper = rows_of("silva-table2-qap.csv")
    seconds = args.seconds or 60
    rows = _rows({name: int(row["best_known_2019"]) for name, row in paper.items()}, seconds, args)
    for row in rows:
        row += [float(paper[row[0]]["ms_its_gap_percent"]), paper[row[0]]["ms_its_minutes"]]
    note = left_out(paper, selected(paper, args))
    if rows:
        ours = mean(row[3] for row in rows)
        theirs = mean(row[5] for row in rows)
        note = f"Mean gap of all runs: {ours:.4f}%, against the paper's {theirs:.4f}%. {note}"
    return Table(
        f"Silva's table 2, in {seconds:g} s",
        [*_COLUMNS, "paper's mean gap, %", "paper's minutes"],
        rows,
        note,
    )


def _qaplib(args: argparse.Namespace) -> Table:
    known = best_known("qaplib")
    seconds = args.seconds or 10
    rows = _rows(known, seconds, args)
    times = [row[4] for row in rows if row[4] is not None]
    return Table(
        f"QAPLIB in {seconds:g} s: the instances that take over a second",
        _COLUMNS,
        [row for row in rows if row[4] is None or row[4] > 1],
        f"Best known on {len(times)} of {len(rows)}; on {sum(t <= 1 for t in times)} within 1 s. "
        + left_out(known, selected(known, args)),
    )


def _hard(args: argparse.Namespace) -> Table:
    known = best_known("taie") | best_known("drezner")
    values = {name: value for name, value in known.items() if name not in _MEASURED_BY_LARGE}
    seconds = args.seconds or 60
    return Table(
        f"Hard for local search, in {seconds:g} s",
        _COLUMNS,
        _rows(values, seconds, args),
        f"{left_out(known, selected(values, args))} "
        f"`large` measures {' and '.join(_MEASURED_BY_LARGE)}.",
    )


def _convergence(args: argparse.Namespace) -> Table:
    known = rows_of("qaplib/best_known.csv")
    optima = {n: int(r["best_known"]) for n, r in known.items() if r["proven_optimal"] == "true"}
    groups: dict[str, list] = {"up to 30": [], "above 30": []}
    for name, optimum in selected(optima, args).items():
        problem = instance(name)
        group = groups["up to 30" if len(problem.arrays["flow"]) <= 30 else "above 30"]
        group += [(result, optimum) for result in runs(problem, name, args)]
    rows = []
    for size, group in groups.items():
        seconds = sorted(result.elapsed for result, _ in group) or [0.0]
        agreed = [r.objective > optimum for r, optimum in group if r.stop_reason == "converged"]
        proved = sum(result.stop_reason == "optimal" for result, _ in group)
        spread = median(seconds), seconds[int(0.9 * len(seconds))], seconds[-1]
        rows.append([size, len(group), proved, len(agreed), sum(agreed), *spread])
    counts = ["runs", "`optimal`", "`converged`", "of those, above the optimum"]
    return Table(
        "Default options on QAPLIB's proven optima",
        ["n", *counts, "median s", "90% within s", "slowest s"],
        rows,
        left_out(known, selected(optima, args)),
    )


_PARTS = {
    "hard": _hard,
    "qaplib": _qaplib,
    "convergence": _convergence,
    "table2": _table2,
}
