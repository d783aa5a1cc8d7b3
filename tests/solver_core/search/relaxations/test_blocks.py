from itertools import permutations

import numpy as np
import pytest

from solver_core.search.relaxations.blocks.small_qaps import costs_and_changes, solve_small
from solver_core.search.relaxations.blocks.starts import block_starts
from solver_core.search.relaxations.graph_pair import GraphPair

N = 48


def symmetric(values):
    upper = np.triu(values, 1)
    return upper + upper.swapaxes(-1, -2)


def small_qaps():
    random = np.random.default_rng(0)
    flows, distances = symmetric(random.normal(size=(2, 6, 2, 5, 5)))
    return flows, distances, random.normal(size=(6, 5, 5))


def cost(flows, distances, linear, places):
    moved = distances[..., places, :][..., places]
    return (flows * moved).sum(axis=(-1, -2, -3)) + linear[..., range(5), places].sum(axis=-1)


def nested_distances():
    """Four groups of three blocks of four."""
    random = np.random.default_rng(1)
    distances = np.zeros((N, N))
    for size, least in [(1, 1), (4, 20), (12, 40)]:
        block = np.arange(N) // size
        between = symmetric(least + 9 * random.random((N, N)))[np.ix_(block, block)]
        distances = np.maximum(distances, between)
    return distances


def starts(*arrays):
    found = block_starts(GraphPair(*arrays), np.random.default_rng(0))
    return [start for start in found if start is not None]


def test_the_changes_agree_with_recomputation():
    problems = small_qaps()
    costs, changes = costs_and_changes(*problems)
    for first, second in permutations(range(5), 2):
        places = np.arange(5)
        places[[first, second]] = second, first
        assert costs + changes[:, first, second] == pytest.approx(cost(*problems, places))


def test_small_qaps_agree_with_enumeration():
    problems = small_qaps()
    steps = solve_small(*problems, np.random.default_rng(0))
    with pytest.raises(StopIteration) as finished:
        while True:
            next(steps)
    lowest, best = finished.value.value
    every = [cost(*problems, list(places)) for places in permutations(range(5))]
    assert lowest == pytest.approx(np.min(every, axis=0))
    assert lowest == pytest.approx([cost(*each) for each in zip(*problems, best, strict=True)])


@pytest.mark.parametrize("has_roles", [False, True])
def test_a_planted_layout_of_blocks_is_found(has_roles):
    distance = nested_distances()
    flow = symmetric(np.maximum(29 - distance, 0) + (49 - distance) / 50)
    if has_roles:
        across = np.not_equal.outer(*[np.arange(N) % 2] * 2)
        flow, distance = np.where(across, distance, flow), np.where(across, flow, distance)
    planted = (flow * distance).sum()
    rows, columns = (np.random.default_rng(seed).permutation(N) for seed in (2, 3))
    flow, distance = flow[np.ix_(rows, rows)], distance[np.ix_(columns, columns)]
    costs = [(flow * distance[np.ix_(start, start)]).sum() for start in starts(flow, distance)]
    assert min(costs) == pytest.approx(planted)


def test_linear_costs_and_bans_steer_the_blocks():
    distance = nested_distances()
    linear = np.zeros((N, N))
    linear[0, 47] = -1e6
    allowed = np.ones((N, N), bool)
    allowed[20, 12:] = False
    start = starts(-distance, distance, linear, allowed)[0]
    assert sorted(start) == list(range(N))
    assert start[0] == 47 and start[20] < 12


def test_without_blocks_in_both_matrices_there_is_no_start():
    noise = np.random.default_rng(0).random((N, N))
    assert starts(noise, nested_distances()) == starts(nested_distances(), noise) == []
    assert starts(np.zeros((N, N)), nested_distances()) == []
