"""OR-Tools CP-SAT as a peer for `rules`: peer_cpsat_rules.py FILE SECONDS SEED WORKERS.

It needs `ortools`, and reads the JSON of the gates or of the tasks. There is a Boolean for each
facility and location. A table of distances for each pair would swamp the solver, so the model
uses their structure: Manhattan distances where there are coordinates, and otherwise a hierarchy.
"""

import json
import sys
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np


def main(file: str, seconds: str, seed: str, workers: str) -> None:
    from ortools.sat.python import cp_model

    fields = json.loads(Path(file).read_text())
    flow = np.array(fields["flow"])
    distance = np.array(fields["distance"])
    model = cp_model.CpModel()
    at = [[model.new_bool_var("") for _ in distance] for _ in flow]
    _add_rules(model, at, fields)
    weights = np.triu(flow + flow.T, 1)
    pairs = [(i, j, int(weights[i, j])) for i, j in np.argwhere(weights)]
    if "coordinates" in fields:
        costs = _manhattan_costs(model, at, pairs, distance, np.array(fields["coordinates"]))
    else:
        costs = _hierarchy_costs(model, at, pairs, distance)
    costs += [_dot(prices, at[i]) for i, prices in enumerate(fields.get("linear", []))]
    model.minimize(sum(costs))
    places = [_dot(range(1, len(distance) + 1), row) for row in at]

    class RulesPrinter(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            print(*map(self.value, places), flush=True)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(seconds)
    solver.parameters.random_seed = int(seed)
    solver.parameters.num_workers = int(workers)
    print("start", flush=True)
    solver.solve(model, RulesPrinter())


def _add_rules(model: Any, at: list, fields: dict) -> None:
    for row in at:
        model.add_exactly_one(row)
    for l, column in enumerate(zip(*at, strict=True)):
        for group in fields.get("apart", []):
            model.add_at_most_one(column[i] for i in group)
        if "sizes" in fields:
            for sizes, room in zip(
                np.array(fields["sizes"]).T, fields["capacities"][l], strict=True
            ):
                model.add(_dot(sizes, column) <= room)


def _manhattan_costs(
    model: Any, at: list, pairs: list, distance: np.ndarray, coordinates: np.ndarray
) -> list:
    """On each axis, a position for each facility and an absolute difference for each pair."""
    if (np.abs(coordinates[:, None] - coordinates).sum(axis=2) != distance).any():
        sys.exit("the distances are not the Manhattan distances of the coordinates")
    costs = []
    for axis in coordinates.T.tolist():
        positions = [model.new_int_var(min(axis), max(axis), "") for _ in at]
        for position, row in zip(positions, at, strict=True):
            model.add(position == _dot(axis, row))
        for i, j, weight in pairs:
            span = model.new_int_var(0, max(axis) - min(axis), "")
            model.add_abs_equality(span, positions[i] - positions[j])
            costs.append(weight * span)
    return costs


def _hierarchy_costs(model: Any, at: list, pairs: list, distance: np.ndarray) -> list:
    """On each level, a Boolean for each pair that says whether it is split between two units."""
    costs = []
    levels = np.unique(distance).tolist()
    for below, level in pairwise(levels):
        units = np.unique(distance < level, axis=0)
        if (units.sum(axis=0) != 1).any():
            sys.exit("the distances are not those of a hierarchy")
        inside = [[model.new_bool_var("") for _ in units] for _ in at]
        for flags, row in zip(inside, at, strict=True):
            for flag, unit in zip(flags, units, strict=True):
                model.add(flag == _dot(unit, row))
        for i, j, weight in pairs:
            split = model.new_bool_var("")
            for first, second in zip(inside[i], inside[j], strict=True):
                model.add_bool_or(split, ~first, second)
                model.add_bool_or(split, first, ~second)
                model.add_bool_or(~split, ~first, ~second)
            costs.append(weight * (level - below) * split)
    return costs


def _dot(numbers: Any, variables: Any) -> Any:
    return sum(int(number) * variable for number, variable in zip(numbers, variables, strict=True))


if __name__ == "__main__":
    main(*sys.argv[1:])
