"""Recovers points for the locations from their distances."""

from collections.abc import Callable, Generator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from solver_core.model.arrays import Array
from solver_core.model.formulas import PointDistances
from solver_core.search.relaxations.geometric.drawing import (
    MOST_DIMENSIONS,
    chosen_landmarks,
    hops_from,
)
from solver_core.search.relaxations.geometric.lattice import straighten

SAMPLED_SITES = 40  # Enough to tell whether a drawing lays distant locations on each other.
FAITHFUL = 0.45  # A grid's neighbours are drawn at over half their distance; in a fold, far less.
MOSTLY = 0.9  # Scattered locations have a few close pairs that any drawing may blur.
REGULAR = 0.98  # The share of a grid that must be exact; a location amid holes may not be.
LEAST_DIRECTNESS = 0.6  # A straight line is at least about this share of a path along a grid.
MOST_NEIGHBOURS = 26  # The mean degree of the fullest stencil in three dimensions.


def known_sites(distance: PointDistances) -> list[Array]:
    """Return the points of a formula, with neighbours about 1 apart.

    A ring or a flat torus is also drawn with a circle for each axis, for graphs that close too.
    """
    points = distance.points.astype(np.float64)
    if distance.metric == "haversine":
        points[:, 1] *= np.cos(np.radians(points[:, 0]))
    is_used = np.ptp(points, axis=0) > 0
    if not is_used.any():
        return []
    points = (points - points.min(axis=0))[:, is_used]
    sample = points[:: 1 + len(points) // SAMPLED_SITES]
    gaps = KDTree(points, balanced_tree=False).query(sample, k=2)[0][:, 1]
    drawings = [points / (np.median(gaps) or 1)]
    if distance.periods is not None and 2 * points.shape[1] <= MOST_DIMENSIONS:
        radii = np.array(distance.periods)[is_used] / (2 * np.pi)
        drawings.append(np.hstack([radii * np.cos(points / radii), radii * np.sin(points / radii)]))
    return drawings


def draw_sites(distance: Array, rng: np.random.Generator) -> Generator[None, None, Array | None]:
    """Return a point for each location, in the fewest dimensions that keep them apart.

    Neighbours are about 1 apart, and a grid gets whole coordinates. Yields between steps, and
    returns None if the distances have no such shape.
    """
    apart = (distance + distance.T) / 2
    np.fill_diagonal(apart, np.inf)
    graph = _neighbours(apart)
    yield None
    connected = graph.nnz <= MOST_NEIGHBOURS * len(apart) and connected_components(graph)[0] == 1
    sample = rng.permutation(len(apart))[:SAMPLED_SITES]
    distances_from = _steps_from(apart)
    if connected:
        hops = hops_from(graph)
        ratios = (1 + distances_from(sample[0])) / (1 + hops(sample[0]))
        # True lengths make no detours round holes, so hops serve only for other distances.
        if ratios.max() > 1.01 or np.median(ratios) < LEAST_DIRECTNESS:
            distances_from = hops
    landmarks = yield from chosen_landmarks(distances_from, int(rng.integers(len(apart))))
    true = np.array([distances_from(site) for site in sample])
    # A ring or a torus looks the same from everywhere; each of its circles takes two dimensions.
    closed = connected and np.ptp(true.sum(axis=1)) < 1e-6
    for dimensions in range(1, MOST_DIMENSIONS + 1):
        if closed and dimensions != graph.nnz // len(apart):
            continue
        points = yield from landmarks.draw(dimensions)
        if closed:
            return points
        if connected:
            grid = yield from straighten(graph, points)
            tails, heads = graph.nonzero()
            unit_steps = (np.abs(grid[tails] - grid[heads]).sum(axis=1) == 1).mean()
            if min(unit_steps, len(np.unique(grid, axis=0)) / len(grid)) >= REGULAR:
                return grid
        drawn, nearest = KDTree(points).query(points[sample], k=2)
        wanted = np.take_along_axis(true, nearest, axis=1).max(axis=1)
        if (drawn[:, 1] >= FAITHFUL * wanted).mean() >= MOSTLY:
            return points
    return None


def _neighbours(apart: Array) -> csr_array:
    """Return the graph of nearest locations, whose hops serve even if `apart` is no metric."""
    nearest = apart.min(axis=1, keepdims=True)
    near = apart <= nearest + 1e-6 * np.abs(nearest)
    if nearest.min() < 0 and (apart < 0).sum(axis=1).mean() <= MOST_NEIGHBOURS:
        near = apart < 0  # The locations are a weighted graph, whose edges are rewards.
    return csr_array(near | near.T)


def _steps_from(apart: Array) -> Callable[[int], Array]:
    """Return the function that gives a location's distances, in steps between neighbours."""
    close = np.partition(apart, 1, axis=1)[:, :2]
    offset = 1.01 * min(0, close.min())  # Negated closeness must become a positive distance.
    steps = (apart - offset) / (np.median(close[:, 1] - offset) or 1)
    np.fill_diagonal(steps, 0)
    return lambda location: steps[location]
