"""The table of conflicts, against recomputation."""

import numpy as np
import pytest

from solver_core import parse_problem
from tests.support.oracles import random_problem
from tests.support.variants import kinds, used_workspace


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
        largest = max(costs[others].max(), flow[i, i] * distance[location, location])
        in_conflict = largest >= tabu.threshold[0] or not problem.allowed[i, location]
        assert np.sign(tabu.conflicts.table[i, location]) == in_conflict
