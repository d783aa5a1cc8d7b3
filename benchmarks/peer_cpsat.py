"""OR-Tools CP-SAT as a peer, on one thread: peer_cpsat.py FILE SECONDS SEED. Needs `ortools`."""

import sys
from itertools import combinations, product

import numpy as np


def main(file: str, seconds: str, seed: str) -> None:
    from ortools.sat.python import cp_model

    numbers = np.fromfile(file, np.int64, sep=" ")
    size = int(numbers[0])
    flow, distance = numbers[1:].reshape(2, size, size)
    model = cp_model.CpModel()
    costs = []
    place = [model.new_int_var(0, size - 1, f"place{i}") for i in range(size)]
    model.add_all_different(place)
    for i, j in [*combinations(range(size), 2), *zip(range(size), range(size), strict=True)]:
        table = (flow[i, j] * distance + flow[j, i] * distance.T) // (2 if i == j else 1)
        if table.any():
            pairs = [(k, l) for k, l in product(range(size), repeat=2) if (k == l) == (i == j)]
            rows = [(k, l, int(table[k, l])) for k, l in pairs]
            costs.append(model.new_int_var(int(table.min()), int(table.max()), f"cost{i},{j}"))
            model.add_allowed_assignments([place[i], place[j], costs[-1]], rows)
    model.minimize(sum(costs))

    class Printer(cp_model.CpSolverSolutionCallback):
        def on_solution_callback(self) -> None:
            print(*(self.value(location) + 1 for location in place), flush=True)

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(seconds)
    solver.parameters.random_seed = int(seed)
    solver.parameters.num_workers = 1
    print("start", flush=True)
    solver.solve(model, Printer())


if __name__ == "__main__":
    main(*sys.argv[1:])
