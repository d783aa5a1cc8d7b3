"""CP-SAT or HiGHS as a peer that proves: peer_milp.py cp-sat|highs MODEL FILE SEED.

It needs `ortools`, which holds both, and takes its threads from OMP_NUM_THREADS. Entries must not
be negative. MODEL is one of two linearisations, or `auto`, which takes the first for sparse flows:

- `adams-johnson` has a variable for each placement of two facilities that have a flow.
- `xia-yuan` has one for what each placement costs, held up by the Gilmore–Lawler bound.
"""

import os
import sys
from itertools import combinations, permutations, product
from typing import Any

import numpy as np

_MOST_SPARSE_PARTNERS = 6


def adams_johnson(model: Any, x: Any, flow: np.ndarray, distance: np.ndarray) -> list[Any]:
    places = range(len(flow))
    costs = []
    for i, j in combinations(places, 2):
        if flow[i, j] or flow[j, i]:
            y = {pair: model.add_variable(lb=0, ub=1) for pair in permutations(places, 2)}
            for k in places:
                model.add_linear_constraint(sum(y[k, l] for l in places if l != k) == x[i][k])
                model.add_linear_constraint(sum(y[l, k] for l in places if l != k) == x[j][k])
            table = flow[i, j] * distance + flow[j, i] * distance.T
            costs += [table[pair] * y[pair] for pair in y]
    return costs


def xia_yuan(model: Any, x: Any, flow: np.ndarray, distance: np.ndarray) -> list[Any]:
    cells = list(product(range(len(flow)), repeat=2))
    costs = []
    for i, k in cells:
        flows, distances = np.sort(np.delete(flow[i], i)), np.sort(np.delete(distance[k], k))
        least, most = flows @ distances[::-1], flows @ distances
        cost = model.add_variable(lb=0, ub=most)
        others = sum(flow[i, j] * distance[k, l] * x[j][l] for j, l in cells if j != i and l != k)
        model.add_linear_constraint(cost >= least * x[i][k])
        model.add_linear_constraint(cost >= others - most * (1 - x[i][k]))
        costs.append(cost)
    return costs


def main(solver: str, linearisation: str, file: str, seed: str) -> None:
    from ortools.math_opt.python import mathopt

    numbers = np.fromfile(file, sep=" ")
    size = int(numbers[0])
    flow, distance = sorted(numbers[1:].reshape(2, size, size), key=np.count_nonzero)
    if linearisation == "auto":
        is_sparse = np.count_nonzero(flow) <= _MOST_SPARSE_PARTNERS * size
        linearisation = "adams-johnson" if is_sparse else "xia-yuan"
    model = mathopt.Model()
    x = [[model.add_binary_variable() for _ in flow] for _ in flow]
    for line in [*x, *zip(*x, strict=True)]:
        model.add_linear_constraint(sum(line) == 1)
    build = {"adams-johnson": adams_johnson, "xia-yuan": xia_yuan}[linearisation]
    own = [flow[i, i] * distance[k, k] * x[i][k] for i, k in product(range(size), repeat=2)]
    model.minimize(mathopt.fast_sum(build(model, x, flow, distance) + own))
    for variable in model.variables():
        variable.integer |= solver == "cp-sat"  # it reasons best about whole numbers

    threads = int(os.environ.get("OMP_NUM_THREADS", "1"))
    params = mathopt.SolveParameters(random_seed=int(seed), relative_gap_tolerance=0)
    if solver == "cp-sat":
        params.threads = threads
    else:
        params.highs.int_options["threads"] = threads
    kind = {"cp-sat": mathopt.SolverType.CP_SAT, "highs": mathopt.SolverType.HIGHS}[solver]
    print("start", flush=True)
    result = mathopt.solve(model, kind, params=params)
    if result.termination.reason == mathopt.TerminationReason.OPTIMAL:
        print(*(np.argmax(result.variable_values(row)) + 1 for row in x))
        print("optimal", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
