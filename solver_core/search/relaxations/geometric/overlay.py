"""Lays the drawing of a graph over the points of the locations, and matches the two.

A site is the point of a location. A pose is the drawing after it has been turned and shifted, and
a layout gives each node a site of its own.
"""

from collections.abc import Callable, Generator, Iterator
from itertools import permutations, product

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from solver_core.model.arrays import Array, matmul
from solver_core.search.relaxations.geometric.drawing import (
    chosen_landmarks,
    hops_from,
    nearest_rotation,
    smooth,
)
from solver_core.search.relaxations.geometric.lattice import straighten
from solver_core.search.relaxations.geometric.placing import (
    LARGEST_EXACT_MATCH,
    match_by_bisection,
    match_points,
)

RANDOM_TURNS = 8  # For shapes such as a disc or a torus, whose axes mean nothing.
TURNING_STEPS = 25  # A random turn has come to rest by then.
SAMPLED_POINTS = 200  # Enough to tell how well two clouds overlap.
FINALISTS = 8  # The poses that are matched in full: as many as a square has symmetries.
OWN_SITE = 0.5  # A point within half a step of a site can mean no other.
MOST_CONTESTED = 0.25  # Beyond this share, the sites left over are too far from the points left.
STRAY = 0.002  # The share of nodes that may stick out over the rim without moving the others.
FULL = 0.8  # A graph that takes this share of the locations is stretched over all of them.
IRONING = (0, 8, 8, 4, 2, 1)  # Steps to the neighbours' mean: many mend folds, few the details.
CALMING = 4  # Such steps before straightening; they take the jitter of missing edges away.
MOST_STRAIGHTENINGS = 4  # Later ones hardly ever gain.


