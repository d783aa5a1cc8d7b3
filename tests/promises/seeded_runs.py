"""Seeded runs of the papers' algorithms, whose answers must stay those of the release.

The problems are too large, and the runs too short, to reach an optimum. So a change to any step of
an algorithm shows in its answer.
"""

import random
from typing import NamedTuple

import numpy as np

from solver_core import solve

SEEDS = (1, 2)
CONSTRUCTIONS = ("Random", "RandomXYGreedy", "Greedy", "GreedyRandomized", "Rounding")
EXCHANGES = ("2ex", "3ex", "Dual2ex", "2exOpt", "2exOptHeuristic", "3exOpt", "ShiftOpt")
BEST_IMPROVEMENT_ONLY = ("AA", "Shift", "ShiftShuffle", "DualShift")
VNS_METHODS = ("2ex+AA", "2exAAStep", "AA+2exOptFirst", "AA2exOptStep", "AA2exOptFirstStep")
PINS_AND_BANS = {
    "fixed": [[0, 3], [7, 1]],
    "forbidden": [[facility, facility % 5] for facility in range(1, 20)],
}


def draw(name, *shape, below=100):
    """Whole numbers from `random.random`, the one stream that Python promises never to change."""
    stream = random.Random(name)
    values = [int(stream.random() * below) for _ in range(np.prod(shape))]
    return np.reshape(values, shape)


def symmetric(name, size):
    upper = np.triu(draw(name, size, size), 1)
    return upper + upper.T


def flow_problem(kind, facilities, locations, **fields):
    flow = symmetric("flow", facilities)
    distance = symmetric("distance", locations)
    if kind in ("qsap", "gqap"):
        distance += 60 * np.eye(locations, dtype=int)  # or all would share one location
        fields["linear"] = draw("linear", facilities, locations, below=5000)
    if kind == "gqap":
        fields["sizes"] = 1 + draw("sizes", facilities, below=9)
        fields["capacities"] = int(1.2 * fields["sizes"].sum() / locations)
    return {"type": kind, "flow": flow, "distance": distance} | fields


def bilinear_problem(kind, *shape):
    return {
        "type": kind,
        "q": draw("q", *shape),
        "c": draw("c", *shape[:2]),
        "d": draw("d", *shape[2:]),
    }


PROBLEMS = {
    "qap": flow_problem("qap", 30, 30),
    "qap-pinned": flow_problem("qap", 27, 30, **PINS_AND_BANS),
    "qap-asymmetric": flow_problem(
        "qap",
        30,
        30,
        flow=draw("flow", 30, 30),
        distance=draw("distance", 30, 30),
        linear=draw("linear", 30, 30),
        maximize=True,
    ),
    "qbap": flow_problem("qbap", 30, 30),
    "qbap-pinned": flow_problem("qbap", 27, 30, **PINS_AND_BANS),
    "qsap": flow_problem("qsap", 40, 25),
    "qsap-pinned": flow_problem("qsap", 40, 45, **PINS_AND_BANS),
    "gqap": flow_problem("gqap", 40, 10),
    "gqap-pinned": flow_problem("gqap", 40, 10, **PINS_AND_BANS),
    "biqap": {
        "type": "biqap",
        "flow": draw("flow", 12, 12, 12, 12, below=10),
        "distance": draw("distance", 12, 12, 12, 12, below=10),
    },
    "bap": bilinear_problem("bap", 9, 9, 11, 11),
    "bap-doors": {"type": "bap", "flow": draw("flow", 9, 11), "distance": draw("distance", 9, 11)},
    "bqap1": bilinear_problem("bqap1", 9, 11, 9, 11),
    "bqap2": bilinear_problem("bqap2", 9, 9, 11, 11),
}


class SeededRun(NamedTuple):
    problem: str
    algorithm: str
    params: dict

    @property
    def name(self):
        settings = [f"{name}={value}" for name, value in self.params.items()]
        return "-".join([self.problem, self.algorithm, *settings])

    def answers(self):
        """The objective and the assignments, for each seed."""
        options = {"algorithm": self.algorithm, "params": self.params, "threads": 1}
        options |= {"starts": 2, "max_cycles": 3, "agreement": None, "time_limit": 600}
        results = [solve(PROBLEMS[self.problem], seed=seed, **options) for seed in SEEDS]
        return [[each.objective, each.assignment, each.second_assignment] for each in results]


def _flow_runs():
    for problem in ("qap", "qap-pinned", "qap-asymmetric"):
        for algorithm in ("ms-its", "vlsn", "grasp", "local-search"):
            yield SeededRun(problem, algorithm, {})
    for paths in ("all", "negative", "best-each"):
        yield SeededRun("qap", "vlsn", {"paths": paths, "max_length": 3})
    yield SeededRun("qap", "vlsn", {"alpha": 0.2, "path_limit": None, "valid_paths": False})
    for problem in ("qap", "biqap"):
        yield SeededRun(problem, "grasp", {"alpha": 0.6, "beta": 0.1, "samples": 50})
    yield SeededRun("biqap", "grasp", {})
    for problem in ("qap", "biqap", "qbap", "qsap", "gqap"):
        yield SeededRun(problem, "ms-its", {"iterations": 5})
    for problem in ("biqap", "qbap", "qbap-pinned", "qsap", "qsap-pinned", "gqap", "gqap-pinned"):
        yield SeededRun(problem, "ms-its", {})


def _bilinear_runs():
    for problem in ("bap", "bqap1", "bqap2"):
        yield SeededRun(problem, "construct", {"method": "GreedyRandomized", "h": 5})
        for construction in CONSTRUCTIONS:
            yield SeededRun(problem, "ms-aa", {"construction": construction})
            yield SeededRun(problem, "construct", {"method": construction})
    for problem in ("bap", "bap-doors"):
        for algorithm in ("ms-aa", "construct", "local-search", "vns"):
            yield SeededRun(problem, algorithm, {})
    for method in EXCHANGES + BEST_IMPROVEMENT_ONLY:
        yield SeededRun("bap", "local-search", {"method": method})
    for method in EXCHANGES:
        yield SeededRun("bap", "local-search", {"method": method, "improvement": "first"})
    for method in VNS_METHODS:
        yield SeededRun("bap", "vns", {"method": method})
    yield SeededRun("bap", "vns", {"h": 4, "construction": "Random"})


RUNS = [*_flow_runs(), *_bilinear_runs()]
