"""The geometric starts find layouts that were planted and then hidden by renumbering."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from solver_core.search.relaxations.geometric import drawing
from solver_core.search.relaxations.geometric.drawing import hops_from, without_shortcuts
from solver_core.search.relaxations.geometric.overlay import Overlay
from solver_core.search.relaxations.geometric.placing import match_by_bisection
from solver_core.search.relaxations.geometric.starts import geometric_starts
from solver_core.search.relaxations.graph_pair import GraphPair


def grid_points(*shape):
    return np.indices(shape).reshape(len(shape), -1).T.astype(float)


def grid(*shape, metric="cityblock"):
    return cdist(grid_points(*shape), grid_points(*shape), metric)


def torus(*shape):
    gaps = np.abs(grid_points(*shape)[:, None] - grid_points(*shape))
    return np.minimum(gaps, shape - gaps).sum(axis=2)


def mesh(distance, lost=0.0, heaviest=1):
    rng = np.random.default_rng(0)
    weights = rng.integers(1, heaviest + 1, distance.shape) * (rng.random(distance.shape) >= lost)
    upper = np.triu(distance == 1) * weights.astype(float)
    return upper + upper.T


def renumbered(flow, distance):
    rng = np.random.default_rng(1)
    facilities, locations = rng.permutation(len(flow)), rng.permutation(len(distance))
    return GraphPair(flow[np.ix_(facilities, facilities)], distance[np.ix_(locations, locations)])


def starts(pair):
    found = [s for s in geometric_starts(pair, np.random.default_rng(2)) if s is not None]
    assert all(len(set(start)) == len(pair.flow) and start.min() >= 0 for start in found)
    return found


def least_cost(flow, distance):
    pair = renumbered(flow, distance)
    return min((pair.flow * pair.distance[np.ix_(start, start)]).sum() for start in starts(pair))


SHAPES = {
    "line": grid(40),
    "ring": torus(50),
    "square": grid(9, 9),
    "strip": grid(3, 25),
    "box": grid(4, 5, 6),
    "torus": torus(8, 10),
    "euclidean": grid(7, 10, metric="euclidean"),
}


@pytest.mark.parametrize("exchanged", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_mesh_lands_on_its_own_shape(shape, exchanged):
    matrices = [mesh(SHAPES[shape], heaviest=3), SHAPES[shape]]
    assert least_cost(*(matrices[::-1] if exchanged else matrices)) == matrices[0].sum()


def test_only_the_nearest_distances_need_mean_anything():
    distance = grid(8, 9)
    noise = np.random.default_rng(3).integers(2, 10, distance.shape)
    flow = mesh(distance)
    assert least_cost(flow, np.where(distance > 1, noise, distance)) == flow.sum()


def test_a_directed_mesh_is_overlapped_with_a_grid_graph():
    links = mesh(grid(8, 9))
    assert least_cost(-np.triu(links), links) == -links.sum() / 2


def test_a_torn_mesh_with_stray_edges_and_a_lone_node_comes_near_its_plan():
    distance = grid(14, 16)
    flow = mesh(distance, lost=0.07, heaviest=3)
    flow[[3, 200], [200, 3]] = 1
    flow[100] = flow[:, 100] = 0
    assert least_cost(flow, distance) <= 1.02 * (flow * distance).sum()


def test_two_components_share_a_grid_with_spare_locations():
    flow = mesh(grid(12, 8))
    flow[:64, 64:] = flow[64:, :64] = 0
    assert least_cost(flow, grid(13, 8)) == flow.sum()


@pytest.mark.parametrize("exchanged", [False, True])
@pytest.mark.parametrize("by_bans", [False, True])
def test_linear_costs_and_bans_choose_among_the_symmetries(by_bans, exchanged):
    distance = grid(7, 7)
    wanted = np.rot90(np.arange(49).reshape(7, 7)).ravel()
    allowed = np.ones((49, 49), dtype=bool)
    allowed[1] = np.arange(49) == wanted[1]
    matrices = (distance, mesh(distance)) if exchanged else (mesh(distance), distance)
    extra = {"allowed": allowed} if by_bans else {"linear": 5.0 * ~allowed}
    assert starts(GraphPair(*matrices, **extra))[-1].tolist() == wanted.tolist()


def test_every_start_respects_bans_that_spoil_the_plan():
    allowed = np.random.default_rng(4).random((48, 48)) < 0.6
    found = starts(GraphPair(mesh(grid(6, 8)), grid(6, 8), allowed=allowed))
    assert found
    assert all(allowed[np.arange(48), start].all() for start in found)


def test_dense_flows_are_turned_away_at_once():
    flow = np.random.default_rng(5).integers(0, 99, (100, 100)).astype(float)
    assert not list(geometric_starts(GraphPair(flow, grid(10, 10)), np.random.default_rng(0)))


@pytest.mark.parametrize("distance", [np.zeros((30, 30)), 1 - np.eye(30), grid(5, 6) // 3])
def test_a_star_on_degenerate_distances_gives_valid_starts_or_none(distance):
    flow = np.zeros((30, 30))
    flow[0, 1:] = 1
    assert all(start.max() < 30 for start in starts(GraphPair(flow, distance)))


def outcome(steps):
    with pytest.raises(StopIteration) as end:
        while True:
            next(steps)
    return end.value.value


def test_hops_are_the_lengths_of_shortest_paths():
    hops = hops_from(csr_array(mesh(torus(7, 12), heaviest=3)))
    assert all((hops(node) == torus(7, 12)[node]).all() for node in (0, 40))


def test_only_the_stray_edge_is_dropped(monkeypatch):
    monkeypatch.setattr(drawing, "EDGES_AT_ONCE", 50)
    flow = mesh(grid(10, 10))
    noisy = flow.copy()
    noisy[[11, 88], [88, 11]] = 1
    assert (outcome(without_shortcuts(csr_array(noisy), 3)).toarray() == flow).all()


@pytest.mark.parametrize("hub", [0, 2999])
def test_the_search_for_shortcuts_gives_up_before_a_hub_fills_the_memory(hub):
    spokes = csr_array((np.ones(2999), ([hub] * 2999, np.delete(range(3000), hub))), (3000, 3000))
    star = spokes + spokes.T
    with pytest.raises(StopIteration) as end:
        next(without_shortcuts(star, 1))
    assert end.value.value is star


def test_bisection_finds_the_sites_of_jittered_points():
    rng = np.random.default_rng(6)
    sites = grid_points(16, 16)
    taken = rng.permutation(256)[:200]
    points = sites[taken] + rng.uniform(-0.3, 0.3, (200, 2))
    assert match_by_bisection(points, sites).tolist() == taken.tolist()


def test_a_mesh_too_large_for_a_linear_assignment_is_laid_out_exactly():
    graph = csr_array(grid(40, 42) == 1)
    sites = np.random.default_rng(7).permutation(grid_points(40, 42))
    tails, heads = graph.nonzero()

    def length(layout):
        return np.abs(sites[layout[tails]] - sites[layout[heads]]).sum()

    layouts = Overlay(graph, sites, length).layouts(np.random.default_rng(8))
    first = next(layout for layout in layouts if layout is not None)
    assert len(set(first)) == len(sites)
    assert length(first) == graph.nnz
