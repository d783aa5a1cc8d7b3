"""The distances of a large problem, as the kernels compute them."""

import math
from typing import NamedTuple

import numpy as np

from solver_core.jit.compiling import inlined
from solver_core.jit.lanes import pointer
from solver_core.model.arrays import Array
from solver_core.model.formulas import EARTH_RADIUS, Formula, PointDistances, UnitDistances

MANHATTAN, EUCLIDEAN, SQUARED, CHEBYSHEV, HAVERSINE, UNITS, TABLE = range(7)
_METRICS = ("manhattan", "euclidean", "squared", "chebyshev", "haversine")


class Space(NamedTuple):
    """Where the locations are. All kinds share one type, so a kernel is compiled only once.

    `rows` has a row for each location, and both arrays are float64:

    - For a metric, a row is three coordinates, and `scales` holds each axis's period or infinity.
      On the globe, they are those of a point on the unit sphere.
    - For `UNITS`, a row numbers the unit that holds the location at each level, from the location
      itself on. `scales` holds the distance to itself, and then within a unit of each level.
    - For a `TABLE`, a row is the distances to all locations.
    """

    kind: int
    rows: Array
    scales: Array


@inlined
def distance_between(space: Space, here: int, there: int) -> float:
    width = space.rows.shape[1]
    first = pointer(space.rows, here * width)
    if space.kind == TABLE:
        return float(first[there])
    second = pointer(space.rows, there * width)
    scales = pointer(space.scales, 0)
    if space.kind == UNITS:
        level = 0
        for column in range(width):
            level += first[column] != second[column]
        return float(scales[level])
    x = _gap(first[0], second[0], scales[0])
    y = _gap(first[1], second[1], scales[1])
    z = _gap(first[2], second[2], scales[2])
    if space.kind == MANHATTAN:
        return x + y + z
    if space.kind == CHEBYSHEV:
        return max(x, y, z)
    square = x * x + y * y + z * z
    if space.kind == SQUARED:
        return square
    if space.kind == EUCLIDEAN:
        return math.sqrt(square)
    return 2 * EARTH_RADIUS * math.asin(min(math.sqrt(square) / 2, 1.0))


@inlined
def _gap(here: float, there: float, period: float) -> float:
    gap = abs(here - there)
    return min(gap, period - gap)


def space_of(distance: Array | Formula) -> Space:
    if isinstance(distance, UnitDistances):
        units = np.arange(len(distance))[:, None] // distance.unit_sizes
        return Space(UNITS, units.astype(np.float64), distance.costs.astype(np.float64))
    if isinstance(distance, PointDistances):
        given = distance.points
        given = _on_sphere(given) if distance.metric == "haversine" else given
        points = np.zeros((len(given), 3))
        points[:, : given.shape[1]] = given
        periods = np.full(3, np.inf)
        periods[: len(distance.periods or ())] = distance.periods or ()
        return Space(_METRICS.index(distance.metric), points, periods)
    return Space(TABLE, np.array(distance, np.float64, order="C"), np.zeros(0))


def _on_sphere(degrees: Array) -> Array:
    latitude, longitude = np.radians(degrees).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
