"""What the quality benchmarks share: public instances, renumbering and checked runs."""

import csv
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from quassign import Problem, Result, evaluate, parse_problem, read_problem, solve


def instances() -> Path:
    folder = os.environ.get("QUASSIGN_INSTANCES")
    if not folder:
        sys.exit("set QUASSIGN_INSTANCES to the folder of public instances")
    return Path(folder)


def rows_of(table: str) -> dict[str, dict[str, str]]:
    """The rows of a CSV file in the instance folder, by name."""
    with (instances() / table).open(newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def best_known(folder: str) -> dict[str, int]:
    rows = rows_of(f"{folder}/best_known.csv")
    return {name: int(row["best_known"]) for name, row in rows.items()}


def instance(name: str, problem_type: str | None = None) -> Problem:
    """A public instance from any of the sets."""
    files = sorted(instances().glob(f"*/{name}.*"))
    return read_problem(next(path for path in files if path.suffix != ".sln"), type=problem_type)


def renumbered(problem: Problem, seed: int) -> tuple[Problem, np.ndarray, np.ndarray]:
    """The same flow problem in a random order, and the old number of each facility and location."""
    fields = problem.fields()
    rng = np.random.default_rng(seed)
    old = rng.permutation(len(fields["flow"]))
    places = rng.permutation(len(fields["distance"]))
    axes = {
        "flow": (old, old),
        "distance": (places, places),
        "linear": (old, places),
        "sizes": (old,),
        "capacities": (places,),
        "coordinates": (places,),
    }
    for name in axes.keys() & fields.keys():
        fields[name] = fields[name][np.ix_(*axes[name])]
    return parse_problem(fields), old, places


def trial(problem: Problem, seed: int, **options: Any) -> Result:
    """One run, on a renumbered copy where there are facilities, checked against the original."""
    if hasattr(problem, "facilities"):
        copy, old, places = renumbered(problem, seed)
        result = solve(copy, seed=seed, **options)
        result.assignment = places[result.assignment][np.argsort(old)].tolist()
    else:
        result = solve(problem, seed=seed, **options)
    check = evaluate(problem, result.assignment, result.second_assignment)
    if not check.feasible or not np.isclose(check.objective, result.objective, 1e-12, 0):
        raise AssertionError(f"reported {result.objective}, but recomputed {check.objective}")
    return result


def gap(objective: float, reference: float) -> float:
    """How far above the reference, in percent."""
    return 100 * (objective - reference) / (abs(reference) or 1)


def log(*words: Any) -> None:
    print(*words, file=sys.stderr, flush=True)
