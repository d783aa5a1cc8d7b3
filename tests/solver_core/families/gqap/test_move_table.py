"""The table of moves, against recomputation."""

import numpy as np
import pytest

from tests.support.oracles import random_problem
from tests.support.variants import kinds, used_workspace


@kinds
def test_the_table_prices_every_move_after_a_long_search(kind):
    problem = random_problem("gqap", 2, 9, 4, kind, fixed=[[5, 3]], maximize=True)
    search, tabu = used_workspace(problem, "auto")
    move_table = tabu.move_table
    here = search.decode(move_table.assignment)
    assert (move_table.excess == (problem.loads(here[None])[0] - problem.room)[:, 0]).all()
    for location, facility in np.ndindex(move_table.table.shape):
        moved = move_table.assignment.copy()
        moved[facility] = location
        change = problem.objective(here) - problem.objective(search.decode(moved))
        assert move_table.table[location, facility] - move_table.own[facility] == pytest.approx(
            change
        )
