"""What is particular to the searches on a gqap."""

import numpy as np
import pytest

from solver_core import InfeasibleError, parse_problem, solve
from tests.support.oracles import optimum, random_problem
from tests.support.variants import algorithms, one_start


@algorithms
@pytest.mark.parametrize("unit", [1, 0.1, 1e-9, 10**16])
def test_locations_can_be_filled_exactly(algorithm, unit):
    sizes, capacities = np.array([1, 2, 3, 4, 5, 6, 3]), np.array([7, 8, 9])
    for seed in range(5):
        fields = random_problem("gqap", seed, 7, 3).fields()
        problem = parse_problem({**fields, "sizes": sizes * unit, "capacities": capacities * unit})
        assert one_start(problem, algorithm) == optimum(problem)


@algorithms
@pytest.mark.parametrize("stop", [{"time_limit": 0.2}, {"max_cycles": 2}])
def test_a_gqap_that_only_a_search_finds_infeasible_fails_and_says_so(algorithm, stop):
    fields = random_problem("gqap", 0, 20, 4).fields()
    # Even sizes leave a gap in each odd capacity.
    fields.update(sizes=[2, 4] * 10, capacities=[15] * 4)
    with pytest.raises(InfeasibleError, match="no feasible assignment was found"):
        solve(fields, algorithm=algorithm, **stop)


@algorithms
def test_pins_that_leave_a_facility_no_room_do_not_hang_the_search(algorithm):
    fields = random_problem("gqap", 0, 24, 3).fields()
    fields.update(sizes=[30] * 4 + [1] * 20, capacities=[50] * 3, fixed=[[0, 0], [1, 1], [2, 2]])
    with pytest.raises(InfeasibleError):
        solve(fields, algorithm=algorithm, max_cycles=2)


@algorithms
@pytest.mark.filterwarnings("error")
def test_distances_whose_squares_overflow_do_no_harm(algorithm):
    fields = random_problem("gqap", 1, 6, 3, "fractional").fields()
    distance = np.where(np.eye(3), 0.5, fields["distance"] * 1e200)
    problem = parse_problem({**fields, "distance": distance})
    assert one_start(problem, algorithm) == pytest.approx(optimum(problem), rel=1e-12)


@algorithms
def test_friends_are_seated_together_at_tables_with_no_spare_seat(algorithm):
    party = np.random.default_rng(0).permutation(48) % 6
    flow = (party[:, None] == party) & ~np.eye(48, dtype=bool)
    fields = {"type": "gqap", "flow": flow * 1, "distance": np.eye(6), "maximize": True}
    result = solve(
        {**fields, "sizes": [1] * 48, "capacities": [8] * 6}, algorithm=algorithm, seed=1
    )
    assert (result.objective, result.stop_reason) == (48 * 7, "converged")
