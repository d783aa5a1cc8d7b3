"""MS-ITS beside the tables of Silva, Coelho and Darvish (2019).

Each run has the paper's P and I and a renumbered instance, and stops at the paper's value. The
paper's times are for 40 threads, and for runs that go on until they converge, but for table 7.
"""

import argparse
from collections.abc import Iterable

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
from benchmarks.trials import best_known, gap, rows_of

PARTS = {"qap": "table 2", "qbap": "table 3", "qsap": "tables 5 and 6", "gqap": "table 7"}
_SMALLER_QAP = [
    *(f"tai{n}a" for n in (20, 25, 30, 35)),
    *(f"tai{n}b" for n in (20, 25, 30, 35, 40, 50)),
    "sko42",
    "sko49",
]
# Table 3's file holds the better of MS-ITS and a MILP. Here the MILP was the better.
_QBAP_BY_MS_ITS = {"tai15a": 4980, "tai17a": 5084, "tai20a": 5828, "tai25a": 6370}
_SMALLER_QBAP = [*(f"tai{n}a" for n in (10, 12, 15, 17, 20, 25, 30, 35)), "tai25b", "sko42"]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_selection(parser, PARTS, seeds=1)
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--all", action="store_true", help="the hardest instances too")


def run(args: argparse.Namespace) -> Iterable[Table]:
    for part in args.parts:
        rows = []
        reached = 0
        for name, value in selected(_published(part), args).items():
            if not (args.all or args.names or _by_default(part, name)):
                continue
            options = {"target": value, "time_limit": args.time_limit, "agreement": None}
            results = runs(load(part, name), name, args, algorithm="ms-its", **options)
            ours = middle(results).objective
            reached += ours <= value
            rows.append((name, value, ours, gap(ours, value), seconds_to(value, results)))
        if rows:
            yield Table(
                f"MS-ITS on {part}: Silva's {PARTS[part]}",
                ("instance", "paper", "ours", "gap, %", "seconds to the paper's value"),
                rows,
                f"Reached on {reached} of {len(rows)} within {args.time_limit:g} s on "
                f"{args.threads} threads; seeds: {args.seeds}.",
            )


def _published(part: str) -> dict[str, int]:
    if part == "qap":
        rows = rows_of("silva-table2-qap.csv")
        return {name: int(row["best_known_2019"]) for name, row in rows.items()}
    return {**published_qbap(), **_QBAP_BY_MS_ITS} if part == "qbap" else best_known(part)


def _by_default(part: str, name: str) -> bool:
    if part in ("qap", "qbap"):
        return name in (_SMALLER_QAP if part == "qap" else _SMALLER_QBAP)
    return not name.startswith(("125-", "150-")) if part == "qsap" else name != "30-20-95"
