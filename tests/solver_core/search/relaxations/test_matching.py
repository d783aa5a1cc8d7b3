import networkx as nx
import numpy as np
import pytest

from solver_core.search.relaxations.graph_pair import GraphPair
from solver_core.search.relaxations.matching.descent import SoftMatcher
from solver_core.search.relaxations.matching.starts import matching_starts

N = 80


def random_graph(seed, directed=False):
    edges = np.random.default_rng(seed).random((N, N)) < 0.2
    upper = np.triu(edges, 1)
    return (upper + (np.tril(edges, -1) if directed else upper.T)).astype(float)


def tree():
    graph = np.zeros((N, N))
    graph[range(1, N), np.random.default_rng(0).integers(range(1, N))] = 1
    return graph + graph.T


def ring():
    return np.roll(np.eye(N), 1, axis=0) + np.roll(np.eye(N), -1, axis=0)


def regular():
    return nx.to_numpy_array(nx.random_regular_graph(3, N, seed=1))


def redrawn(graph, share, directed=False):
    chosen = np.triu(np.random.default_rng(1).random((N, N)) < share)
    return np.where(chosen | chosen.T, random_graph(2, directed), graph)


def renumbered(graph):
    order = np.random.default_rng(3).permutation(N)
    return graph[np.ix_(order, order)], np.argsort(order)


def starts(*arrays):
    found = matching_starts(GraphPair(*arrays), np.random.default_rng(0))
    return [start for start in found if start is not None]


@pytest.mark.parametrize(
    "graph",
    [
        random_graph(0),
        random_graph(0, True),
        random_graph(0) * np.arange(N),
        tree(),
        ring(),
        regular(),
    ],
    ids=["random", "directed", "weighted", "tree", "ring", "regular"],
)
@pytest.mark.parametrize("complement", [False, True])
def test_an_isomorphism_is_the_only_start(graph, complement):
    other, _ = renumbered(graph)
    (start,) = starts(0.3 * graph, 7 - other) if complement else starts(-graph, other)
    assert np.array_equal(other[np.ix_(start, start)], graph)


@pytest.mark.parametrize(("n", "directed"), [(N, False), (N, True), (N - 8, False)])
def test_a_noisy_copy_is_matched(n, directed):
    graph = random_graph(0, directed)
    other, planted = renumbered(redrawn(graph, 0.1, directed))
    assert np.array_equal(starts(-graph[:n, :n], other)[-1], planted[:n])


def test_seeds_match_what_is_too_noisy_without_them():
    graph = random_graph(0)
    other, planted = renumbered(redrawn(graph, 0.45))
    seeds = np.zeros((N, N))
    seeds[range(12), planted[:12]] = -20
    assert np.mean(starts(-graph, other)[-1] == planted) < 0.5
    assert np.mean(starts(-graph, other, seeds)[-1] == planted) > 0.9


def test_bans_are_kept_even_against_an_isomorphism():
    graph = random_graph(0)
    allowed = np.random.default_rng(0).random((N, N)) < 0.9
    found = starts(-graph, graph, None, allowed)
    assert found
    for start in found:
        assert allowed[range(N), start].all()
        assert len(set(start)) == N


def test_unlike_or_constant_matrices_get_no_start():
    line = np.abs(np.subtract.outer(range(N), range(N))).astype(float)
    assert starts(random_graph(0), line) == []
    assert starts(-random_graph(0), 1 - np.eye(N)) == []


def test_large_blocks_are_not_taken_for_complements():
    across = np.not_equal.outer(*[np.arange(N) < N // 2] * 2)
    assert starts(9 * across + random_graph(0), 9 * across + random_graph(1)) == []


def test_the_gradient_agrees_with_differences_of_the_objective():
    random = np.random.default_rng(0)
    shapes = [(4, 4), (6, 6), (4, 6), (4, 6), (4, 6)]
    first, second, bonus, match, change = (random.normal(size=shape) for shape in shapes)
    steps = SoftMatcher([(first, second), (first.T, second.T)], bonus, None).gradient(match)
    with pytest.raises(StopIteration) as finished:
        while True:
            next(steps)

    def objective(soft):
        return (first * (soft @ second @ soft.T)).sum() + (bonus * soft).sum()

    difference = (objective(match + change) - objective(match - change)) / 2
    assert (finished.value.value * change).sum() == pytest.approx(difference)
