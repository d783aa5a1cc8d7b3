"""Draws a sparse graph as points, so that distances between points follow hops between nodes.

The method is pivot MDS (Brandes and Pich, 2006), then stress majorisation against the same
landmarks. Time and memory are linear in the size of the graph. Long functions yield between steps.
"""

from collections.abc import Callable, Generator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array, triu
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.spatial.distance import cdist

from solver_core.model.arrays import Array

LANDMARKS = 50  # The number that Brandes and Pich advise; more cost time and change little.
MOST_DIMENSIONS = 4  # A torus needs four: a plane for each of its circles.
STRESS_STEPS = 20
WIDEST_SEARCH = 10  # Nodes reached for each edge; a graph that branches faster is no mesh.
EDGES_AT_ONCE = 10_000  # That search takes them in some tens of milliseconds.
MOST_STEPS = 2_000_000  # Of one round of it: about a fifth of a second, and 80 MB.
AXIS_STEPS = 30  # The fixed-point iteration for the axes converges cubically.


def hops_from(graph: csr_array) -> Callable[[int], Array]:
    """Return the function that gives a node's hops to all nodes of a symmetric, connected graph."""
    graph = csr_array(graph, dtype=np.float64)  # SciPy would convert it for each search.

    def hops(root: int) -> Array:
        steps = np.ones(graph.shape[0])
        steps[root] = 0
        return summed_from(root, breadth_first_order(graph, root)[1], steps)

    return hops


def summed_from(root: int, above: Array, steps: Array) -> Array:
    """Sum `steps` down a tree to each node, by pointer jumping. The root's step is zero."""
    above = np.where(above < 0, root, above).astype(np.intp)
    while (above != root).any():
        steps = steps + steps.take(above, axis=0)
        above = above.take(above)
    return steps


def without_shortcuts(graph: csr_array, reach: int) -> Generator[None, None, csr_array]:
    """Drop each edge whose ends have no other path of 2 `reach` hops, but keep `graph` connected.

    One stray edge between distant nodes shortens many paths, and so folds the drawing.
    """
    edges = csr_array(graph > 0)
    nodes = eye_array(graph.shape[0], dtype=bool, format="csr")
    pairs = np.array(triu(edges, k=1).nonzero())
    degrees = np.diff(edges.indptr)
    found = []
    for tails, heads in np.array_split(pairs, 1 + pairs.shape[1] // EDGES_AT_ONCE, axis=1):
        balls = [nodes[tails], nodes[heads]]
        for _ in range(reach):
            onward = max(degrees[ball.indices].sum() for ball in balls)
            if balls[0].nnz > WIDEST_SEARCH * edges.nnz or onward > MOST_STEPS:
                return graph
            ends = nodes[tails] + nodes[heads]
            balls = [ball + (ball @ edges > ends) for ball in balls]
            apart = (balls[0] * balls[1]).sum(axis=1) == 0
            tails, heads, balls = tails[apart], heads[apart], [ball[apart] for ball in balls]
            if not len(tails):
                break
        found.append((tails, heads))
        yield None
    tails, heads = np.hstack(found)
    if not 0 < len(tails) < edges.nnz / 4:
        return graph  # If half the edges are such, it is no mesh but a ring, say, and needs them.
    stray = csr_array((np.ones(len(tails)), (tails, heads)), shape=graph.shape)
    stray += stray.T
    tree = minimum_spanning_tree(edges + stray)
    return csr_array(edges - stray + tree + tree.T > 0)


class Landmarks(NamedTuple):
    """The distances of all nodes to a few that lie far apart."""

    nodes: list[int]
    distances: Array  # a row for each landmark
    principal: Array  # the first principal coordinates of each node

    def draw(self, dimensions: int) -> Generator[None, None, Array]:
        """Return a point for each node, centred, in the distances' unit and in `dimensions`."""
        points = np.zeros((len(self.principal), dimensions))
        points[:, : len(self.nodes)] = self.principal[:, :dimensions]
        spans = cdist(points[self.nodes], points)
        points *= self.distances.sum() / max(spans.sum(), 1e-12)
        for _ in range(STRESS_STEPS):
            cdist(points[self.nodes], points, out=spans)
            stretch = np.divide(self.distances, np.maximum(spans, 1e-9, out=spans), out=spans)
            points = points * stretch.sum(axis=0)[:, None] - stretch.T @ points[self.nodes]
            points /= len(self.nodes)
            yield None
        return upright(points)


def chosen_landmarks(
    distances_from: Callable[[int], Array], first: int
) -> Generator[None, None, Landmarks]:
    """Choose each landmark as far as possible from those before it.

    Args:
        distances_from: Gives a node's distances to all nodes.
        first: The node from which the first landmark is farthest.
    """
    nearest = distances_from(first)
    nodes: list[int] = []
    distances = np.empty((min(LANDMARKS, len(nearest)), len(nearest)))
    for row in distances:
        nodes.append(int(nearest.argmax()))
        row[:] = distances_from(nodes[-1])
        nearest = np.minimum(nearest, row) if len(nodes) > 1 else row
        yield None
    squares = distances**2
    squares -= squares.mean(axis=1, keepdims=True)
    squares -= squares.mean(axis=0)
    strengths, directions = np.linalg.eigh(squares @ squares.T)
    axes = (directions / np.maximum(strengths, 1e-12) ** 0.25)[:, ::-1]
    return Landmarks(nodes, distances, squares.T @ axes[:, :MOST_DIMENSIONS])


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
