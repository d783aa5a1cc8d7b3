"""The incremental costs of qbap, qsap and gqap, against recomputing the objective.

A compiled search brings the tables into a well-used state. The operations that need no intrinsic
then run as plain Python, which spares a compilation.
"""

from itertools import combinations

import numpy as np
import pytest

from solver_core import parse_problem, registry
from solver_core.driver.monitors import MonitorTable
from solver_core.families.gqap import landscape as sharing
from solver_core.families.qbap import landscape as bottleneck
from tests.support.oracles import random_problem

kinds = pytest.mark.parametrize("kind", ["signed", "fractional", "large"])


def used_workspace(problem, algorithm):
    found = registry.find(algorithm, problem.type)
    search = found(problem, found.Params())
    workspace = search.workspace()
    search.advance(workspace, search.begin(None), MonitorTable(search, 1).monitor(0, 1), 5)
    return search, workspace


def swapped(assignment, first, second):
    result = assignment.copy()
    result[[first, second]] = assignment[[second, first]]
    return result


@kinds
@pytest.mark.parametrize("problem_type", ["qbap", "qsap", "gqap"])
def test_every_feasible_swap_is_offered_once_cheapest_first_at_its_true_cost(problem_type, kind):
    operations, m = (bottleneck, 10) if problem_type == "qbap" else (sharing, 3)
    problem = random_problem(problem_type, 1, 8, m, kind, fixed=[[2, 1]], forbidden=[[0, 0]])
    search, (landscape, *_) = used_workspace(problem, "ms-its")
    assignment = landscape.assignment
    offset = (
        0
        if problem_type == "qbap"
        else landscape.cost[0] - problem.objective(search.decode(assignment))
    )
    for step in range(1, 8):
        operations.swap(landscape, 0, 0)  # no change, but it brings back hidden swaps
        here, expected = search.decode(assignment), {}
        for pair in combinations(range(len(assignment)), 2):
            there = search.decode(swapped(assignment, *pair))
            if (there != here).any() and not problem.violations(there):
                expected[pair] = problem.objective(there)
        offered = []
        while (best := operations.best_swap(landscape))[0] >= 0:
            offered.append((tuple(sorted(best[:2])), best[2] - offset))
            operations.hide(landscape, *best[:2])
        assert dict(offered) == pytest.approx(expected, rel=1e-12)
        assert [cost for _, cost in offered] == pytest.approx(sorted(expected.values()), rel=1e-12)
        pair, cost = offered[step % len(offered)]
        operations.swap(landscape, *pair)
        assert landscape.cost[0] - offset == pytest.approx(cost, rel=1e-12)


@kinds
def test_the_table_prices_every_move_after_a_long_search(kind):
    problem = random_problem("gqap", 2, 9, 4, kind, fixed=[[5, 3]], maximize=True)
    search, tabu = used_workspace(problem, "auto")
    layout = tabu.layout
    here = search.decode(layout.assignment)
    assert (layout.excess == problem.loads(here[None])[0] - problem.room).all()
    for location, facility in np.ndindex(layout.table.shape):
        moved = layout.assignment.copy()
        moved[facility] = location
        change = problem.objective(here) - problem.objective(search.decode(moved))
        assert layout.table[location, facility] - layout.own[facility] == pytest.approx(change)


@kinds
@pytest.mark.parametrize("symmetric", [(), ("flow",), ("distance",), ("flow", "distance")])
@pytest.mark.parametrize("signs", [np.positive, np.abs])
def test_a_facility_has_conflicts_exactly_where_a_pair_would_reach_the_threshold(
    kind, symmetric, signs
):
    fields = random_problem("qbap", 3, 15, 18, kind, forbidden=[[1, 4]]).fields()
    for name in ("flow", "distance"):
        matrix = signs(fields[name])
        fields[name] = matrix + matrix.T if name in symmetric else matrix
    problem = parse_problem(fields)
    _, tabu = used_workspace(problem, "auto")
    places, flow, distance = tabu.conflicts.assignment[:15], problem.flow, problem.distance
    for i, location in np.ndindex(15, 18):
        costs = np.maximum(
            flow[i] * distance[location, places], flow[:, i] * distance[places, location]
        )
        others = (np.arange(15) != i) & (places != location)
        dearest = max(costs[others].max(), flow[i, i] * distance[location, location])
        in_conflict = dearest >= tabu.threshold[0] or not problem.allowed[i, location]
        assert np.sign(tabu.conflicts.table[i, location]) == in_conflict
