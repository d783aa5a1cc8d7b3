"""Draws a sparse graph as points, so that distances between points follow hops between nodes.

The method is pivot MDS (Brandes and Pich, 2006), then stress majorisation against the same
landmarks. Time and memory are linear in the size of the graph.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, eye_array, triu
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial.distance import cdist

from solver_core.model.arrays import Array

LANDMARKS = 50  # The number that Brandes and Pich advise; more cost time and change little.
STRESS_STEPS = 20
WIDEST_SEARCH = 10  # Nodes reached for each edge; a graph that branches faster is no mesh.
MOST_STEPS = 5_000_000  # Of one round of that search: about half a second, and 200 MB.
AXIS_STEPS = 30  # The fixed-point iteration for the axes converges cubically.


def hops_from(graph: csr_array) -> Callable[[int], Array]:
    """Return the function that gives a node's hops to all nodes of the symmetric `graph`."""
    return lambda node: dijkstra(graph, indices=node, unweighted=True)


def without_shortcuts(graph: csr_array, reach: int) -> csr_array:
    """Drop each edge whose ends have no other path of 2 `reach` hops, but keep `graph` connected.

    One stray edge between distant nodes shortens many paths, and so folds the drawing.
    """
    edges = csr_array(graph > 0)
    nodes = eye_array(graph.shape[0], dtype=bool, format="csr")
    tails, heads = triu(edges, k=1).nonzero()
    balls = [nodes[tails], nodes[heads]]
    for _ in range(reach):
        onward = np.diff(edges.indptr)[balls[0].indices].sum()
        if balls[0].nnz > WIDEST_SEARCH * edges.nnz or onward > MOST_STEPS:
            return graph
        ends = nodes[tails] + nodes[heads]
        balls = [ball + (ball @ edges > ends) for ball in balls]
        apart = (balls[0] * balls[1]).sum(axis=1) == 0
        tails, heads, balls = tails[apart], heads[apart], [ball[apart] for ball in balls]
    if not 0 < len(tails) < edges.nnz / 4:
        return graph  # If half the edges are such, it is no mesh but a ring, say, and needs them.
    stray = csr_array((np.ones(len(tails)), (tails, heads)), shape=graph.shape)
    stray += stray.T
    tree = minimum_spanning_tree(edges + stray)
    return csr_array(edges - stray + tree + tree.T > 0)


class Landmarks:
    """The distances of all nodes to a few that lie far apart."""

    def __init__(self, distances_from: Callable[[int], Array], first: int) -> None:
        """Choose each landmark as far as possible from those before it.

        Args:
            distances_from: Gives a node's distances to all nodes.
            first: The node from which the first landmark is farthest.
        """
        nearest = distances_from(first)
        self._nodes: list[int] = []
        columns: list[Array] = []
        for _ in range(min(LANDMARKS, len(nearest))):
            self._nodes.append(int(nearest.argmax()))
            columns.append(distances_from(self._nodes[-1]))
            nearest = np.minimum(nearest, columns[-1]) if len(columns) > 1 else columns[0]
        self._distances = np.column_stack(columns)
        squares = self._distances**2
        squares -= squares.mean(axis=0)
        squares -= squares.mean(axis=1, keepdims=True)
        strengths, directions = np.linalg.eigh(squares.T @ squares)
        self._principal = (squares @ directions / np.maximum(strengths, 1e-12) ** 0.25)[:, ::-1]

    def draw(self, dimensions: int) -> Array:
        """Return a point for each node, centred, in the distances' unit and in `dimensions`."""
        points = np.zeros((len(self._distances), dimensions))
        points[:, : len(self._nodes)] = self._principal[:, :dimensions]
        points *= self._distances.sum() / max(self._spans(points).sum(), 1e-12)
        for _ in range(STRESS_STEPS):
            stretch = self._distances / np.maximum(self._spans(points), 1e-9)
            points = points * stretch.sum(axis=1, keepdims=True) - stretch @ points[self._nodes]
            points /= len(self._nodes)
        return upright(points)

    def _spans(self, points: Array) -> Array:
        return cdist(points, points[self._nodes])


def smooth(graph: csr_array, points: Array, steps: int) -> Array:
    """Move each node halfway to its neighbours' mean, `steps` times; all the way would swing."""
    pull = csr_array(graph > 0).astype(float)
    degree = pull.sum(axis=1)[:, None]
    for _ in range(steps):
        points = (points + pull @ points / degree) / 2
    return points


def upright(points: Array) -> Array:
    """Centre `points`, and turn them so that the sides of a box would lie along the axes.

    Principal axes cannot do so for a square or a cube, whose eigenvalues tie. The axes of least
    kurtosis can, and FastICA (Hyvärinen, 1999) finds them.
    """
    points = points - points.mean(axis=0)
    white, scales, principal = np.linalg.svd(points, full_matrices=False)
    white *= np.sqrt(len(points))
    axes = np.eye(len(scales))
    for _ in range(AXIS_STEPS):
        along = white @ axes
        axes = nearest_rotation(white.T @ (along * along * along) / len(points) - 3 * axes)
    return points @ principal.T @ nearest_rotation(scales[:, None] * axes)


def nearest_rotation(matrix: Array) -> Array:
    """Return the rotation or reflection that is nearest to the square `matrix`."""
    left, _, right = np.linalg.svd(matrix)
    return left @ right
