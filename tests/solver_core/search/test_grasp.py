"""GRASP's two construction stages, against their definitions."""

import numpy as np
import pytest

from solver_core import InputError, registry, solve
from solver_core.driver.monitors import MonitorTable
from solver_core.search.grasp import GraspParams
from tests.support.oracles import random_problem


def grasp_on(problem_type, **params):
    problem = random_problem(problem_type, 1, 8, maximize=True)
    return problem, registry.find("grasp", problem_type)(problem, GraspParams(**params))


def partial_cost(problem, search, facilities, locations):
    if problem.type == "qap":
        flow = search.reduced.flow
        distance = search.reduced.distance
        linear = search.reduced.linear
        total = linear[facilities, locations].sum()
    else:
        flow = -problem.flow.astype(np.int64)
        distance = problem.distance
        total = 0
    cells = flow[np.ix_(*[facilities] * flow.ndim)] * distance[np.ix_(*[locations] * flow.ndim)]
    return total + cells.sum()


@pytest.mark.parametrize("problem_type", ["qap", "biqap"])
def test_stage_one_keeps_the_cheapest_share_of_its_samples(problem_type):
    problem, search = grasp_on(problem_type)
    _, keeping_all = grasp_on(problem_type, alpha=1, beta=1)
    samples = keeping_all.openings(np.random.default_rng(0))
    costs = [partial_cost(problem, search, *sample) for sample in samples]
    assert (len(costs), costs) == (1000, sorted(costs))
    assert all(len(set(row)) == search.degree for sample in samples for row in sample)
    assert np.array_equal(np.unique(samples), np.arange(8))
    assert np.array_equal(search.openings(np.random.default_rng(0)), samples[:75])


@pytest.mark.parametrize("alpha", [0, 0.25, 0.6])
@pytest.mark.parametrize("problem_type", ["qap", "biqap"])
def test_stage_two_draws_from_the_cheapest_share_of_the_placements(problem_type, alpha):
    problem, search = grasp_on(problem_type, alpha=alpha)
    workspace = search.workspace()
    state = search.begin(None)
    ranks = set()
    monitor = MonitorTable(search, 1).monitor(0)
    for _ in range(8):
        search.advance(workspace, state, monitor, 1)
        facilities, locations, _ = workspace[1]
        opening = [facilities[: search.degree].tolist(), locations[: search.degree].tolist()]
        assert opening in state.openings.tolist()
        for placed in range(search.degree, 8):
            costs = [
                partial_cost(problem, search, [*facilities[:placed], f], [*locations[:placed], l])
                for f in facilities[placed:]
                for l in locations[placed:]
            ]
            rank = sorted(costs).index(costs[0])
            assert rank < max(1, int(alpha * len(costs)))
            ranks.add(rank)
    assert (len(ranks) > 1) == (alpha > 0)


def test_a_share_above_one_is_refused_by_name():
    with pytest.raises(InputError, match="alpha"):
        solve(random_problem("qap", 1), algorithm="grasp", params={"alpha": 2})
