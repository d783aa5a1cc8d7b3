"""Gives each of a cloud of points a site of its own nearby."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from solver_core.model.arrays import Array

LARGEST_EXACT_MATCH = 700**2  # Above so many pairs, a linear assignment can take a second.


def match_points(points: Array, sites: Array, linear: Array | None = None) -> Array:
    """Minimise the squared distances plus `linear`; if that is too large a task, bisect."""
    # On a line, sorting is the answer, and a linear assignment is at its slowest.
    is_sorting = sites.shape[1] == 1 and linear is None
    if is_sorting or len(points) * len(sites) > LARGEST_EXACT_MATCH:
        return match_by_bisection(points, sites)
    costs = cdist(points, sites, "sqeuclidean")
    if linear is not None:
        costs += linear
    return linear_sum_assignment(costs)[1]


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
