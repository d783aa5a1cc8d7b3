"""Lays the drawing of a graph over the points of the locations, and matches the two."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array
from scipy.spatial.distance import cdist

from solver_core.model.arrays import Array
from solver_core.search.relaxations.embedding import nearest_rotation

RANDOM_TURNS = 8  # For shapes such as a disc, whose axes mean nothing.
FULL = 0.9  # A graph that takes this share of the locations is stretched over all of them.
LARGEST_EXACT_MATCH = 1500**2  # Above so many pairs, a linear assignment takes tenths of a second.
SMOOTHING = (0, 8, 8, 4, 4, 4, 2, 2, 2, 1, 1, 1)  # Wide means mend folds, narrow ones the details.


def match_by_bisection(points: Array, sites: Array) -> Array:
    """Give each of `points` its own one of `sites`, near it, in O(m log² m) time for m sites.

    Each cell of sites is halved across its widest axis. The points go to the side on which they
    lie, as far as it has room. All cells of one level are cut at once.
    """
    site_order = np.arange(len(sites))
    point_order = np.arange(len(points))
    room = np.array([len(sites)])
    load = np.array([len(points)])
    while room.max() > 1:
        cells = np.arange(len(room))
        first = room.cumsum() - room
        grouped = sites[site_order]
        low = np.minimum.reduceat(grouped, first)
        axis = (np.maximum.reduceat(grouped, first) - low).argmax(axis=1)
        site_cell = cells.repeat(room)
        point_cell = cells.repeat(load)
        site_order, along = _sort_cells(sites, site_order, site_cell, axis)
        point_order, position = _sort_cells(points, point_order, point_cell, axis)
        half = room // 2
        cut = (along[first + half - 1] + along[first + half]) / 2
        below = np.bincount(point_cell[position < cut[point_cell]], minlength=len(room))
        below = below.clip(load - (room - half), half)
        room = np.column_stack([half, room - half]).ravel()
        load = np.column_stack([below, load - below]).ravel()[room > 0]
        room = room[room > 0]
    assignment = np.empty(len(points), dtype=np.int64)
    assignment[point_order] = site_order[load > 0]
    return assignment


def _sort_cells(points: Array, order: Array, cell: Array, axis: Array) -> tuple[Array, Array]:
    position = points[order, axis[cell]]
    ranks = np.argsort(position + cell * (2 * np.ptp(position) + 1))
    return order[ranks], position[ranks]


@dataclass(frozen=True)
class Overlay:
    """A connected graph and the locations that it may take.

    Attributes:
        graph: The symmetric, positive weights of the edges.
        sites: A point for each location; neighbouring locations are about 1 apart.
        cost: Prices an assignment of the nodes to the sites.
        linear: The cost of each node at each site, in units of an edge of length 1, if any.
    """

    graph: csr_array
    sites: Array
    cost: Callable[[Array], float]
    linear: Array | None = None

    def poses(self, points: Array, rng: np.random.Generator) -> Iterator[Array]:
        """Yield the drawing `points` in each position worth trying; `rng` adds a few."""
        dimensions = points.shape[1]
        turns = [
            np.eye(dimensions)[list(order)] * signs
            for order in permutations(range(dimensions))
            for signs in product((1, -1), repeat=dimensions)
        ]
        if dimensions > 1:
            noise = rng.normal(size=(RANDOM_TURNS, dimensions, dimensions))
            turns.extend(nearest_rotation(noise))
        if self.linear is not None:
            pull = np.ptp(self.linear, axis=1)[:, None]
            turns.append(nearest_rotation(points.T @ (pull * self.sites[self.linear.argmin(1)])))
        for turn in turns:
            pose = points @ turn
            if len(points) >= FULL * len(self.sites):
                yield _spread_like(pose, self.sites)
            else:
                yield pose + self.sites.mean(axis=0)
                # In a corner the graph leaves the other components one free region.
                yield pose - pose.min(axis=0) + self.sites.min(axis=0)

    def settle(self, pose: Array) -> Generator[None, None, Array]:
        """Match `pose`, then repeatedly move each node to its neighbours' mean and match again.

        Yields after each match, and returns the cheapest assignment.
        """
        pull = csr_array(self.graph > 0).astype(float)
        degree = pull.sum(axis=1)[:, None]
        found = []
        for steps in SMOOTHING:
            moved = pose
            for _ in range(steps):
                # Half a step, since on a bipartite graph whole steps swing to and fro.
                moved = (moved + pull @ moved / degree) / 2
            found.append(self._match(_spread_like(moved, pose)))
            pose = self.sites[found[-1]]
            yield None
        return min(found, key=self.cost)

    def _match(self, points: Array) -> Array:
        if len(points) * len(self.sites) > LARGEST_EXACT_MATCH:
            return match_by_bisection(points, self.sites)
        costs = cdist(points, self.sites, "sqeuclidean")
        if self.linear is not None:
            costs += self.linear
        return linear_sum_assignment(costs)[1]


def _spread_like(points: Array, model: Array) -> Array:
    scale = model.std(axis=0) / np.maximum(points.std(axis=0), 1e-9)
    return (points - points.mean(axis=0)) * scale + model.mean(axis=0)
