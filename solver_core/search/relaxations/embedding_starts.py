"""Starts for a problem in which a sparse graph is to be laid out on locations that have a shape.

This module reads the graph and the shape from the dense matrices. `embedding` draws both, and
`embedding_fit` lays one drawing over the other.
"""

from collections.abc import Callable, Generator, Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from solver_core.model.arrays import Array
from solver_core.search.relaxations.embedding import Landmarks, hops_from, without_shortcuts
from solver_core.search.relaxations.embedding_fit import Overlay, match_by_bisection
from solver_core.search.relaxations.graph_pair import GraphPair

SMALLEST = 12  # Swaps alone lay out a graph, or a component, with fewer nodes.
MOST_NEIGHBOURS = 26  # The mean degree of the fullest stencil in three dimensions.
MOST_DENSITY = 0.25  # A denser graph is too few hops wide to have a shape.
SAMPLED_ROWS = 32  # Enough to tell a dense matrix from a sparse one.
DIMENSIONS = (2, 3, 1)  # The most common comes first.
ROUNDS = 2  # Other landmarks give another drawing; a few exhaust what is to be gained.


def geometric_starts(pair: GraphPair, rng: np.random.Generator) -> Iterator[Array | None]:
    """Yield ever cheaper assignments, and None between steps; nothing if no matrix is sparse.

    Args:
        pair: The problem. Either matrix may be the graph if no location is spare.
        rng: Chooses the landmarks and some of the rotations.
    """
    if len(pair.flow) < SMALLEST:
        return
    if found := _sparse_graph(pair.flow):
        graph, sign = found
        yield from _layouts(graph, sign * pair.distance.astype(float), pair.linear, rng)
    elif len(pair.flow) == len(pair.distance) and (found := _sparse_graph(pair.distance)):
        graph, sign = found
        linear = None if pair.linear is None else pair.linear.T
        for layout in _layouts(graph, sign * pair.flow.astype(float), linear, rng):
            yield None if layout is None else np.argsort(layout)


def _sparse_graph(matrix: Array) -> tuple[csr_array, float] | None:
    """Return the symmetric graph of the entries off the usual value, and the side they lie on."""
    size = len(matrix)
    sample = matrix[:: max(1, size // SAMPLED_ROWS)]
    usual = float(np.median(sample))
    if (sample != usual).sum(axis=1).mean() > 1 + min(MOST_NEIGHBOURS, MOST_DENSITY * size):
        return None
    weights = matrix - usual
    np.fill_diagonal(weights, 0)
    graph = csr_array(weights)
    sign = float(np.sign(graph.sum()))
    graph = (sign * (graph + graph.T) / 2).maximum(0)
    graph.eliminate_zeros()
    return (graph, sign) if graph.nnz >= SMALLEST else None


def _shape(distance: Array) -> Callable[[int], Array]:
    """Return the function that gives a location's distances, in steps between neighbours.

    Where the nearest locations form a connected graph, as on a lattice, its hops are used, so
    that the longer distances need not be a metric.
    """
    apart = (distance + distance.T) / 2
    farthest = apart.max()
    np.fill_diagonal(apart, np.inf)
    nearest = apart.min(axis=1, keepdims=True)
    near = apart <= nearest + 1e-6 * np.abs(nearest)
    if (apart < farthest).sum(axis=1).mean() <= MOST_NEIGHBOURS and nearest.min() < 0:
        near |= apart < farthest  # The locations are a weighted graph, whose edges are rewards.
    graph = csr_array(near | near.T)
    if connected_components(graph)[0] == 1:
        return hops_from(graph)
    apart -= min(0, 2 * nearest.min() - np.partition(apart, 4, axis=1)[:, 4].mean())
    np.fill_diagonal(apart, 0)
    # On a square lattice, the fourth nearest location is still one step away.
    step = np.median(np.partition(apart, 4, axis=1)[:, 1:5].mean(axis=1))
    return lambda location: apart[location] / (step or 1)


def _layouts(
    graph: csr_array, distance: Array, linear: Array | None, rng: np.random.Generator
) -> Iterator[Array | None]:
    """Lay out the components, the largest first, each on the locations that are still free."""
    shape = _shape(distance)
    labels = connected_components(graph)[1]
    sizes = np.bincount(labels)
    components = [np.flatnonzero(labels == c) for c in np.argsort(-sizes) if sizes[c] >= SMALLEST]
    if not components:
        return
    price = _pricing(graph, distance, linear, np.arange(len(labels)), np.arange(len(distance)))
    unit = graph.data.mean() * _step_cost(distance)
    least = np.inf
    dimensions = list(DIMENSIONS)
    for _ in range(ROUNDS):
        yield None
        landmarks = Landmarks(shape, int(rng.integers(len(distance))))
        for dimension in dimensions.copy():
            sites = landmarks.draw(dimension)
            layout = np.full(len(labels), -1)
            free = np.arange(len(distance))
            for nodes in components:
                cost = _pricing(graph, distance, linear, nodes, free)
                seeds = None if linear is None else linear[np.ix_(nodes, free)] / unit
                overlay = Overlay(graph[nodes][:, nodes], sites[free], cost, seeds)
                taken = yield from _place(overlay, rng)
                layout[nodes] = free[taken]
                free = np.delete(free, taken)
            rest = np.flatnonzero(layout < 0)
            layout[rest] = free[: len(rest)]
            if price(layout) < least:
                least = price(layout)
                dimensions = [dimension]
                yield layout


def _step_cost(distance: Array) -> float:
    """Return the usual rise in distance from the nearest location to one a little farther."""
    rows = distance[:: max(1, len(distance) // SAMPLED_ROWS)]
    return float(np.median([np.diff(np.unique(row)[:3]).sum() / 2 for row in rows])) or 1.0


def _place(overlay: Overlay, rng: np.random.Generator) -> Generator[None, None, Array]:
    """Draw a component, find the pose whose quick match is cheapest, and let that one settle."""
    yield None
    hops = hops_from(without_shortcuts(overlay.graph))
    landmarks = Landmarks(hops, int(rng.integers(overlay.graph.shape[0])))
    scored = []
    for pose in overlay.poses(landmarks.draw(overlay.sites.shape[1]), rng):
        scored.append((overlay.cost(match_by_bisection(pose, overlay.sites)), pose))
        yield None
    return (yield from overlay.settle(min(scored, key=lambda entry: entry[0])[1]))


def _pricing(
    graph: csr_array, distance: Array, linear: Array | None, nodes: Array, free: Array
) -> Callable[[Array], float]:
    """Return the function that prices `nodes` alone, placed at given positions of `free`."""
    edges = graph[nodes][:, nodes].tocoo()

    def cost(assignment: Array) -> float:
        at = free[assignment]
        quadratic = edges.data @ distance[at[edges.row], at[edges.col]]
        return float(quadratic + (0 if linear is None else linear[nodes, at].sum()))

    return cost
