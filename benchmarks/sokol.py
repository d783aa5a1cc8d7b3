"""Constructions and local searches for bap beside tables 1 and 3 of Sokol et al.

Each figure is the mean objective of one run on each of ten generated instances. No clock is
involved, so the figures are the same on any machine.
"""

import argparse
from collections.abc import Iterable
from statistics import fmean

from benchmarks.report import Table
from benchmarks.trials import gap, log, trial
from quassign import Problem, generate

_METHODS = ("Greedy", "Rounding", "2ex", "3ex", "AA")
# Table 1, of the constructions, has only every other size.
_PUBLISHED = {
    ("uniform", 40): (1038410, 1005375, 1003731, 977498, 971400),
    ("uniform", 50): (None, None, 2493822, 2433665, 2410832),
    ("uniform", 60): (5399004, 5311287, 5256357, 5149634, 5098653),
    ("uniform", 70): (None, None, 9844646, 9682798, 9587489),
    ("uniform", 80): (17393975, 17127745, 17022523, 16694088, 16519908),
    ("normal", 40): (1137550, 1123670, 1119684, 1111127, 1099106),
    ("normal", 50): (None, None, 2752326, 2737137, 2711191),
    ("normal", 60): (5825775, 5795676, 5769522, 5707107, 5665027),
    ("normal", 70): (None, None, 10738678, 10641129, 10596245),
    ("normal", 80): (18555962, 18544051, 18434378, 18282395, 18173927),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    sizes = sorted({size for _, size in _PUBLISHED})
    parser.add_argument("--sizes", type=int, nargs="+", choices=sizes, default=sizes)
    parser.add_argument("--instances", type=int, default=10, help="of each kind and size")


def run(args: argparse.Namespace) -> Iterable[Table]:
    values = []
    rankings = []
    for (kind, size), figures in _PUBLISHED.items():
        if size not in args.sizes:
            continue
        name = f"{kind} {size}×{size}"
        log(name)
        published = {m: value for m, value in zip(_METHODS, figures, strict=True) if value}
        ours = _means(kind, size, published, args.instances)
        values += [(name, m, v, ours[m], round(gap(ours[m], v), 2)) for m, v in published.items()]
        orders = [" < ".join(sorted(means, key=means.get)) for means in (published, ours)]
        rankings.append((name, *orders, orders[0] == orders[1]))
    close = sum(abs(row[-1]) <= 1 for row in values)
    yield Table(
        f"Mean objectives over {args.instances} instances, beside Sokol's tables 1 and 3",
        ("instances", "method", "published", "ours", "difference, %"),
        values,
        f"Within 1% on {close} of {len(values)}.",
    )
    yield Table(
        "The methods from best to worst", ("instances", "published", "ours", "the same"), rankings
    )


def _means(kind: str, size: int, methods: Iterable[str], instances: int) -> dict[str, float]:
    objectives: dict[str, list[float]] = {method: [] for method in methods}
    for seed in range(1, instances + 1):
        problem = generate(kind, size, seed)
        for method, found in objectives.items():
            found.append(_objective(problem, method, seed))
    return {method: fmean(found) for method, found in objectives.items()}


def _objective(problem: Problem, method: str, seed: int) -> float:
    """With one seed, the local searches all set out from the same random solution."""
    algorithm = "construct" if method in ("Greedy", "Rounding") else "local-search"
    options = {"params": {"method": method}, "starts": 1, "max_cycles": 1, "threads": 1}
    return trial(problem, seed, algorithm=algorithm, **options).objective