class Overlay:
    """A connected graph and the locations that it may take."""

    def __init__(
        self,
        graph: csr_array,
        sites: Array,
        cost: Callable[[Array], float],
        linear: Array | None = None,
    ) -> None:
        """Keep the problem.

        Args:
            graph: Its symmetric edges, `without_shortcuts`.
            sites: A point for each location; neighbours are about 1 apart. Whole coordinates
                mark a grid.
            cost: Prices an assignment of the nodes to the sites.
            linear: The cost of each node at each site, in units of an edge of length 1.
        """
        self._graph = graph
        self._sites = sites
        self._tree = KDTree(sites)
        self._cost = cost
        self._linear = linear
        self._sample = slice(None, None, max(1, graph.shape[0] // SAMPLED_POINTS))

    def layouts(self, rng: np.random.Generator) -> Iterator[Array | None]:
        """Yield assignments of the nodes to the sites, the likeliest first, and None between."""
        points = yield from self._drawing(rng)
        on_grid = (self._sites == np.rint(self._sites)).all()
        if on_grid:
            straight = yield from self._straight(points)
            pose = yield from self._best(self._grid_poses(straight))
            layout = self._snap(pose)
            yield layout
            yield from self._restraighten(layout)
        pose = yield from self._best(self._free_poses(points, rng))
        for steps in IRONING:
            moved = _spread_like(smooth(self._graph, pose, steps), pose)
            layout = match_points(moved, self._sites, self._linear)
            yield layout
            pose = self._sites[layout]
        if on_grid:
            yield from self._restraighten(layout)

    def _drawing(self, rng: np.random.Generator) -> Generator[None, None, Array]:
        first = int(rng.integers(self._graph.shape[0]))
        landmarks = yield from chosen_landmarks(hops_from(self._graph), first)
        return (yield from landmarks.draw(self._sites.shape[1]))

    def _straight(self, points: Array) -> Generator[None, None, Array]:
        return straighten(self._graph, smooth(self._graph, points, CALMING))

    def _restraighten(self, layout: Array) -> Iterator[Array | None]:
        """Take `layout` as a drawing and straighten it, for as long as that pays."""
        for _ in range(MOST_STRAIGHTENINGS):
            pose = yield from self._straight(self._sites[layout])
            pose += np.rint(np.median(self._sites[layout] - pose, axis=0))
            previous, layout = layout, self._snap(pose)
            yield layout
            if self._cost(layout) >= self._cost(previous):
                return

    def _snap(self, pose: Array) -> Array:
        """Match a `pose` on the grid; of two nodes on one site, each leans to its neighbours."""
        pose = (pose + smooth(self._graph, pose, 1)) / 2
        if len(pose) * len(self._sites) > LARGEST_EXACT_MATCH:
            return self._claim(pose)
        return match_points(pose, self._sites, self._linear)

    def _grid_poses(self, points: Array) -> Iterator[Array]:
        """Yield the straightened `points` in each orientation, in the middle and in each corner."""
        low, high = self._sites.min(axis=0), self._sites.max(axis=0)
        for turn in _quarter_turns(points.shape[1]):
            pose = matmul(points, turn)
            first, last = np.quantile(pose, (STRAY, 1 - STRAY), axis=0, method="nearest")
            shifts = set(product(*zip(low - first, high - last, strict=True)))
            shifts.add(tuple(np.rint(self._sites.mean(axis=0) - pose.mean(axis=0))))
            for shift in sorted(shifts):
                yield pose + shift

    def _free_poses(self, points: Array, rng: np.random.Generator) -> Iterator[Array]:
        """Yield centred `points` along the axes, turned by the linear costs, and at random."""
        dimensions = points.shape[1]
        middle = self._sites.mean(axis=0)
        noise = rng.normal(size=(RANDOM_TURNS, dimensions, dimensions))
        turns = [self._turn_to_fit(points, turn) for turn in nearest_rotation(noise)]
        if self._linear is not None:
            pull = np.ptp(self._linear, axis=1)[:, None]
            wanted = self._sites[self._linear.argmin(axis=1)] - middle
            turns.append(nearest_rotation(points.T @ (pull * wanted)))
        full = len(points) >= FULL * len(self._sites)
        for turn in turns + _quarter_turns(dimensions):
            pose = matmul(points, turn)
            yield _spread_like(pose, self._sites) if full else pose + middle

    def _turn_to_fit(self, points: Array, turn: Array) -> Array:
        """Improve `turn` by the method of iterative closest points."""
        sample = points[self._sample]
        middle = self._sites.mean(axis=0)
        for _ in range(TURNING_STEPS):
            nearest = self._tree.query(sample @ turn + middle)[1]
            turn = nearest_rotation(sample.T @ (self._sites[nearest] - middle))
        return turn

    def _best(self, poses: Iterator[Array]) -> Generator[None, None, Array]:
        """Return the cheapest, by a quick match, of the poses that lie closest to the sites."""
        finalists: list[tuple[float, Array]] = []
        for pose in poses:
            gaps, nearest = self._tree.query(pose[self._sample])
            misfit = (gaps**2).mean()
            if self._linear is not None:
                linear = self._linear[self._sample]
                misfit += (linear[np.arange(len(gaps)), nearest] - linear.min(axis=1)).mean()
            finalists = sorted([*finalists, (misfit, pose)], key=lambda entry: entry[0])[:FINALISTS]
            yield None
        costs = []
        for misfit, pose in finalists:
            if misfit > 2 * finalists[0][0] + OWN_SITE**2:
                break
            costs.append(self._cost(self._claim(pose)))
            yield None
        return finalists[np.argmin(costs)][1]

    def _claim(self, pose: Array) -> Array:
        """Give each point its nearest site unless another wants it too, and match the rest.

        If many sites are contested, the pose is too rough for that, and all are matched quickly.
        """
        gaps, assignment = self._tree.query(pose)
        unsure = (np.bincount(assignment)[assignment] > 1) | (gaps > OWN_SITE)
        if unsure.mean() > MOST_CONTESTED:
            return match_by_bisection(pose, self._sites)
        free = np.delete(np.arange(len(self._sites)), assignment[~unsure])
        if unsure.any():
            linear = None if self._linear is None else self._linear[np.ix_(unsure, free)]
            assignment[unsure] = free[match_points(pose[unsure], self._sites[free], linear)]
        return assignment


def _quarter_turns(dimensions: int) -> list[Array]:
    """Return the symmetries of a cube; beyond three dimensions, where they abound, the mirrors."""
    axes = range(dimensions)
    orders = permutations(axes) if dimensions <= 3 else [tuple(axes)]
    mirrors = list(product((1, -1), repeat=dimensions))
    return [np.eye(dimensions)[list(order)] * signs for order in orders for signs in mirrors]


def _spread_like(points: Array, model: Array) -> Array:
    scale = model.std(axis=0) / np.maximum(points.std(axis=0), 1e-9)
    return (points - points.mean(axis=0)) * scale + model.mean(axis=0)
