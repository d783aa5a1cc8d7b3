"""Coarsening keeps the cost of every cut, and bisection finds good cuts of the right size."""

from itertools import product

import numpy as np
import pytest
from scipy.sparse import csr_array, diags_array, kronsum

from solver_core.search.monitor import Monitor
from solver_core.search.multilevel.bisection import LEFT, RIGHT, bisect, subgraph
from solver_core.search.multilevel.coarsening import coarsen
from solver_core.search.multilevel.graph import adjacency_of, flow_graph


def monitor(halt=0):
    stream = np.ones(1, np.uint64)
    counts = np.zeros(3, np.int64)
    return Monitor(np.zeros(1, np.int64), np.zeros(1), counts, stream, np.array([halt]))


def signed_weights(rng, count, density):
    upper = np.triu(rng.integers(-2, 6, (count, count)) * (rng.random((count, count)) < density), 1)
    return upper + upper.T


def test_a_coarse_graph_sums_the_weights_and_sizes_within_its_limits():
    rng = np.random.default_rng(0)
    weights = signed_weights(rng, 200, 0.04)
    sizes = rng.integers(1, 4, 200)
    parts = rng.integers(2, size=200)
    levels = coarsen(flow_graph(weights, sizes), 10, 12, monitor(), parts)
    assert len(levels) >= 2
    for level in levels:
        members = np.eye(len(level.graph.sizes))[level.parents]
        weights = members.T @ weights @ members
        np.fill_diagonal(weights, 0)
        sizes = sizes @ members
        assert (adjacency_of(level.graph).toarray() == weights).all()
        assert (level.graph.sizes == sizes).all()
        assert sizes.max() <= 12
        assert (level.shared(parts)[level.parents] == parts).all()
        parts = level.shared(parts)


def test_a_star_and_lone_nodes_are_coarsened_too():
    weights = np.zeros((200, 200))
    weights[0, 1:100] = weights[1:100, 0] = 1
    assert len(coarsen(flow_graph(weights), 10, np.inf, monitor())[-1].graph.sizes) <= 10


def test_a_subgraph_is_numbered_in_the_order_given():
    rng = np.random.default_rng(1)
    weights = signed_weights(rng, 30, 0.3)
    nodes = rng.permutation(30)[:12]
    part = subgraph(flow_graph(weights, np.arange(30)), nodes)
    assert (adjacency_of(part).toarray() == weights[np.ix_(nodes, nodes)]).all()
    assert (part.sizes == nodes).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_tiny_graph_gets_its_best_cut(seed):
    rng = np.random.default_rng(seed)
    weights = signed_weights(rng, 10, 0.5)
    pull = rng.integers(-4, 5, 10).astype(float)
    slack = seed % 2

    def cost(sides):
        return sides @ weights @ (1 - sides) + pull @ sides

    cuts = [
        cut for cut in np.array(list(product((0, 1), repeat=10))) if abs(cut.sum() - 6) <= slack
    ]
    sides = bisect(flow_graph(weights), 4, slack, pull, monitor(), effort=5)
    assert abs(sides.sum() - 6) <= slack
    assert cost(sides) == min(map(cost, cuts))


@pytest.mark.parametrize("halt", [0, 1])
def test_a_mesh_is_cut_exactly_in_half_and_between_its_pins(halt):
    long, short = (diags_array([np.ones(k - 1)] * 2, offsets=[1, -1]) for k in (40, 10))
    mesh = csr_array(kronsum(short, long))
    pull = np.zeros(400)
    pull[[0, -1]] = -np.inf, np.inf
    sides = bisect(flow_graph(mesh), 200, 0, pull, monitor(halt), effort=3)
    assert sides.sum() == 200
    if not halt:
        assert (sides[0], sides[-1]) == (RIGHT, LEFT)
        assert sides @ mesh @ (1 - sides) == 10
