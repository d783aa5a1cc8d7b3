"""Small random problems, and their optima by plain enumeration."""

from itertools import permutations, product

import numpy as np

from solver_core import parse_problem


def numbers(rng, shape, kind="signed"):
    """Asymmetric entries with a diagonal: `signed`, `fractional` or `large`."""
    if kind == "fractional":
        return rng.normal(size=shape) * 7
    return rng.integers(-9, 20, shape) * (1 if kind == "signed" else 1_000_003)


def random_problem(problem_type, seed, n=6, m=None, kind="signed", **extra):
    rng = np.random.default_rng(seed)
    m = m or n
    flows = {"flow": (n, n), "distance": (m, m)}
    shapes = {
        "qap": {**flows, "linear": (n, m)},
        "qbap": flows,
        "qsap": {**flows, "linear": (n, m)},
        "gqap": {**flows, "linear": (n, m)},
        "biqap": {"flow": (n,) * 4, "distance": (n,) * 4},
        "bap": {"q": (m, m, n, n), "c": (m, m), "d": (n, n)},
        "doors": {"flow": (m, n), "distance": (m, n), "c": (m, m), "d": (n, n)},
        "bqap1": {"q": (m, n, m, n), "c": (m, n), "d": (m, n)},
        "bqap2": {"q": (m, m, n, n), "c": (m, m), "d": (n, n)},
    }[problem_type]
    fields = {name: numbers(rng, shape, kind) for name, shape in shapes.items()}
    if problem_type == "gqap":
        fields["sizes"] = rng.integers(1, 6, n)
        packed = np.bincount(rng.integers(0, m, n), fields["sizes"], m)
        fields["capacities"] = packed + rng.integers(0, 3, m)
    return parse_problem({"type": problem_type.replace("doors", "bap"), **fields, **extra})


def feasible_solutions(problem):
    sides = [
        permutations(range(side.choices), side.length)
        if side.distinct
        else product(range(side.choices), repeat=side.length)
        for side in problem.sides
    ]
    solutions = np.array([sum(parts, ()) for parts in product(*sides)])
    return solutions[problem.feasible(solutions)]


def optimum(problem):
    objectives = problem.objectives(feasible_solutions(problem))
    return (objectives.max() if problem.maximize else objectives.min()).item()


def solution_of(result):
    return np.array(result.assignment + (result.second_assignment or []))


def symmetries(problem):
    """Every renumbering of a flow problem's locations that keeps its costs and conditions."""
    traits = [problem.allowed, problem.linear, problem.room.T if problem.type == "gqap" else None]
    return np.array(
        [
            order
            for order in map(list, permutations(range(len(problem.distance))))
            if np.allclose(problem.distance[np.ix_(order, order)], problem.distance, 1e-12, 0)
            and all((trait[..., order] == trait).all() for trait in traits if trait is not None)
        ]
    )


def distinct_objectives(problem):
    """An objective for each class of symmetric solutions, the best first."""
    images = symmetries(problem)[:, feasible_solutions(problem)].transpose(1, 0, 2).tolist()
    classes = np.unique([min(each) for each in images], axis=0)
    return sorted(problem.objectives(classes).tolist(), reverse=problem.maximize)
