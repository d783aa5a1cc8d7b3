"""Straightens the drawing of a mesh, so that its nodes lie on whole coordinates.

A drawing by hops bulges, and wavers where edges are missing. But it shows which way each edge
points, and on a mesh those directions add up to the exact positions.
"""

from collections.abc import Generator

import numpy as np
from scipy.sparse import csr_array, triu
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree
from scipy.sparse.linalg import cg

from solver_core.model.arrays import Array, matmul
from solver_core.search.relaxations.geometric.drawing import (
    AXIS_STEPS,
    nearest_rotation,
    summed_from,
)

# How far an edge may be from a unit step and still count half; it narrows as the drawing improves.
TOLERANCES = (1.0, 0.7, 0.5, 0.5, 0.4, 0.4, 0.3, 0.3, 0.2, 0.2)
SAMPLED_EDGES = 2000  # Enough to show the axes to within a degree or two.
SOLVER_STEPS = 15  # A round need only settle each node among its near neighbours.


def straighten(graph: csr_array, points: Array) -> Generator[None, None, Array]:
    """Return whole coordinates near `points`, at which most edges of `graph` are unit steps.

    `graph` is symmetric and connected. Time and memory are linear in its edges.
    """
    edges = triu(graph, k=1, format="coo")
    count = edges.nnz
    ends = np.column_stack([edges.row, edges.col]).ravel()
    difference = csr_array((np.tile([-1.0, 1.0], count), ends, 2 * np.arange(count + 1)))
    gather = csr_array(difference.T)
    points = matmul(points, _lattice_axes(difference @ points))
    points /= np.median(np.abs(difference @ points).max(axis=1)) or 1
    for tolerance in TOLERANCES:
        steps, misfit = _unit_steps(difference @ points)
        weighted = csr_array(gather * (1 / (1 + (misfit / tolerance**2) ** 2)))
        laplacian = weighted @ difference
        for axis, pull in enumerate((weighted @ steps).T):
            points[:, axis] = cg(laplacian, pull, points[:, axis], maxiter=SOLVER_STEPS)[0]
        yield None
    misfit = _unit_steps(difference @ points)[1]
    doubt = np.bincount(ends, misfit.repeat(2)) / np.bincount(ends)
    misfit += doubt[edges.row] + doubt[edges.col]
    tree = minimum_spanning_tree(csr_array((1 + misfit, edges.coords), shape=graph.shape))
    above = breadth_first_order(tree, 0, directed=False)[1].clip(0)
    return summed_from(0, above, np.rint(points - points[above]))


def _lattice_axes(vectors: Array) -> Array:
    """Return the rotation that lays the edges `vectors` along the axes, as far as any does."""
    vectors = vectors[:: max(1, len(vectors) // SAMPLED_EDGES)]
    vectors = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
    axes = np.eye(vectors.shape[1])
    for _ in range(AXIS_STEPS):
        along = vectors @ axes
        axes = nearest_rotation(vectors.T @ (along * along * along))
    return axes


def _unit_steps(vectors: Array) -> tuple[Array, Array]:
    """Return the step along an axis that is nearest to each vector, and its squared distance."""
    longest = np.abs(vectors).argmax(axis=1)
    steps = np.sign(vectors) * np.eye(vectors.shape[1])[longest]
    return steps, ((vectors - steps) ** 2).sum(axis=1)
