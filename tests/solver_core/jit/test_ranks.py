"""Order statistics, against sorting."""

import numpy as np

from solver_core.jit.ranks import at_rank, replace_costliest


def test_a_rank_holds_what_sorting_puts_there():
    values = np.random.default_rng(0).integers(0, 9, 30)
    assert [at_rank(values.copy(), rank) for rank in range(30)] == sorted(values)


def test_the_heap_keeps_the_cheapest_entries():
    values = np.random.default_rng(0).permutation(50)
    costs = np.full(6, 99)
    entries = np.full(6, -1)
    for index, value in enumerate(values):
        if value < costs[0]:
            replace_costliest(costs, entries, value, index)
    assert sorted(values[entries]) == [0, 1, 2, 3, 4, 5]
