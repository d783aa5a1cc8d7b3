"""`auto` on public QAP instances, and the honesty of its convergence.

Every run is on a renumbered copy, and its objective is recomputed. Except in `second` and
`convergence`, a run stops at the reference value and agreement is off.
"""

import argparse
from collections.abc import Iterable
from statistics import mean, median

from benchmarks._variants import add_selection, middle, runs, seconds_to, selected
from benchmarks.report import Table
from benchmarks.trials import best_known, gap, instance, rows_of

# Gaps in percent that the best public solver of each reaches in 10 s.
_ONE_SECOND = {"tai50a": 0.71, "tai100a": 1.15, "sko100a": 0.065, "tai100b": 0.03}
_COLUMNS = ["instance", "reference", "ours", "gap, %", "seconds to reach it"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser, _PARTS, seeds=3)


def run(args: argparse.Namespace) -> Iterable[Table]:
    for part in args.parts:
        yield _PARTS[part](args)


def _race(values: dict[str, int], seconds: float, args: argparse.Namespace) -> list[list]:
    rows = []
    for name, value in selected(values, args).items():
        results = runs(instance(name), name, args, target=value, time_limit=seconds, agreement=None)
        ours = middle(results).objective
        rows.append([name, value, ours, gap(ours, value), seconds_to(value, results)])
    return rows


def _table2(args: argparse.Namespace) -> Table:
    paper = rows_of("silva-table2-qap.csv")
    rows = _race({name: int(row["best_known_2019"]) for name, row in paper.items()}, 60, args)
    for row in rows:
        row += [paper[row[0]]["ms_its_gap_percent"], paper[row[0]]["ms_its_minutes"]]
    return Table(
        "Silva's table 2, in 60 s",
        [*_COLUMNS, "paper's gap, %", "paper's minutes"],
        rows,
        f"Mean gap: {mean(row[3] for row in rows):.4f}%.",
    )


def _second(args: argparse.Namespace) -> Table:
    known = best_known("qaplib")
    rows = []
    alone = argparse.Namespace(**vars(args) | {"threads": 1})
    for name in _ONE_SECOND:
        ours = middle(runs(instance(name), name, alone, time_limit=1)).objective
        rows.append([name, gap(ours, known[name]), _ONE_SECOND[name]])
    return Table("One thread, one second", ["instance", "gap, %", "target, %"], rows)


def _qaplib(args: argparse.Namespace) -> Table:
    rows = _race(best_known("qaplib"), 10, args)
    times = [row[4] for row in rows if row[4] is not None]
    return Table(
        "QAPLIB in 10 s: the instances that take over a second",
        _COLUMNS,
        [row for row in rows if row[4] is None or row[4] > 1],
        f"Best known on {len(times)} of {len(rows)}; on {sum(t <= 1 for t in times)} within 1 s.",
    )


def _hard(args: argparse.Namespace) -> Table:
    taie = {name: value for name, value in best_known("taie").items() if len(name) == 8}
    drezner = {name: value for name, value in best_known("drezner").items() if int(name[3:]) <= 56}
    rows = _race(taie, 10, args) + _race(drezner, 60, args)
    return Table("Hard for local search: tai*e in 10 s, dre in 60 s", _COLUMNS, rows)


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
    )


_PARTS = {
    "second": _second,
    "hard": _hard,
    "qaplib": _qaplib,
    "convergence": _convergence,
    "table2": _table2,
}
